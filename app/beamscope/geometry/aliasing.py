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
_LINE_ERROR_SHARE = 0.25  # a line with no even spacing at all is twice as far off
_ERROR_M = 0.01  # likewise: nobody mismeasures by more
_AGREEMENT = 1.2  # within this factor of its shape's limit, an array keeps its own
_PLANES_PER_MICROPHONE = 3  # a thinned lattice that fits exactly with so few planes is a design, not an accident

Fit = tuple[float, float]  # how far the microphones are from a shape, in metres RMS, and that shape's planes per metre


def planes_per_m(points_m: np.ndarray) -> float:
    """Return 1/d for centred points, shaped (microphones, 1 to 3), or infinity if no grating lobe was found."""
    own, is_designed = _first_lobe(points_m)
    principal_m = points_m @ np.linalg.svd(points_m, full_matrices=False)[2].T
    line = _as_line(principal_m)
    if is_designed and not (line and len(points_m) <= points_m.shape[1] + 1):  # so few points fit planes by accident
        return own
    fit = line or _as_ring(principal_m)
    if not fit or len(points_m) == 9:  # a 3 × 3 grid passes for a ring around a centre
        fit = min(filter(None, (fit, _as_grid(principal_m))), default=(0.0, own))
    regular = fit[1]
    return own if regular / _AGREEMENT <= own <= regular * _AGREEMENT else regular


def _first_lobe(points_m: np.ndarray) -> tuple[float, bool]:
    gratings = find_gratings(points_m, least_match=_GRATING_LOBE - 0.1)
    strong = np.abs(np.exp(2j * np.pi * gratings.misses).mean(axis=1)) >= _GRATING_LOBE
    exact = np.abs(gratings.misses).max(axis=1) < 1e-6
    few = gratings.planes.max(axis=1) <= _PLANES_PER_MICROPHONE * len(points_m)
    return float(np.linalg.norm(gratings.normals_per_m[strong], axis=1).min(initial=math.inf)), (exact & few).any()


def _as_line(principal_m: np.ndarray) -> Fit | None:
    """Fit an even line. Its microphones' order is plain, so it bears larger errors than a search for planes does."""
    along_m, steps = np.sort(principal_m[:, 0]), np.arange(len(principal_m)) - (len(principal_m) - 1) / 2
    spacing_m = float(along_m @ steps / (steps @ steps))
    error_m, depth_m = np.std(along_m - spacing_m * steps), np.linalg.norm(principal_m[:, 1:]) / math.sqrt(len(steps))
    is_near = error_m <= min(_LINE_ERROR_SHARE * spacing_m, _ERROR_M) and _is_near(depth_m, along_m.std())
    return (math.hypot(error_m, depth_m), 1 / spacing_m) if is_near else None


def _as_ring(principal_m: np.ndarray) -> Fit | None:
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
    if not _is_near(error_m := np.linalg.norm(errors_m) / math.sqrt(len(places)), abs(radius)):
        return None
    return error_m, _first_lobe(ring(len(rim), 1.0, bool(inner.any())))[0] / abs(radius)


def _as_grid(principal_m: np.ndarray) -> Fit | None:
    """Find the widest planes that each hold the same number of microphones, and more than one."""
    for dimensions in range(2, principal_m.shape[1] + 1):
        gratings = find_gratings(principal_m[:, :dimensions], _BLURRED_LOBE)
        depth_m = np.linalg.norm(principal_m[:, dimensions:]) / math.sqrt(len(principal_m))
        densities = np.linalg.norm(gratings.normals_per_m, axis=1)
        for family in np.argsort(densities):
            counts, spacing_m = np.bincount(gratings.planes[family]), 1 / densities[family]
            error_m = math.hypot(gratings.misses[family].std() * spacing_m, depth_m)
            if 1 < counts.min() == counts.max() and _is_near(error_m, spacing_m):
                return error_m, float(densities[family])
    return None


def _is_near(error_m: float, size_m: float) -> bool:
    return bool(error_m <= min(_ERROR_SHARE * size_m, _ERROR_M))
