"""Telling a fan from a talker, by whether its own level holds or keeps rising.

Each stretch of unbroken sound may vote. Levels that are not a number never do.

A voice rises with every syllable. A fan's level is disturbed too, but only by others: it follows a louder source,
and then falls with that one's echo. So neither a fall nor a rise under another source counts against it.
"""

from typing import Any

import numpy as np

from beamkernels.track.tuning import SOUNDS
from beamkernels.vector.jit import part

_LEVELS = 64  # in a stretch; of quicker updates, some are passed over
_LEAST_STEP_S = SOUNDS.pause_s / (_LEVELS - 2)
STEADINESS = np.dtype(
    [
        ("votes", "i8"),  # above 0, it is steady
        ("start_s", "f8"),  # the rest is of this stretch
        ("noted_s", "f8"),
        ("count", "i8"),
        ("levels_db", "f8", _LEVELS),
        ("is_loudest", "i8", _LEVELS),
    ]
)
Steadiness = Any  # a record of that type


@part
def note_level(stretch: Steadiness, time_s: float, level_db: float, is_loudest: bool) -> None:
    if not stretch.count or time_s - stretch.noted_s > SOUNDS.syllable_s:
        stretch.start_s, stretch.count = time_s, 0
    elif time_s - stretch.noted_s < _LEAST_STEP_S:
        return
    stretch.levels_db[stretch.count], stretch.is_loudest[stretch.count] = level_db, is_loudest
    stretch.noted_s = time_s
    stretch.count += 1
    if time_s - stretch.start_s >= SOUNDS.pause_s:
        stretch.votes += _vote(stretch)
        stretch.start_s, stretch.count, stretch.levels_db[0] = time_s, 1, level_db


@part
def _vote(stretch: Steadiness) -> int:
    """Return 1 for a fan, −1 for a voice, or 0. A few stray levels, as a false peak leaves, change nothing."""
    levels_db, count, strays = stretch.levels_db, stretch.count, stretch.count // 5
    step_db = SOUNDS.rising_db_per_s * (stretch.noted_s - stretch.start_s) / (count - 1)
    rises = own_rises = falls = 0
    for n in range(1, count):
        change_db = levels_db[n] - levels_db[n - 1]
        rises += change_db > step_db
        own_rises += change_db > step_db and stretch.is_loudest[n] > 0
        falls += change_db < -step_db
    if rises > strays + 1:
        return -1 if falls and own_rises > strays + 1 else 0  # a fan that is switched on only rises

    for low in range(count):  # seek a calm range that holds all but the lowest and the highest strays
        below = within = 0
        for n in range(count):
            below += levels_db[n] < levels_db[low]
            within += 0 <= levels_db[n] - levels_db[low] < SOUNDS.calm_range_db
        if below <= strays and below + within >= count - strays:
            return 1
    return 0
