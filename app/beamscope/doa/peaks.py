"""Refining a peak between a scan's points."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from beamscope.beams.coarray import REACH
from beamscope.geometry.axes import Axes

_WIDEST_REACH = (REACH - 1) / 1.5  # so that a stencil's corner stays within what can be evaluated
_MOST_STEPS = 8  # of the climb; two or three are usual
_SETTLED = 0.75  # of the reach: after a shorter step, the peak lies within the stencil
_SHRINKING = 4  # of the reach, once settled
_NULL = 1e-3  # of the stencil's highest power: lower ones would swamp the fit of the reciprocal
_ONE = np.ones((1, 1))


def _stencil(dimensions: int) -> tuple[np.ndarray, np.ndarray]:
    """Return offsets, and the matrix from values there to a quadratic's gradient and flattened Hessian."""
    offsets = np.array(list(itertools.product((-1.0, 0.0, 1.0), repeat=dimensions)))
    squares = (offsets[:, :, None] * offsets[:, None, :]).reshape(len(offsets), -1) / 2
    return offsets, np.linalg.pinv(np.hstack([np.ones((len(offsets), 1)), offsets, squares]))[1:]


_STENCILS = {dimensions: _stencil(dimensions) for dimensions in (1, 2)}


def refine(
    axes: Axes, toward: Callable[[np.ndarray], np.ndarray], vector: np.ndarray, reach: float, finest: float
) -> np.ndarray:
    """Climb to the peak near `vector`, probing at distances that shrink from `reach` to `finest`, in radians.

    The climb runs in direction cosines, where a peak is symmetric, and on the reciprocal of the power,
    which stays close to a parabola even for the sharp peaks of MVDR and MUSIC.
    """
    span = np.linalg.svd(vector[None])[2][1:] if axes.kind == "solid" else axes.span
    front = vector if axes.kind == "solid" else axes.front
    offsets, to_derivatives = _STENCILS[len(span)]

    def lifted(points: np.ndarray) -> np.ndarray:
        return points @ span + np.sqrt(np.maximum(1 - np.vecdot(points, points), 0))[..., None] * front

    finest = min(finest, _WIDEST_REACH)
    point, reach = span @ vector, min(max(reach, finest), _WIDEST_REACH)
    for _ in range(_MOST_STEPS):
        powers = toward(lifted(point + reach * offsets)).astype(float)
        derivatives = to_derivatives @ (1 / (powers + (_NULL * powers.max() + 1e-100)))
        moved = point + reach * _newton_step(derivatives[: len(span)], derivatives[len(span) :])
        moved /= max(math.hypot(*moved), 1)
        settled, point = math.dist(moved, point) < _SETTLED * reach, moved
        if settled and reach <= finest:
            break
        if settled:
            reach = max(reach / _SHRINKING, finest)
    return lifted(point)


def _newton_step(gradient: np.ndarray, hessian: np.ndarray) -> np.ndarray:
    """Step toward a quadratic's minimum, by at most 1 along each principal axis."""
    curvatures, directions = np.linalg.eigh(hessian.reshape(2, 2)) if len(gradient) == 2 else (hessian, _ONE)
    slopes = gradient @ directions
    return directions @ (slopes / -np.maximum(curvatures, np.abs(slopes) + 1e-200))
