"""Delay-and-sum on a lattice: the 32-point kernel's beam powers are averaged, and the co-array fitted to them."""

import numpy as np

from beamscope.beams.das.base import Das
from beamscope.beams.das.focus import Sectors
from beamscope.beams.das.series import LagSeries
from beamscope.beams.lattice import LatticeBeams
from beamscope.beams.spectrum import Spectrum, Toward
from beamscope.frontend.statistics import Statistics
from beamscope.plan.plan import Plan


class LatticeDas(Das):
    def __init__(self, plan: Plan, beams: LatticeBeams, whitens: bool) -> None:
        super().__init__(plan, beams.side, whitens)
        self.beams = beams
        lags_m, self._fit = beams.coarray
        self._series = LagSeries(plan, lags_m, self.bin_weights)
        self._sectors = Sectors(plan) if plan.steering.focus_m else None

    def measure(self, snapshots: np.ndarray) -> np.ndarray:
        """Return the beam powers, shaped (beams, bins), or with a focus (sectors, beams, bins)."""
        if self._sectors is None:
            return self.beams.powers(snapshots)
        return np.array([self.beams.powers(snapshots * correction) for correction in self._sectors.corrections])

    def spectrum(self, statistics: Statistics) -> Spectrum:
        sums = self._fit @ statistics.means[self.name]
        if self._sectors is None:
            return self._series.spectrum(sums)
        on_grid, towards, by_bins = zip(*map(self._series.spectrum, sums), strict=True)
        return Spectrum(self._sectors.on_grid(on_grid), self._sectors.blend(towards), self._sectors.blend(by_bins))

    def by_bin(self, statistics: Statistics) -> Toward:
        sums = self._fit @ statistics.means[self.name]
        if self._sectors is None:
            return self._series.by_bin(sums)
        return self._sectors.blend([self._series.by_bin(sector) for sector in sums])
