"""Telling a fan from a talker, by whether its own level holds."""

import math

_STRETCH_S = 0.8  # a voice changes its level within this time, even on one vowel
_RANGE_DB = 1.5  # a fan's stretches span about 1 dB, and a voice's over 2
_CALM_SHARE = 0.12  # of the stretches; in the others, louder sources may have disturbed its level
_BREAK_S = 0.25  # a longer gap starts a new stretch


class Steadiness:
    """Levels that are not a number never count as steady."""

    def __init__(self) -> None:
        self.steady = False
        self._start_s = self._heard_s = -math.inf
        self._lowest_db = self._highest_db = math.nan
        self._stretches = self._calm_stretches = 0

    def hear(self, time_s: float, level_db: float) -> None:
        if time_s - self._heard_s > _BREAK_S:
            self._start_s, self._lowest_db, self._highest_db = time_s, level_db, level_db
        self._heard_s = time_s
        self._lowest_db, self._highest_db = min(level_db, self._lowest_db), max(level_db, self._highest_db)
        if time_s - self._start_s >= _STRETCH_S:
            self._stretches += 1
            self._calm_stretches += self._highest_db - self._lowest_db < _RANGE_DB
            self.steady = self._calm_stretches > _CALM_SHARE * self._stretches
            self._start_s, self._lowest_db, self._highest_db = time_s, level_db, level_db
