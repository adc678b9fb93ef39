"""A matrix from beam powers to lag sums, applied in half the products.

Mirroring the beams conjugates the lags. So the lags' real parts need only the sums of mirrored beams' powers, and
their imaginary parts only the differences.
"""

import numpy as np

from beamkernels.vector.jit import LANES, lean_kernel
from beamkernels.vector.products import multiply
from beamkernels.vector.simd import Index, Memory, loop, vector_code

CHUNK = 2 * LANES  # bins at a time


@vector_code
def _fold(powers: Memory, pairs: Memory, first: Index, width: Index, folded: Memory) -> None:
    count, bins = pairs.shape[0], powers.shape[1]
    for n in loop(count):
        for at in (Index(0), width - LANES):
            one, other = (powers.load(pairs.index(n * 2 + side) * bins + first + at) for side in (0, 1))
            folded.store(n * CHUNK + at, one + other)
            folded.store((count + n) * CHUNK + at, one - other)


@lean_kernel
def fit_folded(halves: np.ndarray, pairs: np.ndarray, folded: np.ndarray, powers: np.ndarray, out: np.ndarray) -> None:
    """`halves` is (real or imaginary, lags, pairs), `pairs` uint32 (pairs, 2), and `folded` scratch, (2, pairs, CHUNK).

    `powers`, (beams, bins), has at least a vector of bins.
    """
    lags, bins = halves.shape[1], powers.shape[1]
    for start in range(0, bins, CHUNK):
        first = min(start, bins - LANES)
        width = min(CHUNK, bins - first)
        _fold(powers, pairs, first, width, folded)
        for part in range(2):
            multiply(halves[part], folded[part], out[part * lags : (part + 1) * lags, first : first + width])
