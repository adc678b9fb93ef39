"""Delay-and-sum for a large flat array, as a non-uniform Fourier sum.

The pattern is Re Σ c·exp(−2πj·q·u) over lags and bins, where c is the cross-spectrum at a lag, q that lag in waves,
and u the direction cosines. Each c is spread over a few cells of a regular grid in q, the grid is transformed, and the
spreading is divided out (Dutt and Rokhlin; the spreading function is Barnett, Magland and af Klinteberg's).
"""

import math
from functools import partial, reduce

import numpy as np

from beamkernels.beamforming.gridding import FRACTIONS, TOGETHER, WIDTH, grid_lags
from beamkernels.vector.jit import LANES
from beamkernels.vector.matrices import ENTRY, padded
from beamkernels.vector.threads import together
from beamscope.beams.das.raster import FineRaster
from beamscope.beams.das.series import LagMap
from beamscope.beams.das.steered import SteeredDas
from beamscope.frontend.statistics import CSM, Measures, Statistics
from beamscope.plan.plan import Plan

_CELLS_PER_WAVE = 4.0  # twice what the visible directions need, which keeps their repeats far away
_SHARPNESS = 2.3 * WIDTH  # of the spreading function, as its authors advise for that oversampling
_RAY_OVERSAMPLING, _RAY_SPARE = 1.15, 6  # a ray takes so many times the values that fix it, and so many more
_RAY_STEP = 8  # values by which the kinds of ray differ; each kind has a table
_RAY_CROWDING = 8.0  # about this many of a ray's values move toward its ends
_SHARED_LAGS = 1000


