"""From a stream of samples to results: the analysis behind the window, `live` and `Analyzer`."""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from beamkernels.vector.threads import together
from beamscope.doa.detection import Detection, table_of
from beamscope.doa.source import Source
from beamscope.frontend.statistics import Measures
from beamscope.frontend.updates import Update
from beamscope.geometry.array import Array
from beamscope.pipeline.core import Core
from beamscope.pipeline.results import Result, Side
from beamscope.pipeline.watch import Watch
from beamscope.plan.plan import Plan
from beamscope.plan.settings import Settings
from beamscope.track.tracking import Track, Tracker


class Pipeline(Core):
    def __init__(self, array: Array, sample_rate: float, settings: Settings, start_s: float = 0.0) -> None:
        super().__init__(plan := Plan.of(array, sample_rate, settings))
        self.band_hz, self.frame_size = plan.band_hz, plan.frame_size
        self.update_samples = plan.hop * plan.frames_per_update
        self.restart(start_s)

    def process(self, block: ArrayLike) -> list[Result]:
        """Return a result for each update that the block completes."""
        samples = self.watch.feed(self.front.checked(block), whole=False)
        return [self._follow(update) for update in self.front.updates(samples)]

    def rest(self) -> list[Result]:
        """Return a result for I/Q that ends within an update: a capture is often shorter than one."""
        update = self.front.unfinished() if self.plan.carrier_hz else None
        return [self._follow(update)] if update else []

    def restart(self, start_s: float, keep_tracks: bool = False) -> None:
        """Forget what was heard, as after a seek. The background stays."""
        self._restart(start_s)
        if not keep_tracks:
            self._tracker = Tracker(self.plan)
            self._tracks: tuple[Track, ...] = ()
            self._tracked_s = -math.inf

    def adopt(self, earlier: "Pipeline") -> None:
        """Take over from other settings on the same input: keep their background and, on one array, their tracks."""
        self.background.adopt(earlier.background)
        if isinstance(self.watch, Watch) and isinstance(earlier.watch, Watch):
            self.watch.adopt(earlier.watch)
        if earlier.plan.array is self.plan.array:
            self._tracker, self._tracks, self._tracked_s = earlier._tracker, earlier._tracks, earlier._tracked_s
            self._tracker.configure(self.plan)

    def skip(self, samples: int) -> None:
        """Pass over a gap in the input."""
        resumed_s = self.front.frames.now_s + samples / self.plan.sample_rate
        self.front.frames.restart(resumed_s)
        self.watch.check.restart(resumed_s)

    def warm_up(self) -> None:
        """Compile every kernel that these settings need. Call it before anything is processed."""
        now_s, front = self.front.frames.now_s, self.plan.array.axes.front
        update = self._made_up_update()
        self._follow(update)
        for chain in self.chains.values():  # the kernels that only a source would run
            chain.estimator.spectrum(update.net).toward(front[None])
            for places in ([], [Detection(front)], [Detection(front, 1.0)]):
                chain.measure(table_of(places), update)
        self.restart(now_s)

    def _made_up_update(self) -> Update:
        plan, random, channels = self.plan, np.random.default_rng(0), np.ones(self.plan.array.least_channels)
        if not plan.carrier_hz:
            noise = random.standard_normal((plan.frame_size + self.update_samples, 1))
            return next(self.front.updates(self.front.checked(noise * channels)))
        noise = random.standard_normal((plan.frame_size + 8, 1, 2)) * channels[:, None]
        blocks = noise, (100 * noise).astype(np.int16)  # each has its own kernel
        updates = [update for block in blocks for update in self.front.updates(self.front.checked(block))]
        return self.front.unfinished() or updates[-1]

    def _measures(self) -> Measures:
        measures: Measures = {}
        for chain in self.chains.values():
            measures |= chain.level_measures() | chain.estimator.spectrum_measures(once=False)
            measures |= chain.estimator.detection_measures()
        return measures

    def _follow(self, update: Update) -> Result:
        own_beams, time_s, sides = self._own_beams, update.time_s, {}
        own_beams.hear(update.snapshots)
        shown = self._on_threads(update) if self.front.is_threaded else None
        for name, chain in self.chains.items():
            sides[name], found, sources = shown[name] if shown else chain.side_now(update, own_beams.read(name))
            # A second look at the same stretch, with other settings, is no news.
            if chain is self._tracked and time_s > self._tracked_s:
                self._tracked_s, self._tracks = time_s, self._tracker.update(time_s, found, sources)
        return self._result(time_s, sides, self.watch.warnings, self._tracks, self._tracker.speaker_id)

    def _on_threads(self, update: Update) -> dict[str, tuple[Side, np.ndarray, list[Source]]]:
        names = list(self.chains)[::-1]  # the exact side takes longer, so it does not wait for a thread to wake
        tasks = [partial(self.chains[name].side_now, update, self._own_beams.read(name)) for name in names]
        return dict(zip(names, together(tasks), strict=True))
