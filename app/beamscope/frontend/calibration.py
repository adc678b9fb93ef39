"""An array's corrections of gain, delay and phase, as they act on each microphone's signal."""

import numpy as np

from beamscope.geometry.array import Array
from beamscope.geometry.steering import phasors


def gains(array: Array, kept: np.ndarray) -> np.ndarray:
    """Return the signed linear gain of each of the `kept` microphones, which count from 0."""
    return array.signed_gains[kept]


def delays_s(array: Array, kept: np.ndarray) -> np.ndarray:
    return np.array(array.delays_s or [0.0] * len(array))[kept]


def calibration(array: Array, kept: np.ndarray, frequencies_hz: np.ndarray) -> np.ndarray | None:
    """Return the factors for spectra shaped (microphones, bins), or None if they would all be 1."""
    turns = np.outer(delays_s(array, kept), frequencies_hz) % 1
    if array.phases_deg:
        turns += np.array(array.phases_deg)[kept, None] / 360
    factors = (gains(array, kept)[:, None] * phasors(-2 * np.pi * turns)).astype(np.complex64)
    return None if (factors == 1).all() else factors
