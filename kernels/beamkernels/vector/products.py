"""Products of small real matrices inside a kernel, where a call to BLAS would cost as much as the arithmetic."""

from collections.abc import Iterator

from beamkernels.vector.jit import LANES
from beamkernels.vector.simd import Index, Memory, Variable, Vector, loop, stretches, vector_code


def products(
    a: Memory, b: Memory, width: Index, tile: tuple[int, int] = (4, 2)
) -> Iterator[tuple[Index, Index, Vector]]:
    """Yield each row, column and vector of a·b. Rows of `b` are contiguous, and `width` is at least a vector.

    A `tile` has so many rows and vectors: eight sums hide the latency, and fit sixteen registers.
    """
    (count, inner), (high, wide) = a.shape, tile
    for first_column in stretches(width, wide * LANES):
        columns = [(first_column + n * LANES).minimum(width - LANES) for n in range(wide)]
        for first_row in stretches(count, high):
            rows = [(first_row + n).minimum(count - 1) for n in range(high)]
            sums = [[Variable(b.zeros()) for _ in columns] for _ in rows]
            for k in loop(inner):
                vectors = [b.load(k * b.steps[0] + column) for column in columns]
                for row, totals in zip(rows, sums, strict=True):
                    factor = a.broadcast(row * a.steps[0] + k * a.steps[1])
                    for vector, total in zip(vectors, totals, strict=True):
                        total.set(vector * factor + total.get())
            for row, totals in zip(rows, sums, strict=True):
                for column, total in zip(columns, totals, strict=True):
                    yield row, column, total.get()


@vector_code
def multiply(a: Memory, b: Memory, out: Memory) -> None:
    """out = a·b. Any of them may be a slice."""
    for row, column, vector in products(a, b, out.shape[1]):
        out.store(row * out.steps[0] + column, vector)


@vector_code
def multiply_row(a: Memory, b: Memory, out: Memory) -> None:
    """The same, where `a` has one row."""
    for _, column, vector in products(a, b, out.shape[0], tile=(1, 6)):
        out.store(column, vector)
