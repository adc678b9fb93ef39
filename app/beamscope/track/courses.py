"""From the members of a whole recording to their trails: gaps filled, turns found, numbers given."""

from collections.abc import Sequence

import numpy as np

from beamscope.doa.source import Source
from beamscope.geometry.axes import Axes
from beamscope.track.hindsight import Member
from beamscope.track.tracking import Track
from beamscope.track.trails import Trail, nearest
from beamscope.track.turns import LONGEST_PAUSE_S, MARGIN_S, Turn

_BEFORE_S, _AFTER_S = 0.1, 0.04  # a sound is found a little late, and its soft end not at all
_LONGEST_GAP_S = 0.45  # filled in: a shorter one is between words, or where another was louder
_DROWNED_SHARE = 0.5  # a steady source goes on through a gap if others sound for this much of it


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
    heard_s = np.r_[-np.inf, times_s[member.peaks["update"].astype(int)], np.inf]
    following = np.searchsorted(heard_s, times_s)
    since_s, until_s = times_s - heard_s[following - 1], heard_s[following] - times_s
    return (until_s <= _BEFORE_S) | (since_s <= _AFTER_S) | (since_s + until_s <= _LONGEST_GAP_S)


def _turns(number: int, updates: np.ndarray, times_s: np.ndarray, drowning: np.ndarray | None) -> tuple[Turn, ...]:
    pauses = np.flatnonzero((np.diff(times_s[updates]) > LONGEST_PAUSE_S) & (np.diff(updates) > 1))
    if drowning is not None:
        pauses = pauses[[drowning[updates[n] : updates[n + 1]].mean() < _DROWNED_SHARE for n in pauses]]
    starts_s, ends_s = times_s[updates[np.r_[0, pauses + 1]]], times_s[updates[np.r_[pauses, -1]]]
    starts_s, ends_s = np.maximum(starts_s - MARGIN_S, times_s[0]), np.minimum(ends_s + MARGIN_S, times_s[-1])
    return tuple(Turn(number, *span) for span in zip(starts_s.tolist(), ends_s.tolist(), strict=True))
