"""The search as one compiled call: pursue, describe, judge."""

import numpy as np

from beamkernels.doa.features import describe
from beamkernels.doa.network import Network, judge
from beamkernels.doa.pursuit import pursue
from beamkernels.doa.tables import Pool, Scan
from beamkernels.vector.jit import lean_kernel


@lean_kernel
def search(
    scan: Scan, pool: Pool, network: Network, features: np.ndarray, inputs: np.ndarray, probabilities: np.ndarray,
    count: int, weight_row: int, first: int, stop: int, least_share: float, hints: np.ndarray, searches: bool,
) -> int:  # fmt: skip
    """Add candidates as `pursue` does, give each its features and its probability, and return their number.

    `inputs` is the memory of `features`, seen as a plain table.
    """
    found = pursue(scan, pool, count, weight_row, first, stop, least_share, hints, searches)
    if found:
        describe(scan, pool, count, found, features)
    judge(network, inputs, found, probabilities)
    return found
