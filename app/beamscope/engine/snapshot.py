"""The engine's state at one moment."""

from dataclasses import dataclass, field
from typing import Literal, TypeVar

import numpy as np

from beamscope.engine.listener import Listening
from beamscope.engine.spectrum import Spectrum
from beamscope.engine.taps import Tap
from beamscope.frontend.health import HealthReport
from beamscope.geometry.array import Array
from beamscope.geometry.axes import Direction
from beamscope.io.devices.capture import CaptureStatus
from beamscope.io.devices.recorder import RecorderStatus
from beamscope.pipeline.results import Result
from beamscope.plan.settings import Settings

KEPT = 64  # readings and errors that wait for a slow poll

State = Literal["starting", "playing", "paused", "ended", "failed"]
_Item = TypeVar("_Item")


@dataclass(frozen=True, eq=False)
class Snapshot:
    name: str
    live: bool  # a device or a pipe
    simulated: bool
    sample_rate: float
    channel_count: int
    duration_s: float | None  # None on a device or a pipe
    source_warnings: tuple[str, ...]

    array: Array  # with `settings`, what really runs
    settings: Settings
    band_hz: tuple[float, float] | None = None
    update_samples: int = 0
    state: State = "starting"
    busy: bool = True  # a change is being prepared
    epoch: int = 0  # changes when readings stop continuing the earlier ones: a seek, a loop, other settings
    jump_count: int = 0  # of seeks and loops, after which the tracks' numbers start again
    position_s: float = 0.0
    speed: float = 1.0
    loop: bool = False
    pace: float = 1.0  # the share of the input's speed that the analysis manages
    lag_s: float = 0.0  # by which a replay is behind its clock

    results: tuple[Result, ...] = ()  # the latest of this epoch, oldest first
    reading_count: int = 0
    errors: tuple[str, ...] = ()
    error_count: int = 0
    spectrum: Spectrum | None = None
    health: HealthReport | None = None
    tap: Tap | None = None  # the latest, while taps are being detected
    background: str = "none"  # or "learning", "learnt"
    background_sound: tuple[np.ndarray, ...] = ()  # from which it was learnt
    listening: Listening = field(default_factory=Listening)
    source_directions: tuple[Direction, ...] = ()  # where a simulator's sources really are

    capture: CaptureStatus | None = None
    skipped_frames: int = 0  # captured, but passed over by an analysis that fell behind
    recording: RecorderStatus | None = None  # the latest recording, running or finished
    saving: RecorderStatus | None = None  # the latest save of the recent past

    @property
    def carrier_hz(self) -> float | None:
        """With one, the samples are I/Q."""
        return self.settings.carrier_hz or self.array.carrier_hz

    @property
    def result(self) -> Result | None:
        return self.results[-1] if self.results else None

    @property
    def dropped_frames(self) -> int:
        """Frames that never reached the analysis: lost by the device, or skipped."""
        return self.skipped_frames + (self.capture.lost_frames if self.capture else 0)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Everything that is amiss with the source, its channels and the analysis."""
        parts = (self.health, self.result)
        return self.source_warnings + tuple(warning for part in parts if part for warning in part.warnings)

    def results_since(self, earlier: "Snapshot | None") -> tuple[Result, ...]:
        return _last(self.results, self.reading_count - (earlier.reading_count if earlier else 0))

    def errors_since(self, earlier: "Snapshot | None") -> tuple[str, ...]:
        return _last(self.errors, self.error_count - (earlier.error_count if earlier else 0))


def _last(items: tuple[_Item, ...], count: int) -> tuple[_Item, ...]:
    return items[-count:] if count > 0 else ()
