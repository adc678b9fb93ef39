"""Who has the floor."""

import numpy as np

from beamscope.doa.source import Source
from beamscope.track.speaker import Floor
from beamscope.track.tracking import Track

FAN = 3


def speakers(*stretches: dict[int, float]) -> list[list[int | None]]:
    """Return the speakers in each second, given each sounding track's own level in it."""
    floor, heard, vectors = Floor(), [], dict(enumerate(np.eye(3), 1))
    for second, levels_db in enumerate(stretches):
        # The beams' levels are all alike, as on a small array.
        tracks = [Track(n, (0.0,), -30, n in levels_db, n == FAN, vector) for n, vector in vectors.items()]
        sources = [Source((0.0,), -30, level_db, vector=vectors[n]) for n, level_db in levels_db.items()]
        heard.append(list(dict.fromkeys(floor.speaker_id(second + k / 32, tracks, sources) for k in range(32))))
    return heard


def test_a_fan_is_never_the_speaker_however_loud():
    assert speakers({FAN: -10}, {FAN: -10, 2: -40}, {FAN: -10}) == [[None], [2], [None]]


def test_the_speaker_keeps_the_floor_until_they_pause_or_are_drowned():
    assert speakers({1: -30}, {1: -30, 2: -27}, {2: -27}, {1: -15, 2: -27}, {}) == [[1], [1], [2], [2, 1], [None]]
