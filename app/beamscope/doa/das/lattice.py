"""Delay-and-sum on a lattice: the 32-point kernel's beam powers are averaged, and the lags fitted to them."""

import numpy as np

from beamkernels.factorisation import SIZE
from beamscope.beams import coarray as lags
from beamscope.beams.lattice import Beams
from beamscope.doa.das.base import Das
from beamscope.doa.das.focus import Sectors
from beamscope.doa.das.series import LagSeries
from beamscope.doa.estimator import Field, Toward
from beamscope.frontend.statistics import Statistics
from beamscope.plan.plan import Plan

_SPARSEST = 4  # every eighth row of F̂ is exact, so those alone would be no approximation


class LatticeDas(Das):
    def __init__(self, plan: Plan, side: str, whitens: bool) -> None:
        super().__init__(plan, side, whitens)
        self.every = _every(plan)
        self._beams, span = Beams(plan, side, self.every), plan.array.axes.span
        assumed = lags.assumed_matrix(side, plan.settings.raw)[:: self.every]
        steps, fit = lags.fit_lags(self._beams.slots, plan.taper, assumed)
        self._fit = (fit / len(plan.kept) ** 2 / self._beams.scales).astype(np.float32, order="C")
        self._series = LagSeries(plan, steps @ self._beams.basis_m @ span.T @ span, self.bin_weights)
        self._sectors = Sectors(plan) if plan.steering.focus_m else None

    def measure(self, snapshots: np.ndarray) -> np.ndarray:
        """Return the beam powers, shaped (beams, bins), or with a focus (sectors, beams, bins)."""
        if self._sectors is None:
            return self._beams.powers(snapshots)
        return np.array([self._beams.powers(snapshots * correction) for correction in self._sectors.corrections])

    def field(self, statistics: Statistics) -> Field:
        sums = self._fit @ statistics.means[self.name]
        if self._sectors is None:
            return self._series.field(sums)
        on_grid, towards, by_bins = zip(*map(self._series.field, sums), strict=True)
        return Field(self._sectors.on_grid(on_grid), self._sectors.blend(towards), self._sectors.blend(by_bins))

    def by_bin(self, statistics: Statistics) -> Toward:
        sums = self._fit @ statistics.means[self.name]
        return self._sectors.blend(list(map(self._series.by_bin, sums))) if self._sectors else self._series.by_bin(sums)


def _every(plan: Plan) -> int:
    """Twice as many beams as slots fix an axis's lags. Raw, or by name, delay-and-sum shows all beams' errors."""
    assert plan.lattice
    if plan.settings.raw or not plan.thrifty or len(plan.lattice.shape) == 1:
        return 1
    return max(every for every in (1, 2, _SPARSEST) if every == 1 or 2 * max(plan.lattice.shape) * every <= SIZE)
