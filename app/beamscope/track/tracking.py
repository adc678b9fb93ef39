"""Sources that keep their numbers. `beamkernels.track.tracker` has the method."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from beamkernels.track.identity import CONFIRMED
from beamkernels.track.tracker import MOST_PEAKS, REPORT_COLUMNS, STATE, track
from beamkernels.track.tuning import MODEL, SOUNDS
from beamkernels.vector.jit import bound
from beamscope.base.records import record
from beamscope.doa.source import Directed, Source
from beamscope.geometry.axes import Direction
from beamscope.plan.plan import Plan
from beamscope.track.places import Places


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
    """A live view calls `update`, and a look back over a recording `assign`."""

    def __init__(self, plan: Plan) -> None:
        self._state, self._report = np.zeros(1, STATE), np.zeros((MOST_PEAKS, REPORT_COLUMNS), np.int64)
        self._state["time_s"] = -np.inf
        self._track = bound(track, self._state, self._report, rest="f8, f8[:, ::1]")
        self._tracks: dict[int, Track] = {}  # in order of their numbers
        self.speaker_id: int | None = None  # of the track that has the floor, which is never a steady one
        self.configure(plan)

    def configure(self, plan: Plan) -> None:
        """Take other settings for the same array."""
        self.places, state = Places(plan.array), self._state
        settings, resolution = plan.settings, min(plan.resolution, plan.estimator.resolves)
        noise = MODEL.most_noise if self.places.sight.on_a_table else resolution / MODEL.gate_sigmas**2
        state["sight"], state["noise"] = self.places.sight, min(max(noise, MODEL.least_noise), MODEL.most_noise)
        state["gate"] = self.gate = MODEL.gate_sigmas * state["noise"].item()
        state["merging"] = MODEL.merging_gates * self.gate
        state["lasting_s"] = min(plan.update_s, SOUNDS.syllable_s)
        state["looks"] = min(plan.update_s / MODEL.look_s, 2)  # however slow the updates are, one proves little
        state["least_confidence"] = MODEL.plain_confidence if settings.source_count else 0.5
        # A long average, or peak hold, would make a voice look steady.
        state["follows_levels"] = not settings.peak_hold_s and settings.averaging_s <= MODEL.walk_s

    def update(self, time_s: float, found: np.ndarray, sources: Sequence[Source]) -> tuple[Track, ...]:
        """Take a table of found sources, and the same as users see them. Return all tracks that are known."""
        tracks = self._tracks
        some_lapsed, speaker_id = self._track(time_s, found)
        self.speaker_id = speaker_id or None
        for source, (_, number, is_shown, _, steady, _) in zip(
            sources, self._report[: len(found)].tolist(), strict=False
        ):
            if is_shown:
                fields = {
                    "source_id": number,
                    "direction": source.direction,
                    "level_db": source.level_db,
                    "active": True,
                    "steady": steady > 0,
                    "vector": source.vector,
                }
                tracks[number] = record(Track, fields)
        if some_lapsed:
            known = self._state["known"][0]
            states = sorted(known[["source_id", "active"]][known["stage"] == CONFIRMED].tolist())
            tracks = self._tracks = {number: _with_activity(tracks[number], active) for number, active in states}
        return tuple(tracks.values())

    def assign(self, time_s: float, found: np.ndarray) -> list[list[int]]:
        """Return the kernel's report: whose each found source is."""
        self._track(time_s, found)
        return self._report[: len(found)].tolist()


def _with_activity(track: Track, active: bool) -> Track:
    return track if track.active == active else replace(track, active=active)
