"""Weights that turn a spectrum's bins into a level."""

import numpy as np
from numpy.typing import ArrayLike

_A_POLES_HZ = (20.598997, 107.65265, 737.86223, 12194.217)


def a_weights(frequencies_hz: ArrayLike) -> np.ndarray:
    """Return the A-weighting of IEC 61672-1 as factors of power, which are 1 at 1 kHz."""

    def response(squared: np.ndarray | float) -> np.ndarray:
        first, second, third, fourth = (squared + pole_hz**2 for pole_hz in _A_POLES_HZ)
        return np.asarray(squared**4 / (first**2 * second * third * fourth**2))

    return response(np.asarray(frequencies_hz, dtype=float) ** 2) / response(1e6)
