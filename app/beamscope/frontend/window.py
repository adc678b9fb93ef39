"""The window of every short-time spectrum."""

import numpy as np


def hann(size: int) -> np.ndarray:
    """Return the periodic Hann window: copies that lie half a frame apart add up to 1."""
    return np.sin(np.pi * np.arange(size) / size) ** 2


def power_window(size: int) -> np.ndarray:
    """Return the Hann window, scaled so that the squares of a one-sided spectrum add up to the mean square."""
    window = hann(size)
    return window * np.sqrt(2 / (size * (window @ window)))
