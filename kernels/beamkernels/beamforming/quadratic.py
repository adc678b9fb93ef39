"""Quadratic forms of Hermitian matrices. Columns fill the vector lanes, and only the upper triangle is read."""

import numpy as np

from beamkernels.vector.jit import LANES, kernel
from beamkernels.vector.simd import Index, Memory, Variable, across, loop, vector_code

_COLUMNS = LANES // 2  # complex values in a vector
_SIGNS = np.array([1, -1] * _COLUMNS + [0] * LANES, np.float32)  # of a product's real part; zeros leave columns out


def quadratic_forms(vectors: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """Return wᴴRw for vectors shaped (matrices, any, size), as float32 (matrices, any)."""
    size, out = matrices.shape[-1], np.zeros(vectors.shape[:2], np.float32)
    if vectors.shape[::2] != matrices.shape[:2]:
        raise ValueError(f"vectors shaped {vectors.shape} do not suit matrices shaped {matrices.shape}")
    flat = [np.ascontiguousarray(given, np.complex64).ravel() for given in (vectors, matrices)]
    if size < _COLUMNS:  # a row's vector reaches beyond it
        flat = [np.concatenate([given, np.zeros(_COLUMNS, np.complex64)]) for given in flat]
    _quadratic_forms(flat[0], flat[1], size, _SIGNS, out)
    return out


@vector_code
def _add_columns(
    vectors: Memory, a: Index, b: Index, matrices: Memory, at: Index, size: Index, start: Index, width: Index,
    signs: Memory, sums: Memory,
) -> None:  # fmt: skip
    """Add the terms of `width` columns from `start`, for vectors a and b. Rows above the diagonal block count twice."""
    totals = [(vector * size, Variable(sums.zeros()), Variable(sums.zeros())) for vector in (a, b)]
    for first, rows, factor in ((Index(0), start, 2), (start, width, 1)):
        for row in loop(rows):
            entries = matrices.load((at + (first + row) * size + start) * 2)
            for offset, *parts in totals:
                for part, total in enumerate(parts):
                    total.set(entries * vectors.broadcast((offset + first + row) * 2 + part) + total.get())
        for _, *parts in totals:
            for total in parts:
                total.set(total.get() * factor)
    for n, (offset, by_real, by_imaginary) in enumerate(totals):
        products = (by_real.get() - by_imaginary.get().times_j()) * vectors.load((offset + start) * 2)
        sums.store(n * LANES, products * signs.load(width * -2 + LANES) + sums.load(n * LANES))


@vector_code
def _take_sum(sums: Memory, n: Index, out: Memory, at: Index) -> None:
    out.store(at, across(sums.load(n * LANES), "__add__").pick([0]))
    sums.store(n * LANES, sums.zeros())


@kernel
def _quadratic_forms(vectors: np.ndarray, matrices: np.ndarray, size: int, signs: np.ndarray, out: np.ndarray) -> None:
    count, each = out.shape
    sums = np.zeros(2 * LANES, np.float32)
    for k in range(count):
        for a in range(k * each, (k + 1) * each, 2):
            b = min(a + 1, (k + 1) * each - 1)
            start, width = 0, (size - 1) % _COLUMNS + 1  # the narrow block goes first, where it reads within the row
            while start < size:
                _add_columns(vectors, a, b, matrices, k * size * size, size, start, width, signs, sums)
                start, width = start + width, _COLUMNS
            _take_sum(sums, 0, out, a)
            _take_sum(sums, 1, out, b)
