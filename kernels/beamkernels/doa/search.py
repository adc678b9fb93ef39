"""The search as one compiled call: pursue, describe, judge."""

import numpy as np

from beamkernels.doa.features import describe
from beamkernels.doa.network import Network, judge
from beamkernels.doa.pursuit import pursue
from beamkernels.doa.tables import Pool, Scan
from beamkernels.vector.jit import kernel


@kernel
def search(
    scan: Scan, pool: Pool, network: Network, count: int, weight_row: int, first: int, stop: int, least_share: float,
    hints: np.ndarray, searches: bool, features: np.ndarray, inputs: np.ndarray,
) -> np.ndarray:  # fmt: skip
    """Add candidates as `pursue` does, and return every candidate's probability.

    `inputs` is the memory of `features`, seen as a plain table.
    """
    found = pursue(scan, pool, count, weight_row, first, stop, least_share, hints, searches)
    if found:
        describe(scan, pool, count, found, features)
    return judge(network, inputs, found)
