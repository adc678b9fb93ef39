"""Spreading cross-spectra onto a square grid of spatial frequencies: the first step of a non-uniform Fourier sum."""

import numpy as np

from beamkernels.vector.jit import kernel
from beamkernels.vector.simd import Index, Memory, vector_code

WIDTH = 4  # cells along each axis that share a value; a row of them is eight floats
FRACTIONS = 1024  # places within a cell for which the shares are tabled


@vector_code
def _spread(
    values: Memory, value: Index, shares: Memory, x: Index, y: Index, grid: Memory, at: Index, side: Index
) -> None:
    across = shares.load(y * WIDTH, WIDTH).pick([lane // 2 for lane in range(2 * WIDTH)])
    row = values.load(value * 2, 2).pick([0, 1] * WIDTH) * across
    for n in range(WIDTH):
        target = (at + side * n) * 2
        grid.store(target, row * shares.load(x * WIDTH + n, 1).pick([0] * 2 * WIDTH) + grid.load(target, 2 * WIDTH))


@kernel
def grid_pairs(
    covariances: np.ndarray, factors: np.ndarray, weights: np.ndarray, cells_per_wave: np.ndarray,
    waves_per_m: np.ndarray, shares: np.ndarray, side: int,
) -> np.ndarray:  # fmt: skip
    """Add each entry (m, n ≥ m) of each bin's covariance to a grid, around (place m − place n)·waves from its middle.

    An entry is scaled by `factors[m, n]` and its weight. `cells_per_wave`, (2, microphones), holds the places.
    `shares[f]` is what the cells −1 to 2 get of a value at (f + ½) / FRACTIONS. The grid must be wide enough.
    """
    bins, count, _ = covariances.shape
    grid, values = np.zeros((side, side), np.complex64), np.empty(count, np.complex64)
    xs, ys = np.empty(count, np.int32), np.empty(count, np.int32)
    middle = np.float32((side // 2 - 1) * FRACTIONS)
    for k in range(bins):
        scale, weight = np.float32(waves_per_m[k] * FRACTIONS), weights[k]
        for m in range(count):
            for n in range(count):
                xs[n] = np.int32(middle + scale * (cells_per_wave[0, m] - cells_per_wave[0, n]))
                ys[n] = np.int32(middle + scale * (cells_per_wave[1, m] - cells_per_wave[1, n]))
                entry, factor = covariances[k, m, n], factors[m, n] * weight
                values[n] = np.complex64(complex(entry.real * factor, entry.imag * factor))
            for n in range(m, count):
                x, y = np.uint32(xs[n]), np.uint32(ys[n])
                _spread(
                    values, n, shares, x % FRACTIONS, y % FRACTIONS, grid, x // FRACTIONS * side + y // FRACTIONS, side
                )
    return grid
