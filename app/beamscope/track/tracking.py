"""Following sources from one update to the next, and knowing them again after a pause."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from beamscope.doa.source import Directed, Source
from beamscope.geometry.axes import Direction
from beamscope.plan.plan import Plan
from beamscope.track.association import assign
from beamscope.track.identity import GATE_GROWTH, REST_S, Identity
from beamscope.track.motion import Place, Places

MOST_TRACKS = 32  # beyond this, the resting one that has sounded least is forgotten
CONFIRMING = 0.11  # evidence: four plain updates, two slow ones, or one that leaves no doubt

_GATES = math.radians(8), math.radians(14)  # for narrow beams and for wide ones
_MERGING = math.radians(5), math.radians(40)  # likewise, how near two sources are when their peaks become one
_PASSING = math.radians(3)  # per second
_MOST_LASTING_S = 0.06  # however slow the updates are, one alone is not much evidence
_EVEN_ODDS, _BEST_ODDS = 2.0, 8.0  # a confidence of 2/3 counts as much as none given
_CONFIRM_NEAR_S = 0.4  # near a source that has just sounded, a new peak may be only its past or its echo
_BRISK_AVERAGING_S = 0.5  # a longer average, or peak hold, would make a voice look steady
_HOLD_S = 0.2  # a track stays active over the gaps between syllables


@dataclass(frozen=True)
class Track(Directed):
    """A source that keeps its identity, where it was last heard. It is not `active` while it pauses."""

    source_id: int
    direction: Direction
    level_db: float
    active: bool
    steady: bool = False  # it holds its level, like a fan and unlike a talker
    vector: np.ndarray = field(default_factory=lambda: np.zeros(3), repr=False, compare=False)  # toward it

    def to_dict(self) -> dict[str, Any]:
        state = {"level_db": round(self.level_db, 2), "active": self.active, "steady": self.steady}
        vector = [round(part, 4) + 0.0 for part in self.vector.tolist()]
        return {"source_id": self.source_id, **self.direction_dict(), **state, "vector": vector}


class Peak(NamedTuple):
    """A source that sounds in one update."""

    place: Place
    confidence: float | None
    level_db: float  # its own


class Tracker:
    """`update` serves a live view. `assign` is its first half, on which a look back over a recording builds."""

    def __init__(self, plan: Plan) -> None:
        self._identities: list[Identity] = []
        self._tracks: dict[int, Track] = {}  # in order of their numbers
        self._active: set[Identity] = set()
        self._numbers = itertools.count(1)
        self.configure(plan)

    def configure(self, plan: Plan) -> None:
        """Take other settings for the same array."""
        resolution = min(plan.resolution, plan.estimator.resolves)  # sources that are closer may show as one
        self.places, self._lasting_s = Places(plan.array), min(plan.update_s, _MOST_LASTING_S)
        self.gate = _GATES[1] if self.places.on_a_table else float(np.clip(resolution / 3, *_GATES))
        self._follows_levels = not plan.settings.peak_hold_s and plan.settings.averaging_s <= _BRISK_AVERAGING_S
        self._merging = float(np.clip(1.3 * resolution, *_MERGING))

    def update(self, time_s: float, sources: Sequence[Source]) -> tuple[Track, ...]:
        """Take the sources that sound now, and return all that are known."""
        peaks = [Peak(self.places(each.vector.tolist()), each.confidence, each.own_level_db) for each in sources]
        for source, owner in zip(sources, self.assign(time_s, peaks), strict=True):
            if owner and (number := owner.source_id):
                self._tracks[number] = Track(
                    number, source.direction, source.level_db, True, owner.steady, source.vector
                )
                self._active.add(owner)
        for silent in [each for each in self._active if time_s - each.heard_s > _HOLD_S]:
            self._active.remove(silent)
            if old := self._tracks.get(silent.source_id):
                self._tracks[old.source_id] = replace(old, active=False)
        return tuple(self._tracks.values())

    def assign(self, time_s: float, peaks: Sequence[Peak]) -> list[Identity | None]:
        """Return whose each peak is. None stands for a second peak of one talker."""
        if not peaks:
            return []
        known, new = [], []
        for each in self._identities:
            if each.source_id:
                known.append(each)
            elif not each.is_lost(time_s):
                new.append(each)
            if not each.resting:
                each.predict(time_s)
        self._identities = known + new
        places = {index: peak.place for index, peak in enumerate(peaks) if not self._repeats(peaks, index)}
        owners = _paired(known, places, self.gate)
        if len(owners) < len(places):
            owners |= _paired(new, {index: places[index] for index in places if index not in owners}, self.gate)
        unheard = [each for each in known if time_s - each.heard_s < REST_S and each not in owners.values()]
        for index, place in places.items():
            if index not in owners:
                owners[index] = Identity(place, time_s)
                self._identities.append(owners[index])
            self._give(owners[index], peaks[index], time_s, unheard)
        return [owners.get(index) for index in range(len(peaks))]

    def worth(self, confidence: float | None) -> float:
        """Return one peak's evidence, in seconds of plain sounding."""
        if confidence is None:
            return self._lasting_s
        return self._lasting_s * min(confidence / (1.001 - confidence), _BEST_ODDS) / _EVEN_ODDS

    def _repeats(self, peaks: Sequence[Peak], index: int) -> bool:
        """On a table, a second peak at one azimuth is the first one's echo from the ceiling."""
        place = peaks[index].place
        return self.places.on_a_table and any(math.dist(place, peak.place) < self.gate for peak in peaks[:index])

    def _give(self, owner: Identity, peak: Peak, time_s: float, unheard: list[Identity]) -> None:
        # A peak that two tracks share lies between them. Both then keep their course, and so can cross.
        sharing = [other for other in unheard if owner.source_id and self._may_share(owner, other, peak.place)]
        if sharing:
            for each in (owner, *sharing):
                each.share(time_s)
        else:
            owner.correct(peak.place, time_s, self._lasting_s)
        owner.hear(peak.place, time_s, peak.level_db if self._follows_levels else math.nan)
        if not owner.source_id:
            owner.evidence += self.worth(peak.confidence)
            if owner.evidence >= CONFIRMING and (time_s - owner.born_s >= _CONFIRM_NEAR_S or not self._crowded(owner)):
                self._confirm(owner)

    def _may_share(self, owner: Identity, other: Identity, place: Place) -> bool:
        reach = max(self._merging, 2.5 * math.dist(place, owner.motion.place))
        if owner.resting or math.dist(place, other.motion.place) >= reach or not (owner.walking or other.walking):
            return False
        return math.dist(owner.motion.velocity, other.motion.velocity) > _PASSING

    def _crowded(self, new: Identity) -> bool:
        near = (each for each in self._identities if math.dist(new.last_peak, each.last_peak) < self.gate + GATE_GROWTH)
        return any(each.source_id and not each.resting for each in near)

    def _confirm(self, new: Identity) -> None:
        known = [each for each in self._identities if each.source_id]
        if len(known) >= MOST_TRACKS:
            least = min(known, key=lambda each: (not each.resting, each.heard_s == new.heard_s, each.sounded_s))
            self._identities.remove(least)
            self._tracks.pop(least.source_id, None)
        new.source_id = next(self._numbers)


def _paired(identities: list[Identity], places: dict[int, Place], gate: float) -> dict[int, Identity]:
    """Squared misses keep two tracks in their predicted order."""
    misses = [[identity.miss(place, gate) ** 2 for identity in identities] for place in places.values()]
    indices = list(places)
    return {indices[row]: identities[column] for row, column in assign(misses).items()}
