"""Looking back over a whole recording: one list of who was there, for its summary and its tracks alike.

The summary weighs all sound at once. So it hears a weak source that never stood out, but it buries a clap and sees a
walker several times. The tracker has the opposite gifts. Each corrects the other.
"""

import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beamscope.locate.found import Found
from beamscope.locate.identity import Identity
from beamscope.locate.source import Source
from beamscope.locate.tracking import CONFIRMING, Peak, Tracker
from beamscope.plan.plan import Plan

PEAK = np.dtype(
    [(name, "f4") for name in ("update", "number", "worth", "confidence", "distance_m", "level_db")]
    + [("place", "f4", 3), ("vector", "f4", 3)]
)

_ALONE = 2 * CONFIRMING  # evidence that a track needs, from updates in which no other source sounded
_ALONE_SHARE = 0.3  # of all its evidence: an echo is seldom heard without its source
_WALKED = 1.5  # gates between a track's farthest places


@dataclass(eq=False)
class Member:
    """A source of the whole recording."""

    found: Found
    peaks: np.ndarray  # of type PEAK, in order of time; none if only the summary heard it
    steady: bool = False


class Hindsight:
    """For one side. It keeps 48 bytes for each peak, about 6 MB for an hour of talk."""

    def __init__(self, plan: Plan) -> None:
        self._tracker, self._told = Tracker(plan), plan.settings.source_count is not None
        self._values = array("f")  # whole PEAKs
        self._waiting: dict[Identity, list[int]] = {}  # where each unconfirmed one's number will go
        self._identities: dict[int, Identity] = {}
        self.updates = 0

    def add(self, time_s: float, sounding: Sequence[Found | Source]) -> None:
        """Take an update's sources. Their levels, if they have any, never change who is who."""
        tracker, vectors = self._tracker, [each.vector.tolist() for each in sounding]
        peaks = [
            Peak(tracker.places(vector), each.confidence, getattr(each, "own_level_db", math.nan))
            for each, vector in zip(sounding, vectors, strict=True)
        ]
        for each, vector, peak, owner in zip(sounding, vectors, peaks, tracker.assign(time_s, peaks), strict=True):
            if owner:
                self._waiting.setdefault(owner, []).append(len(self._values) + 1)
                known = each.confidence or 0, each.distance_m or 0, getattr(each, "level_db", math.nan)
                self._values.extend((self.updates, 0, tracker.worth(each.confidence), *known, *peak.place, *vector))
                if owner.source_id:
                    self._identities[owner.source_id] = owner
                    for index in self._waiting.pop(owner):
                        self._values[index] = owner.source_id
        self.updates += 1
        if self.updates % 1024 == 0:
            self._waiting = {each: own for each, own in self._waiting.items() if not each.is_lost(time_s)}

    def members(self, summary: Sequence[Found]) -> list[Member]:
        """Return everyone once: the summary's sources, less a walker's copies, and the tracks that it missed."""
        peaks, gate = np.frombuffer(self._values, PEAK), self._tracker.gate
        places = [self._tracker.places(each.vector.tolist()) for each in summary]
        apart = np.array([np.linalg.norm(peaks["place"] - np.array(place, "f4"), axis=1) for place in places])
        numbers = peaks["number"].astype(int)
        support = np.zeros((len(summary), numbers.max(initial=0) + 1))  # of each source by each track
        for row, distances in zip(support, apart, strict=True):
            row[:] = np.bincount(numbers, peaks["worth"] * np.maximum(1 - distances / gate, 0), len(row))
        matches = _matched(support)
        owners = np.full(len(peaks), -1)  # each peak's place in `found`
        for index, number in matches.items():
            owners[numbers == number] = index
        walkers = [
            number
            for number in matches.values()
            if self._identities[number].has_walked and _extent(peaks[numbers == number]) > _WALKED * gate
        ]
        copies = {n for n in range(len(summary)) if n not in matches and support[n, walkers].any() and not self._told}
        if len(kept := np.array([index for index in range(len(summary)) if index not in copies])):
            # A sitter's peaks may have gone to no track, to a second one, or to a close neighbour's.
            nearest, near = kept[apart[kept].argmin(axis=0)], apart[kept].min(axis=0) < gate
            free = (owners < 0) | ~np.isin(numbers, walkers)
            seated = [n for n in self._identities if np.mean(near[numbers == n]) > 0.5]
            moved = near & free & np.isin(numbers, [0, *seated])
            owners[moved] = nearest[moved]
        members = [
            Member(summary[index], peaks[owners == index], index in matches and self._identities[matches[index]].steady)
            for index in kept
        ]
        return members if self._told else members + self._missed(peaks, owners >= 0)

    def _missed(self, peaks: np.ndarray, owned: np.ndarray) -> list[Member]:
        """Return the other tracks that are sources in their own right, and not echoes."""
        members, busy = [], np.zeros(self.updates, bool)
        updates = peaks["update"].astype(int)
        busy[updates[owned]] = True
        rest = {number: np.flatnonzero((peaks["number"] == number) & ~owned) for number in self._identities}
        for number, own in sorted(rest.items(), key=lambda item: -peaks["worth"][item[1]].sum()):
            worths = peaks["worth"][own]
            if worths[~busy[updates[own]]].sum() >= max(_ALONE, _ALONE_SHARE * worths.sum()):
                busy[updates[own]] = True
                members.append(Member(_typical(peaks[own]), peaks[own], self._identities[number].steady))
        return members


def _matched(support: np.ndarray) -> dict[int, int]:
    """Give each of the summary's sources a track's number, the best supported first, and no number twice."""
    matches: dict[int, int] = {}
    for index, number in sorted(np.argwhere(support).tolist(), key=lambda pair: -support[tuple(pair)]):
        if number and index not in matches and number not in matches.values():
            matches[index] = number
    return matches


def _extent(peaks: np.ndarray) -> float:
    """How far a track went, leaving out its stray peaks."""
    return math.dist(*np.percentile(peaks["place"], [5, 95], axis=0))


def _typical(peaks: np.ndarray) -> Found:
    middle = peaks[np.linalg.norm(peaks["vector"] - np.median(peaks["vector"], axis=0), axis=1).argmin()]
    vector, confidence = middle["vector"].astype(float), float(np.median(peaks["confidence"]))
    return Found(vector / np.linalg.norm(vector), float(middle["distance_m"]) or None, confidence or None)
