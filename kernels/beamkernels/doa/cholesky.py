"""Inverse Cholesky factors of many small matrices. Golub and Van Loan, Matrix Computations."""

import numpy as np

from beamkernels.vector.jit import LANES, kernel
from beamkernels.vector.matrices import Complex, Matrix, gather, scatter, scratch
from beamkernels.vector.simd import Index, Memory, loop, vector_code


def inverse_roots(matrices: np.ndarray, scales: np.ndarray, loadings: np.ndarray) -> np.ndarray:
    """Return the lower triangular W with WᴴW = (scale·R + loading·I)⁻¹, for each Hermitian R of (count, size, size).

    Where that sum is not positive definite, the last entry of W is not finite.
    """
    out, size = np.zeros(matrices.shape, np.complex64), matrices.shape[1]
    padded = loadings.astype(np.float32).take(range(len(out) + LANES), mode="clip")
    given = np.ascontiguousarray(matrices, np.complex64)
    _inverse_roots(given, scales.astype(np.float32), padded, scratch(size, size), out)
    return out


@vector_code
def _factor(lanes: Memory, size: Index, loadings: Memory, first: Index) -> None:
    """Replace A by L, where LLᴴ = A + loading·I. The diagonal holds its reciprocals."""
    matrix = Matrix(lanes, size)
    for i in loop(size):
        row = matrix.row(i)
        for j in loop(i):
            above = matrix.row(j)
            row.set(j, row.get(j).minus(row.dot(above, j, conjugate=True)).times(above.get(j).real))
        pivot = row.get(i).real + loadings.load(first) - row.dot(row, i, conjugate=True).real
        row.set(i, Complex(pivot.like(1) / pivot.sqrt(), lanes.zeros()))


@vector_code
def _invert(lanes: Memory, size: Index) -> None:
    """Replace L by W = L⁻¹, whose diagonal it already holds: W[i, j] = −W[i, i]·Σ L[i, k]·W[k, j] for j ≤ k < i."""
    matrix = Matrix(lanes, size)
    for i in loop(size):
        row = matrix.row(i)
        for j in loop(i):
            row.set(j, row.starting(j).dot(matrix.column(j).starting(j), i - j).times(-row.get(i).real))


@kernel
def _inverse_roots(
    matrices: np.ndarray, scales: np.ndarray, loadings: np.ndarray, lanes: np.ndarray, out: np.ndarray
) -> None:
    for first in range(0, len(matrices), LANES):
        gather(matrices, scales, first, True, lanes)
        _factor(lanes, len(lanes), loadings, first)
        _invert(lanes, len(lanes))
        scatter(lanes, first, True, out)
