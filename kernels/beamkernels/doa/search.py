"""A stream's update of the search, as one compiled call."""

import numpy as np

from beamkernels.doa import tables
from beamkernels.doa.features import describe
from beamkernels.doa.likelihoods import add_bins
from beamkernels.doa.network import Network, judge
from beamkernels.doa.pursuit import pursue
from beamkernels.doa.tables import Pool, Scan
from beamkernels.vector.jit import kernel


@kernel
def search_update(
    scan: Scan, pool: Pool, values: np.ndarray, labels: np.ndarray, threshold: float, added: int, fading: float,
    muted: np.ndarray, hints: int, least_share: float, network: Network, features: np.ndarray, inputs: np.ndarray,
) -> np.ndarray:  # fmt: skip
    """Add bins to the `added` so far, and return each candidate's probability.

    The first `hints` of the last candidates speed the search. `inputs` is `features`, seen as a plain table.
    """
    add_bins(scan, pool, values, labels, threshold, added, fading, muted)
    count, earlier = min(added + len(values), pool.bins.shape[1]), pool.candidates[:hints].copy()
    start, by_weight, searches = np.int64(0), np.int64(tables.WEIGHT), count > 0  # literals would compile anew
    found = pursue(scan, pool, count, by_weight, start, len(features) * searches, least_share, earlier, searches)
    describe(scan, pool, count, found, features)
    return judge(network, inputs, found)
