"""What an array's size and spacing allow."""

import math
from functools import lru_cache

import numpy as np

from beamscope.geometry.array import Array
from beamscope.geometry.gratings import find_gratings

_GRATING_LOBE = 0.95  # of the main lobe's amplitude
_PLAUSIBLE_M = (0.008, 12.0)
_LOWEST_HZ, _HIGHEST_HZ = 300.0, (1000.0, 6000.0)


def aperture_m(array: Array) -> float:
    """Return the greatest distance between two microphones."""
    return float(np.linalg.norm(array.positions[:, None] - array.positions, axis=-1).max())


@lru_cache(maxsize=8)
def alias_frequency_hz(array: Array) -> float:
    """Return the frequency above which two directions can look alike, or infinity if none was found."""
    gratings = find_gratings(array.centred_m @ array.axes.span.T, least_match=_GRATING_LOBE - 0.1)
    strong = np.abs(np.exp(2j * np.pi * gratings.misses).mean(axis=1)) >= _GRATING_LOBE
    densities_per_m = np.linalg.norm(gratings.normals_per_m[strong], axis=1)
    return float(array.speed_of_sound * densities_per_m.min(initial=math.inf) / 2)


def default_band_hz(array: Array, sample_rate: float) -> tuple[float, float]:
    """Return a band that covers speech, as far as the array and the sample rate allow."""
    high = min(math.floor(np.clip(alias_frequency_hz(array), *_HIGHEST_HZ)), 0.475 * sample_rate)
    return min(_LOWEST_HZ, high / 4), float(high)


def channel_warnings(array: Array, channel_count: int) -> list[str]:
    """Say which channels are used, if that was left open."""
    if array.channels is not None or channel_count <= len(array):
        return []
    return [
        f"the input has {channel_count} channels and the array {len(array)} microphones, "
        f"with no channel map: channels 1 to {len(array)} are used"
    ]


def size_warnings(array: Array) -> list[str]:
    """Warn of an implausible size."""
    size_m = aperture_m(array)
    if size_m > _PLAUSIBLE_M[1]:
        return [f"the array is {size_m:.4g} m across: were millimetres or centimetres typed as metres?"]
    if size_m < _PLAUSIBLE_M[0]:
        return [f"the array is only {1000 * size_m:.2g} mm across: is the unit of its positions right?"]
    return []


def geometry_warnings(array: Array, band_hz: tuple[float, float]) -> list[str]:
    """Warn of an implausible size and of aliasing."""
    warnings, alias_hz = size_warnings(array), alias_frequency_hz(array)
    if band_hz[1] > 1.01 * alias_hz:
        warnings.append(
            f"directions alias above {alias_hz:.0f} Hz on this array, and the band reaches {band_hz[1]:g} Hz: "
            "a tone up there can show in a false direction"
        )
    return warnings
