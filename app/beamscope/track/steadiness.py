"""Telling a fan from a talker, by whether its own level holds."""

import math
from itertools import pairwise

from beamscope.track.tuning import SOUNDS


class Steadiness:
    """Levels that are not a number never count as steady."""

    def __init__(self) -> None:
        self.steady = False
        self._start_s = self._heard_s = -math.inf
        self._levels_db: list[float] = []  # of this stretch
        self._stretches = self._calm_stretches = 0

    def hear(self, time_s: float, level_db: float) -> None:
        if time_s - self._heard_s > SOUNDS.syllable_s:
            self._start_s, self._levels_db = time_s, []
        self._heard_s = time_s
        self._levels_db.append(level_db)
        if time_s - self._start_s >= SOUNDS.pause_s:
            self._stretches += 1
            self._calm_stretches += _is_calm(self._levels_db, time_s - self._start_s)
            self.steady = self._calm_stretches > SOUNDS.calm_share * self._stretches
            self._start_s, self._levels_db = time_s, [level_db]


def _is_calm(levels_db: list[float], lasted_s: float) -> bool:
    if max(levels_db) - min(levels_db) >= SOUNDS.calm_range_db:
        return False
    travel_db = sum(abs(after - before) for before, after in pairwise(levels_db))
    return travel_db < SOUNDS.calm_travel_db_per_s * lasted_s
