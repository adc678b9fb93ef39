"""A few small neural networks, whose log-odds are averaged. Each has two hidden layers of rectified linear units."""

import math
from typing import NamedTuple

import numpy as np

from beamkernels.vector.jit import part


class Network(NamedTuple):
    """All is float32. A layer's last row holds its biases."""

    ranges: np.ndarray  # (2, inputs): inputs are clipped to what the fit has seen
    first: np.ndarray  # (members, inputs + 1, units)
    second: np.ndarray  # (members, units + 1, units)
    last: np.ndarray  # (members, units + 1, 1)


@part
def _layer(inputs: np.ndarray, weights: np.ndarray, least: float, outputs: np.ndarray) -> None:
    count, units = weights.shape[0] - 1, weights.shape[1]
    for unit in range(units):
        outputs[unit] = weights[count, unit]
    for n in range(count):
        value = inputs[n]
        for unit in range(units if value else 0):
            outputs[unit] += value * weights[n, unit]
    for unit in range(units):
        outputs[unit] = max(outputs[unit], least)


@part
def judge(network: Network, inputs: np.ndarray, count: int) -> np.ndarray:
    """Return the probability for each of the first `count` rows of `inputs`."""
    members, size = len(network.first), network.ranges.shape[1]
    probabilities, values = np.empty(count), np.empty((4, max(size, network.first.shape[2])), np.float32)
    for row in range(count):
        for n in range(size):
            values[0, n] = min(max(inputs[row, n], network.ranges[0, n]), network.ranges[1, n])
        log_odds = 0.0
        for member in range(members):
            _layer(values[0], network.first[member], 0.0, values[1])
            _layer(values[1], network.second[member], 0.0, values[2])
            _layer(values[2], network.last[member], -math.inf, values[3])
            log_odds += values[3, 0] / members
        probabilities[row] = 1 / (1 + math.exp(-log_odds))
    return probabilities
