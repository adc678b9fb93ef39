"""Looking back over a whole recording: which of the stream's peaks belong to each source of its summary.

The summary weighs all sound at once, so it sees a source that moves several times. The tracker knows that they are one.
"""

import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beamkernels.doa.found import CONFIDENCE, DISTANCE_M, LEVEL_DB
from beamscope.doa.detection import Detection
from beamscope.plan.plan import Plan
from beamscope.track.association import assign
from beamscope.track.tracking import Tracker

PEAK = np.dtype(
    [(name, "f4") for name in ("update", "serial", "confidence", "distance_m", "level_db")]
    + [("place", "f4", 3), ("vector", "f4", 3)]
)
_WITHOUT_STRAYS = 5, 95  # percentiles
_COURSE_PLACES = 16


@dataclass(eq=False)
class Member:
    """A source of the whole recording."""

    detection: Detection
    peaks: np.ndarray  # of type PEAK, in order of time; none if only the summary heard it
    steady: bool = False


class _Identity(NamedTuple):
    serial: int
    steady: bool
    has_moved: bool


class Hindsight:
    """For one side. It keeps 44 bytes for each peak, about 5 MB for an hour of talk."""

    def __init__(self, plan: Plan) -> None:
        self._tracker = Tracker(plan)
        self._count_is_given = plan.settings.source_count is not None
        self._values = array("f")  # whole PEAKs
        self._confirmed: dict[int, _Identity] = {}  # by serial
        self._updates = 0

    def add(self, time_s: float, found: np.ndarray) -> None:
        """Take an update's table of found sources."""
        for row, report in zip(found.tolist(), self._tracker.assign(time_s, found), strict=False):
            serial, source_id, _, is_heard, steady, has_moved = report
            if source_id:
                self._confirmed[serial] = _Identity(serial, bool(steady), bool(has_moved))
            if is_heard:
                self._values.extend((self._updates, serial, row[CONFIDENCE], row[DISTANCE_M], row[LEVEL_DB]))
                self._values.extend((*self._tracker.places(row[:3]), *row[:3]))
        self._updates += 1

    def members(self, summary: Sequence[Detection]) -> list[Member]:
        """Return everyone once: the summary's sources, less the copies of one that moves."""
        peaks, tracks = np.frombuffer(self._values, PEAK), list(self._confirmed.values())
        nearness = self._nearness(summary, peaks)  # (sources, peaks)
        rows = [np.flatnonzero(peaks["serial"] == track.serial) for track in tracks]  # each track's peaks
        support = np.zeros((len(summary), len(tracks)))
        for column, own in enumerate(rows):
            support[:, column] = nearness[:, own].sum(axis=1)
        track_of = assign(np.where(support > 0, -support, np.inf))

        movers = [column for column in track_of.values() if self._travelled(tracks[column], peaks[rows[column]])]
        is_copy = support[:, movers].sum(axis=1) > 0
        kept = [
            source
            for source in range(len(summary))
            if source in track_of or self._count_is_given or not is_copy[source]
        ]
        nearness[np.setdiff1d(range(len(summary)), kept).astype(int)] = 0

        # A sitter's peaks may have gone to no track, to a second one, or to a close neighbour's: their places decide.
        is_near = nearness.sum(axis=0) > 0
        nearest = np.where(is_near, nearness.argmax(axis=0), -1) if kept else np.full(len(peaks), -1)
        owners, source_of = nearest.copy(), {column: source for source, column in track_of.items()}
        for column, own in enumerate(rows):
            is_seated = column not in movers and is_near[own].mean() > 0.5
            owners[own] = np.where(is_seated & is_near[own], nearest[own], source_of.get(column, -1))

        members = []
        for source in kept:
            own, match = peaks[owners == source], track_of.get(source)
            # Which of a mover's copies was matched is chance, and would differ by side.
            detection = _typical(own)._replace(course=_course(own)) if match in movers else summary[source]
            members.append(Member(detection, own, match is not None and tracks[match].steady))
        return members

    def unlisted(self, members: Sequence[Member]) -> list[Member]:
        """Return the tracks that belong to none of these `members`."""
        if self._count_is_given:
            return []
        peaks, others = np.frombuffer(self._values, PEAK), []
        taken = np.concatenate([peaks["serial"][:0], *(member.peaks["serial"] for member in members)])
        for serial, track in self._confirmed.items():
            own = peaks[peaks["serial"] == serial]
            if np.count_nonzero(taken == serial) < len(own) / 2:  # or it only strayed from a member
                others.append(Member(_typical(own), own, track.steady))
        return others

    def _nearness(self, summary: Sequence[Detection], peaks: np.ndarray) -> np.ndarray:
        """Return 1 for a peak right at a source, falling to 0 at the gate."""
        nearness = np.empty((len(summary), len(peaks)), np.float32)
        for row, source in zip(nearness, summary, strict=True):
            misses = np.linalg.norm(peaks["place"] - self._tracker.places(source.vector.tolist()), axis=1)
            row[:] = np.maximum(1 - misses / self._tracker.gate, 0)
        return nearness

    def _travelled(self, track: _Identity, peaks: np.ndarray) -> bool:
        """Within the width of its gate, a track may only have slid from one seat to the next while both spoke."""
        extent = math.dist(*np.percentile(peaks["place"], _WITHOUT_STRAYS, axis=0))
        return track.has_moved and extent > 2 * self._tracker.gate


def _course(peaks: np.ndarray) -> np.ndarray:
    """Return places at even steps along the way, which is as long as the peaks' widest extent."""
    vectors = peaks["vector"].astype(float)
    along = vectors[:, np.ptp(vectors, axis=0).argmax()]
    first, last = np.percentile(along, _WITHOUT_STRAYS)
    steps = np.linspace(first, last, _COURSE_PLACES)
    return vectors[np.unique(np.abs(along - steps[:, None]).argmin(axis=1))]


def _typical(peaks: np.ndarray) -> Detection:
    """Return the peak that lies nearest to their median."""
    offsets = peaks["vector"] - np.median(peaks["vector"], axis=0)
    middle = peaks[np.linalg.norm(offsets, axis=1).argmin()]
    vector, confidence = middle["vector"].astype(float), float(np.median(peaks["confidence"]))
    return Detection(vector / np.linalg.norm(vector), float(middle["distance_m"]) or None, confidence or None)
