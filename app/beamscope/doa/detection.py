"""What an estimator finds."""

from typing import NamedTuple

import numpy as np


class Detection(NamedTuple):
    """Where a sound comes from."""

    vector: np.ndarray  # of unit length, from the array's centre
    distance_m: float | None = None  # None if too far to tell
    confidence: float | None = None  # the probability that it is real; None from an estimator that does not weigh it
    sounding: bool = True  # False while it only lingers in the average
    course: np.ndarray | None = None  # (places, 3): where one that moves through a whole recording has been
