"""The band in which sources are sought when the user names none."""

import math

from beamscope.geometry.array import Array
from beamscope.geometry.limits import aperture_m

_LOWEST_HZ = 300.0  # below it lie hum, draughts and a room's modes
_HIGHEST_HZ = 10_000.0  # takes in birdsong and a machine's hiss; more would cost much and add little
_LEAST_WAVELENGTHS = 1 / 20  # across the array: longer waves tell no direction
_MOST_WAVELENGTHS = 20  # across an array that is no line: a map's cost grows with the square of this
_SPEECH_HZ = 7000.0  # even a large array listens this high
_MOST_OF_RATE = 0.45  # above it, converters' filters differ from channel to channel


def auto_band_hz(array: Array, sample_rate: float) -> tuple[float, float]:
    """Return a wide band, even where directions alias: an alias moves with frequency, and its source does not."""
    one_wavelength_hz = array.speed_of_sound / aperture_m(array)
    affordable_hz = math.inf if array.axes.kind == "line" else max(_SPEECH_HZ, _MOST_WAVELENGTHS * one_wavelength_hz)
    high = min(max(_HIGHEST_HZ, one_wavelength_hz), affordable_hz, _MOST_OF_RATE * sample_rate)
    low = min(max(_LOWEST_HZ, _LEAST_WAVELENGTHS * one_wavelength_hz), high / 4)
    return float(round(low)), float(round(high))
