"""A few small neural networks, whose log-odds are averaged. Each has two hidden layers of rectified linear units.

Units fill the vector lanes.
"""

import math
from typing import NamedTuple

import numpy as np

from beamkernels.doa.tables import PROBABILITY
from beamkernels.vector.jit import LANES, part
from beamkernels.vector.simd import Index, Memory, Variable, loop, on_stack, vector_code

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
def _units(
    rectified: bool, inputs: Memory, count: Index, weights: Memory, at: Index, units: Index, outputs: Memory,
    unit: Index,
) -> None:  # fmt: skip
    sums = [Variable(weights.load(at + count * units + unit)) for _ in range(_TOGETHER)]
    for n in loop(count):
        weight = weights.load(at + n * units + unit)
        for row, total in enumerate(sums):
            total.set(weight * inputs.broadcast(row * WIDEST + n) + total.get())
    for row, total in enumerate(sums):
        outputs.store(row * WIDEST + unit, total.get().maximum(0) if rectified else total.get())


@part
def _hidden_layer(inputs: np.ndarray, weights: np.ndarray, member: int, outputs: np.ndarray) -> None:
    _, rows, units = weights.shape
    for unit in range(0, units, LANES):
        _units(True, inputs, rows - 1, weights, member * rows * units, units, outputs, unit)


@part
def judge(network: Network, inputs: np.ndarray, count: int, candidates: np.ndarray) -> None:
    """Give the first `count` candidates, each with a row of `inputs`, their probabilities."""
    members, last_rows, _ = network.last.shape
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
            _hidden_layer(clipped, network.first, member, first)
            _hidden_layer(first, network.second, member, second)
            _units(False, second, last_rows - 1, network.last, member * last_rows * LANES, LANES, first, 0)
            for row in range(rows):
                candidates[start + row, PROBABILITY] += first[row * WIDEST] / members
    for row in range(count):
        candidates[row, PROBABILITY] = 1 / (1 + math.exp(-candidates[row, PROBABILITY]))
