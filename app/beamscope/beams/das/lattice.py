"""Delay-and-sum on a lattice: the 32-point kernel's beam powers are averaged, and the co-array fitted to them."""

from functools import partial

import numpy as np

from beamscope.beams.das.base import Das
from beamscope.beams.das.focus import Sectors
from beamscope.beams.das.forms import lag_map
from beamscope.beams.lattice import LatticeBeams
from beamscope.beams.spectrum import Spectrum, Toward
from beamscope.frontend.statistics import Statistics
from beamscope.plan.plan import Plan


class LatticeDas(Das):
    """It averages the beam powers, or with pruned beams the lag sums, which are fewer."""

    def __init__(self, plan: Plan, beams: LatticeBeams, whitens: bool) -> None:
        super().__init__(plan, beams.side, whitens)
        self.beams, self._map = beams, lag_map(plan, beams.lags_m, self.bin_weights, grid_only=beams.pruned)
        self._sectors = Sectors(plan) if plan.steering.focus_m else None
        self._measure = beams.lag_sums if beams.pruned else beams.powers

    def measure(self, snapshots: np.ndarray) -> np.ndarray:
        """Return (beams or lag sums, bins), or with a focus those of each sector."""
        if self._sectors is None:
            return self._measure(snapshots)
        return np.array([self._measure(snapshots * correction) for correction in self._sectors.corrections])

    def spectrum(self, statistics: Statistics) -> Spectrum:
        means = statistics.means[self.name]
        if self._sectors is None:
            return self._map.spectrum(self._sums(means))
        on_grid, towards, by_bins = zip(*(self._map.spectrum(self._sums(sector)) for sector in means), strict=True)
        return Spectrum(self._sectors.on_grid(on_grid), self._sectors.blend(towards), self._sectors.blend(by_bins))

    def map_and_bins(self, statistics: Statistics) -> tuple[np.ndarray, Toward | None]:
        if self._sectors or not self.beams.pruned:
            return super().map_and_bins(statistics)
        sums = statistics.means[self.name]
        return self._map.on_grid(sums), partial(self._map.toward, sums)

    def by_bin(self, statistics: Statistics) -> Toward:
        means = statistics.means[self.name]
        if self._sectors is None:
            return self._map.by_bin(self._sums(means))
        return self._sectors.blend([self._map.by_bin(self._sums(sector)) for sector in means])

    def _sums(self, means: np.ndarray) -> np.ndarray:
        return means if self.beams.pruned else self.beams.fit(means)
