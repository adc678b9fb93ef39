"""Telling a fan from a talker, by whether its own level holds."""

import math
from itertools import pairwise

_STRETCH_S = 0.8  # a voice changes its level within this time, even on one vowel
_RANGE_DB = 1.5  # a fan's stretches span about 1 dB, and a voice's over 2
_TRAVEL_DB_PER_S = 5.5  # even syllables stay within that range, but their level goes up and down twice as much
_CALM_SHARE = 0.12  # of the stretches; in the others, louder sources may have disturbed its level
_BREAK_S = 0.25  # a longer gap starts a new stretch


class Steadiness:
    """Levels that are not a number never count as steady."""

    def __init__(self) -> None:
        self.steady = False
        self._start_s = self._heard_s = -math.inf
        self._levels_db: list[float] = []  # of this stretch
        self._stretches = self._calm_stretches = 0

    def hear(self, time_s: float, level_db: float) -> None:
        if time_s - self._heard_s > _BREAK_S:
            self._start_s, self._levels_db = time_s, []
        self._heard_s, levels_db = time_s, self._levels_db
        levels_db.append(level_db)
        if (lasted_s := time_s - self._start_s) >= _STRETCH_S:
            travel_db = sum(abs(after - before) for before, after in pairwise(levels_db))
            self._stretches += 1
            calm = max(levels_db) - min(levels_db) < _RANGE_DB and travel_db < _TRAVEL_DB_PER_S * lasted_s
            self._calm_stretches += calm
            self.steady = self._calm_stretches > _CALM_SHARE * self._stretches
            self._start_s, self._levels_db = time_s, [level_db]
