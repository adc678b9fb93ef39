"""The frequency above which two directions can look alike.

If all microphones lie on parallel planes d apart, two waves whose wave vectors differ by 2π/d across the planes give
the same phases. That first becomes possible at f = c/(2d). Measuring errors of a few millimetres blur such a grating
lobe until it no longer counts, though the real array has it. So an array that is nearly an even line, a full grid or
a ring has that shape's limit.
"""

import math

import numpy as np

from beamscope.array_files.shorthands import ring
from beamscope.geometry.gratings import find_gratings

_GRATING_LOBE = 0.95  # of the main lobe's amplitude
_BLURRED_LOBE = 0.5  # what errors of `_ERROR_SHARE` leave of it: exp(−2π²·share²)
_ERROR_SHARE = 0.18  # of the spacing, RMS: positions further than this from a shape are not that shape
_ERROR_M = 0.01  # likewise: nobody mismeasures by more
_AGREEMENT = 1.2  # within this factor of its shape's limit, an array keeps its own
_PLANES_PER_MICROPHONE = 3  # a thinned lattice that fits exactly with so few planes is a design, not an accident


def planes_per_m(points_m: np.ndarray) -> float:
    """Return 1/d for centred points, shaped (microphones, 1 to 3), or infinity if no grating lobe was found."""
    own, is_designed = _first_lobe(points_m)
    if is_designed:
        return own
    principal_m = points_m @ np.linalg.svd(points_m, full_matrices=False)[2].T
    regular = _as_ring(principal_m) or _as_grid(principal_m) or own
    return own if regular / _AGREEMENT <= own <= regular * _AGREEMENT else regular


def _first_lobe(points_m: np.ndarray) -> tuple[float, bool]:
    gratings = find_gratings(points_m, least_match=_GRATING_LOBE - 0.1)
    strong = np.abs(np.exp(2j * np.pi * gratings.misses).mean(axis=1)) >= _GRATING_LOBE
    exact = np.abs(gratings.misses).max(axis=1) < 1e-6
    few = gratings.planes.max(axis=1) <= _PLANES_PER_MICROPHONE * len(points_m)
    return float(np.linalg.norm(gratings.normals_per_m[strong], axis=1).min(initial=math.inf)), (exact & few).any()


def _as_ring(principal_m: np.ndarray) -> float | None:
    """Fit an even ring, which may have a microphone in its centre."""
    if principal_m.shape[1] < 2:
        return None
    places = principal_m[:, 0] + 1j * principal_m[:, 1]
    inner = np.abs(places) < np.abs(places).mean() / 2
    if inner.sum() > 1:
        return None
    rim = places[~inner][np.argsort(np.angle(places[~inner]))]
    even = np.exp(2j * np.pi * np.arange(len(rim)) / len(rim))
    radius = np.mean(rim / even)
    errors_m = np.concatenate([rim - radius * even, places[inner], principal_m[:, 2:].ravel()])
    if not _is_near(np.linalg.norm(errors_m) / math.sqrt(len(places)), abs(radius)):
        return None
    return _first_lobe(ring(len(rim), 1.0, bool(inner.any())))[0] / abs(radius)


def _as_grid(principal_m: np.ndarray) -> float | None:
    """Find the widest planes that hold equally many microphones: one each along a line, otherwise several."""
    for dimensions in range(1, principal_m.shape[1] + 1):
        gratings = find_gratings(principal_m[:, :dimensions], _BLURRED_LOBE)
        depth_m = np.linalg.norm(principal_m[:, dimensions:]) / math.sqrt(len(principal_m))
        densities = np.linalg.norm(gratings.normals_per_m, axis=1)
        for family in np.argsort(densities):
            counts, spacing_m = np.bincount(gratings.planes[family]), 1 / densities[family]
            is_full = counts.min() == counts.max() and (counts[0] == 1) == (dimensions == 1)
            if is_full and _is_near(math.hypot(gratings.misses[family].std() * spacing_m, depth_m), spacing_m):
                return float(densities[family])
    return None


def _is_near(error_m: float, size_m: float) -> bool:
    return bool(error_m <= min(_ERROR_SHARE * size_m, _ERROR_M))
