"""Rounded weights on a flat array: steering toward just enough directions, the nodes, and reading between them.

As with the transform's own beams, neighbouring bins share a set of weights, and each looks along its own directions
with them. Low frequencies need few nodes. Rounding roughens a pattern by more than reading between the nodes does.
"""

import math

import numpy as np

from beamkernels.beamforming.rasters import TILE, sum_rasters
from beamkernels.beamforming.ternary import TernaryBeams, whole_numbers
from beamkernels.vector.jit import LANES, aligned_zeros
from beamkernels.vector.matrices import padded
from beamkernels.vector.threads import in_parts
from beamscope.beams.das.raster import FineRaster, interpolation, least_radii
from beamscope.plan.plan import Plan

_OVERSAMPLING = 1.2  # of the raster on which the bins are summed
_REACH = 3  # nodes to each side that a point is read from
_WORTHWHILE = 8  # nodes of radius to spare; where less is saved, steering the scan itself is worth its accuracy


class _Block:
    """The nodes of a vector's worth of bins. The highest one's horizon lies `radius` nodes from straight ahead."""

    def __init__(self, plan: Plan, waves_per_m: np.ndarray, radius: float, fine: FineRaster) -> None:
        middle = math.ceil(radius) + _REACH + 1
        self._side = side = 2 * middle + 1
        nodes = np.indices((side, side)).reshape(2, -1).T[: side**2 // 2 + 1] - middle  # the rest are their opposites
        needed = np.flatnonzero(np.linalg.norm(nodes, axis=1) <= radius + _REACH)
        paths_m = nodes[needed] / radius @ plan.array.axes.span @ plan.steering.positions_m.T
        self.beams = TernaryBeams(2 * np.pi * waves_per_m[-1] * paths_m, needed, side**2)

        radii = radius * waves_per_m.take(range(LANES), mode="clip") / waves_per_m[-1]
        places = np.clip(middle + np.outer(fine.ticks, radii), 0, side - 1)
        firsts, shares = interpolation(places, side, 1.0, 2 * _REACH)
        starts, counts = firsts.min(axis=1), 2 * _REACH + np.ptp(firsts, axis=1)  # enough for all bins
        rows = counts.cumsum() - counts
        self._taps = np.column_stack([starts, counts, rows]).astype(np.uint32)
        self._shares, self._margins = aligned_zeros(counts.sum(), LANES), fine.margins
        own_rows = (firsts + (rows - starts)[:, None])[..., None] + np.arange(2 * _REACH)
        self._shares[own_rows, np.arange(LANES)[:, None]] = shares

    def __call__(self, whole: np.ndarray, number: int, weights: np.ndarray, out: np.ndarray) -> None:
        rasters = self.beams(whole, number, spare=TILE)
        sum_rasters(rasters, self._side, self._taps, self._shares, weights, self._margins, out)


class Nodes:
    @staticmethod
    def suit(plan: Plan) -> bool:
        """Whether nodes can serve this array, and are clearly fewer on average than the scan's directions."""
        counts = np.pi * (least_radii(plan) + _WORTHWHILE) ** 2
        return FineRaster.suits(plan) and bool(counts.mean() < len(plan.grid.vectors))

    def __init__(self, plan: Plan) -> None:
        self._fine, self._taper = FineRaster(plan, _OVERSAMPLING), plan.taper.astype(np.float32)
        waves_per_m, radii = plan.steering.waves_per_m.astype(float), least_radii(plan)
        blocks = [slice(first, first + LANES) for first in range(0, len(radii), LANES)]
        self._blocks = [_Block(plan, waves_per_m[bins], radii[bins][-1], self._fine) for bins in blocks]
        self._additions = sum(block.beams.additions for block in self._blocks)

    def __call__(self, snapshots: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the scan's spectrum: the powers of all frames, with a weight for each bin."""
        whole, units = whole_numbers(np.ascontiguousarray(snapshots, np.complex64), self._taper)
        by_block, side = (units * padded(weights)).reshape(-1, LANES), len(self._fine.ticks)
        rasters = np.zeros((len(by_block), side, side), np.float32)

        def run(first: int, stop: int) -> None:
            for number in range(len(rasters))[::-1][first:stop]:  # the most work first
                self._blocks[number](whole, number, by_block[number], rasters[number])

        in_parts(run, len(rasters), len(snapshots) * self._additions)
        return self._fine.on_scan(rasters.sum(axis=0).T.copy())
