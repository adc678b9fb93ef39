"""A few small neural networks, whose log-odds are averaged. Each has two hidden layers of rectified linear units.

Units fill the vector lanes.
"""

import math
from typing import NamedTuple

import numpy as np

from beamkernels.doa.tables import PROBABILITY
from beamkernels.vector.jit import LANES, part
from beamkernels.vector.simd import Memory, Variable, loop, on_stack, stretches, vector_code

WIDEST = 128  # inputs, or units of a layer
_TOGETHER = 4  # rows of inputs in one pass over the weights
_VALUES = _TOGETHER * WIDEST


class Network(NamedTuple):
    """All is float32. A layer's last row holds its biases, and its units are filled up to whole vectors."""

    ranges: np.ndarray  # (2, inputs): inputs are clipped to what the fit has seen
    first: np.ndarray  # (members, inputs + 1, units)
    second: np.ndarray  # (members, units + 1, units)
    last: np.ndarray  # (members, units + 1, LANES): only the first unit counts


@vector_code
def _layer(rectified: bool, inputs: Memory, weights: Memory, outputs: Memory) -> None:
    """`inputs` and `outputs` are (_TOGETHER, WIDEST), and `weights` is one member's."""
    count, units = weights.shape[0] - 1, weights.shape[1]
    for first in stretches(units, 2 * LANES):
        columns = [first, (first + LANES).minimum(units - LANES)][: 1 + rectified]  # the last layer has one unit
        sums = {
            (row, column): Variable(weights.load(count * units + column))
            for row in range(_TOGETHER)
            for column in columns
        }
        for n in loop(count):
            for (row, column), total in sums.items():
                total.set(weights.load(n * units + column) * inputs.broadcast(row * WIDEST + n) + total.get())
        for (row, column), total in sums.items():
            outputs.store(row * WIDEST + column, total.get().maximum(0) if rectified else total.get())


@part
def judge(network: Network, inputs: np.ndarray, count: int, candidates: np.ndarray) -> None:
    """Give the first `count` candidates, each with a row of `inputs`, their probabilities."""
    members = len(network.last)
    clipped, first, second = on_stack(_VALUES), on_stack(_VALUES), on_stack(_VALUES)
    for start in range(0, count, _TOGETHER):
        rows = min(count - start, _TOGETHER)
        for row in range(_TOGETHER):
            for n in range(network.ranges.shape[1]):
                value = inputs[min(start + row, count - 1), n]
                clipped[row * WIDEST + n] = min(max(value, network.ranges[0, n]), network.ranges[1, n])
        for row in range(rows):
            candidates[start + row, PROBABILITY] = 0  # it collects the log-odds first
        for member in range(members):
            _layer(True, clipped, network.first[member], first)
            _layer(True, first, network.second[member], second)
            _layer(False, second, network.last[member], first)
            for row in range(rows):
                candidates[start + row, PROBABILITY] += first[row * WIDEST] / members
    for row in range(count):
        candidates[row, PROBABILITY] = 1 / (1 + math.exp(-candidates[row, PROBABILITY]))
