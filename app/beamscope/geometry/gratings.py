"""Families of evenly spaced, parallel planes on which all microphones nearly lie.

Such a family is an axis of a lattice. It is also a grating lobe: a wave that it matches looks like no wave at all.
"""

from typing import NamedTuple

import numpy as np

# By dimension: how far to search and in what steps, in planes per standard deviation of the positions.
_SEARCH = {1: (256.0, 0.02), 2: (12.0, 0.05), 3: (4.0, 0.1)}


class Gratings(NamedTuple):
    """One row for each family."""

    normals_per_m: np.ndarray  # (families, dimensions): planes per metre
    planes: np.ndarray  # (families, microphones): each microphone's nearest plane, from 0
    misses: np.ndarray  # (families, microphones): how far off that plane it lies, in spacings


def find_gratings(points_m: np.ndarray, least_match: float) -> Gratings:
    """Search centred points, shaped (microphones, dimensions). A match is 1 where every point lies on a plane."""
    dimensions = points_m.shape[1]
    variances, directions = np.linalg.eigh(points_m.T @ points_m / len(points_m))
    even = points_m @ directions / np.sqrt(variances)
    reach, step = _SEARCH[dimensions]
    ticks = [np.arange(-reach if axis else -step, reach, step) for axis in range(dimensions)]  # half: ±g are alike
    *leading, last = (np.exp(2j * np.pi * np.outer(t, even[:, axis])).astype("c8") for axis, t in enumerate(ticks))
    sums = np.ones(len(even), "c8")
    for phasors in leading:
        sums = sums[..., None, :] * phasors
    match = np.abs(sums @ last.T) / len(even)

    is_peak = match >= least_match
    for axis in range(dimensions):
        is_peak &= (match >= np.roll(match, 1, axis)) & (match >= np.roll(match, -1, axis))
    turns = np.stack([t[index] for t, index in zip(ticks, np.nonzero(is_peak), strict=True)], axis=1) @ even.T
    turns -= np.angle(np.exp(2j * np.pi * turns).sum(axis=1, keepdims=True)) / (2 * np.pi)
    planes = np.round(turns).astype(np.int64)
    planes = planes[np.ptp(planes, axis=1) > 0]
    centred = planes - planes.mean(axis=1, keepdims=True)
    normals = centred @ np.linalg.pinv(points_m).T
    return Gratings(normals, planes - planes.min(axis=1, keepdims=True), normals @ points_m.T - centred)
