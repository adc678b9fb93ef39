"""A line's map from moments, which fill the vector lanes. `beamscope.beams.das.line` has the method."""

from typing import NamedTuple

import numpy as np

from beamkernels.vector.jit import LANES, lean_kernel
from beamkernels.vector.products import multiply_row
from beamkernels.vector.simd import Index, Memory, Variable, loop, vector_code

MOMENTS = 16  # of a stretch


class Moments(NamedTuple):
    """A run is the pairs of one lag's bins that lie in one stretch."""

    runs: np.ndarray  # a row for each: its lag, first bin, number of pairs, first row of V, step in V, and stretch
    signs: np.ndarray  # of each lag
    weights: np.ndarray  # of each bin
    sequences: np.ndarray  # V: (a stretch's length, MOMENTS)
    steering: np.ndarray  # (for a or for b, stretches × MOMENTS, the directions from the middle on)
    # The rest is scratch.
    weighted: np.ndarray  # (a or b, bins + 1)
    moments: np.ndarray  # (2, stretches × MOMENTS)
    parts: np.ndarray  # (even or odd, those directions)


@vector_code
def _add_run(
    weighted: Memory, first: Index, pairs: Index, sequences: Memory, row: Index, step: Index, moments: Memory,
    stretch: Index,
) -> None:  # fmt: skip
    sums = {
        (lane, part, second): Variable(moments.zeros())
        for lane in range(0, MOMENTS, LANES)
        for part in (0, 1)
        for second in (0, 1)
    }
    for pair in loop(pairs):
        for (lane, part, second), total in sums.items():
            k = pair * 2 + second
            value = weighted.broadcast(weighted.steps[0] * part + first + k)
            total.set(sequences.load((row + k * step) * MOMENTS + lane) * value + total.get())
    for (lane, part, _), total in sums.items():
        at = moments.steps[0] * part + stretch * MOMENTS + lane
        moments.store(at, moments.load(at) + total.get())


@lean_kernel
def sum_moments(tables: Moments, sums: np.ndarray, out: np.ndarray) -> None:
    """Turn lag sums, (2 × lags, bins), into the map, which is held at zero or above."""
    weighted, moments, parts, weights = tables.weighted, tables.moments, tables.parts, tables.weights
    for n in range(moments.shape[1]):
        moments[0, n] = moments[1, n] = 0
    for run in range(len(tables.runs)):
        lag, first, pairs, row, step, stretch = tables.runs[run]
        if first == 0:
            a, b, sign = sums[lag], sums[len(tables.signs) + lag], tables.signs[lag]
            for k in range(len(weights)):
                weighted[0, k], weighted[1, k] = a[k] * weights[k], b[k] * weights[k] * sign
        _add_run(weighted, first, pairs, tables.sequences, row, step, moments, stretch)
    for odd in range(2):
        multiply_row(moments[odd : odd + 1], tables.steering[odd], parts[odd])
    count = parts.shape[1]
    for n in range(count):
        out[count - 1 - n] = max(parts[0, n] - parts[1, n], 0)
        out[len(out) - count + n] = max(parts[0, n] + parts[1, n], 0)
