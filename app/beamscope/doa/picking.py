"""Sources as the peaks of an estimator's spectrum."""

import math
from dataclasses import replace

import numpy as np

from beamscope.doa.activity import sounding
from beamscope.doa.counting import Residual
from beamscope.doa.estimator import Estimator, Field
from beamscope.doa.found import Evidence, Found, Locator
from beamscope.doa.near import near_warnings
from beamscope.doa.peaks import refine
from beamscope.frontend.csm import covariance
from beamscope.frontend.statistics import COVARIANCE, Measures, bin_shares
from beamscope.plan.plan import Plan

_SILENCE = 1e-15  # mean square; below the last bit of 24
_CANDIDATES = 12  # more peaks than these are side lobes
_PROBES = 14  # directions that show what a place with no source holds
_ABOVE_FLOOR = 1.5  # lower peaks are ripples, and not worth weighing
_NEAR_CHECK_S = 1.0  # a source does not come near any faster, and the check is dear
_MOST_WITNESSES = 48  # microphones that weigh the peaks; a covariance of 256 takes 28 times as long
_FEW_ENOUGH = 64  # microphones: up to here, all of them do


class PeakPicker(Locator):
    """Each side has its own peaks. Both weigh them on the microphones' covariance, which they share."""

    def __init__(self, plan: Plan, estimators: dict[str, Estimator]) -> None:
        self._plan, self._estimators = plan, estimators
        has_covariance = any(COVARIANCE in estimator.measures_toward() for estimator in estimators.values())
        self._witnesses = None if has_covariance or len(plan.kept) <= _FEW_ENOUGH else _witnesses(len(plan.kept))
        self._name, self._steering = COVARIANCE, plan.steering
        if self._witnesses is not None:
            self._name = "witnesses' covariance"
            self._steering = replace(plan.steering, positions_m=plan.steering.positions_m[self._witnesses])
        self._probe_weights = self._steering.responses(plan.array.axes.spread_evenly(_PROBES))
        self.restart()

    def restart(self) -> None:
        self._near_checked_s = -math.inf

    def measures(self) -> Measures:
        measures: Measures = {self._name: self._covariance}
        for estimator in self._estimators.values():
            measures |= estimator.measures_toward()
        return measures

    def find(self, evidence: Evidence) -> dict[str, list[Found]]:
        plan, audible = self._plan, evidence.averaged.power > _SILENCE
        found = {side: self._pick(side, evidence) if audible else [] for side in evidence.fields}
        side, first = next(iter(found.items()))  # the side that is tracked
        averaged = evidence.averaged.means[self._name]
        if evidence.latest is None or evidence.time_s - self._near_checked_s >= _NEAR_CHECK_S:
            self._near_checked_s = evidence.time_s
            self.warnings = (
                near_warnings(plan, self._steering, averaged, evidence.fields[side].on_grid) if first else ()
            )
        if first and evidence.latest and not plan.settings.peak_hold_s:
            vectors = np.array([source.vector for source in first])
            now = sounding(self._steering, vectors, evidence.latest.means[self._name], averaged)
            found[side] = [replace(source, sounding=bool(heard)) for source, heard in zip(first, now, strict=True)]
        return found

    def _covariance(self, snapshots: np.ndarray) -> np.ndarray:
        return covariance(snapshots if self._witnesses is None else snapshots[:, self._witnesses])

    def _pick(self, side: str, evidence: Evidence) -> list[Found]:
        plan, wanted = self._plan, self._plan.settings.source_count
        estimator, field = self._estimators[side], evidence.fields[side]
        peaks = plan.grid.peaks(field.on_grid, _CANDIDATES + 2 * (wanted or 0))
        if not wanted:
            peaks = peaks[: max(np.count_nonzero(field.on_grid[peaks] > _ABOVE_FLOOR * field.on_grid.min()), 1)]
        candidates = plan.grid.vectors[peaks]
        judge = estimator.judge(field, evidence.averaged, candidates, self._residual(estimator, evidence, candidates))
        vectors: list[np.ndarray] = []
        waiting = list(range(len(candidates)))
        while waiting and len(vectors) != wanted:
            index = next(filter(judge.is_source, waiting), None)
            if index is None and not wanted:
                break
            index = waiting[int(judge.merits()[waiting].argmax())] if index is None else index
            waiting.remove(index)
            vector = self._refined(estimator, field, candidates[index])
            judge.take_out(vector)  # an ignored source too, or its side lobes would be reported
            repeated = any(math.dist(vector, other) < math.radians(plan.grid.step_deg) for other in vectors)
            if not repeated and not plan.ignores(vector):
                vectors.append(vector)
        return [Found(vector) for vector in vectors]

    def _residual(self, estimator: Estimator, evidence: Evidence, candidates: np.ndarray) -> Residual:
        plan = self._plan
        total = evidence.averaged.means[self._name]
        steady = evidence.background.means[self._name] if evidence.background else None
        if estimator.whitens:  # whole bins only: the phase transform is not linear, so two sources would breed a third
            scales = bin_shares(total)[:, None, None]
            total, steady = total * scales, None if steady is None else steady * scales
        overlap = min(2 * plan.hop / plan.frame_size, 1)  # closer frames repeat themselves
        frames = evidence.averaged.effective_frames * overlap
        return Residual(self._steering, total, steady, frames, candidates, self._probe_weights, estimator.left_over)

    def _refined(self, estimator: Estimator, field: Field, vector: np.ndarray) -> np.ndarray:
        plan = self._plan
        reach = min(math.radians(plan.grid.step_deg), plan.resolution / 2)
        finest = estimator.roughness or min(reach, estimator.peak_width / 3)
        return refine(plan.array.axes, field.toward, vector, reach, finest)


def _witnesses(microphones: int) -> np.ndarray:
    """Choose by lot, since any regular choice from a grid would have grating lobes."""
    return np.sort(np.random.default_rng(0).choice(microphones, _MOST_WITNESSES, replace=False))
