"""Delay-and-sum for a large flat array, as a non-uniform Fourier sum.

The pattern is Re Σ c·exp(−2πj·q·u) over lags and bins, where c is the cross-spectrum at a lag, q that lag in waves,
and u the direction cosines. Each c is spread over a few cells of a regular grid in q, the grid is transformed, and the
spreading is divided out (Dutt and Rokhlin; the spreading function is Barnett, Magland and af Klinteberg's).
"""

import math

import numpy as np

from beamkernels.beamforming.gridding import FRACTIONS, WIDTH, grid_lags
from beamscope.beams.das.raster import FineRaster
from beamscope.beams.das.series import LagSeries
from beamscope.beams.das.steered import SteeredDas
from beamscope.beams.spectrum import Spectrum
from beamscope.frontend.statistics import CSM, Measures, Statistics
from beamscope.plan.plan import Plan

_CELLS_PER_WAVE = 4.0  # twice what the visible directions need, which keeps their repeats far away
_SHARPNESS = 2.3 * WIDTH  # of the spreading function, as its authors advise for that oversampling


class _FourierSum:
    def __init__(self, plan: Plan, lags_m: np.ndarray, factors: np.ndarray, entries: np.ndarray, bin_step: int) -> None:
        """The last three say how each lag's value is scaled, and where it lies: see `grid_lags`."""
        self._layout = np.array(entries, np.int32, order="C"), bin_step, factors.astype(np.float32)
        self._fine, self._waves_per_m = FineRaster(plan), plan.steering.waves_per_m
        self._places = (_CELLS_PER_WAVE * plan.array.axes.span @ lags_m.T).astype(np.float32, order="C")
        reach = math.ceil(np.abs(self._places).max() * self._waves_per_m[-1]) + WIDTH
        offsets = np.arange(-1, WIDTH - 1) - (np.arange(FRACTIONS)[:, None] + 0.5) / FRACTIONS
        self._shares = np.exp(_SHARPNESS * (np.sqrt(1 - (2 * offsets / WIDTH) ** 2) - 1)).astype(np.float32)
        radians = 2 * np.pi / _CELLS_PER_WAVE * self._fine.ticks  # for each cell
        spreading = np.cos(np.outer(radians, offsets)) @ self._shares.ravel() / FRACTIONS
        waves = np.exp(-1j * np.outer(radians, np.arange(-reach, reach))) / spreading[:, None]
        self._waves, self._conjugates = waves.astype(np.complex64), waves.conj().astype(np.complex64).view(np.float32)

    def __call__(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the pattern toward the scan's vectors, with a weight for each bin."""
        flat, side = values.ravel().view(np.float32), self._waves.shape[1]
        grid = grid_lags(flat, *self._layout, weights, self._places, self._waves_per_m, self._shares, side)
        return self._fine.on_scan((self._waves @ grid).view(np.float32) @ self._conjugates.T)  # the real part alone


class GriddedDas(SteeredDas):
    """For exact weights in any positions: each pair of microphones is a lag."""

    def __init__(self, plan: Plan, side: str, whitens: bool, pruned: bool) -> None:
        super().__init__(plan, side, whitens, pruned)
        count, positions_m = len(plan.kept), plan.steering.positions_m
        m, n = np.triu_indices(count)
        factors = plan.taper[m] * plan.taper[n] * np.where(m == n, 1, 2) / count**2
        entries = np.add.outer([0, 1], 2 * (m * count + n))
        self._sum = _FourierSum(plan, positions_m[m] - positions_m[n], factors, entries, 2 * count**2)

    def measures(self) -> Measures:
        return self.measures_toward()

    def on_grid(self, statistics: Statistics) -> np.ndarray:
        return self._sum(statistics.means[CSM], self.bin_weights)


class GriddedLags(LagSeries):
    """For a lattice's co-array, once it has so many lags that a series for each would cost more."""

    def __init__(self, plan: Plan, lags_m: np.ndarray, bin_weights: np.ndarray) -> None:
        super().__init__(plan, lags_m, bin_weights)
        order = np.random.default_rng(0).permutation(len(lags_m))  # neighbours share cells, and would wait in turn
        entries = np.add.outer([0, len(order)], order) * len(bin_weights)
        self._pattern, self._weights = _FourierSum(plan, lags_m[order], np.ones(len(order)), entries, 1), bin_weights

    def spectrum(self, sums: np.ndarray) -> Spectrum:
        return Spectrum.summed(self._pattern(sums, self._weights), self.by_bin(sums), self._weights)
