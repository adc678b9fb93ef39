"""From blocks of samples to results: the one analysis behind the window, the commands and the Python API."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from beamscope.base.errors import InputError
from beamscope.doa.found import Evidence
from beamscope.doa.source import Source
from beamscope.frontend.background import Background
from beamscope.frontend.frames import Frames, as_samples
from beamscope.frontend.statistics import Average, Statistics, Total
from beamscope.geometry.array import Array
from beamscope.pipeline.results import Result
from beamscope.pipeline.sides import Revision, Sides, Sounding
from beamscope.pipeline.watch import Watch
from beamscope.plan.plan import Plan
from beamscope.plan.settings import Settings
from beamscope.track.speaker import Floor
from beamscope.track.tracking import Track, Tracker


class Pipeline:
    """Blocks are shaped (samples, channels), with all of the input's channels. For one thread at a time."""

    def __init__(
        self,
        array: Array,
        sample_rate: float,
        settings: Settings,
        start_s: float = 0.0,
        *,
        locates: bool = True,
        maps_once: bool = False,
    ) -> None:
        """Unless it `locates`, it offers only `spectra`: no sources, tracks or warnings.

        `maps_once` makes each update cheaper and each map dearer, which suits the summary of a long recording.
        """
        self.plan = plan = Plan.of(array, sample_rate, settings)
        self.band_hz, self.frame_size = plan.band_hz, plan.frame_size
        self.update_samples = plan.hop * plan.frames_per_update
        self._frames, self._sides = Frames.of(plan), Sides(plan, locates, maps_once)
        self._locator = self._sides.locator
        self.watch = Watch(plan) if locates else None
        self.background = Background(plan, self._sides.measures, self._locator.discount)
        self.restart(start_s)

    def restart(self, start_s: float, keep_tracks: bool = False) -> None:
        """Forget what was heard, as after a seek. The background stays."""
        plan = self.plan
        self._resume(start_s)
        self._sides.restart()
        self._measures, self._total = self._sides.measures(), Total()
        self._average = Average(plan.update_s, plan.settings.averaging_s, plan.settings.peak_hold_s)
        if not keep_tracks:
            self._tracker, self._floor = Tracker(plan), Floor()
            self._tracks: tuple[Track, ...] = ()
            self._tracked_s = -math.inf

    def adopt(self, earlier: "Pipeline") -> None:
        """Take over from other settings on the same input: keep their background and, on one array, their tracks."""
        self.background.adopt(earlier.background)
        if self.watch and earlier.watch:
            self.watch.adopt(earlier.watch)
        if earlier.plan.array is self.plan.array:
            self._tracker, self._tracks, self._tracked_s = earlier._tracker, earlier._tracks, earlier._tracked_s
            self._floor = earlier._floor
            self._tracker.configure(self.plan)

    def skip(self, samples: int) -> None:
        """Pass over a gap in the input."""
        self._resume(self._frames.now_s + samples / self.plan.sample_rate)

    def warm_up(self) -> None:
        """Compile every kernel that these settings need. Call it before anything is processed."""
        plan, now_s = self.plan, self._frames.now_s
        channels = plan.array.least_channels
        noise = np.random.default_rng(0).standard_normal((plan.frame_size + self.update_samples, 1))
        self._follow(*next(self._updates(as_samples(noise * np.ones(channels)))))
        self._sides.warm_up(self._average.mean)
        self.restart(now_s)

    def process(self, block: ArrayLike) -> list[Result]:
        """Return a result for each update that the block completes."""
        return [self._follow(*update) for update in self._measure(block, whole=False)]

    def spectra(self, block: ArrayLike) -> Iterator[tuple[float, dict[str, tuple[np.ndarray, np.ndarray | None]]]]:
        """Yield the time of each update that the block completes, with each side's spectrum and beams alone."""
        for time_s, snapshots in self._frames.updates(as_samples(block)):
            yield time_s, self._sides.spectra(self._average.add(self._heard(snapshots)))

    def accumulate(self, block: ArrayLike, on_update: Callable[[float, Sounding], None] | None = None) -> None:
        """Add a block to the summary. Only for `on_update` are each update's sources found too."""
        for time_s, statistics in self._measure(block, whole=True):
            self._total.add(statistics)
            if on_update:
                averaged = self._average.add(statistics)
                on_update(time_s, self._sides.sounding(time_s, averaged, statistics, self.background.statistics))

    def summary(self, revise: Revision | None = None) -> Result:
        """Return one result of all that was accumulated. `revise` may change who is in it."""
        statistics = self._total.mean
        if unfinished := self._frames.unfinished():
            rest = self._heard(unfinished[1])
            statistics = statistics.joined(rest) if statistics else rest
        if statistics is None:
            milliseconds = 1000 * self.frame_size / self.plan.sample_rate
            raise InputError(f"too short to analyse: one frame takes {self.frame_size} samples, {milliseconds:.0f} ms")
        return self._read(self._frames.now_s, statistics, None, revise)

    def _resume(self, start_s: float) -> None:
        self._frames.restart(start_s)
        if self.watch:
            self.watch.check.restart(start_s)

    def _measure(self, block: ArrayLike, whole: bool) -> Iterator[tuple[float, Statistics]]:
        samples = as_samples(block)
        if self.watch:
            samples = self.watch.feed(samples, whole)
        yield from self._updates(samples)
        self.background.hear(samples)

    def _updates(self, samples: np.ndarray) -> Iterator[tuple[float, Statistics]]:
        return ((time_s, self._heard(snapshots)) for time_s, snapshots in self._frames.updates(samples))

    def _heard(self, snapshots: np.ndarray) -> Statistics:
        self._sides.hear(snapshots)
        return Statistics.of(snapshots, self._measures, self._sides.weighs)

    def _follow(self, time_s: float, latest: Statistics) -> Result:
        return self._read(time_s, self._average.add(latest), latest)

    def _read(
        self, time_s: float, averaged: Statistics, latest: Statistics | None, revise: Revision | None = None
    ) -> Result:
        plan, background = self.plan, self.background.statistics
        net = averaged.without(background) if background else averaged
        evidence = Evidence(time_s, self._sides.fields(net), averaged, latest, background)
        sides, sounding = self._sides.read(evidence, net, revise)
        assert self.watch, "only a pipeline that locates gives results"
        warnings, verdict = self.watch.warnings if latest else self.watch.finish(), self.watch.check.verdict
        if not verdict.repaired:  # through a wrong array, the locator would only report that fault's symptoms
            warnings += self._locator.warnings
        tracks = self._track(time_s, sounding) if latest else ()
        return Result(
            time_s=time_s,
            grid=plan.grid,
            path=plan.path,
            compensated=plan.lattice is not None and not plan.settings.raw,
            band_hz=plan.band_hz,
            beam_frequency_hz=self._sides.beams.frequency_hz,
            beam_angles_deg=self._sides.beams.angles_deg,
            approx=sides.get("approx"),
            exact=sides.get("exact"),
            tracks=tracks,
            speaker_id=self._floor.speaker_id(time_s, tracks, sounding),
            warnings=warnings,
            check=verdict,
            estimator=plan.settings.estimator,
            same_sides=self._sides.same,
            frequencies_hz=plan.steering.frequencies_hz,
            full_scale_db_spl=plan.full_scale_db_spl,
            weighting=plan.weighting,
            bin_hz=plan.bin_hz,
            bin_edges_hz=plan.bin_edges_hz,
            array=plan.array,
        )

    def _track(self, time_s: float, sounding: list[Source]) -> tuple[Track, ...]:
        if time_s > self._tracked_s:  # a second look at the same stretch, with other settings, is no news
            self._tracked_s, self._tracks = time_s, self._tracker.update(time_s, sounding)
        return self._tracks
