"""A flat array's pattern on a square raster of direction cosines, and reading between its points.

In direction cosines, a bin's pattern holds no detail finer than λ/D, for an array D across. So points λ/2D apart
fix it. A raster's radius is the number of its steps from straight ahead to the horizon.
"""

import math

import numpy as np
from scipy import sparse

from beamscope.geometry.limits import aperture_m
from beamscope.plan.plan import Plan

_OVERSAMPLING, _REACH = 3.0, 2  # so fine a raster can be read from two points to each side
_FLAT_RADIANS = 1e-3  # the most by which microphones may stand out of the plane


class FineRaster:
    @staticmethod
    def suits(plan: Plan) -> bool:
        """Whether the pattern depends on two direction cosines alone."""
        steering, axes = plan.steering, plan.array.axes
        depth = np.ptp(steering.positions_m @ axes.front) * steering.wavenumbers[-1]
        return axes.kind == "flat" and not steering.focus_m and depth < _FLAT_RADIANS

    def __init__(self, plan: Plan) -> None:
        self.ticks = ticks(_OVERSAMPLING * least_radii(plan)[-1], _REACH)
        cosines = plan.array.axes.span @ plan.grid.vectors.T
        rows, columns = (interpolation(self.ticks, along, _OVERSAMPLING, _REACH) for along in cosines)
        count, size = rows.shape
        shares = rows.data.reshape(count, -1, 1) * columns.data.reshape(count, 1, -1)
        places = rows.indices.reshape(count, -1, 1) * size + columns.indices.reshape(count, 1, -1)
        starts = np.arange(0, shares.size + 1, shares[0].size)
        indices = places.ravel().astype(np.int32), starts.astype(np.int32)
        self._to_scan = sparse.csr_array((shares.ravel(), *indices), (count, size**2))

    def on_scan(self, values: np.ndarray) -> np.ndarray:
        """Read (ticks, ticks) toward each of the scan's vectors."""
        return self._to_scan @ values.ravel()


def least_radii(plan: Plan) -> np.ndarray:
    """Return the radius that just fixes each bin's pattern."""
    return np.maximum(2 * aperture_m(plan.array) * plan.steering.waves_per_m.astype(float), 2)


def ticks(radius: float, margin: int) -> np.ndarray:
    """Return a raster's direction cosines along one axis, with `margin` more beyond each horizon."""
    last = math.ceil(radius) + margin
    return np.arange(-last, last + 1) / radius


def interpolation(ticks: np.ndarray, points: np.ndarray, oversampling: float, reach: int) -> sparse.csr_array:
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
