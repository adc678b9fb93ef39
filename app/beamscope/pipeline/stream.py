"""From blocks of samples to readings: the analysis that the window and the commands share."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from beamkernels.factorisation import SIZE
from beamscope.base.errors import InputError
from beamscope.dsp.background import Background
from beamscope.dsp.frames import Frames
from beamscope.dsp.statistics import Average, Statistics, Total, covariance
from beamscope.geometry.array import Array
from beamscope.geometry.limits import channel_warnings
from beamscope.locate.activity import sounding
from beamscope.locate.near import near_distance_m
from beamscope.locate.tracking import Tracker
from beamscope.pipeline.results import Result, Side
from beamscope.pipeline.sides import SideReader
from beamscope.pipeline.warnings import plan_warnings
from beamscope.plan.plan import Plan
from beamscope.plan.settings import Settings

_NEAR_CHECK_S = 1.0
_VOTES_RESOLUTION = 0.5  # radians; votes tell talkers apart well within a small array's beam


class Pipeline:
    """Blocks are shaped (samples, channels), with all of the input's channels."""

    def __init__(self, array: Array, sample_rate: float, settings: Settings, start_s: float = 0.0) -> None:
        self._plan = plan = Plan.of(array, sample_rate, settings)
        self.band_hz, self.grid, self.path, self.frame_size = plan.band_hz, plan.grid, plan.path, plan.frame_size
        self.update_samples = plan.hop * plan.frames_per_update
        self._frames = Frames(plan)
        self._readers = {transform: SideReader(plan, transform) for transform in sorted(set(settings.transforms))}
        self._measures = {covariance}.union(*(reader.measures for reader in self._readers.values()))
        wanted_hz = settings.beam_frequency_hz or sum(plan.band_hz) / 2
        self._beam_bin = int(np.abs(plan.steering.frequencies_hz - wanted_hz).argmin())
        self._warnings = plan_warnings(plan)
        self.background = Background(plan, self._measures)
        self.restart(start_s)

    def restart(self, start_s: float) -> None:
        """Forget averages and tracks, as after a seek. The background stays."""
        plan, settings = self._plan, self._plan.settings
        votes = settings.estimator == "votes"
        self._frames.restart(start_s)
        for reader in self._readers.values():
            reader.estimator.restart()
        self._average = Average(self.update_samples / plan.sample_rate, settings.averaging_s, settings.peak_hold_s)
        self._tracker = Tracker(plan.array.axes, min(plan.resolution, _VOTES_RESOLUTION if votes else np.inf))
        self._total = Total()
        self._near_m: float | None = None
        self._near_checked_s = -np.inf

    def skip(self, frames: int) -> None:
        """Pass over a gap in the input."""
        self._frames.restart(self._frames.now_s + frames / self._plan.sample_rate)

    def warm_up(self) -> None:
        """Compile every kernel that these settings need, and leave no trace."""
        plan = self._plan
        channels = max(plan.array.channels or [len(plan.array)])
        noise = np.random.default_rng(0).standard_normal((plan.frame_size + self.update_samples, channels))
        _, snapshots = next(Frames(plan).updates(noise))
        statistics = Statistics.of(snapshots, self._measures)
        for reader in self._readers.values():
            reader.warm_up(statistics)

    def process(self, block: ArrayLike) -> list[Result]:
        """Return a result for each update that the block completes."""
        return [self._follow(*update) for update in self._measure(block)]

    def accumulate(self, block: ArrayLike, on_result: Callable[[Result], None] | None = None) -> None:
        """Add a block to the summary. Readings cost far more than that, so they are made only for `on_reading`."""
        for time_s, statistics in self._measure(block):
            self._total.add(statistics)
            if on_result:
                on_result(self._follow(time_s, statistics))

    def summary(self) -> Result:
        """Return one result of all that was accumulated."""
        statistics = self._total.mean
        if unfinished := self._frames.unfinished():
            rest = Statistics.of(unfinished[1], self._measures)
            statistics = statistics.joined(rest) if statistics else rest
        if statistics is None:
            milliseconds = 1000 * self.frame_size / self._plan.sample_rate
            raise InputError(f"too short to analyse: one frame takes {self.frame_size} samples, {milliseconds:.0f} ms")
        self._near_checked_s = -np.inf
        return self._read(self._frames.now_s, statistics)

    def _measure(self, block: ArrayLike) -> Iterator[tuple[float, Statistics]]:
        for time_s, snapshots in self._frames.updates(block):
            yield time_s, Statistics.of(snapshots, self._measures)
        self.background.hear(block)

    def _follow(self, time_s: float, latest: Statistics) -> Result:
        averaged = self._average.add(latest)
        result = self._read(time_s, averaged)
        sources = next(iter(result.sides.values())).sources
        if sources and not self._plan.settings.peak_hold_s:
            vectors = self.grid.axes.vectors([source.direction for source in sources])
            now = sounding(self._plan.steering, vectors, latest.means[covariance], averaged.means[covariance])
            sources = tuple(itertools.compress(sources, now))
        return replace(result, tracks=self._tracker.update(time_s, sources))

    def _read(self, time_s: float, statistics: Statistics) -> Result:
        plan = self._plan
        sides = {
            name: r.read(statistics, self.background.statistics, self._beam_bin) for name, r in self._readers.items()
        }
        if time_s - self._near_checked_s >= _NEAR_CHECK_S:
            self._near_checked_s, self._near_m = time_s, self._near(statistics, next(iter(sides.values())))
        beam_hz = float(plan.steering.frequencies_hz[self._beam_bin])
        return Result(
            time_s=time_s,
            grid=plan.grid,
            path=plan.path,
            compensated=plan.lattice is not None and not plan.settings.raw,
            band_hz=plan.band_hz,
            beam_frequency_hz=beam_hz,
            beam_angles_deg=_beam_angles_deg(plan, beam_hz),
            approx=sides.get("approx"),
            exact=sides.get("exact"),
            tracks=(),
            warnings=(*self._warnings, *self._input_warnings()),
        )

    def _near(self, statistics: Statistics, side: Side) -> float | None:
        if self._plan.settings.focus_m or not side.sources:
            return None
        return near_distance_m(self._plan, statistics.means[covariance], side.spectrum[self.grid.visible])

    def _input_warnings(self) -> list[str]:
        warnings = channel_warnings(self._plan.array, self._frames.channel_count)
        if self._near_m:
            warnings.append(
                f"this looks like a near source, about {self._near_m:g} m away, which blurs and shifts its "
                f"direction; set the focus (--focus {self._near_m:g})"
            )
        return warnings


def _beam_angles_deg(plan: Plan, frequency_hz: float) -> np.ndarray | None:
    if plan.lattice is None or plan.array.axes.kind != "line":
        return None
    sines = np.fft.fftfreq(SIZE) * plan.array.speed_of_sound / (np.linalg.norm(plan.lattice.basis_m) * frequency_hz)
    return np.degrees(np.arcsin(np.where(np.abs(sines) <= 1, sines, np.nan)))
