"""Refining a peak between a scan's points."""

import itertools
import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from beamscope.beams.coarray import REACH
from beamscope.geometry.axes import Axes

_WIDEST_REACH = (REACH - 1) / 1.5  # so that a stencil's corner stays within what can be evaluated
_MOST_STEPS = 8  # of the climb; two or three are usual
_SETTLED = 0.75  # of the reach: after a shorter step, the peak lies within the stencil
_SHRINKING = 4  # of the reach, once settled
_NULL = 1e-3  # of the stencil's highest power: lower ones would swamp the fit of the reciprocal


def _stencil(dimensions: int) -> tuple[list[list[float]], np.ndarray]:
    """Return offsets (x, y), and the matrix from values there to a quadratic's ∂x, ∂y, ∂xx, ∂xy and ∂yy."""
    offsets = np.array(list(itertools.product((-1.0, 0.0, 1.0), (-1.0, 0.0, 1.0) if dimensions == 2 else (0.0,))))
    x, y = offsets.T
    terms = np.array([x**0, x, y, x * x / 2, x * y, y * y / 2])
    return offsets.tolist(), (np.linalg.pinv(terms.T) * np.any(terms, axis=1, keepdims=True))[1:]


_STENCILS = {dimensions: _stencil(dimensions) for dimensions in (1, 2)}


def refine(
    axes: Axes, toward: Callable[[np.ndarray], np.ndarray], vector: np.ndarray, reach: float, finest: float
) -> np.ndarray:
    """Climb to the peak near `vector`, probing at distances that shrink from `reach` to `finest`, in radians.

    The climb runs in direction cosines, where a peak is symmetric, and on the reciprocal of the power,
    which stays close to a parabola even for the sharp peaks of MVDR and MUSIC.
    """
    frame = np.vstack([np.linalg.svd(vector[None])[2][1:], vector]) if axes.kind == "solid" else _frame(axes)
    offsets, to_derivatives = _STENCILS[1 if axes.kind == "line" else 2]

    def lifted(points: list[tuple[float, float]]) -> np.ndarray:
        return np.array([(x, y, math.sqrt(max(1 - x * x - y * y, 0))) for x, y in points]).dot(frame)

    finest = min(finest, _WIDEST_REACH)
    (x, y, _), reach = frame.dot(vector).tolist(), min(max(reach, finest), _WIDEST_REACH)
    for _ in range(_MOST_STEPS):
        powers = toward(lifted([(x + reach * right, y + reach * up) for right, up in offsets])).tolist()
        null = _NULL * max(powers) + 1e-100
        right, up = _newton_step(*to_derivatives.dot([1 / (power + null) for power in powers]).tolist())
        before, (x, y) = (x, y), (x + reach * right, y + reach * up)
        length = max(math.hypot(x, y), 1)
        x, y = x / length, y / length
        if math.dist((x, y), before) < _SETTLED * reach:
            if reach <= finest:
                break
            reach = max(reach / _SHRINKING, finest)
    return lifted([(x, y)])[0]


def between_points(axes: Axes, on_grid: np.ndarray, peak: int, step: float) -> np.ndarray:
    """Take one such step on a line, from the values beside a peak. The grid runs from −90°, in steps of radians."""
    before, highest, after = on_grid[peak - 1 : peak + 2].tolist()
    null = _NULL * highest + 1e-100
    a, b, c = 1 / (before + null), 1 / (highest + null), 1 / (after + null)
    x, y, z = -math.cos((peak - 1) * step), -math.cos(peak * step), -math.cos((peak + 1) * step)
    falling, rising = (b - a) / (y - x), (c - b) / (z - y)  # the parabola's slopes, midway between the points
    sine = (x + y) / 2 + (z - x) / 2 * falling / (falling - rising - 1e-200)
    cosine = math.sqrt(1 - sine * sine)
    return np.array(
        [sine * along + cosine * ahead for along, ahead in zip(axes.pole, axes.front.tolist(), strict=True)]
    )


@lru_cache(maxsize=1)
def _frame(axes: Axes) -> np.ndarray:
    """Return the directions of x, of y and of the front."""
    return np.array([axes.span[0], axes.span[1] if axes.kind == "flat" else (0, 0, 0), axes.front])


def _newton_step(dx: float, dy: float, dxx: float, dxy: float, dyy: float) -> tuple[float, float]:
    """Step toward a quadratic's minimum, by at most 1 along each principal axis."""
    if not (dy or dxy or dyy):  # on a line
        return -dx / max(dxx, abs(dx) + 1e-200), 0.0
    angle, right, up = math.atan2(2 * dxy, dxx - dyy) / 2, 0.0, 0.0
    for x, y in ((math.cos(angle), math.sin(angle)), (-math.sin(angle), math.cos(angle))):
        slope, curvature = dx * x + dy * y, dxx * x * x + 2 * dxy * x * y + dyy * y * y
        step = -slope / max(curvature, abs(slope) + 1e-200)
        right, up = right + step * x, up + step * y
    return right, up
