"""The level scale that both sides share.

It fits the pattern rather than the loudness: on a small array a pattern spans far fewer decibels than speech rises and
falls by.
"""

import math

import numpy as np

from beamscope.io.results.maps import SOURCES_RANGE_DB

RANGES_DB = (3, 6, 12, 18, 24, 30, 45, 60)  # to choose from; each has round thirds, for the grid lines

_AUTO_RANGES_DB = (0.6, 0.9, 1.5, 2.4, 3, 4.5, 6, 9, 12, 18, 24, 30)
_DEGREE_STEPS = (10, 15, 30, 45, 90, 180)
_ROOM_BELOW_MEDIAN = 1.35
_QUIETEST_DB = -130.0  # so that digital silence is drawn dark
_RELEASE_DB_PER_S = 4.0
_MEDIAN_DEPTH, _MEDIAN_DEPTH_WITH_NO_SOURCE = 0.55, 0.8  # shares of the range, so that a flat pattern does not glare


class AutoRange:
    """Picks the smallest step that holds a quantity. It grows at once and shrinks late, so axes do not flicker."""

    _PATIENCE = 90  # updates: about three seconds

    def __init__(self, steps: tuple[float, ...]) -> None:
        self._steps, self.value, self._spare_updates = steps, steps[0], 0

    def follow(self, needed: float) -> float:
        fitting = next((step for step in self._steps if step >= needed), self._steps[-1])
        self._spare_updates = self._spare_updates + 1 if fitting < self.value else 0
        if fitting > self.value or self._spare_updates > self._PATIENCE:
            self.value, self._spare_updates = fitting, 0
        return self.value


class Scale:
    def __init__(self) -> None:
        self._range = AutoRange(_AUTO_RANGES_DB)
        self._held_db = _QUIETEST_DB

    @property
    def range_db(self) -> float:
        return self._range.value

    def follow(self, sides_db: list[np.ndarray], has_source: bool, elapsed_s: float) -> np.ndarray:
        """Take in both sides' levels and return their anchor: the top, the median, and the median's least depth."""
        peak_db, middle = max(float(levels.max()) for levels in sides_db), len(sides_db[0]) // 2
        median_db = float(np.partition(sides_db[0], middle)[middle])
        self._range.follow(_ROOM_BELOW_MEDIAN * (peak_db - median_db))
        self._held_db = max(peak_db, self._held_db - _RELEASE_DB_PER_S * elapsed_s)
        top_db = min(self._held_db, peak_db + max(self.range_db - 6, 0) / 6)  # steady, where there is room for that
        depth = _MEDIAN_DEPTH if has_source else _MEDIAN_DEPTH_WITH_NO_SOURCE
        return np.array([max(top_db, _QUIETEST_DB), median_db, depth])

    def references_db(self, anchors: np.ndarray) -> np.ndarray:
        """Return the level that is drawn as 0 dB, for anchors shaped (..., 3)."""
        top_db, median_db, depth = anchors.T
        return np.maximum(top_db, median_db + depth * self.range_db)


class SourceMapScale(Scale):
    """A source map always peaks at 0 dB, even on the hiss of a quiet room. So it fades while no source is listed."""

    _FADING_S = 0.3

    def __init__(self) -> None:
        self._range = AutoRange((SOURCES_RANGE_DB,))
        self._faded_db: float | None = None

    def follow(self, sides_db: list[np.ndarray], has_source: bool, elapsed_s: float) -> np.ndarray:
        wanted_db = 0 if has_source else _MEDIAN_DEPTH_WITH_NO_SOURCE * self.range_db
        before_db = wanted_db if self._faded_db is None else self._faded_db
        self._faded_db = wanted_db + (before_db - wanted_db) * math.exp(-elapsed_s / self._FADING_S)
        return np.array([self._faded_db, _QUIETEST_DB, 0])


def round_ticks(low: float, high: float, most_steps: float, *, in_degrees: bool = False) -> np.ndarray:
    """Return the multiples of a round step from `low` to `high`."""
    least = (high - low) / max(most_steps, 2)
    steps = _DEGREE_STEPS if in_degrees and least > 5 else 10 ** np.floor(np.log10(least)) * np.array([1, 2, 5, 10])
    step = next(step for step in steps if step >= least)
    return step * np.arange(np.ceil(low / step - 1e-6), np.floor(high / step + 1e-6) + 1)
