"""Small complex vectors and matrices in vector code, with one frequency bin's in each lane.

A block is a vector's worth of bins. Values "in lanes" are float32 shaped (blocks, entries, 2, LANES).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beamkernels.vector.jit import LANES, aligned_zeros, kernel
from beamkernels.vector.simd import Index, Memory, Variable, Vector, loop

ENTRY = 2 * LANES  # floats: the lanes' real parts, then their imaginary parts


class Complex(NamedTuple):
    real: Vector
    imag: Vector

    def plus(self, other: "Complex") -> "Complex":
        return Complex(self.real + other.real, self.imag + other.imag)

    def minus(self, other: "Complex") -> "Complex":
        return Complex(self.real - other.real, self.imag - other.imag)

    def times(self, other: "Complex | Vector") -> "Complex":
        if isinstance(other, Vector):
            return Complex(self.real * other, self.imag * other)
        return Complex(self.real * other.real - self.imag * other.imag, self.real * other.imag + self.imag * other.real)

    def conj(self) -> "Complex":
        return Complex(self.real, -self.imag)

    def squared_size(self) -> Vector:
        return self.real * self.real + self.imag * self.imag


class Line(NamedTuple):
    """A row or a column of a matrix."""

    memory: Memory
    start: Index
    step: Index | int = ENTRY

    def get(self, n: Index | int) -> Complex:
        """Read an entry now, so that it may be overwritten."""
        at = self._at(n)
        return Complex(*(self.memory.load(at + part).now() for part in (0, LANES)))

    def set(self, n: Index | int, value: Complex) -> None:
        self.memory.store(self._at(n), value.real)
        self.memory.store(self._at(n) + LANES, value.imag)

    def starting(self, n: Index) -> "Line":
        return self._replace(start=self._at(n))

    def dot(self, other: "Line", count: Index, conjugate: bool = False) -> Complex:
        """Σ self[n]·other[n] over the first `count` entries, with the other's conjugates if asked."""
        return self.dots([other], count, conjugate)[0]

    def dots(self, others: Sequence["Line"], count: Index, conjugate: bool = False) -> list[Complex]:
        """The same with several others, for one reading of this line."""
        sums = [[Variable(self.memory.zeros()) for _ in range(4)] for _ in others]  # apart, so that none waits
        for n in loop(count):
            a, b = self.get(n)
            for four, other in zip(sums, others, strict=True):
                c, d = other.get(n)
                for total, product in zip(four, (a * c, b * d, b * c, a * d), strict=True):
                    total.set(total.get() + product)
        totals = [[total.get() for total in four] for four in sums]
        return [Complex(ac + bd, bc - ad) if conjugate else Complex(ac - bd, bc + ad) for ac, bd, bc, ad in totals]

    def _at(self, n: Index | int) -> Index:
        return self.start + Index(self.step) * n


def triangle_row(triangles: Memory, block: Index, size: Index, n: Index) -> Line:
    """Row n of a block's lower triangle, which is stored row after row."""
    return Line(triangles, (block * size * (size + 1) + n * (n + 1)) * LANES)


class Matrix(NamedTuple):
    """A view of memory from `scratch`."""

    memory: Memory
    columns: Index

    def row(self, n: Index) -> Line:
        return Line(self.memory, n * (self.columns + 1) * ENTRY)

    def column(self, n: Index) -> Line:
        return Line(self.memory, n * ENTRY, (self.columns + 1) * ENTRY)


def unpack(triangles: Memory, block: Index, size: Index, scales: Memory, matrix: Matrix, whole: bool) -> None:
    """Copy a block's Hermitian matrices, scaled: the lower triangle, or the `whole`."""
    scale = scales.load(block * LANES).now()
    for m in loop(size):
        for n in loop(m + 1):
            entry = triangle_row(triangles, block, size, m).get(n).times(scale)
            matrix.row(m).set(n, entry)
            if whole:
                matrix.row(n).set(m, entry.conj())


def scratch(rows: int, columns: int) -> np.ndarray:
    """Room for a matrix in each lane. A spare column keeps the rows from clashing in the cache."""
    return aligned_zeros(rows, columns + 1, 2, LANES)


@kernel
def scatter(lanes: np.ndarray, first: int, lower: bool, matrices: np.ndarray) -> None:
    """Copy `scratch` to plain matrices, from number `first` on: whole, or up to the diagonal."""
    count, rows, columns = matrices.shape
    for row in range(rows):
        for lane in range(min(LANES, count - first)):
            values = matrices[first + lane, row]
            for column in range(row + 1 if lower else columns):
                values[column] = complex(lanes[row, column, 0, lane], lanes[row, column, 1, lane])


@kernel
def aligned_empty(count: int) -> np.ndarray:
    """Return room for so many floats, not cleared, that starts on a cache line."""
    memory = np.empty(count + 16, np.float32)
    first = -np.int64(memory.ctypes.data) % 64 // 4
    return memory[first : first + count]


def to_lanes(values: np.ndarray) -> np.ndarray:
    """Lay out complex (bins, entries) in lanes. Zeros fill the last block."""
    by_block = padded(values).reshape(-1, LANES, values.shape[1]).mT
    return np.stack([by_block.real, by_block.imag], axis=2, out=aligned_zeros(*by_block.shape[:2], 2, LANES))


def from_lanes(lanes: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """Undo `to_lanes`, for some bins."""
    return np.ascontiguousarray(lanes[bins // LANES, ..., bins % LANES]).view(np.complex64)[..., 0]


def padded(by_bin: np.ndarray) -> np.ndarray:
    """Fill the last block with zeros."""
    return np.concatenate([by_bin, np.zeros((-len(by_bin) % LANES, *by_bin.shape[1:]), by_bin.dtype)])
