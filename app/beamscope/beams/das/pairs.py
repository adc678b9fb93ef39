"""Exact delay-and-sum for a few microphones in any positions: each pair is a lag of its own."""

import numpy as np

from beamkernels.beamforming.pairs import pair_sums
from beamscope.beams.das.base import Das
from beamscope.beams.das.series import LagSeries
from beamscope.beams.spectrum import Spectrum, Toward
from beamscope.frontend.statistics import Statistics
from beamscope.plan.plan import Plan


class PairDas(Das):
    def __init__(self, plan: Plan, side: str, whitens: bool) -> None:
        super().__init__(plan, side, whitens)
        positions_m = plan.steering.positions_m
        first, second = np.triu_indices(len(positions_m), 1)
        lags_m = np.vstack([np.zeros(3), positions_m[first] - positions_m[second]])
        self._series = LagSeries(plan, lags_m, self.bin_weights)

    def measure(self, snapshots: np.ndarray) -> np.ndarray:
        return pair_sums(snapshots, self.plan.taper)

    def spectrum(self, statistics: Statistics) -> Spectrum:
        return self._series.spectrum(statistics.means[self.name])

    def by_bin(self, statistics: Statistics) -> Toward:
        return self._series.by_bin(statistics.means[self.name])
