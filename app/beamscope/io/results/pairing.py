"""Telling which of two lists' directions are the same sound's."""

import math
from collections.abc import Sequence

import numpy as np

from beamscope.track.association import assign

SAME_SOURCE = math.radians(15)


def paired(vectors: Sequence[np.ndarray], others: Sequence[np.ndarray], gate: float = SAME_SOURCE) -> dict[int, int]:
    """Return, by a vector's index, that of the other which is the same sound's. The gate is in radians."""
    chords = np.linalg.norm(np.reshape(vectors, (-1, 1, 3)) - np.reshape(others, (-1, 3)), axis=-1)
    # A pair beyond the gate costs as much as none, so a close pair is not broken up to make two poor ones.
    return {row: column for row, column in assign(np.minimum(chords, gate)).items() if chords[row, column] < gate}
