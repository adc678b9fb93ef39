"""Spreading cross-spectra onto a square grid of spatial frequencies: the first step of a non-uniform Fourier sum."""

import numpy as np

from beamkernels.vector.jit import kernel
from beamkernels.vector.simd import Index, Memory, vector_code

WIDTH = 4  # cells along each axis that share a value; a row of them is eight floats
FRACTIONS = 1024  # places within a cell for which the shares are tabled


@vector_code
def _spread(
    values: Memory, real: Index, imaginary: Index, gains: Memory, lag: Index, shares: Memory, x: Index, y: Index,
    grid: Memory, at: Index, side: Index,
) -> None:  # fmt: skip
    across = shares.load(y * WIDTH, WIDTH).pick([lane // 2 for lane in range(2 * WIDTH)])
    value = values.load(real, 1).pick([0, 1] * WIDTH, values.load(imaginary, 1))
    row = value * gains.load(lag, 1).pick([0] * 2 * WIDTH) * across
    for n in range(WIDTH):
        target = (at + side * n) * 2
        grid.store(target, row * shares.load(x * WIDTH + n, 1).pick([0] * 2 * WIDTH) + grid.load(target, 2 * WIDTH))


@kernel
def grid_lags(
    values: np.ndarray, entries: np.ndarray, bin_step: int, factors: np.ndarray, weights: np.ndarray,
    cells_per_wave: np.ndarray, waves_per_m: np.ndarray, shares: np.ndarray, side: int,
) -> np.ndarray:  # fmt: skip
    """Add each lag's value in each bin to a grid, around `cells_per_wave[:, lag]`·waves from its middle.

    In the flat `values`, its real and imaginary parts are at `entries[:, lag]` + bin·`bin_step`. It is scaled by the
    lag's factor and the bin's weight. `shares[f]` is what the cells −1 to 2 get of a value at (f + ½) / FRACTIONS.
    The grid must be wide enough.
    """
    count = len(factors)
    grid, gains = np.zeros((side, side), np.complex64), np.empty(count, np.float32)
    xs, ys = np.empty(count, np.int32), np.empty(count, np.int32)
    middle = np.float32((side // 2 - 1) * FRACTIONS)
    for k in range(len(weights)):
        scale, weight = np.float32(waves_per_m[k] * FRACTIONS), weights[k]
        for n in range(count):
            xs[n] = np.int32(middle + scale * cells_per_wave[0, n])
            ys[n] = np.int32(middle + scale * cells_per_wave[1, n])
            gains[n] = factors[n] * weight
        for n in range(count):
            x, y = np.uint32(xs[n]), np.uint32(ys[n])
            real, imaginary = entries[0, n] + k * bin_step, entries[1, n] + k * bin_step
            cell = x // FRACTIONS * side + y // FRACTIONS
            _spread(values, real, imaginary, gains, n, shares, x % FRACTIONS, y % FRACTIONS, grid, cell, side)
    return grid
