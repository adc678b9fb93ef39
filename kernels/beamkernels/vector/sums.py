"""Sums along a row of floats. LLVM keeps the order of additions, and so cannot vectorise them."""

import numpy as np

from beamkernels.vector.jit import LANES, part
from beamkernels.vector.simd import Index, Memory, Variable, across, loop, on_stack, vector_code


@vector_code
def _add_up(weighted: bool, values: Memory, weights: Memory, blocks: Index, out: Memory) -> None:
    sums = Variable(values.zeros())
    for block in loop(blocks):
        value = values.load(block * LANES)
        sums.set((value * weights.load(block * LANES) if weighted else value) + sums.get())
    out.store(0, across(sums.get(), "__add__").pick([0]))


@part
def total(values: np.ndarray, blocks: int) -> float:
    """Sum so many whole vectors."""
    out = on_stack(1)
    _add_up(False, values, values, blocks, out)
    return out[0]


@part
def dot(values: np.ndarray, weights: np.ndarray) -> float:
    blocks, out = len(values) // LANES, on_stack(1)
    _add_up(True, values, weights, blocks, out)
    for k in range(blocks * LANES, len(values)):
        out[0] += values[k] * weights[k]
    return float(out[0])
