"""Looking back over a whole recording: one list of who was there, for its summary and its tracks alike.

The summary weighs all sound at once. So it hears a weak source that never stood out, but it buries a clap and sees a
walker several times. The tracker has the opposite gifts. Each corrects the other.
"""

import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beamscope.doa.detection import Detection
from beamscope.doa.source import Source
from beamscope.plan.plan import Plan
from beamscope.track.association import assign
from beamscope.track.identity import TRUE_WALK, Identity
from beamscope.track.tracking import Peak, Tracker

PEAK = np.dtype(
    [(name, "f4") for name in ("update", "number", "worth", "confidence", "distance_m", "level_db")]
    + [("place", "f4", 3), ("vector", "f4", 3)]
)

_WITHOUT_STRAYS = 5, 95  # percentiles
_SEATED_SHARE = 0.5  # of a track's peaks lie at the summary's sources, unless it only passes them
_TIDYING_UPDATES = 1024


@dataclass(eq=False)
class Member:
    """A source of the whole recording."""

    detection: Detection
    peaks: np.ndarray  # of type PEAK, in order of time; none if only the summary heard it
    steady: bool = False


class Hindsight:
    """For one side. It keeps 48 bytes for each peak, about 6 MB for an hour of talk."""

    def __init__(self, plan: Plan) -> None:
        self._tracker, self._told = Tracker(plan), plan.settings.source_count is not None
        self._values = array("f")  # whole PEAKs
        self._waiting: dict[Identity, list[int]] = {}  # where each unconfirmed one's number will go
        self._identities: dict[int, Identity] = {}
        self._updates = 0

    def add(self, time_s: float, sounding: Sequence[Detection | Source]) -> None:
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
                self._values.extend((self._updates, 0, tracker.worth(each.confidence), *known, *peak.place, *vector))
                if owner.source_id:
                    self._identities[owner.source_id] = owner
                    for index in self._waiting.pop(owner):
                        self._values[index] = owner.source_id
        self._updates += 1
        if self._updates % _TIDYING_UPDATES == 0:
            self._waiting = {each: own for each, own in self._waiting.items() if not each.is_lost(time_s)}

    def members(self, summary: Sequence[Detection]) -> list[Member]:
        """Return everyone once: the summary's sources, less a walker's copies."""
        peaks, gate = np.frombuffer(self._values, PEAK), self._tracker.gate
        numbers = peaks["number"].astype(int)
        misses = np.empty((len(summary), len(peaks)), np.float32)  # in gates
        support = np.empty((len(summary), numbers.max(initial=0) + 1))  # of each source by each track
        for index, found in enumerate(summary):
            misses[index] = np.linalg.norm(peaks["place"] - self._tracker.places(found.vector.tolist()), axis=1) / gate
            support[index] = np.bincount(numbers, peaks["worth"] * np.maximum(1 - misses[index], 0), support.shape[1])
        support[:, 0] = 0  # peaks of no track
        matches = assign(np.where(support > 0, -support, np.inf))
        walkers = [number for number in matches.values() if self._walked(number, peaks[numbers == number])]
        kept = [n for n in range(len(summary)) if n in matches or self._told or not support[n, walkers].any()]
        owners = np.full(len(peaks), -1)  # each peak's index in `summary`
        for index, number in matches.items():
            owners[numbers == number] = index
        if kept:  # a sitter's peaks may have gone to no track, to a second one, or to a close neighbour's
            near = misses[kept].min(axis=0) < 1
            seated = [n for n in self._identities if n not in walkers and near[numbers == n].mean() > _SEATED_SHARE]
            reseated = near & np.isin(numbers, [0, *seated])
            owners[reseated] = np.array(kept)[misses[kept].argmin(axis=0)][reseated]
        steady = {index for index, number in matches.items() if self._identities[number].steady}
        members = [Member(summary[index], peaks[owners == index], index in steady) for index in kept]
        for index, member in zip(kept, members, strict=True):
            if matches.get(index) in walkers:  # which of its copies was matched is chance, and would differ by side
                member.detection = _typical(member.peaks)
        return members

    def _walked(self, number: int, peaks: np.ndarray) -> bool:
        extent = math.dist(*np.percentile(peaks["place"], _WITHOUT_STRAYS, axis=0))
        return self._identities[number].has_walked and extent > TRUE_WALK * self._tracker.gate

    def unlisted(self, members: Sequence[Member]) -> list[Member]:
        """Return the tracks that belong to none of these `members`."""
        if self._told:
            return []
        peaks, others = np.frombuffer(self._values, PEAK), []
        taken = np.concatenate([peaks["number"][:0], *(member.peaks["number"] for member in members)])
        for number, identity in self._identities.items():
            own = peaks[peaks["number"] == number]
            if np.count_nonzero(taken == number) < len(own) / 2:  # or it only strayed from a member
                others.append(Member(_typical(own), own, identity.steady))
        return others


def _typical(peaks: np.ndarray) -> Detection:
    """Return the peak that lies nearest to their median."""
    middle = peaks[np.linalg.norm(peaks["vector"] - np.median(peaks["vector"], axis=0), axis=1).argmin()]
    vector, confidence = middle["vector"].astype(float), float(np.median(peaks["confidence"]))
    return Detection(vector / np.linalg.norm(vector), float(middle["distance_m"]) or None, confidence or None)
