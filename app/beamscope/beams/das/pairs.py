"""Exact delay-and-sum for a few microphones in any positions: from the cross-spectra of their pairs."""

from functools import partial

import numpy as np

from beamkernels.beamforming.pairs import PairSums
from beamscope.beams.das.base import Das
from beamscope.beams.das.forms import lag_map
from beamscope.beams.spectrum import Spectrum, Toward
from beamscope.frontend.statistics import Statistics
from beamscope.plan.plan import Plan

_SAME_RADIANS = 1e-4  # at the top of the band: pairs whose lags differ by less share one


class PairDas(Das):
    def __init__(self, plan: Plan, side: str, whitens: bool, pruned: bool) -> None:
        super().__init__(plan, side, whitens)
        positions_m = plan.steering.positions_m
        pairs = np.transpose(np.triu_indices(len(positions_m), 1))
        heights_m = positions_m @ [1, np.pi, np.e]  # any order that puts equal lags the same way round
        pairs = np.where((heights_m[pairs] @ [1, -1] < 0)[:, None], pairs[:, ::-1], pairs)
        lags_m = positions_m[pairs[:, 0]] - positions_m[pairs[:, 1]]
        apart = np.linalg.norm(lags_m[:, None] - lags_m, axis=2) * plan.steering.wavenumbers[-1]
        leaders = (apart < _SAME_RADIANS).argmax(axis=1)
        distinct = np.unique(leaders)
        self._sums = PairSums([pairs[leaders == leader] for leader in distinct], plan.taper)
        self._map = lag_map(plan, np.vstack([np.zeros(3), lags_m[distinct]]), self.bin_weights, pruned)

    def measure(self, snapshots: np.ndarray) -> np.ndarray:
        return self._sums(snapshots)

    def spectrum(self, statistics: Statistics) -> Spectrum:
        return self._map.spectrum(statistics.means[self.name])

    def map_and_bins(self, statistics: Statistics) -> tuple[np.ndarray, Toward]:
        sums = statistics.means[self.name]
        return self._map.on_grid(sums), partial(self._map.toward, sums)

    def by_bin(self, statistics: Statistics) -> Toward:
        return self._map.by_bin(statistics.means[self.name])
