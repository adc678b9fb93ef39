"""The numbers and names that the window gives to tracks.

The engine's tracker starts again at every seek, and a survey of the whole recording counts in its own way. Both are
matched to the numbers already given, by who was where at which time. A number is never given to someone else.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from beamscope.doa.source import Source
from beamscope.engine.review import Stretch
from beamscope.geometry.array import Array
from beamscope.track.association import assign
from beamscope.track.places import Place, Places
from beamscope.track.tracking import Track
from beamscope.track.trails import Trail, turns_of
from beamscope.track.turns import Turn, TurnLog, joined

_GATE = math.radians(12)  # two places that are nearer at one time are one source's
_SHORTEST_CELL_S = 0.5  # a walker moves by less than the gate in this time
_MOST_CELLS = 4096  # for each number, however long the recording

Course = dict[int, Place]  # where someone was heard, in each cell of time


class TrackLabels:
    """For one input on one array. With no `duration_s` there is no going back, and only the latest places are kept."""

    def __init__(self, array: Array, duration_s: float | None) -> None:
        self.names: dict[int, str] = {}
        self.latest: dict[int, Track] = {}  # everyone, as last heard or as the survey sums them up
        self.trails: list[Trail] | None = None  # the survey's, under our numbers
        self._places = Places(array)
        self._cell_s = max(duration_s / _MOST_CELLS, _SHORTEST_CELL_S) if duration_s else math.inf
        self._courses: dict[int, Course] = {}
        self._surveyed: set[int] = set()
        self._numbers: dict[int, int] = {}  # ours, by the engine's
        self._log, self._earlier_turns = TurnLog(), list[Turn]()

    @property
    def turns(self) -> Sequence[Turn]:
        """The whole recording's once it is surveyed, and until then those that were played."""
        if self.trails is not None:
            return turns_of(self.trails)
        return joined([*self._earlier_turns, *self._log.turns]) if self._earlier_turns else self._log.turns

    @property
    def steady(self) -> set[int]:
        return {number for number, track in self.latest.items() if track.steady}

    def label(self, number: int) -> str:
        return f"{self.names[number]} (source {number})" if number in self.names else f"source {number}"

    def engine_id_of(self, number: int) -> int | None:
        return next((key for key in reversed(self._numbers) if self._numbers[key] == number), None)

    def jump(self) -> None:
        """The engine's numbers start again."""
        self._numbers = {}
        self._log, self._earlier_turns = TurnLog(), joined([*self._earlier_turns, *self._log.turns])

    def renumbered(self, time_s: float, tracks: Sequence[Track], played: bool = True) -> list[Track]:
        """Return the engine's tracks under our numbers. Those that were only looked at while paused make no turn."""
        cell, active = int(time_s / self._cell_s), [track for track in tracks if track.active]
        for track in active:
            place = self._places(track.vector.tolist())
            number = self._numbers.get(track.source_id)
            if number is None or self._distance(number, place, [cell], unknown=0) > _GATE:
                busy = {self._numbers.get(other.source_id) for other in active if other is not track}
                number = self._recognise(place, cell, busy, anew=number is None) or number or self._new(track.source_id)
                self._bind(track.source_id, number)
            if number not in self._surveyed:
                self._courses.setdefault(number, {})[cell] = place
                self.latest[number] = replace(track, source_id=number)
        ours = [
            replace(track, source_id=number, steady=self.latest[number].steady)
            for track in tracks
            if (number := self._numbers.get(track.source_id))
        ]
        if played:
            self._log.add(time_s, ours)
        return ours

    def enrol(self, trails: Sequence[Trail]) -> None:
        """Take a survey of the whole recording. Each trail gets the number that has been with it most."""
        courses = {trail.source_id: self._course_of(trail) for trail in trails}
        numbers = self._match(courses)
        self.trails = []
        for trail in trails:
            number = numbers.get(trail.source_id) or self._new(trail.source_id)
            self._courses[number], self.latest[number] = (
                courses[trail.source_id],
                replace(trail.track, source_id=number),
            )
            turns = tuple(turn._replace(source_id=number) for turn in trail.turns)
            self.trails.append(replace(trail, track=self.latest[number], turns=turns))
        self._surveyed = {trail.source_id for trail in self.trails}

    def _match(self, courses: dict[int, Course]) -> dict[int, int]:
        """Return our numbers by the survey's. One that is left over, but kept a trail company, was its second."""
        theirs, ours = list(courses), list(self._courses)
        shares = np.reshape(
            [_shared(courses[own], self._courses[number]) for own in theirs for number in ours],
            (len(theirs), len(ours)),
        )
        # No pair is forbidden, or a moment's company could take a long-standing number from its trail.
        numbers = {theirs[row]: ours[column] for row, column in assign(-shares).items() if shares[row, column]}
        for number, with_trails in zip(ours, shares.T, strict=True):
            if number not in numbers.values() and with_trails.any():
                self._merge(number, numbers[theirs[with_trails.argmax()]])
        return numbers

    def forget_survey(self) -> None:
        """It no longer holds. Its numbers and their names stay."""
        self.trails, self._surveyed = None, set()

    def tracks_of(self, sources: Iterable[Source], stretch: Stretch) -> list[Track]:
        """Return a track for each source of a stretch's average that is someone known to have sounded in it."""
        cells = range(int(stretch[0] / self._cell_s), int(stretch[1] / self._cell_s) + 1)
        found: dict[int, Track] = {}
        for source in sources:
            place = self._places(source.vector.tolist())
            if number := _nearest({n: self._distance(n, place, cells) for n in self._courses if n not in found}):
                steady = self.latest[number].steady
                found[number] = Track(number, source.direction, source.level_db, True, steady, source.vector)
        return list(found.values())

    def _recognise(self, place: Place, cell: int, busy: set[int | None], anew: bool) -> int | None:
        """Prefer whoever was there at this very time. Only the survey may overrule the engine's tracker."""
        free = self._courses.keys() - self._numbers.values() if anew else set()
        now = {n: self._distance(n, place, range(cell - 1, cell + 2)) for n in free | (self._surveyed - busy)}
        nearest_cells = {n: min(self._courses[n], key=lambda other: abs(other - cell)) for n in free}
        return _nearest(now) or _nearest({n: self._distance(n, place, [nearest_cells[n]]) for n in free})

    def _distance(self, number: int, place: Place, cells: Iterable[int], unknown: float = math.inf) -> float:
        course = self._courses[number]
        return min((math.dist(place, course[cell]) for cell in cells if cell in course), default=unknown)

    def _bind(self, engine_id: int, number: int) -> None:
        self._numbers = {key: other for key, other in self._numbers.items() if other != number} | {engine_id: number}

    def _new(self, wished: int) -> int:
        """With no seek, our numbers are thus the engine's or the survey's own."""
        return next(number for number in itertools.chain([wished], itertools.count(1)) if number not in self.latest)

    def _merge(self, number: int, into: int) -> None:
        del self._courses[number]
        self._numbers = {key: other for key, other in self._numbers.items() if other != number}
        if number in self.names:
            self.names.setdefault(into, self.names[number])

    def _course_of(self, trail: Trail) -> Course:
        cells, firsts = np.unique((trail.times_s / self._cell_s).astype(int), return_index=True)
        return dict(zip(cells.tolist(), map(self._places, trail.vectors[firsts].tolist()), strict=True))


def _shared(one: Course, other: Course) -> float:
    """For how many cells two courses are at one place, each counting the more the closer they are."""
    return sum(max(1 - math.dist(one[cell], other[cell]) / _GATE, 0) for cell in one.keys() & other.keys())


def _nearest(distances: dict[int, float]) -> int | None:
    return min((number for number in distances if distances[number] <= _GATE), key=distances.__getitem__, default=None)
