"""One side's answer: its spectrum, and the sources that it shows."""

import math

import numpy as np

from beamscope.base.units import decibels
from beamscope.dsp.statistics import Statistics, bin_shares, covariance
from beamscope.geometry.axes import Axes, Direction
from beamscope.locate.counting import Residual
from beamscope.locate.peaks import grid_peaks, refine
from beamscope.maps.das import Das
from beamscope.maps.estimator import Field
from beamscope.maps.registry import make_estimator
from beamscope.pipeline.results import Side, Source
from beamscope.plan.plan import Plan

_SILENCE = 1e-15  # mean square; below the last bit of 24
_CANDIDATES, _PROBES = 12, 14
_ABOVE_FLOOR = 1.5  # lower peaks are ripples, and not worth weighing


class SideReader:
    """Reads averaged statistics, which must hold all of `measures`."""

    def __init__(self, plan: Plan, transform: str) -> None:
        self._plan = plan
        self.estimator = make_estimator(plan.settings.estimator, plan, transform)
        das = self.estimator if plan.settings.estimator == "das" else make_estimator("das", plan, transform)
        assert isinstance(das, Das)
        self._das = das
        self.measures = (covariance, self.estimator.measure, self.estimator.covariance, das.level_measure)
        self._probes = plan.array.axes.spread_evenly(_PROBES)
        self._probe_weights = plan.steering.responses(self._probes)

    def warm_up(self, statistics: Statistics) -> None:
        """Run each kernel that `read` may need."""
        self.estimator.field(statistics).toward(self._probes)
        self._das.levels(statistics)(self._probes)
        self.estimator.restart()

    def read(self, statistics: Statistics, background: Statistics | None, beam_bin: int) -> Side:
        net = statistics.without(background) if background else statistics
        field = self.estimator.field(net)
        vectors = self._locate(field, statistics, background) if statistics.power > _SILENCE else []
        levels_db = self._levels_db(field, net, np.array(vectors)) if vectors else np.empty(0)
        axes = self._plan.array.axes
        sources = [Source(axes.direction(vector), float(db)) for vector, db in zip(vectors, levels_db, strict=True)]
        beams = self._das.beams(statistics)
        return Side(
            self._plan.grid.spread(field.on_grid),
            tuple(sorted(sources, key=lambda source: -source.level_db)),
            None if beams is None else beams[beam_bin].copy(),
        )

    def _levels_db(self, field: Field, statistics: Statistics, vectors: np.ndarray) -> np.ndarray:
        toward = field.toward if self._das is self.estimator else self._das.levels(statistics)
        return decibels(toward(vectors))

    def _locate(self, field: Field, statistics: Statistics, background: Statistics | None) -> list[np.ndarray]:
        plan, wanted = self._plan, self._plan.settings.source_count
        peaks = grid_peaks(plan.grid, field.on_grid, _CANDIDATES + 2 * (wanted or 0))
        if not wanted:
            peaks = peaks[: max(np.count_nonzero(field.on_grid[peaks] > _ABOVE_FLOOR * field.on_grid.min()), 1)]
        candidates = plan.grid.vectors[peaks]
        frames = statistics.effective_frames * min(2 * plan.hop / plan.frame_size, 1)  # closer frames repeat themselves
        covariances = self._evidence(statistics, background)
        residual = Residual(
            plan.steering, *covariances, frames, candidates, self._probe_weights, self.estimator.left_over
        )
        judge = self.estimator.judge(field, statistics, candidates, residual)
        found: list[np.ndarray] = []
        waiting = list(range(len(candidates)))

        def accept(index: int) -> None:
            waiting.remove(index)
            vector = self._refined(field, candidates[index])
            judge.take_out(vector)  # an ignored source too, or its side lobes would be reported
            repeated = any(math.dist(vector, other) < math.radians(plan.grid.step_deg) for other in found)
            if not repeated and not self._ignored(plan.array.axes.direction(vector)):
                found.append(vector)

        while waiting and len(found) != wanted:
            if (convincing := next(filter(judge.is_source, waiting), None)) is not None:
                accept(convincing)
            elif wanted:
                accept(waiting[int(judge.merits()[waiting].argmax())])
            else:
                break
        return found

    def _evidence(self, statistics: Statistics, background: Statistics | None) -> tuple[np.ndarray, np.ndarray | None]:
        """Whiten whole bins only. The phase transform is not linear: two sources would breed a third."""
        total, steady = statistics.means[covariance], background.means[covariance] if background else None
        if not self.estimator.whitens:
            return total, steady
        scales = bin_shares(total)[:, None, None]
        return total * scales, None if steady is None else steady * scales

    def _refined(self, field: Field, vector: np.ndarray) -> np.ndarray:
        plan = self._plan
        reach = min(math.radians(plan.grid.step_deg), plan.resolution / 2)
        finest = self.estimator.roughness or min(reach, self.estimator.peak_width / 3)
        return refine(plan.array.axes, field.toward, vector, reach, finest)

    def _ignored(self, direction: Direction) -> bool:
        return any(_within(self._plan.array.axes, direction[0], *s) for s in self._plan.settings.ignored_sectors_deg)


def _within(axes: Axes, angle_deg: float, start_deg: float, end_deg: float) -> bool:
    if axes.kind == "line":
        return min(start_deg, end_deg) <= angle_deg <= max(start_deg, end_deg)
    return end_deg - start_deg >= 360 or (angle_deg - start_deg) % 360 <= (end_deg - start_deg) % 360
