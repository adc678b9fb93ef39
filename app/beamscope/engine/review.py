"""Analysing a recording again while it plays: all of it, or one stretch. Each reads a copy of its own."""

from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from beamscope.doa.source import Source
from beamscope.engine.jobs import Job
from beamscope.engine.overview import Overview
from beamscope.engine.snapshot import Snapshot
from beamscope.frontend.recording import Recording
from beamscope.geometry.array import Array
from beamscope.io.recordings.memory import Samples
from beamscope.pipeline.offline import Followed, follow, summarise
from beamscope.pipeline.results import Result
from beamscope.plan.settings import DECLARATIONS, Settings

Stretch = tuple[float, float]  # its start and its end, in seconds

_COSMETIC_DEFAULTS = {name: getattr(Settings, name) for name, each in DECLARATIONS.items() if each.cosmetic}


@dataclass(frozen=True)
class Analysis:
    """A recording, and how the engine analyses it."""

    recording: Recording
    array: Array
    settings: Settings
    background_sound: tuple[np.ndarray, ...]

    @classmethod
    def of(cls, recording: Recording, snapshot: Snapshot) -> "Analysis":
        return cls(recording, snapshot.array, snapshot.settings, snapshot.background_sound)

    @property
    def background(self) -> Recording | None:
        sound = self.background_sound
        return Samples(np.concatenate(sound), self.recording.sample_rate) if sound else None

    def survey(self, overview: Overview, job: Job[Followed]) -> Followed:
        """Fill the overview, and follow every track."""

        def on_update(time_s: float, sounding: list[Source]) -> None:
            overview.add(time_s, sounding)
            job.step(time_s * recording.sample_rate / recording.sample_count)

        settings = essential(self.settings).tracked_side_only()
        with closing(self.recording.reopen()) as recording:
            if not overview.measured:
                overview.measure(recording, job.step, settings.swap_iq)
            return follow(recording, self.array, settings, background=self.background, on_update=on_update)

    def average(self, stretch: Stretch, job: Job[Any]) -> Result:
        """Return what `analyze --start --seconds` gives."""
        start_s, end_s = stretch
        with closing(self.recording.reopen()) as recording:
            how = {"start_s": start_s, "background": self.background, "on_progress": job.step}
            return summarise(recording, self.array, self.settings, end_s - start_s, **how)  # type: ignore[arg-type]


def essential(settings: Settings) -> Settings:
    """Return settings that are equal for all those that find the same sources."""
    return replace(settings, **_COSMETIC_DEFAULTS)
