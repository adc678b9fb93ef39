"""Steering a flat array toward few directions, the nodes, and interpolating between them.

In direction cosines, a bin's pattern holds no detail finer than λ/D, for an array D across. So nodes a little closer
than λ/2D fix it, and low frequencies need few. Each group of bins has its own square raster of nodes. Their sums are
brought to one fine raster, along each axis in turn, and from there to the scan's directions.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from beamscope.geometry.limits import aperture_m
from beamscope.plan.plan import Plan

_OVERSAMPLING, _REACH = 1.2, 4  # of the nodes, and how many to each side a point is read from
_FINE_OVERSAMPLING, _FINE_REACH = 3.0, 2  # the same for the fine raster
_GROUP_RADIUS = 7  # nodes by which a group's raster is wider than the last one's; each group costs an interpolation
_FLAT_RADIANS = 1e-3  # the most by which microphones may stand out of the plane


class Nodes:
    @staticmethod
    def suit(plan: Plan) -> bool:
        """Whether nodes can serve this array, and are fewer on average than the scan's directions."""
        steering, axes = plan.steering, plan.array.axes
        depth = np.ptp(steering.positions_m @ axes.front) * steering.wavenumbers[-1]
        if axes.kind != "flat" or steering.focus_m or depth > _FLAT_RADIANS:
            return False
        return bool(np.pi * np.mean((_radii(plan) + _REACH + _GROUP_RADIUS) ** 2) < len(plan.grid.vectors))

    def __init__(self, plan: Plan, rounded: bool) -> None:
        steering, span, radii = plan.steering, plan.array.axes.span, _radii(plan)
        fine_radius = radii[-1] * _FINE_OVERSAMPLING / _OVERSAMPLING
        fine_ticks = _ticks(fine_radius, _FINE_REACH)
        self._groups = []
        levels = (radii[-1] - radii) // _GROUP_RADIUS
        for level in np.unique(levels):
            first, last = np.flatnonzero(levels == level)[[0, -1]]
            radius, bins = radii[last], slice(first, last + 1)
            ticks = _ticks(radius, _REACH + 1)
            cosines = np.stack(np.meshgrid(ticks, ticks, indexing="ij"), axis=-1)
            needed = np.linalg.norm(cosines, axis=-1) <= 1 + (_REACH + 0.5) / radius
            in_group = replace(steering, frequencies_hz=steering.frequencies_hz[bins])
            to_fine = _interpolation(ticks, fine_ticks, _OVERSAMPLING, _REACH).toarray()
            self._groups.append((bins, in_group.scanner(cosines[needed] @ span, rounded), needed, to_fine))
        rows, columns = (
            _interpolation(fine_ticks, along, _FINE_OVERSAMPLING, _FINE_REACH) for along in span @ plan.grid.vectors.T
        )
        self._to_scan = _row_products(rows, columns)

    def __call__(self, signals: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Turn (bins, frames, microphones) into the scan's spectrum: the bins' powers, weighted and summed."""
        fine = 0
        for bins, scanner, needed, to_fine in self._groups:
            raster = np.zeros(needed.shape, np.float32)
            raster[needed] = weights[bins] @ scanner(signals[bins])
            fine = fine + to_fine @ raster @ to_fine.T
        return self._to_scan @ np.ravel(fine)


def _radii(plan: Plan) -> np.ndarray:
    """Return how many nodes each bin needs from straight ahead to the horizon."""
    return np.maximum(2 * _OVERSAMPLING * aperture_m(plan.array) * plan.steering.waves_per_m.astype(float), 2)


def _ticks(radius: float, margin: int) -> np.ndarray:
    last = math.ceil(radius) + margin
    return np.arange(-last, last + 1) / radius


def _interpolation(ticks: np.ndarray, points: np.ndarray, oversampling: float, reach: int) -> sparse.csr_array:
    """Return the least-squares estimate at each point from the ticks within `reach`, shaped (points, ticks).

    Short lags are the commonest, so a pattern's detail is taken to fade evenly up to its limit. Its correlation
    over a distance is then sinc².
    """
    places = (points - ticks[0]) / (ticks[1] - ticks[0])
    near = np.clip(np.floor(places).astype(int) - reach + 1, 0, len(ticks) - 2 * reach)[:, None] + np.arange(2 * reach)

    def correlation(distances: np.ndarray) -> np.ndarray:
        return np.sinc(distances / (2 * oversampling)) ** 2 + 1  # a pattern's mean is the largest part of it

    shares = correlation(near - places[:, None]) @ np.linalg.inv(correlation(near[0] - near[0][:, None]))
    starts = np.arange(0, near.size + 1, 2 * reach)
    return sparse.csr_array((shares.astype(np.float32).ravel(), near.ravel(), starts), (len(points), len(ticks)))


def _row_products(rows: sparse.csr_array, columns: sparse.csr_array) -> sparse.csr_array:
    """Combine interpolations along two axes into one from a flattened raster."""
    count, size = rows.shape
    shares = rows.data.reshape(count, -1, 1) * columns.data.reshape(count, 1, -1)
    places = rows.indices.reshape(count, -1, 1) * size + columns.indices.reshape(count, 1, -1)
    starts = np.arange(0, shares.size + 1, shares[0].size)
    return sparse.csr_array((shares.ravel(), places.ravel(), starts), (count, size**2))
