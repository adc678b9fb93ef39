"""Which peaks of `votes` are sources. A further one needs enough votes, and a valley toward each source so far."""

import numpy as np

from beamscope.doa.estimator import Field, Judge
from beamscope.doa.plane_waves import TINY
from beamscope.geometry.axes import Axes

_LOWEST_PEAK = 0.15  # of the highest; lower ones are mostly reflections
_ABOVE_MEDIAN = 3  # times the typical direction, where noise and reverberation vote
_FEWEST_VOTES = 12  # of the peak's own typical size; fewer can gather by chance
_STEADY_SIZE = 0.08  # a peak whose votes are this small had no onsets
_HIGHEST_SADDLE = 0.85  # of the peak: with no lower point on the way to a source, it is only that one's shoulder
_POINTS_ON_THE_WAY = 16
_ECHO_DEG = 15  # a floor, a table or a ceiling reflects a source to within this of its own azimuth
_ECHO_PEAK = 0.5  # of the highest: such an echo stays below it


class Ballot:
    def __init__(
        self, axes: Axes, field: Field, candidates: np.ndarray, totals: np.ndarray, sizes: np.ndarray, residual: Judge
    ) -> None:
        """For each candidate, `totals` is the sum of its votes, and `sizes` the size of a typical one."""
        self._axes, self._toward, self._candidates, self._residual = axes, field.toward, candidates, residual
        highest = field.on_grid.max() + TINY
        self._heights = field.toward(candidates) / highest
        lowest = max(_LOWEST_PEAK, _ABOVE_MEDIAN * np.median(field.on_grid) / highest)
        self._enough = (self._heights >= lowest) & (totals >= _FEWEST_VOTES * sizes)
        self._steady = sizes < _STEADY_SIZE
        self._sources: list[np.ndarray] = []

    def is_source(self, index: int) -> bool:
        if not self._sources:
            return self._residual.is_source(index)  # noise votes too, so ask whether anything is coherent
        if not (self._enough[index] and self._stands_apart(index)):
            return False
        # Steady sounds are not sparse: the cells that two of them share vote for a place between them.
        return not self._steady[index] or self._residual.is_source(index)

    def merits(self) -> np.ndarray:
        return self._heights + [self._stands_apart(index) for index in range(len(self._heights))]

    def take_out(self, vector: np.ndarray) -> None:
        self._sources.append(vector)
        self._residual.take_out(vector)

    def _stands_apart(self, index: int) -> bool:
        return not any(self._is_shoulder(index, source) or self._is_echo(index, source) for source in self._sources)

    def _is_shoulder(self, index: int, source: np.ndarray) -> bool:
        way = np.linspace(self._candidates[index], source, _POINTS_ON_THE_WAY)
        heights = self._toward(way / (np.linalg.norm(way, axis=1, keepdims=True) + TINY))
        return heights.min() > _HIGHEST_SADDLE * heights[0]

    def _is_echo(self, index: int, source: np.ndarray) -> bool:
        turn_deg = self._axes.direction(self._candidates[index])[0] - self._axes.direction(source)[0]
        same_azimuth = self._axes.kind != "line" and abs((turn_deg + 180) % 360 - 180) < _ECHO_DEG
        return same_azimuth and self._heights[index] < _ECHO_PEAK
