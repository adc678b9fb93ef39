"""Delay-and-sum on a lattice: the 32-point kernel's beam powers are averaged, and the co-array fitted to them."""

import numpy as np

from beamscope.beams.das.base import Das
from beamscope.beams.das.focus import Sectors
from beamscope.beams.das.gridded import GriddedLags
from beamscope.beams.das.raster import FineRaster
from beamscope.beams.das.series import LagSeries
from beamscope.beams.lattice import LatticeBeams
from beamscope.beams.spectrum import Spectrum, Toward
from beamscope.frontend.statistics import Statistics
from beamscope.plan.plan import Plan

_MOST_IN_SERIES = 200  # lags


class LatticeDas(Das):
    def __init__(self, plan: Plan, beams: LatticeBeams, whitens: bool) -> None:
        super().__init__(plan, beams.side, whitens)
        self.beams = beams
        gridded = beams.pruned and len(beams.lags_m) > _MOST_IN_SERIES and FineRaster.suits(plan)
        self._series = (GriddedLags if gridded else LagSeries)(plan, beams.lags_m, self.bin_weights)
        self._sectors = Sectors(plan) if plan.steering.focus_m else None

    def measure(self, snapshots: np.ndarray) -> np.ndarray:
        """Return the beam powers, shaped (beams, bins), or with a focus (sectors, beams, bins)."""
        if self._sectors is None:
            return self.beams.powers(snapshots)
        return np.array([self.beams.powers(snapshots * correction) for correction in self._sectors.corrections])

    def spectrum(self, statistics: Statistics) -> Spectrum:
        powers, fit = statistics.means[self.name], self.beams.fit
        if self._sectors is None:
            return self._series.spectrum(fit(powers))
        on_grid, towards, by_bins = zip(*(self._series.spectrum(fit(sector)) for sector in powers), strict=True)
        return Spectrum(self._sectors.on_grid(on_grid), self._sectors.blend(towards), self._sectors.blend(by_bins))

    def by_bin(self, statistics: Statistics) -> Toward:
        powers, fit = statistics.means[self.name], self.beams.fit
        if self._sectors is None:
            return self._series.by_bin(fit(powers))
        return self._sectors.blend([self._series.by_bin(fit(sector)) for sector in powers])
