"""A matrix from beam powers to lag sums, applied in a quarter of the products.

Mirroring the beams conjugates the lags, and moving all beams on by half a turn negates the odd lags. So the beams come
in fours, and the real or the imaginary part of an even or an odd lag needs only one signed sum of each four.
"""

from typing import NamedTuple

import numpy as np

from beamkernels.vector.jit import LANES, lean_kernel, part
from beamkernels.vector.products import products
from beamkernels.vector.simd import Index, Memory, loop, vector_code

CHUNK = 2 * LANES  # bins at a time
SIGNS = np.kron(*[[[1, 1], [1, -1]]] * 2)  # of each kind: even lags' real and imaginary parts, then odd ones'


class Folding(NamedTuple):
    fours: np.ndarray  # uint32 (fours, 4): a beam and its mirror, then both half a turn on
    matrices: np.ndarray  # (kinds, rows, fours)
    rows: np.ndarray  # uint32 (kinds, rows): where each goes among the lag sums


@vector_code
def _fold(powers: Memory, fours: Memory, first: Index, width: Index, folded: Memory) -> None:
    for n in loop(fours.shape[0]):
        starts = [fours.index(n * 4 + member) * powers.shape[1] + first for member in range(4)]
        for at in (Index(0), width - LANES):
            a, b, c, d = (powers.load(start + at) for start in starts)
            sums, gaps = (a + b, c + d), (a - b, c - d)
            for kind, value in enumerate((sums[0] + sums[1], gaps[0] + gaps[1], sums[0] - sums[1], gaps[0] - gaps[1])):
                folded.store((fours.shape[0] * kind + n) * CHUNK + at, value)


@vector_code
def _fit(matrix: Memory, folded: Memory, rows: Memory, out: Memory, first: Index, width: Index) -> None:
    for row, column, vector in products(matrix, folded, width):
        out.store(rows.index(row) * out.shape[1] + first + column, vector)


@part
def fit_chunk(
    folding: Folding, folded: np.ndarray, powers: np.ndarray, column: int, out: np.ndarray, first: int, width: int
) -> None:
    """Fit `width` bins, from that `column` of `powers` to the `first` of `out`. `folded` is (4 × fours, CHUNK)."""
    _fold(powers, folding.fours, column, width, folded)
    for kind in range(4):
        _fit(folding.matrices[kind], folded[kind * len(folding.fours) :], folding.rows[kind], out, first, width)


@lean_kernel
def fit_folded(folding: Folding, folded: np.ndarray, powers: np.ndarray, out: np.ndarray) -> None:
    """`powers`, (beams, bins), has at least a vector of bins."""
    bins = powers.shape[1]
    for start in range(0, bins, CHUNK):
        first = min(start, bins - LANES)
        fit_chunk(folding, folded, powers, first, out, first, min(CHUNK, bins - first))
