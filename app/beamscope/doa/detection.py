"""What an estimator finds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beamkernels.doa.found import CONFIDENCE, DISTANCE_M, FOUND_COLUMNS, LEVEL_DB


class Detection(NamedTuple):
    """Where a sound comes from."""

    vector: np.ndarray  # of unit length, from the array's centre
    distance_m: float | None = None  # None if too far to tell
    confidence: float | None = None  # the probability that it is real; None from an estimator that does not weigh it
    sounding: bool = True  # False while it only lingers in the average
    course: np.ndarray | None = None  # (places, 3): where one that moves through a whole recording has been


def table_of(detections: Sequence[Detection]) -> np.ndarray:
    """Return them as the kernels take them: see `beamkernels.doa.found`."""
    unmeasured = [math.nan] * (FOUND_COLUMNS - LEVEL_DB)
    rows = [
        [*each.vector.tolist(), each.distance_m or 0, each.confidence or 0, each.sounding, *unmeasured]
        for each in detections
    ]
    return np.array(rows, float).reshape(-1, FOUND_COLUMNS)


def detections_of(found: np.ndarray) -> list[Detection]:
    """Return a table's places, whether they sound or not."""
    rows = zip(found[:, :3], found.tolist(), strict=True)
    return [Detection(vector, row[DISTANCE_M] or None, row[CONFIDENCE] or None) for vector, row in rows]
