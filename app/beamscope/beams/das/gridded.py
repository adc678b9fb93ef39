"""Exact delay-and-sum for a large flat array in any positions, as a non-uniform Fourier sum.

The pattern is Re Σ c·exp(−2πj·q·u) over pairs and bins, where c is a pair's cross-spectrum, q its lag in wavelengths,
and u the direction cosines. Each c is spread over a few cells of a regular grid in q, the grid is transformed, and the
spreading is divided out (Dutt and Rokhlin; the spreading function is Barnett, Magland and af Klinteberg's).
"""

import math

import numpy as np

from beamkernels.beamforming.gridding import FRACTIONS, WIDTH, grid_pairs
from beamscope.beams.das.raster import FineRaster
from beamscope.beams.das.steered import SteeredDas
from beamscope.frontend.statistics import CSM, Measures, Statistics
from beamscope.geometry.limits import aperture_m
from beamscope.plan.plan import Plan

_CELLS_PER_WAVE = 4.0  # twice what the visible directions need, which keeps their repeats far away
_SHARPNESS = 2.3 * WIDTH  # of the spreading function, as its authors advise for that oversampling


class GriddedDas(SteeredDas):
    def __init__(self, plan: Plan, side: str, whitens: bool, pruned: bool) -> None:
        super().__init__(plan, side, whitens, pruned)
        count, self._fine = len(plan.kept), FineRaster(plan)
        self._places = (_CELLS_PER_WAVE * plan.array.axes.span @ plan.steering.positions_m.T).astype(np.float32)
        self._factors = (np.outer(plan.taper, plan.taper) * (2 - np.eye(count)) / count**2).astype(np.float32)
        reach = math.ceil(_CELLS_PER_WAVE * aperture_m(plan.array) * plan.steering.waves_per_m[-1]) + WIDTH
        offsets = np.arange(-1, WIDTH - 1) - (np.arange(FRACTIONS)[:, None] + 0.5) / FRACTIONS
        self._shares = np.exp(_SHARPNESS * (np.sqrt(1 - (2 * offsets / WIDTH) ** 2) - 1)).astype(np.float32)
        radians = 2 * np.pi / _CELLS_PER_WAVE * self._fine.ticks  # for each cell
        spreading = np.cos(np.outer(radians, offsets)) @ self._shares.ravel() / FRACTIONS
        waves = np.exp(-1j * np.outer(radians, np.arange(-reach, reach))) / spreading[:, None]
        self._waves, self._conjugates = waves.astype(np.complex64), waves.conj().astype(np.complex64).view(np.float32)

    def measures(self) -> Measures:
        return self.measures_toward()

    def on_grid(self, statistics: Statistics) -> np.ndarray:
        weights, waves_per_m, side = self.bin_weights, self.plan.steering.waves_per_m, self._waves.shape[1]
        grid = grid_pairs(statistics.means[CSM], self._factors, weights, self._places, waves_per_m, self._shares, side)
        return self._fine.on_scan((self._waves @ grid).view(np.float32) @ self._conjugates.T)  # the real part alone
