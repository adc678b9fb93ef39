"""Decibels, finite even in silence, and the samples and sample rates that make sense."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from beamscope.base.errors import InputError

FLOOR_DB = -200.0
LARGEST_SAMPLE = 1e12  # beyond this a sample is damaged, and its square would overflow
SAMPLE_RATE_RANGE_HZ = (100, 10_000_000_000)
CARRIER_RANGE_HZ = (1.0, 1e12)
SPEED_OF_LIGHT = 299_792_458.0  # m/s


def decibels(power: ArrayLike) -> np.ndarray:
    """Convert mean-square values to dB re full scale: a full-scale sine reads −3 dB."""
    return 10 * np.log10(np.maximum(np.asarray(power, dtype=float), 10 ** (FLOOR_DB / 10)))


def check_sample_rate(sample_rate: float) -> None:
    lowest, highest = SAMPLE_RATE_RANGE_HZ
    if not isinstance(sample_rate, Real):
        raise InputError(f"the sample rate must be a number, not {sample_rate!r}")
    if not lowest <= sample_rate <= highest:
        raise InputError(f"the sample rate must be {lowest} to {highest} Hz, not {sample_rate:g}")


def hertz_unit(frequency_hz: float) -> tuple[str, float]:
    """Return the unit that suits a frequency, and its size."""
    return ("MHz", 1e6) if frequency_hz >= 1e6 else ("Hz", 1.0)


def hertz_text(*frequencies_hz: float) -> str:
    """Name a frequency, or a band from its two edges."""
    unit, size = hertz_unit(max(frequencies_hz))
    return " to ".join(f"{each / size:.{6 if size == 1 else 9}g}" for each in frequencies_hz) + f" {unit}"
