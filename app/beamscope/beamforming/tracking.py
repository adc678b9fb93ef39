"""Following sources from one update to the next.

Each track is a Kalman filter of constant velocity on the vector toward its source, so 0° and 360° are one place.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from beamscope.beamforming.results import Source, Track
from beamscope.geometry.axes import Axes

_NOISE = math.radians(2)  # of one measured direction
_SPEED = math.radians(25)  # per second, of a source not yet known
_WANDER = math.radians(6) ** 2  # how fast the speed's variance grows, per second
_GATE, _WIDEST_GATE = math.radians(8), math.radians(25)
_CONFIRM_S, _FORGET_NEW_S, _FORGET_S = 0.08, 0.5, 10.0
_COAST_S = 2.0  # how long an unheard source is taken to keep moving


class _Filter:
    def __init__(self, vector: np.ndarray, source: Source, time_s: float) -> None:
        self.state = np.array([vector, np.zeros(3)])  # position and velocity
        self.errors = np.diag([_NOISE**2, _SPEED**2])
        self.source, self.source_id = source, 0
        self.born_s = self.heard_s = self.fixed_s = time_s

    def predicted(self, time_s: float) -> tuple[np.ndarray, np.ndarray]:
        dt = time_s - self.fixed_s
        motion = np.array([[1, min(dt, self.heard_s - self.fixed_s + _COAST_S)], [0, 1]])
        wander = _WANDER * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
        return motion @ self.state, motion @ self.errors @ motion.T + wander

    def position(self, time_s: float) -> np.ndarray:
        position = self.predicted(time_s)[0][0]
        return position / np.linalg.norm(position)

    def miss(self, vector: np.ndarray, time_s: float) -> float:
        """Return how badly a direction fits; above 1, not at all. A source may also have stopped while it paused."""
        gate = min(_GATE + 2 * math.sqrt(self.predicted(time_s)[1][0, 0]), _WIDEST_GATE)
        moved_on = float(np.linalg.norm(vector - self.position(time_s)))
        distance = min(moved_on, float(np.linalg.norm(vector - self.state[0])) + _GATE / 2)
        return distance / _WIDEST_GATE if distance <= gate else math.inf

    def correct(self, vector: np.ndarray, time_s: float) -> None:
        state, errors = self.predicted(time_s)
        gains = errors[0] / (errors[0, 0] + _NOISE**2)
        self.state, self.errors = state + np.outer(gains, vector - state[0]), errors - np.outer(gains, errors[0])
        position = self.state[0] / np.linalg.norm(self.state[0])
        self.state = np.array([position, self.state[1] - (self.state[1] @ position) * position])
        self.fixed_s = time_s


class Tracker:
    def __init__(self, axes: Axes, resolution: float) -> None:
        """Two sources closer than `resolution`, in radians, may show as one."""
        self._axes, self._merging = axes, min(max(resolution, _GATE / 2), _WIDEST_GATE)
        self._filters: list[_Filter] = []
        self._ids = itertools.count(1)

    def update(self, time_s: float, sources: Sequence[Source]) -> tuple[Track, ...]:
        """Take the sources that sound now, and return all that are known."""
        self._filters = [
            f for f in self._filters if time_s - f.heard_s <= (_FORGET_S if f.source_id else _FORGET_NEW_S)
        ]
        vectors = [self._axes.vectors(source.direction) for source in sources]
        owners = self._assign(vectors, time_s)
        unheard = [f for f in self._filters if f not in owners.values() and self._may_hide(f, time_s)]
        for index, (source, vector) in enumerate(zip(sources, vectors, strict=True)):
            if (owner := owners.get(index)) is None:
                self._filters.append(_Filter(vector, source, time_s))
                continue
            # A peak that two tracks may share lies between them. Both then keep their course, and so can cross.
            sharing = [f for f in unheard if np.linalg.norm(f.position(time_s) - vector) < self._merging]
            sharing = [f for f in sharing if owner.source_id and self._crossing(owner, f)]
            if not sharing:
                owner.correct(vector, time_s)
            owner.source, owner.heard_s = source, time_s
            if not owner.source_id and time_s - owner.born_s >= _CONFIRM_S:
                owner.source_id = next(self._ids)
        known = sorted((f for f in self._filters if f.source_id), key=lambda f: f.source_id)
        return tuple(Track(f.source_id, f.source.direction, f.source.level_db, f.heard_s == time_s) for f in known)

    def _assign(self, vectors: list[np.ndarray], time_s: float) -> dict[int, _Filter]:
        """Pair the best fits first. Known tracks go before new ones."""
        misses = [
            (not f.source_id, f.miss(vector, time_s), index, number)
            for index, vector in enumerate(vectors)
            for number, f in enumerate(self._filters)
        ]
        owners: dict[int, _Filter] = {}
        for _, miss, index, number in sorted(misses):
            if miss <= 1 and index not in owners and self._filters[number] not in owners.values():
                owners[index] = self._filters[number]
        return owners

    @staticmethod
    def _may_hide(track: _Filter, time_s: float) -> bool:
        return bool(track.source_id) and time_s - track.heard_s < 2 * _COAST_S

    @staticmethod
    def _crossing(one: _Filter, other: _Filter) -> bool:
        return bool(np.linalg.norm(one.state[1] - other.state[1]) > math.radians(3))
