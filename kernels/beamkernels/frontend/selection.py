"""An update's selection of bins as one compiled call: follow the subspace, weigh, draw."""

import math
from typing import NamedTuple

import numpy as np

from beamkernels.frontend.sampling import draw_bins
from beamkernels.frontend.subspace import track_subspace
from beamkernels.frontend.weighing import weigh_bins
from beamkernels.vector.jit import lean_kernel

# The update's first frame and the next one's, the subspace's steps, and the update's weight and the usual one.
PROGRESS = np.dtype([("frame", "i8"), ("next_frame", "i8"), ("steps", "i8"), ("total", "f8"), ("usual", "f8")])
USUAL = -1.0  # in place of a threshold


class Selection(NamedTuple):
    """The tables are those of `track_subspace`, `weigh_bins` and `draw_bins`."""

    progress: np.ndarray  # one PROGRESS
    per_update: int  # bins to draw from an update of the usual weight
    lowest: int
    stride: int
    subspace_rate: float
    tail_rate: float
    slow_rate: float
    subspace: np.ndarray
    rest: np.ndarray
    spectrum: np.ndarray
    values: np.ndarray
    labels: np.ndarray
    heard: np.ndarray  # scratch
    lots: np.ndarray


@lean_kernel
def select_bins(tables: Selection, bins: np.ndarray, snapshots: np.ndarray, threshold: float) -> tuple[int, float]:
    """Return how many bins were drawn, or −1 if their powers overflow, and the threshold.

    With USUAL for that, it takes a new update, and draws more than usual if that weighs more than usual.
    With a given one, it draws from the last update again.
    """
    now, subspace, spectrum = tables.progress[0], tables.subspace, tables.spectrum
    if threshold == USUAL:
        now.frame, now.next_frame = now.next_frame, now.next_frame + len(snapshots)
        if len(subspace):
            now.steps = track_subspace(
                tables.lowest, tables.stride, tables.subspace_rate, subspace, tables.rest, tables.heard,
                snapshots, bins, now.steps,
            )  # fmt: skip
        now.total = weigh_bins(spectrum, tables.tail_rate, tables.slow_rate, snapshots, bins)
        if 0 < now.total < math.inf:
            now.usual += (now.total - now.usual) / 4
            threshold = now.total / tables.per_update / min(max(now.total / now.usual, 0.5), 2.0)
    if not 0 < now.total < math.inf:
        return -1 if now.total else 0, 0.0
    count = draw_bins(
        subspace, spectrum, tables.lots, tables.values, tables.labels, snapshots, bins, now.frame, threshold
    )
    return count, threshold
