"""Reading each bin's Q from a coarse raster, for a sum over bins of p/Q. A group of bins fills one vector."""

import numpy as np

from beamkernels.vector.jit import kernel
from beamkernels.vector.simd import Index, Memory, Variable, across, loop, vector_code

GROUP = 16  # bins, on any CPU
TAPS = 4  # along each axis


@vector_code
def _read_point(
    raster: Memory, side: Index, corners: Memory, shares: Memory, point: Index, by_bin: Memory, values: Memory,
    bounds: Memory, count: Index,
) -> None:  # fmt: skip
    corner, (powers, means, doubts, least) = corners.index(point), (by_bin.load(n * GROUP, GROUP) for n in range(4))
    taps = [shares.load(point * (2 * TAPS) + n, 1).pick([0] * GROUP) for n in range(2 * TAPS)]
    value = zeros = means.like(0)
    for row in range(TAPS):
        terms = (raster.load((corner + side * row + n) * GROUP, GROUP) * taps[TAPS + n] for n in range(TAPS))
        value = sum(terms, zeros) * taps[row] + value
    values.store(point * GROUP, value.maximum(least))
    error = (means - value).maximum(value - means) * doubts
    for n, bound in enumerate((value + error, value - error)):
        bounds.store(count * n + point, across(powers / bound.maximum(least), "__add__").pick([0]))


@kernel
def read_dips(
    raster: np.ndarray, corners: np.ndarray, shares: np.ndarray, by_bin: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return Q at each point, shaped (points, GROUP), and the least and the most that Σ p/Q can be there.

    `raster` holds Q, shaped (side, side, GROUP). A point weighs a square of it from its corner on, by `shares[point]`:
    TAPS for rows, then for columns. `by_bin` holds p, the mean of Q, the share of a departure from that mean
    by which this reading may err, and the least that Q can be.
    """
    values, bounds = np.empty((len(corners), GROUP), np.float32), np.empty((2, len(corners)), np.float32)
    for point in range(len(corners)):
        _read_point(raster, len(raster), corners, shares, point, by_bin, values, bounds, len(corners))
    return values, bounds


@vector_code
def _least(values: Memory, count: Index, out: Memory) -> None:
    least = Variable(values.load(0, GROUP))
    for point in loop(count):
        least.set(least.get().minimum(values.load(point * GROUP, GROUP)))
    out.store(0, least.get())


@kernel
def deepest(values: np.ndarray) -> np.ndarray:
    """Return each bin's least value of (points, GROUP)."""
    out = np.empty(GROUP, np.float32)
    _least(values, len(values), out)
    return out
