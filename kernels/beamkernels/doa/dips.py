"""Sums over bins of p/Q, where each bin's Q is known only on a coarse raster. A group of bins fills one vector."""

import numpy as np

from beamkernels.vector.jit import kernel
from beamkernels.vector.simd import Index, Memory, across, vector_code

GROUP = 16  # bins, on any CPU
TAPS = 4  # along each axis


@vector_code
def _read_point(
    raster: Memory,
    side: Index,
    corners: Memory,
    shares: Memory,
    point: Index,
    by_bin: Memory,
    out: Memory,
    count: Index,
) -> None:
    corner, (powers, means, doubts, least) = corners.index(point), (by_bin.load(n * GROUP, GROUP) for n in range(4))
    down, along = (
        [shares.load((point * 2 + axis) * TAPS + n, 1).pick([0] * GROUP) for n in range(TAPS)] for axis in (0, 1)
    )
    value = zeros = means.like(0)
    for row in range(TAPS):
        terms = (raster.load((corner + side * row + column) * GROUP, GROUP) * along[column] for column in range(TAPS))
        value = sum(terms, zeros) * down[row] + value
    error = (means - value).maximum(value - means) * doubts
    for n, bound in enumerate((value + error, value, value - error)):
        out.store(count * n + point, across(powers / bound.maximum(least), "__add__").pick([0]))


@kernel
def read_reciprocals(raster: np.ndarray, corners: np.ndarray, shares: np.ndarray, by_bin: np.ndarray) -> np.ndarray:
    """Return the least, the likeliest and the most that Σ p/Q can be at each point, shaped (3, points).

    `raster` holds Q, shaped (side, side, GROUP). A point weighs a square of it from its corner on, by `shares[point]`:
    TAPS for rows, then for columns. `by_bin` holds p, the mean of Q, the share of a departure from that mean
    by which this reading may err, and the least that Q can be.
    """
    out = np.empty((3, len(corners)), np.float32)
    for point in range(len(corners)):
        _read_point(raster, len(raster), corners, shares, point, by_bin, out, len(corners))
    return out
