"""Inverse Cholesky factors of many small matrices. Golub and Van Loan, Matrix Computations."""

import numpy as np

from beamkernels.beamforming.triangles import size_of
from beamkernels.vector.jit import LANES, kernel
from beamkernels.vector.matrices import Complex, Matrix, padded, scatter, scratch, unpack
from beamkernels.vector.simd import Index, Memory, loop, vector_code


def inverse_roots(triangles: np.ndarray, scales: np.ndarray, loadings: np.ndarray) -> np.ndarray:
    """Return the lower triangular W with WᴴW = (scale·R + loading·I)⁻¹, shaped (bins, size, size), for each packed R.

    Where that sum is not positive definite, the last entry of W is not finite.
    """
    size = size_of(triangles)
    out, by_bin = np.zeros((len(scales), size, size), np.complex64), padded(np.stack([scales, loadings], axis=1))
    _inverse_roots(triangles, *by_bin.T.astype(np.float32, order="C"), scratch(size, size), out)
    return out


@vector_code
def _factor(triangles: Memory, block: Index, scales: Memory, loadings: Memory, lanes: Memory, size: Index) -> None:
    """Find L, where LLᴴ = scale·R + loading·I. The diagonal holds its reciprocals."""
    matrix = Matrix(lanes, size)
    unpack(triangles, block, size, scales, matrix, whole=False)
    for i in loop(size):
        row = matrix.row(i)
        for j in loop(i):
            above = matrix.row(j)
            row.set(j, row.get(j).minus(row.dot(above, j, conjugate=True)).times(above.get(j).real))
        pivot = row.get(i).real + loadings.load(block * LANES) - row.dot(row, i, conjugate=True).real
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
    triangles: np.ndarray, scales: np.ndarray, loadings: np.ndarray, lanes: np.ndarray, out: np.ndarray
) -> None:
    for block in range(len(triangles)):
        _factor(triangles, block, scales, loadings, lanes, len(lanes))
        _invert(lanes, len(lanes))
        scatter(lanes, block * LANES, True, out)
