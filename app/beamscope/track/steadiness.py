"""Telling a fan from a talker, by whether its own level holds or keeps rising."""

import math
from itertools import pairwise

from beamscope.track.tuning import SOUNDS


class Steadiness:
    """Each stretch of unbroken sound may vote. Levels that are not a number never do.

    A voice rises with every syllable. A fan's level is disturbed too, but only by others: it follows a louder source,
    and then falls with that one's echo. So neither a fall nor a rise under another source counts against it.
    """

    def __init__(self) -> None:
        self.steady = False
        self._start_s = self._heard_s = -math.inf
        self._heard: list[tuple[float, bool]] = []  # in this stretch
        self._votes = 0

    def hear(self, time_s: float, level_db: float, is_loudest: bool) -> None:
        if time_s - self._heard_s > SOUNDS.syllable_s:
            self._start_s, self._heard = time_s, []
        self._heard_s = time_s
        self._heard.append((level_db, is_loudest))
        if time_s - self._start_s >= SOUNDS.pause_s:
            self._votes += _vote(self._heard, time_s - self._start_s)
            self.steady = self._votes > 0
            self._start_s, self._heard = time_s, self._heard[-1:]


def _vote(heard: list[tuple[float, bool]], lasted_s: float) -> int:
    """Return 1 for a fan, −1 for a voice, or 0. A few stray levels, as a false peak leaves, change nothing."""
    strays, step_db = len(heard) // 5, SOUNDS.rising_db_per_s * lasted_s / (len(heard) - 1)
    rises = [is_loudest for (before_db, _), (after_db, is_loudest) in pairwise(heard) if after_db - before_db > step_db]
    if len(rises) > strays + 1:
        falls = any(before_db - after_db > step_db for (before_db, _), (after_db, _) in pairwise(heard))
        return -int(falls and sum(rises) > strays + 1)  # a fan that is switched on only rises
    levels_db = sorted(level_db for level_db, _ in heard)
    return int(levels_db[-1 - strays] - levels_db[strays] < SOUNDS.calm_range_db)
