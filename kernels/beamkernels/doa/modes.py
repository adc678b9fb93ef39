"""The strongest eigenvectors of many small Hermitian matrices.

Subspace iteration narrows a large matrix down to a few dimensions, and Jacobi's rotations diagonalise what is left.
Golub and Van Loan, Matrix Computations.
"""

from functools import cache

import numpy as np

from beamkernels.beamforming.triangles import size_of
from beamkernels.vector.jit import LANES, kernel
from beamkernels.vector.matrices import Complex, Line, Matrix, padded, scatter, scratch, unpack
from beamkernels.vector.simd import Index, Memory, Vector, loop, vector_code

_SPARE = 2  # further vectors in the iteration, which speed up the last wanted one
_ROUNDS = 2  # each multiplies by the matrix twice, so a mode ten times weaker than another fades by 10⁴ in all
_DEPENDENT = 1e-7  # of a vector's energy: if less is left of it beside the others, that is only rounding
_FLUSH = 1e-3  # adding and subtracting it clears what is below 10⁻¹⁰, long before that would be slow and subnormal
_TINY = 1e-30  # against dividing by zero


def strongest_modes(triangles: np.ndarray, scales: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the `count` highest eigenvalues of each scale·R, highest first, and their unit eigenvectors as rows.

    Each R is packed. The scales should bring the diagonals to about 1. Eigenvalues that do not stand
    out from the rest, and their vectors, are only rough.
    """
    total, size = len(scales), size_of(triangles)
    few, rounds = (size, 0) if size <= 2 * (count + _SPARE) else (count + _SPARE, _ROUNDS)
    values, vectors = np.empty((total, few), np.float32), np.empty((total, few, size), np.complex64)
    room = scratch(size, size), scratch(few, size), scratch(few, size), scratch(few, few)
    _modes(triangles, padded(scales.astype(np.float32)), _start(few, size), rounds, *room, values, vectors)
    strongest = np.arange(total)[:, None], np.argsort(-values)[:, :count]
    return values[strongest], vectors[strongest]


@cache
def _start(few: int, size: int) -> np.ndarray:
    rows = np.eye(size) if few == size else np.random.default_rng(0).standard_normal((size, few), np.float32).T
    return rows.astype(np.float32, order="C")


@vector_code
def _begin(
    triangles: Memory,
    block: Index,
    scales: Memory,
    start: Memory,
    lanes: Memory,
    basis: Memory,
    few: Index,
    size: Index,
) -> None:
    unpack(triangles, block, size, scales, Matrix(lanes, size), whole=True)
    for i in loop(few):
        for n in loop(size):
            Matrix(basis, size).row(i).set(n, Complex(start.broadcast(i * size + n), basis.zeros()))


@vector_code
def _multiply(conjugate: bool, left: Memory, right: Memory, out: Memory, rows: Index, size: Index) -> None:
    """out[i, j] = Σ left[i, k]·right[j, k]. With `conjugate` the right's are conjugated, and both have `rows` rows."""
    columns = rows if conjugate else size
    for j in loop(columns):
        for i in loop(rows):
            product = Matrix(left, size).row(i).dot(Matrix(right, size).row(j), size, conjugate)
            Matrix(out, columns).row(i).set(j, product)


@vector_code
def _orthonormalise(lanes: Memory, rows: Index, size: Index) -> None:
    """Modified Gram–Schmidt. A row that adds nothing new fades toward zero."""
    matrix = Matrix(lanes, size)
    for i in loop(rows):
        row = matrix.row(i)
        floor = (row.dot(row, size, conjugate=True).real * _DEPENDENT + _TINY).now()
        for j in loop(i):
            earlier = matrix.row(j)
            share = row.dot(earlier, size, conjugate=True)
            for n in loop(size):
                row.set(n, row.get(n).minus(earlier.get(n).times(share)))
        length = (row.dot(row, size, conjugate=True).real + floor).sqrt()
        for n in loop(size):
            row.set(n, row.get(n).times(length.like(1) / length))


def _rotate(first: Line, second: Line, count: Index, cosine: Vector, sine: Complex) -> None:
    for n in loop(count):
        a, b = first.get(n), second.get(n)
        first.set(n, a.times(cosine).minus(b.times(sine)))
        second.set(n, b.times(cosine).plus(a.times(sine.conj())))


@vector_code
def _sweep(small: Memory, basis: Memory, few: Index, size: Index) -> None:
    """Clear each entry off the diagonal in turn, by a rotation that the basis follows."""
    matrix, vectors = Matrix(small, few), Matrix(basis, size)
    for q in loop(few):
        for p in loop(q):
            entry = Complex(*(part + _FLUSH - _FLUSH for part in matrix.row(p).get(q)))
            gap = (matrix.row(q).get(q).real - matrix.row(p).get(p).real) * 0.5
            energy = entry.real * entry.real + entry.imag * entry.imag
            side = gap + (gap * gap + energy + _TINY).sqrt().with_sign_of(gap)
            scale = (side.like(1) / (side * side + energy).sqrt()).with_sign_of(gap)
            cosine, sine = (side * scale).now(), Complex(*(part.now() for part in entry.times(scale)))
            _rotate(matrix.row(p), matrix.row(q), few, cosine, sine)
            _rotate(matrix.column(p), matrix.column(q), few, cosine, sine.conj())
            _rotate(vectors.row(p), vectors.row(q), size, cosine, sine)


@kernel
def _modes(
    triangles: np.ndarray, scales: np.ndarray, start: np.ndarray, rounds: int, lanes: np.ndarray, basis: np.ndarray,
    image: np.ndarray, small: np.ndarray, values: np.ndarray, vectors: np.ndarray,
) -> None:  # fmt: skip
    total, few, size = vectors.shape
    for first in range(0, total, LANES):
        _begin(triangles, first // LANES, scales, start, lanes, basis, few, size)
        for _ in range(rounds):
            _multiply(False, basis, lanes, image, few, size)
            _multiply(False, image, lanes, basis, few, size)
            for _ in range(2):  # in single precision, once leaves weak modes leaning on strong ones
                _orthonormalise(basis, few, size)
        _multiply(False, basis, lanes, image, few, size)
        _multiply(True, image, basis, small, few, size)
        for _ in range(2 + int(np.log2(few))):  # the error is squared with each sweep
            _sweep(small, basis, few, size)
        scatter(basis, first, False, vectors)
        for lane in range(min(LANES, total - first)):
            for n in range(few):
                values[first + lane, n] = small[n, n, 0, lane]
