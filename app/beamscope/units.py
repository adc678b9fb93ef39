"""Decibels, finite even in silence."""

import numpy as np
from numpy.typing import ArrayLike

FLOOR_DB = -200.0


def decibels(power: ArrayLike) -> np.ndarray:
    """Convert mean-square values to dB re full scale: a full-scale sine reads −3 dB."""
    return 10 * np.log10(np.maximum(np.asarray(power, dtype=float), 10 ** (FLOOR_DB / 10)))
