"""Spreading cross-spectra onto a square grid of spatial frequencies: the first step of a non-uniform Fourier sum.

A lag's bins lie along a ray in that grid, far closer together than its cells. So they are first condensed into a few
values along the ray, by a linear map that leaves their Fourier sum as it is.
"""

import numpy as np

from beamkernels.vector.jit import LANES, kernel
from beamkernels.vector.simd import Index, Memory, Variable, loop, vector_code

WIDTH = 4  # cells along each axis that share a value; a row of them is eight floats
FRACTIONS = 1024  # places within a cell for which the shares are tabled
TOGETHER = 4  # lags that are condensed for one load of the map


@vector_code
def _condense(
    values: Memory, entries: Memory, first: Index, offsets: Memory, bins: Index, table: Memory, width: Index,
    node: Index, out: Memory,
) -> None:  # fmt: skip
    starts = [entries.index(first + n) for n in range(2 * TOGETHER)]
    totals = [Variable(out.zeros()) for _ in starts]
    for k in loop(bins):
        shares, offset = table.load(k * width + node), offsets.index(k)
        for start, total in zip(starts, totals, strict=True):
            total.set(shares * values.broadcast(start + offset) + total.get())
    for n, total in enumerate(totals):
        out.store((first + n) * width + node, total.get())


@vector_code
def _spread(
    condensed: Memory, at: Index, width: Index, factors: Memory, lag: Index, shares: Memory, x: Index, y: Index,
    grid: Memory, cell: Index, side: Index,
) -> None:  # fmt: skip
    across = shares.load(y * WIDTH, WIDTH).pick([lane // 2 for lane in range(2 * WIDTH)])
    value = condensed.load(at, 1).pick([0, 1] * WIDTH, condensed.load(at + width, 1))
    row = value * factors.load(lag * 2, 2).pick([0, 1] * WIDTH) * across
    for n in range(WIDTH):
        target = (cell + side * n) * 2
        grid.store(target, row * shares.load(x * WIDTH + n, 1).pick([0] * 2 * WIDTH) + grid.load(target, 2 * WIDTH))


@kernel
def grid_lags(
    values: np.ndarray, offsets: np.ndarray, entries: np.ndarray, factors: np.ndarray, cells_per_wave: np.ndarray,
    table: np.ndarray, waves_per_m: np.ndarray, shares: np.ndarray, origin: tuple[int, int], grid: np.ndarray,
) -> None:  # fmt: skip
    """Add some lags to a grid that is wide enough, each around `cells_per_wave[:, lag]`·waves from its `origin`.

    In the flat `values`, a lag's real and imaginary parts are at `entries[lag]` + `offsets[bin]`, and are scaled by
    `factors[lag]`. The lags number a multiple of TOGETHER. `table` maps bins to the `waves_per_m`, in whole vectors.
    `shares[f]` is what the cells −1 to 2 get of a value at (f + ½) / FRACTIONS.
    """
    count, (bins, width), side = len(factors), table.shape, grid.shape[1]
    condensed, xs, ys = np.empty(2 * count * width, np.float32), np.empty(count, np.int32), np.empty(count, np.int32)
    for first in range(0, 2 * count, 2 * TOGETHER):
        for node in range(0, width, LANES):
            _condense(values, entries, first, offsets, bins, table, width, node, condensed)
    x0, y0 = np.float32((origin[0] - 1) * FRACTIONS), np.float32((origin[1] - 1) * FRACTIONS)
    for node in range(len(waves_per_m)):
        scale = np.float32(waves_per_m[node] * FRACTIONS)
        for n in range(count):
            xs[n] = np.int32(x0 + scale * cells_per_wave[0, n])
            ys[n] = np.int32(y0 + scale * cells_per_wave[1, n])
        for n in range(count):
            x, y = np.uint32(xs[n]), np.uint32(ys[n])
            at, cell = 2 * n * width + node, x // FRACTIONS * side + y // FRACTIONS
            _spread(condensed, at, width, factors, n, shares, x % FRACTIONS, y % FRACTIONS, grid, cell, side)
