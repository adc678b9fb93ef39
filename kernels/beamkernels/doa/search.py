"""The search as one compiled call: pursue, describe, judge."""

import math

import numpy as np

from beamkernels.doa import tables
from beamkernels.doa.features import describe
from beamkernels.doa.network import Network, judge
from beamkernels.doa.pursuit import pursue
from beamkernels.doa.tables import Pool, Scan
from beamkernels.vector.jit import lean_kernel, part


@part
def _report(axes: np.ndarray, features: np.ndarray, found: int, pool: Pool) -> None:
    for index in range(found):
        candidate, described = pool.candidates[index], features[index]
        candidate[tables.FRESH_SHARE], candidate[tables.MEAN_PER_M] = described.fresh_share, described.waves_per_m
        candidate[tables.BANDWIDTH], candidate[tables.CURVE] = described.bandwidth, described.bend
        x, y, z = candidate[tables.X], candidate[tables.Y], candidate[tables.Z]
        height = math.sqrt(max(1 - x * x - y * y - z * z, 0.0))
        for n in range(3):
            candidate[tables.VECTOR + n] = x * axes[0, n] + y * axes[1, n] + z * axes[2, n] + height * axes[3, n]
        for column in range(4):
            pool.hints[index, column] = candidate[column]


@lean_kernel
def search(
    scan: Scan, pool: Pool, network: Network, features: np.ndarray, inputs: np.ndarray, count: int, weight_row: int,
    first: int, stop: int, least_share: float, hints: int, searches: bool,
) -> int:  # fmt: skip
    """Add candidates as `pursue` does, give each its features and its probability, and return their number.

    It starts from so many of the pool's `hints`, and leaves the candidates as the next ones.
    `inputs` is the memory of `features`, seen as a plain table.
    """
    found = pursue(scan, pool, count, weight_row, first, stop, least_share, pool.hints[:hints], searches)
    if found:
        describe(scan, pool, count, found, features)
    judge(network, inputs, found, pool.candidates)
    _report(scan.axes, features, found, pool)
    return found
