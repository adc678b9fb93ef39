"""Where the tracker takes a direction to be: see `beamkernels.track.places`."""

import math
from collections.abc import Sequence

import numpy as np

from beamkernels.track.places import SIGHT, place_of
from beamscope.geometry.array import Array

Place = tuple[float, float, float]

# Below these elevations a flat array tells little but the azimuth. On a table, the ceiling's echo also pulls it up.
_TABLE_VAGUE_DEG, _FLAT_VAGUE_DEG = 60.0, 35.0


class Places:
    """Turns unit vectors into places."""

    def __init__(self, array: Array) -> None:
        axes, on_a_table = array.axes, array.best_view == "top" and array.wave == "sound"
        vague_beyond = math.cos(math.radians(_TABLE_VAGUE_DEG if on_a_table else _FLAT_VAGUE_DEG))
        rows = [axes.span[0], axes.span[-1], axes.front]
        self.sight = np.array([(axes.kind == "flat", on_a_table, vague_beyond, rows)], SIGHT).view(np.recarray)[0]

    def __call__(self, vector: Sequence[float]) -> Place:
        return place_of.py_func(self.sight, *vector)
