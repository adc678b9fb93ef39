"""A spatial spectrum: linear power as a function of direction."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

Toward = Callable[[np.ndarray], np.ndarray]  # takes unit vectors shaped (directions, 3)


class Spectrum(NamedTuple):
    on_grid: np.ndarray  # for each of the scan's vectors
    toward: Toward  # gives (directions,)
    by_bin: Toward | None = None  # gives (directions, bins); plain delay-and-sum has it

    @classmethod
    def summed(cls, on_grid: np.ndarray, by_bin: Toward, bin_weights: np.ndarray) -> "Spectrum":
        return cls(np.maximum(on_grid, 0), partial(summed, by_bin, bin_weights), by_bin)


def summed(by_bin: Toward, bin_weights: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Between the grid's points, weigh and sum the bins. What dips below zero is held there."""
    return np.maximum(by_bin(vectors) @ bin_weights, 0)
