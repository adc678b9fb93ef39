"""The search as one compiled call: add bins, pursue, describe, judge."""

import math
from typing import NamedTuple

import numpy as np

from beamkernels.doa import tables
from beamkernels.doa.features import describe
from beamkernels.doa.likelihoods import add_bins
from beamkernels.doa.network import Network, judge
from beamkernels.doa.pursuit import pursue
from beamkernels.doa.tables import Pool, Scan
from beamkernels.vector.jit import lean_kernel, part

# The bins and the candidates so far, and the latest updates in a row that brought no bins.
COUNTS = np.dtype([(name, "i8") for name in ("added", "found", "silent_updates")])


class Task(NamedTuple):
    more: int = 0  # candidates, at most
    least_share: float = 0.0  # of the best gain: the search ends below it
    weight_row: int = tables.WEIGHT
    keeps: bool = False  # whether the candidates so far stay
    searches: bool = True  # or the first hints are the candidates
    fading: float = 1.0  # of the old bins
    patience: float = math.inf  # after so many silent updates the pool is emptied, as no new bin pushes the old out
    follows: bool = False  # whether it starts from the last candidates and their map


@part
def _empty(pool: Pool) -> None:
    for row in range(tables.BIN_ROWS):
        for c in range(pool.bins.shape[1]):
            pool.bins[row, c] = 0
    for d in range(pool.map.shape[1]):
        pool.map[0, d] = 0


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
    scan: Scan, pool: Pool, network: Network, features: np.ndarray, inputs: np.ndarray, counts: np.ndarray, task: Task,
    values: np.ndarray, labels: np.ndarray, threshold: float, muted: np.ndarray,
) -> int:  # fmt: skip
    """Add bins as `add_bins` does, and candidates as `pursue` does. Describe and judge all, and return their number.

    `inputs` is the memory of `features`, seen as a plain table. `counts` holds one COUNTS.
    """
    now = counts[0]
    now.silent_updates = 0 if len(labels) else now.silent_updates + 1
    if task.patience < now.silent_updates <= task.patience + 1:
        _empty(pool)
        now.added = now.found = now.silent_updates = 0
    if len(labels) or task.fading < 1:
        add_bins(scan, pool, values, labels, threshold, now.added, task.fading, muted)
    now.added += len(labels)

    count, first = min(now.added, pool.bins.shape[1]), now.found * task.keeps
    stop = first + task.more if count else 0
    hints = pool.hints[: now.found * task.follows if task.searches else task.more]
    replaced = 0 if task.keeps else now.found
    now.found = pursue(
        scan, pool, count, task.weight_row, first, stop, task.least_share, hints, task.searches, replaced
    )
    if now.found:
        describe(scan, pool, count, now.found, features)
    judge(network, inputs, now.found, pool.candidates)
    _report(scan.axes, features, now.found, pool)
    return now.found
