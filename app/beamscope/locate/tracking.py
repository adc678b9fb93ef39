"""Following sources from one update to the next.

Each track is a Kalman filter of constant velocity on the vector toward its source, so 0° and 360° are one place.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from beamscope.geometry.axes import Axes, Direction
from beamscope.locate.source import Directed, Source

_NOISE = math.radians(3)  # of one measured direction
_SPEED = math.radians(25)  # per second, of a source not yet known
_WANDER = math.radians(4) ** 2  # how fast the speed's variance grows, per second
_GATES = math.radians(8), math.radians(25)  # for narrow beams and for wide ones
_GATE_GROWTH = math.radians(17)  # while a source is unheard
_MERGING = math.radians(5), math.radians(40)
_CONFIRM_S, _CONFIRM_NEAR_S = 0.08, 0.4  # near a known source, a new peak may be only that source's past
_FORGET_NEW_S, _FORGET_S = 0.5, 10.0
_COAST_S = 2.0  # how long an unheard source is taken to keep moving


@dataclass(frozen=True)
class Track(Directed):
    """A source that keeps its identity. It is not `active` while it pauses."""

    source_id: int
    direction: Direction
    level_db: float
    active: bool

    def to_dict(self) -> dict[str, Any]:
        level = {"level_db": round(self.level_db, 2), "active": self.active}
        return {"source_id": self.source_id, **self.direction_dict(), **level}


def _apart(one: np.ndarray, other: np.ndarray) -> float:
    return math.dist(one, other)


class _Filter:
    def __init__(self, vector: np.ndarray, source: Source, time_s: float, gate: float) -> None:
        self._least_gate = gate
        self._state = np.array([vector, np.zeros(3)])  # position and velocity at the last correction
        self._errors = np.diag([_NOISE**2, _SPEED**2])
        self.source, self.source_id = source, 0
        self.last_peak = vector  # the last that was, or may have been, this source
        self.born_s = self.heard_s = self.last_peak_s = self._corrected_s = time_s
        self.predict(time_s)

    def predict(self, time_s: float) -> None:
        dt = time_s - self._corrected_s
        motion = np.array([[1, min(time_s, self.last_peak_s + _COAST_S) - self._corrected_s], [0, 1]])
        wander = _WANDER * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
        self._predicted = motion @ self._state, motion @ self._errors @ motion.T + wander
        position, self.velocity = self._predicted[0]
        self.position = position / math.hypot(*position)
        self._gate = self._least_gate + min(2 * math.sqrt(self._predicted[1][0, 0]), _GATE_GROWTH)

    def miss(self, vector: np.ndarray) -> float:
        """Return how far off a peak is, or infinity if it cannot be this source, moved on or stopped."""
        distance = _apart(vector, self.position)
        return distance if min(distance, _apart(vector, self.last_peak)) <= self._gate else math.inf

    def correct(self, vector: np.ndarray, time_s: float) -> None:
        state, errors = self._predicted
        gains = errors[0] / (errors[0, 0] + _NOISE**2)
        position, velocity = state + np.outer(gains, vector - state[0])
        position /= math.hypot(*position)
        self._state = np.array([position, velocity - (velocity @ position) * position])
        self._errors, self._corrected_s = errors - np.outer(gains, errors[0]), time_s


class Tracker:
    def __init__(self, axes: Axes, resolution: float) -> None:
        """Two sources closer than about `resolution`, in radians, may show as one."""
        self._axes, self._merging = axes, float(np.clip(1.3 * resolution, *_MERGING))
        self._gate = float(np.clip(resolution / 3, *_GATES))
        self._filters: list[_Filter] = []
        self._ids = itertools.count(1)

    def update(self, time_s: float, sources: Sequence[Source]) -> tuple[Track, ...]:
        """Take the sources that sound now, and return all that are known."""
        self._filters = [
            f for f in self._filters if time_s - f.heard_s <= (_FORGET_S if f.source_id else _FORGET_NEW_S)
        ]
        for track in self._filters:
            track.predict(time_s)
        known = [f for f in self._filters if f.source_id]
        vectors = [self._axes.vectors(source.direction) for source in sources]
        owners = _paired(known, dict(enumerate(vectors)))
        owners |= _paired(
            [f for f in self._filters if not f.source_id], {n: v for n, v in enumerate(vectors) if n not in owners}
        )
        unheard = [f for f in known if f not in owners.values() and time_s - f.heard_s < 2 * _COAST_S]
        for index, (source, vector) in enumerate(zip(sources, vectors, strict=True)):
            if (owner := owners.get(index)) is None:
                self._filters.append(_Filter(vector, source, time_s, self._gate))
                continue
            # A peak that two tracks share lies between them. Both then keep their course, and so can cross.
            sharing = [other for other in unheard if owner.source_id and self._may_share(owner, other, vector)]
            if not sharing:
                owner.correct(vector, time_s)
            for track in (owner, *sharing):
                track.last_peak, track.last_peak_s = vector, time_s
            owner.source, owner.heard_s = source, time_s
            if not owner.source_id:
                near = any(_apart(vector, other.position) < self._gate + _GATE_GROWTH for other in known)
                if time_s - owner.born_s >= (_CONFIRM_NEAR_S if near else _CONFIRM_S):
                    owner.source_id = next(self._ids)
        known = sorted((f for f in self._filters if f.source_id), key=lambda f: f.source_id)
        return tuple(Track(f.source_id, f.source.direction, f.source.level_db, f.heard_s == time_s) for f in known)

    def _may_share(self, owner: _Filter, other: _Filter, vector: np.ndarray) -> bool:
        passing = _apart(owner.velocity, other.velocity) > math.radians(3)
        return passing and _apart(vector, other.position) < max(self._merging, 2.5 * _apart(vector, owner.position))


def _paired(tracks: list[_Filter], peaks: dict[int, np.ndarray]) -> dict[int, _Filter]:
    """Pair the best fits first; then swap partners where that keeps two tracks in their predicted order."""
    misses = {(index, n): track.miss(vector) for index, vector in peaks.items() for n, track in enumerate(tracks)}
    pairs: dict[int, int] = {}
    for (index, n), miss in sorted(misses.items(), key=lambda item: item[1]):
        if miss < math.inf and index not in pairs and n not in pairs.values():
            pairs[index] = n
    for a, b in itertools.combinations(pairs, 2):
        if misses[a, pairs[b]] ** 2 + misses[b, pairs[a]] ** 2 < misses[a, pairs[a]] ** 2 + misses[b, pairs[b]] ** 2:
            pairs[a], pairs[b] = pairs[b], pairs[a]
    return {index: tracks[n] for index, n in pairs.items()}