class _FourierSum:
    def __init__(
        self, plan: Plan, lags_m: np.ndarray, factors: np.ndarray, entries: np.ndarray, offsets: np.ndarray,
        weights: np.ndarray,
    ) -> None:  # fmt: skip
        """Lags have `factors` and bins `weights`. `entries` and `offsets` say where the values lie: see `grid_lags`."""
        self._fine, self._offsets = FineRaster(plan), offsets.astype(np.uint32)
        waves_per_m, ticks = plan.steering.waves_per_m.astype(float), self._fine.ticks
        places = _CELLS_PER_WAVE * lags_m @ plan.array.axes.span.T
        signs = np.where(places[:, 1:] < 0, -1, 1)  # a lag's opposite has the conjugate value, so half a grid will do
        places, factors = signs * places, factors[:, None] * np.hstack([np.ones_like(signs), signs])
        paths_m = np.linalg.norm(lags_m, axis=1) * ticks[-1]
        needed = 2 * _RAY_OVERSAMPLING * np.ptp(waves_per_m) * paths_m + _RAY_SPARE
        counts = np.minimum(_RAY_STEP * np.ceil(needed / _RAY_STEP).astype(int), len(waves_per_m))
        kinds = []
        for count in np.unique(counts):
            members = np.flatnonzero(counts == count)
            lags = np.resize(members, len(members) + -len(members) % TOGETHER)
            real_ones = np.arange(len(lags))[:, None] < len(members)
            nodes, table = _ray(waves_per_m, count, paths_m[members].max())
            floats = factors[lags] * real_ones, places[lags].T, padded(table * weights).T, nodes
            kinds.append((entries[lags].astype(np.uint32), *(np.array(each, "f4", order="C") for each in floats)))
        # Two threads can share many lags. One thread takes the same halves, so that it rounds alike.
        self._halves = [kinds[::2], kinds[1::2]] if len(lags_m) >= _SHARED_LAGS else [kinds]

        rows, columns = (math.ceil(reach * waves_per_m[-1]) + WIDTH for reach in np.abs(places).max(axis=0))
        self._origin, cells = (rows, WIDTH // 2), (np.arange(-rows, rows), np.arange(-WIDTH // 2, columns))
        distances = np.arange(-1, WIDTH - 1) - (np.arange(FRACTIONS)[:, None] + 0.5) / FRACTIONS
        self._shares = np.exp(_SHARPNESS * (np.sqrt(1 - (2 * distances / WIDTH) ** 2) - 1)).astype(np.float32)
        radians = 2 * np.pi / _CELLS_PER_WAVE * ticks  # for each cell
        spreading = np.cos(np.outer(radians, distances)) @ self._shares.ravel() / FRACTIONS
        first, second = ((np.exp(-1j * np.outer(radians, each)) / spreading[:, None]).astype("c8") for each in cells)
        self._waves, self._conjugates, self._shape = first, second.conj().view(np.float32), tuple(map(len, cells))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Return the pattern toward the scan's vectors."""
        grids = together([partial(self._gridded, values.ravel(), kinds) for kinds in self._halves])
        grid = reduce(np.add, grids)
        return self._fine.on_scan((self._waves @ grid).view(np.float32) @ self._conjugates.T)  # the real part alone

    def _gridded(self, flat: np.ndarray, kinds: list[tuple[np.ndarray, ...]]) -> np.ndarray:
        grid = np.zeros(self._shape, np.complex64)
        for kind in kinds:
            grid_lags(flat, self._offsets, *kind, self._shares, self._origin, grid)
        return grid


def _ray(waves_per_m: np.ndarray, count: int, longest_m: float) -> tuple[np.ndarray, np.ndarray]:
    """Return `count` frequencies, and the least-squares mix of them that acts as each bin does on paths this long.

    They are Chebyshev's points, evened out by Kosloff and Tal-Ezer's map, so that no share is large.
    """
    if count == len(waves_per_m):
        return waves_per_m, np.eye(count)
    evenness = 1 / np.cosh(_RAY_CROWDING / count)
    shares = np.arcsin(evenness * np.cos(np.pi * (np.arange(count) + 0.5) / count)) / np.arcsin(evenness)
    nodes = waves_per_m.mean() + np.ptp(waves_per_m) / 2 * shares
    among, with_bins = (np.sinc(2 * longest_m * (nodes[:, None] - others)) for others in (nodes, waves_per_m))
    return nodes, np.linalg.solve(among + 1e-9 * np.eye(count), with_bins)


class GriddedDas(SteeredDas):
    """For exact weights in any positions: each pair of microphones is a lag."""

    def __init__(self, plan: Plan, side: str, whitens: bool, pruned: bool) -> None:
        super().__init__(plan, side, whitens, pruned)
        count, positions_m = len(plan.kept), plan.steering.positions_m
        m, n = np.tril_indices(count)
        factors = plan.taper[m] * plan.taper[n] * np.where(m == n, 1, 2) / count**2
        entries, bins = np.add.outer(ENTRY * np.arange(len(m)), [0, LANES]), np.arange(len(plan.bins))
        offsets = bins // LANES * len(m) * ENTRY + bins % LANES
        self._sum = _FourierSum(plan, positions_m[m] - positions_m[n], factors, entries, offsets, self.bin_weights)

    def measures(self) -> Measures:
        return self.measures_toward()

    def signed_map(self, statistics: Statistics) -> np.ndarray:
        return self._sum(statistics.means[CSM])


class GriddedLags(LagMap):
    """For a lattice's co-array, once it has so many lags that a series for each would cost more."""

    def __init__(self, plan: Plan, lags_m: np.ndarray, bin_weights: np.ndarray) -> None:
        super().__init__(plan, lags_m, bin_weights)
        order = np.random.default_rng(0).permutation(len(lags_m))  # neighbours share cells, and would wait in turn
        entries = np.add.outer(order, [0, len(order)]) * len(bin_weights)
        offsets = np.arange(len(bin_weights))
        self._pattern = _FourierSum(plan, lags_m[order], np.ones(len(order)), entries, offsets, bin_weights)

    def on_grid(self, sums: np.ndarray) -> np.ndarray:
        return np.maximum(self._pattern(sums), 0)
