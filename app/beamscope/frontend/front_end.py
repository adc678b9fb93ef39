"""The front end that both sides read: STFT, calibration, averaging and the background."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from beamscope.frontend.background import Background
from beamscope.frontend.frames import Frames, as_samples
from beamscope.frontend.iq import as_iq, frames_of
from beamscope.frontend.statistics import Average, Listener, Measures, Statistics
from beamscope.frontend.updates import Update
from beamscope.plan.plan import Plan

Part = TypeVar("Part")
_HEAVY = 2**16  # values in an update's snapshots: it then takes some milliseconds, which threads can share


class FrontEnd:
    """Samples have all channels, and are as `checked` returns them. Call `restart` before the first."""

    def __init__(self, plan: Plan, measures: Callable[[], Measures], weighs: bool = True) -> None:
        """`measures` says what to average. Unless it `weighs`, the frames' own powers are not measured."""
        self.plan, self._new_measures, self._weighs = plan, measures, weighs
        self.frames, self.background = frames_of(plan), Background(plan, measures)
        self.checked = as_iq if plan.carrier_hz else as_samples
        self._shared: dict[str, Any] = {}
        self._is_heavy = plan.frames_per_update * len(plan.kept) * len(plan.bins) >= _HEAVY
        self.is_threaded = False
        self._listeners: list[Listener] = []
        self._told_background: Statistics | None = None
        self._background_listeners: list[Callable[[Statistics | None], None]] = []

    def on_snapshots(self, listener: Listener) -> None:
        """Show each update's to this, in its turn. If they are heavy, other threads measure them meanwhile."""
        self._listeners.append(listener)
        self.is_threaded = self._is_heavy

    def on_background(self, listener: Callable[[Statistics | None], None]) -> None:
        """Tell this of a change, before the next update is heard."""
        self._background_listeners.append(listener)

    def shared(self, key: str, build: Callable[[], Part]) -> Part:
        """Return a part that both sides use. It is built for the first that asks."""
        if key not in self._shared:
            self._shared[key] = build()
        return self._shared[key]

    def restart(self, start_s: float) -> None:
        """Forget what was heard, but not the background."""
        settings = self.plan.settings
        self.frames.restart(start_s)
        self._measures = self._new_measures()
        self._average = Average(self.plan.update_s, settings.averaging_s, settings.peak_hold_s)

    def updates(self, samples: np.ndarray) -> Iterator[Update]:
        """Yield each update that these samples complete."""
        if isinstance(self.frames, Frames):
            for time_s, snapshots in self.frames.updates(samples):
                yield self._update(time_s, snapshots, self._measured(snapshots))
        else:
            for measured in self.frames.measured(samples, self._measures):
                yield self._update(*measured)
        self.background.hear(samples)

    def unfinished(self) -> Update | None:
        """Return the whole frames that are left at the end of a recording, if there are any."""
        if isinstance(self.frames, Frames):
            frames = self.frames.unfinished()
            return frames and self._update(*frames, self._measured(frames[1]))
        rest = self.frames.measured_rest(self._measures)
        return rest and self._update(*rest)

    def _measured(self, snapshots: np.ndarray) -> Statistics:
        if self.is_threaded:
            return Statistics.of(snapshots, self._measures, meanwhile=self._tell_listeners)
        self._tell_listeners(snapshots)
        return Statistics.of(snapshots, self._measures, self._weighs)

    def _tell_listeners(self, snapshots: np.ndarray) -> None:
        if self.background.statistics is not self._told_background:
            self._told_background = self.background.statistics
            for tell in self._background_listeners:
                tell(self._told_background)
        for listener in self._listeners:
            listener(snapshots)

    def _update(self, time_s: float, snapshots: np.ndarray, latest: Statistics) -> Update:
        heard, background = self._average.add(latest), self.background.statistics
        return Update(time_s, heard, background, heard.without(background) if background else heard, snapshots, latest)
