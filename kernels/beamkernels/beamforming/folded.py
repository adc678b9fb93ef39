"""A matrix from beam powers to lag sums, applied in half the products.

Mirroring the beams conjugates the lags. So the lags' real parts need only the sums of mirrored beams' powers, and
their imaginary parts only the differences.
"""

from typing import NamedTuple

import numpy as np

from beamkernels.vector.jit import LANES, lean_kernel, part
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
            folded.store(folded.steps[0] + n * CHUNK + at, one - other)


class Folding(NamedTuple):
    halves: np.ndarray  # (real or imaginary, lags, pairs)
    pairs: np.ndarray  # uint32 (pairs, 2): the beams that mirror each other


@part
def fit_chunk(
    folding: Folding, folded: np.ndarray, powers: np.ndarray, column: int, out: np.ndarray, first: int, width: int
) -> None:
    """Fit `width` bins, from that `column` of `powers` to the `first` of `out`. `folded` is scratch.

    It is shaped (2, at least the pairs, CHUNK).
    """
    lags = folding.halves.shape[1]
    _fold(powers, folding.pairs, column, width, folded)
    for n in range(2):
        multiply(folding.halves[n], folded[n], out[n * lags : (n + 1) * lags, first : first + width])


@lean_kernel
def fit_folded(folding: Folding, folded: np.ndarray, powers: np.ndarray, out: np.ndarray) -> None:
    """`powers`, (beams, bins), has at least a vector of bins."""
    bins = powers.shape[1]
    for start in range(0, bins, CHUNK):
        first = min(start, bins - LANES)
        fit_chunk(folding, folded, powers, first, out, first, min(CHUNK, bins - first))
