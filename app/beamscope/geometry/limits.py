"""What an array's size and spacing allow."""

import math
from functools import lru_cache

import numpy as np

from beamscope.base.units import hertz_text
from beamscope.geometry.aliasing import planes_per_m
from beamscope.geometry.array import Array
from beamscope.geometry.distances import pair_distances

_PLAUSIBLE_M = (0.008, 12.0)
_USUAL_SPACING_M = 0.04  # between neighbours, in most arrays, within a factor of three
_WIDEST_SPACING_M = 2.0  # as 2 cm taken as metres gives; even outdoor arrays seldom have more
UNIT_MISTAKES = {  # what multiplies the positions
    "millimetres were taken as metres": 1e-3,
    "centimetres were taken as metres": 1e-2,
    "inches were taken as metres": 0.0254,
    "metres were taken as millimetres": 1e3,
    "centimetres were taken as millimetres": 10,
}
_LOWEST_HZ, _HIGHEST_HZ = 300.0, (1000.0, 6000.0)


def aperture_m(array: Array) -> float:
    """Return the greatest distance between two microphones."""
    return float(pair_distances(array.positions).max())


@lru_cache(maxsize=8)
def alias_frequency_hz(array: Array) -> float:
    """Return the frequency above which two directions can look alike, or infinity if none was found."""
    return array.speed_of_sound * planes_per_m(array.centred_m @ array.axes.span.T) / 2


def typical_spacing_m(positions_m: np.ndarray) -> float:
    """Return the median distance from a microphone to its nearest neighbour."""
    return float(np.median(np.sort(pair_distances(positions_m))[:, 1]))


def default_band_hz(array: Array, sample_rate: float) -> tuple[float, float]:
    """Return a band that covers speech, as far as the array and the sample rate allow."""
    high = min(math.floor(np.clip(alias_frequency_hz(array), *_HIGHEST_HZ)), 0.475 * sample_rate)
    return min(_LOWEST_HZ, high / 4), float(high)


def device_warnings(array: Array, channel_count: int) -> list[str]:
    """Warn of an input that is not the array's device. Channels after the last microphone's may be left off."""
    if not array.device_channels or channel_count in (array.device_channels, array.least_channels):
        return []
    return [
        f"this array's device has {array.device_channels} channels, but the input has {channel_count}: "
        "is it another board, or another firmware?"
    ]


def channel_warnings(array: Array, channel_count: int) -> list[str]:
    """Warn of another device, or say which channels are used if that was left open."""
    if warnings := device_warnings(array, channel_count):
        return warnings
    if array.channels is not None or channel_count <= len(array):
        return []
    return [
        f"the input has {channel_count} channels and the array {len(array)} microphones, "
        f"with no channel map: channels 1 to {len(array)} are used"
    ]


def array_warnings(array: Array) -> list[str]:
    """Give the doubts about an array's positions: its reader's, and any about their unit."""
    return [*array.warnings, *_unit_warnings(array)]


def _unit_warnings(array: Array) -> list[str]:
    """Warn of an implausible size, and name the mistake in the unit that would leave the most usual spacing."""
    size_m, spacing_m = aperture_m(array), typical_spacing_m(array.positions)
    if array.wave == "radio" or (_PLAUSIBLE_M[0] <= size_m <= _PLAUSIBLE_M[1] and spacing_m <= _WIDEST_SPACING_M):
        return []
    oddness = {
        mistake: abs(math.log(spacing_m * factor / _USUAL_SPACING_M)) for mistake, factor in UNIT_MISTAKES.items()
    }
    likeliest = min(
        (mistake for mistake in oddness if "inches" not in mistake), key=oddness.__getitem__
    )  # they are rare
    return [
        f"the array is {length_text(size_m)} across: if {likeliest}, it is really "
        f"{length_text(size_m * UNIT_MISTAKES[likeliest])}; state the unit of its positions"
    ]


def length_text(metres: float) -> str:
    return (
        f"{metres:.2f} m" if metres >= 1 else f"{metres * 100:.3g} cm" if metres >= 0.01 else f"{metres * 1000:.2g} mm"
    )


def geometry_warnings(array: Array, band_hz: tuple[float, float]) -> list[str]:
    """Warn of an implausible size and of aliasing."""
    warnings, alias_hz = array_warnings(array), alias_frequency_hz(array)
    if band_hz[1] > 1.01 * alias_hz and band_hz[0] == band_hz[1]:
        warnings.append(
            f"this array has grating lobes above {hertz_text(float(f'{alias_hz:.4g}'))}, so at "
            f"{hertz_text(band_hz[1])} a source can show in a false direction; half a wavelength is "
            f"{length_text(array.speed_of_sound / band_hz[1] / 2)}"
        )
    elif band_hz[1] > 1.01 * alias_hz:
        warnings.append(
            f"directions alias above {alias_hz:.0f} Hz on this array, and the band reaches {band_hz[1]:g} Hz: "
            "a tone up there can show in a false direction"
        )
    return warnings
