"""From the members of a whole recording to their trails: gaps filled, turns found, numbers given."""

from collections.abc import Sequence

import numpy as np

from beamkernels.track.tuning import SOUNDS
from beamscope.doa.source import Source
from beamscope.geometry.axes import Axes
from beamscope.track.hindsight import Member
from beamscope.track.tracking import Track
from beamscope.track.trails import Trail, nearest
from beamscope.track.turns import Turn


def trails_of(members: Sequence[Member], summary: Sequence[Source], times_s: np.ndarray, axes: Axes) -> list[Trail]:
    """`times_s` are the updates'. Numbers count from 1, in order of first sounding."""
    members = sorted(members, key=lambda member: member.peaks["update"][0] if len(member.peaks) else 0)
    actives = [_active(member, times_s) for member in members]
    anyone = np.any(actives, axis=0)
    trails = []
    for number, (member, active) in enumerate(zip(members, actives, strict=True), 1):
        own_s, peaks, vector = times_s[active], member.peaks, member.detection.vector
        if len(peaks):
            closest = nearest(times_s[peaks["update"].astype(int)], own_s)
            vectors, levels_db = peaks["vector"][closest], peaks["level_db"][closest]
        else:
            level_db = max(summary, key=lambda source: source.vector @ vector).level_db
            vectors, levels_db = np.tile(vector, (len(own_s), 1)), np.full(len(own_s), level_db)
        turns = _turns(number, np.flatnonzero(active), times_s, anyone if member.steady else None)
        track = Track(number, axes.direction(vector), float(np.median(levels_db)), True, member.steady, vector)
        trails.append(Trail(track, own_s, vectors, levels_db, turns))
    return trails


def _active(member: Member, times_s: np.ndarray) -> np.ndarray:
    """Tell in which updates it sounded. A source that only the summary heard is taken to sound throughout."""
    if not len(member.peaks):
        return np.ones(len(times_s), bool)
    active = np.zeros(len(times_s), bool)
    heard_s = times_s[member.peaks["update"].astype(int)]
    for turn_s in _split(heard_s, SOUNDS.pause_s):
        # Speech is found a little late, and its soft end not at all. A knock has neither.
        is_knock = turn_s[-1] - turn_s[0] < SOUNDS.onset_s
        before_s, after_s = (0.0, 0.0) if is_knock else (SOUNDS.onset_s, SOUNDS.onset_s / 2)
        for phrase_s in _split(turn_s, SOUNDS.phrase_gap_s):
            first = np.searchsorted(times_s, phrase_s[0] - before_s)
            stop = np.searchsorted(times_s, phrase_s[-1] + after_s, side="right")
            active[first:stop] = True
    return active


def _split(times_s: np.ndarray, gap_s: float) -> list[np.ndarray]:
    return np.split(times_s, np.flatnonzero(np.diff(times_s) > gap_s) + 1)


def _turns(number: int, updates: np.ndarray, times_s: np.ndarray, drowning: np.ndarray | None) -> tuple[Turn, ...]:
    """A steady source goes on through a pause if others are `drowning` it for most of that time."""
    is_pause = (np.diff(times_s[updates]) > SOUNDS.pause_s) & (np.diff(updates) > 1)
    pauses = np.flatnonzero(is_pause).tolist()
    if drowning is not None:
        pauses = [n for n in pauses if drowning[updates[n] : updates[n + 1]].mean() < 0.5]
    turns_s = np.split(times_s[updates], [n + 1 for n in pauses])
    return tuple(Turn.between(number, float(turn_s[0]), float(turn_s[-1])) for turn_s in turns_s)
