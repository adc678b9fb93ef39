"""Products of small real matrices inside a kernel, where a call to BLAS would cost as much as the arithmetic."""

from beamkernels.vector.jit import LANES
from beamkernels.vector.simd import Memory, Variable, loop, stretches, vector_code

_ROWS = 4  # by two vectors of columns: eight sums hide the latency, and fit sixteen registers


@vector_code
def multiply(a: Memory, b: Memory, out: Memory) -> None:
    """out = a·b. Any of them may be a slice, but rows of `b` and `out` are contiguous, and at least a vector long."""
    (rows, inner), width = a.shape, out.shape[1]
    for first_column in stretches(width, 2 * LANES):
        columns = [(first_column + lane).minimum(width - LANES) for lane in (0, LANES)]
        for first_row in stretches(rows, _ROWS):
            tile = [(first_row + n).minimum(rows - 1) for n in range(_ROWS)]
            sums = [[Variable(out.zeros()) for _ in columns] for _ in tile]
            for k in loop(inner):
                vectors = [b.load(k * b.steps[0] + column) for column in columns]
                for row, totals in zip(tile, sums, strict=True):
                    factor = a.broadcast(row * a.steps[0] + k * a.steps[1])
                    for vector, total in zip(vectors, totals, strict=True):
                        total.set(vector * factor + total.get())
            for row, totals in zip(tile, sums, strict=True):
                for column, total in zip(columns, totals, strict=True):
                    out.store(row * out.steps[0] + column, total.get())
