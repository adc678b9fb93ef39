"""A smoothed histogram of directions, on a square lattice of direction cosines."""

import itertools
from collections.abc import Iterator

import numpy as np

from beamscope.beams.coarray import REACH

_CELLS_IN_A_WIDTH = {1: 2.5, 2: 2.5, 3: 1.5}  # by dimensions: enough to interpolate a peak, but in three each is dear


class Histogram:
    """Points are shaped (count, dimensions). Counts are flat arrays."""

    def __init__(self, dimensions: int, width: float) -> None:
        """`width` is the standard deviation of the smoothing."""
        self.cell = width / _CELLS_IN_A_WIDTH[dimensions]
        ticks = np.arange(-REACH, REACH + 2 * self.cell, self.cell)
        self._shape = (len(ticks),) * dimensions
        self._blur = np.exp(-0.5 * ((ticks[:, None] - ticks) / width) ** 2)

    def count(self, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
        size = int(np.prod(self._shape))
        return np.sum([np.bincount(cells, weights * shares, size) for cells, shares in self._corners(points)], axis=0)

    def smoothed(self, counts: np.ndarray) -> np.ndarray:
        values = counts.reshape(self._shape)
        for _ in self._shape:
            values = np.tensordot(values, self._blur, (0, 0))
        return values.ravel()

    def read(self, counts: np.ndarray, points: np.ndarray) -> np.ndarray:
        return np.sum([counts[cells] * shares for cells, shares in self._corners(points)], axis=0)

    def _corners(self, points: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Share each point among the cells around it."""
        beyond, lowest = np.modf((np.clip(points, -REACH, REACH) + REACH).T / self.cell)
        for corner in itertools.product((0, 1), repeat=len(self._shape)):
            offsets = np.array(corner)[:, None]
            cells = np.ravel_multi_index(tuple(lowest.astype(int) + offsets), self._shape)
            yield cells, np.where(offsets, beyond, 1 - beyond).prod(axis=0)
