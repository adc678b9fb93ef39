"""Following sources from one update to the next, and knowing them again after a pause.

A global nearest neighbour tracker (Blackman and Popoli, 1999): predict each track, assign the peaks so that their joint
likelihood is greatest, correct, and begin a tentative track at each peak that is left. One sequential test confirms a
track, and makes it active again after a silence, so a doubtful peak at a known seat is no turn.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from beamscope.doa.detection import Detection
from beamscope.doa.source import Directed, Source
from beamscope.geometry.axes import Direction
from beamscope.plan.plan import Plan
from beamscope.track.association import assign
from beamscope.track.identity import Identity
from beamscope.track.motion import Place, Places
from beamscope.track.tuning import MODEL, SOUNDS

MOST_TRACKS = 32  # beyond this, the resting one that has sounded least is forgotten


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


class Tracker:
    """`update` serves a live view. `assign` is its first half, on which a look back over a recording builds."""

    def __init__(self, plan: Plan) -> None:
        self._confirmed: list[Identity] = []
        self._tentative: list[Identity] = []
        self._tracks: dict[int, Track] = {}  # in order of their numbers
        self._serials, self._numbers = itertools.count(), itertools.count(1)
        self.configure(plan)

    def configure(self, plan: Plan) -> None:
        """Take other settings for the same array."""
        self.places = Places(plan.array)
        settings, resolution = plan.settings, min(plan.resolution, plan.estimator.resolves)
        noise = MODEL.most_noise if self.places.on_a_table else resolution / MODEL.gate_sigmas**2
        self._noise = min(max(noise, MODEL.least_noise), MODEL.most_noise)
        self.gate = MODEL.gate_sigmas * self._noise
        self._merging = min(MODEL.merging_beams * resolution, 3 * self.gate)
        self._lasting_s = min(plan.update_s, SOUNDS.syllable_s)
        self._looks = min(plan.update_s / MODEL.look_s, 2)  # however slow the updates are, one proves little
        self._least_confidence = MODEL.plain_confidence if settings.source_count else 0.5
        # A long average, or peak hold, would make a voice look steady.
        self._follows_levels = not settings.peak_hold_s and settings.averaging_s <= MODEL.walk_s

    def update(self, time_s: float, sources: Sequence[Source]) -> tuple[Track, ...]:
        """Take the sources that sound now, and return all that are known."""
        tracks = self._tracks
        for source, owner in zip(sources, self.assign(time_s, sources), strict=True):
            if owner and (number := owner.source_id) and (owner.heard_s == time_s or number not in tracks):
                steady = owner.steadiness.steady
                tracks[number] = Track(number, source.direction, source.level_db, True, steady, source.vector)
        for each in self._confirmed:
            if time_s > each.active_until_s and tracks[each.source_id].active:
                tracks[each.source_id] = replace(tracks[each.source_id], active=False)
        return tuple(tracks.values())

    def assign(self, time_s: float, peaks: Sequence[Detection | Source]) -> list[Identity | None]:
        """Return whose each peak is. None stands for a second peak of one talker. Levels never change who is who."""
        if not peaks:
            return []
        places = [self.places(peak.vector.tolist()) for peak in peaks]
        owners: list[Identity | None] = [None] * len(peaks)
        left = self._without_echoes(places) if self.places.on_a_table else list(range(len(peaks)))
        left = self._associate(self._confirmed, time_s, places, left, owners)
        if left:
            self._tentative = [each for each in self._tentative if time_s - each.heard_s <= SOUNDS.phrase_gap_s]
            left = self._associate(self._tentative, time_s, places, left, owners)
        for index in left:
            owners[index] = new = Identity(next(self._serials), places[index], time_s, self._noise)
            self._tentative.append(new)

        unheard = [each for each in self._confirmed if not each.resting and each not in owners]
        follows = self._follows_levels
        levels_db = [peak.own_level_db if follows and isinstance(peak, Source) else math.nan for peak in peaks]
        loudest_db = max(levels_db)
        for peak, place, level_db, owner in zip(peaks, places, levels_db, owners, strict=True):
            if owner is None:
                continue
            if not (unheard and self._share(owner, unheard, place, time_s)):
                owner.correct(place, time_s, self._lasting_s)
            is_sure = owner.weigh(self._log_odds(peak.confidence), time_s)
            if is_sure or not owner.source_id:
                owner.hear(time_s, level_db, level_db == loudest_db)
            if is_sure and not owner.source_id and not self._may_be_ghost(owner, time_s):
                self._confirm(owner)
        return owners

    def _without_echoes(self, places: list[Place]) -> list[int]:
        """On a table, a second peak at one azimuth is the first one's echo from the ceiling."""
        kept: list[int] = []
        for index, place in enumerate(places):
            for earlier in kept:
                if math.dist(place, places[earlier]) < self.gate:
                    break
            else:
                kept.append(index)
        return kept

    @staticmethod
    def _associate(
        identities: list[Identity], time_s: float, places: list[Place], free: list[int], owners: list[Identity | None]
    ) -> list[int]:
        """Fill in the owners of the `free` peaks, and return those that are still free."""
        for each in identities:
            each.predict(time_s)
        pairs = assign([[each.cost(places[index]) for each in identities] for index in free])
        for row, column in pairs.items():
            owners[free[row]] = identities[column]
        return [] if len(pairs) == len(free) else [index for index in free if owners[index] is None]

    def _share(self, owner: Identity, unheard: list[Identity], place: Place, time_s: float) -> bool:
        """Tell whether the peak may be two tracks' at once. It then lies between them, so both coast, and can cross."""
        if not owner.source_id or owner.resting:
            return False
        reach = self._merging + 2 * math.dist(place, owner.motion.predicted)
        sharing = [each for each in unheard if each.passes(owner) and math.dist(place, each.motion.predicted) < reach]
        if not sharing:
            return False
        for each in (owner, *sharing):
            each.coast(time_s)
        owner.motion.confine(place, self._merging / 2)
        return True

    def _log_odds(self, confidence: float | None) -> float:
        probability = max(confidence or MODEL.plain_confidence, self._least_confidence)
        return self._looks * math.log(probability / (1 - probability)) if probability < 1 else math.inf

    def _may_be_ghost(self, new: Identity, time_s: float) -> bool:
        """Beside a source it may be an echo, which does not last. Between two that cross it is their beams' sum."""
        reach = self.gate + MODEL.echo_reach
        if time_s - new.unbroken_since_s < MODEL.echo_s and any(each.is_near(new, reach) for each in self._confirmed):
            return True
        return sum(each.moving and each.is_near(new, reach + self._merging) for each in self._confirmed) > 1

    def _confirm(self, new: Identity) -> None:
        if len(self._confirmed) >= MOST_TRACKS:
            least = min(
                self._confirmed, key=lambda each: (not each.resting, each.heard_s == new.heard_s, each.sounded_s)
            )
            self._confirmed.remove(least)
            self._tracks.pop(least.source_id, None)
        new.source_id = next(self._numbers)
        self._tentative.remove(new)
        self._confirmed.append(new)
