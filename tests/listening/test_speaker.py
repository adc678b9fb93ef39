"""Who has the floor."""

import numpy as np

from beamscope import Array
from beamscope.doa.source import Source
from beamscope.plan.plan import Plan
from beamscope.plan.settings import Settings
from beamscope.track.tracking import Tracker
from support.peaks import found

PLAN = Plan.of(Array.load("ula32"), 48000, Settings())
FAN = 3


def speakers(*stretches: dict[int, float]) -> list[list[int | None]]:
    """Return the speakers in each second, given each sounding track's own level in it. All three are known before."""
    tracker, heard = Tracker(PLAN), []
    for second, levels_db in enumerate([*[{1: -30, 2: -30, FAN: -50}] * 2, {}, *stretches]):
        heard.append([])
        for time_s in second + np.arange(32) / 32:
            sources = [source(n, level_db, time_s) for n, level_db in levels_db.items()]
            tracker.update(time_s, found(sources), sources)
            heard[-1].append(tracker.speaker_id)
    return [list(dict.fromkeys(each)) for each in heard[3:]]


def source(number, level_db, time_s):
    """The beams' levels are all alike, as on a small array."""
    direction, syllables_db = (40.0 * number - 80,), (number != FAN) * np.sin(30 * time_s)
    return Source(direction, -30, level_db + syllables_db, confidence=0.99, vector=PLAN.array.axes.vectors(direction))


def test_a_fan_is_never_the_speaker_however_loud():
    assert speakers({FAN: -10}, {FAN: -10, 2: -40}, {FAN: -10}) == [[None], [2], [2, None]]


def test_the_speaker_keeps_the_floor_until_they_pause_or_are_drowned():
    heard = speakers({1: -30}, {1: -30, 2: -27}, {2: -27}, {1: -15, 2: -27}, {})
    assert heard == [[1], [1], [1, 2], [2, 1], [1, None]]
