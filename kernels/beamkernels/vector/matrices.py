"""Small complex matrices in vector code, with one frequency bin's matrix in each lane."""

from typing import NamedTuple

import numpy as np

from beamkernels.vector.jit import LANES, aligned_zeros, kernel
from beamkernels.vector.simd import Index, Memory, Variable, Vector, loop

_ENTRY = 2 * LANES  # floats: the lanes' real parts, then their imaginary parts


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


class Line(NamedTuple):
    """A row or a column of a matrix."""

    memory: Memory
    start: Index
    step: Index

    def get(self, n: Index | int) -> Complex:
        """Read an entry now, so that it may be overwritten."""
        at = self.start + self.step * n
        return Complex(*(Vector.of(self.memory.load(at + part).ir) for part in (0, LANES)))

    def set(self, n: Index | int, value: Complex) -> None:
        self.memory.store(self.start + self.step * n, value.real)
        self.memory.store(self.start + self.step * n + LANES, value.imag)

    def starting(self, n: Index) -> "Line":
        return self._replace(start=self.start + self.step * n)

    def dot(self, other: "Line", count: Index, conjugate: bool = False) -> Complex:
        """Σ self[n]·other[n] over the first `count` entries, with the other's conjugates if asked."""
        sums = [Variable(self.memory.zeros()) for _ in range(4)]  # apart, so that none waits for another
        for n in loop(count):
            (a, b), (c, d) = self.get(n), other.get(n)
            for total, product in zip(sums, (a * c, b * d, b * c, a * d), strict=True):
                total.set(total.get() + product)
        ac, bd, bc, ad = (total.get() for total in sums)
        return Complex(ac + bd, bc - ad) if conjugate else Complex(ac - bd, bc + ad)


class Matrix(NamedTuple):
    """A view of memory from `scratch`."""

    memory: Memory
    columns: Index

    def row(self, n: Index) -> Line:
        return Line(self.memory, n * (self.columns + 1) * _ENTRY, Index(_ENTRY))

    def column(self, n: Index) -> Line:
        return Line(self.memory, n * _ENTRY, (self.columns + 1) * _ENTRY)


def scratch(rows: int, columns: int) -> np.ndarray:
    """Room for a matrix in each lane. A spare column keeps the rows from clashing in the cache."""
    return aligned_zeros(rows, columns + 1, 2, LANES)


@kernel
def gather(matrices: np.ndarray, scales: np.ndarray, first: int, lower: bool, lanes: np.ndarray) -> None:
    """Copy scaled matrices into the lanes, from number `first`: whole, or up to the diagonal. The last fills up."""
    count, rows, columns = matrices.shape
    for row in range(rows):
        for lane in range(LANES):
            number = min(first + lane, count - 1)
            values, scale = matrices[number, row], scales[number]
            for column in range(row + 1 if lower else columns):
                lanes[row, column, 0, lane] = values[column].real * scale
                lanes[row, column, 1, lane] = values[column].imag * scale


@kernel
def scatter(lanes: np.ndarray, first: int, lower: bool, matrices: np.ndarray) -> None:
    """Undo `gather`."""
    count, rows, columns = matrices.shape
    for row in range(rows):
        for lane in range(min(LANES, count - first)):
            values = matrices[first + lane, row]
            for column in range(row + 1 if lower else columns):
                values[column] = complex(lanes[row, column, 0, lane], lanes[row, column, 1, lane])
