"""What the plan decides differently for I/Q."""

import math

from beamscope.base.errors import InputError
from beamscope.base.units import hertz_text
from beamscope.geometry.array import Array
from beamscope.geometry.limits import typical_spacing_m
from beamscope.plan.settings import Settings

_LEAST_BINS = 16  # in a chosen band, so that its edges are sharp
_FRAME_SIZES = (64, 2**16)
_MOST_WAVELENGTHS = 1000  # between neighbours in a sonar; antennas taken for one have some 400 000
_FOR_SOUND = {"full_scale_db_spl": "dB SPL", "weighting": "A-weighting", "frame_size": "a frame size", "hop": "a hop"}


def carrier_of(array: Array, settings: Settings) -> float | None:
    """Return the frequency that 0 Hz of I/Q samples stands for, or None for real samples."""
    carrier_hz = settings.carrier_hz or array.carrier_hz
    if not carrier_hz and (array.wave == "radio" or settings.swap_iq):
        raise InputError(
            f"{'--swap-iq' if settings.swap_iq else 'a radio array'} needs I/Q samples and their carrier: give "
            "--carrier HZ (carrier_hz), the frequency that the receivers were tuned to. Real audio will not do"
        )
    if carrier_hz and array.wave == "sound":
        spacing = typical_spacing_m(array.positions) * carrier_hz / array.speed_of_sound
        if spacing > _MOST_WAVELENGTHS:
            raise InputError(
                f"this array is for sound, whose waves at {hertz_text(carrier_hz)} would be {spacing:.0f} times "
                'shorter than its spacing; for antennas, put wave = "radio" in its array file'
            )
    for name, what in _FOR_SOUND.items():
        if carrier_hz and getattr(settings, name) != getattr(Settings, name):
            raise InputError(f"{what} is for audio, and has no meaning for I/Q")
    return carrier_hz


def band_and_frame(carrier_hz: float, sample_rate: float, settings: Settings) -> tuple[tuple[float, float], int]:
    """Return the band in true hertz, and the size of the frames that pick it out: 1 for the whole capture."""
    whole = lowest, highest = max(carrier_hz - sample_rate / 2, 0.0), carrier_hz + sample_rate / 2
    asked = settings.band or whole
    low, high = max(asked[0], lowest), min(asked[1], highest)
    if low >= high:
        raise InputError(
            f"the band {hertz_text(*asked)} lies outside the capture, {hertz_text(*whole)}; it is given in true hertz"
        )
    if (low, high) == whole:
        return whole, 1
    if high - low < (narrowest_hz := 2 * sample_rate / _FRAME_SIZES[1]):
        raise InputError(f"at this sample rate the band must be at least {hertz_text(math.ceil(narrowest_hz))} wide")
    size = 2 ** math.ceil(math.log2(_LEAST_BINS * sample_rate / (high - low)))
    return (low, high), min(max(size, _FRAME_SIZES[0]), _FRAME_SIZES[1])
