"""Places: three numbers, between which a distance is about an angle in radians, as far as the array can tell it."""

import math
from typing import Any

import numpy as np

from beamkernels.vector.jit import part

# `axes` are a flat array's two, and its normal. It tells little but the azimuth from a cosine of `vague_beyond` on.
SIGHT = np.dtype([("is_flat", "?"), ("on_a_table", "?"), ("vague_beyond", "f8"), ("axes", "f8", (3, 3))], align=True)
_HEIGHT_WEIGHT = 0.25


@part
def place_of(sight: Any, x: float, y: float, z: float) -> tuple[float, float, float]:
    """Take a unit vector. One talker whose elevation is uncertain then stays in one place."""
    if not sight.is_flat:
        return x, y, z
    axes = sight.axes
    a = axes[0, 0] * x + axes[0, 1] * y + axes[0, 2] * z
    b = axes[1, 0] * x + axes[1, 1] * y + axes[1, 2] * z
    height = axes[2, 0] * x + axes[2, 1] * y + axes[2, 2] * z
    radius = max(math.sqrt(a * a + b * b), sight.vague_beyond)
    return a / radius, b / radius, _HEIGHT_WEIGHT * abs(height)


@part
def dot(one: np.ndarray, other: np.ndarray) -> float:
    return one[0] * other[0] + one[1] * other[1] + one[2] * other[2]


@part
def distance(one: np.ndarray, other: np.ndarray) -> float:
    x, y, z = one[0] - other[0], one[1] - other[1], one[2] - other[2]
    return math.sqrt(x * x + y * y + z * z)


@part
def move(place: np.ndarray, toward: np.ndarray, share: float) -> None:
    for axis in range(3):
        place[axis] += share * (toward[axis] - place[axis])


@part
def keep_within_sphere(place: np.ndarray) -> None:
    """A source that coasts goes round the array, not off along the tangent."""
    radius = max(math.sqrt(dot(place, place)), 1.0)
    for axis in range(3):
        place[axis] /= radius
