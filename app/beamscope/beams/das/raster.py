"""A flat array's pattern on a square raster of direction cosines, and reading between its points.

In direction cosines, a bin's pattern holds no detail finer than λ/D, for an array D across. So points λ/2D apart
fix it. A raster's radius is the number of its steps from straight ahead to the horizon.
"""

import math

import numpy as np

from beamkernels.beamforming.rasters import TAPS, TILE, read_points
from beamscope.geometry.limits import aperture_m
from beamscope.plan.plan import Plan

_LEAST_RADIUS = 14  # on a coarser raster, each point's error from rounded weights would show over a wide area
_FLAT_RADIANS = 1e-3  # the most by which microphones may stand out of the plane


class FineRaster:
    @staticmethod
    def suits(plan: Plan) -> bool:
        """Whether the pattern depends on two direction cosines alone."""
        steering, axes = plan.steering, plan.array.axes
        depth = np.ptp(steering.positions_m @ axes.front) * steering.wavenumbers[-1]
        return axes.kind == "flat" and not steering.focus_m and depth < _FLAT_RADIANS

    def __init__(self, plan: Plan, oversampling: float = 1.5) -> None:
        """The usual `oversampling` is enough to read it within 0.1%."""
        radius = oversampling * least_radii(plan)[-1]
        side = TILE * math.ceil((2 * radius + TAPS) / TILE)
        self.ticks = (np.arange(side) - (side - 1) / 2) / radius
        places = radius * (plan.grid.vectors @ plan.array.axes.span.T - self.ticks[0])
        firsts, shares = interpolation(places, side, oversampling, TAPS)
        self._corners, self._shares = (firsts @ [side, 1]).astype(np.uint32), shares
        # Beside each tile of rows, so many columns are never read.
        self.margins = np.full(side // TILE, side // 2)
        beside = np.minimum(firsts[:, 1], side - TAPS - firsts[:, 1])
        for row in (firsts[:, 0], firsts[:, 0] + TAPS - 1):
            np.minimum.at(self.margins, row // TILE, beside)

    def on_scan(self, values: np.ndarray) -> np.ndarray:
        """Read float32 (ticks, ticks) toward each of the scan's vectors."""
        return read_points(values, self._corners, self._shares)


def least_radii(plan: Plan) -> np.ndarray:
    """Return the radius that is enough for each bin's pattern."""
    return np.maximum(2 * aperture_m(plan.array) * plan.steering.waves_per_m.astype(float), _LEAST_RADIUS)


def interpolation(places: np.ndarray, count: int, oversampling: float, taps: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the least-squares estimate at each place among `count` ticks: its first tick, and the shares.

    Short lags are the commonest, so a pattern's detail is taken to fade evenly up to its limit. Its correlation
    over a distance is then sinc².
    """
    firsts, steps = np.clip(np.floor(places).astype(int) - taps // 2 + 1, 0, count - taps), np.arange(taps)

    def correlation(distances: np.ndarray) -> np.ndarray:
        return np.sinc(distances / (2 * oversampling)) ** 2 + 1  # a pattern's mean is the largest part of it

    shares = correlation((firsts - places)[..., None] + steps) @ np.linalg.inv(correlation(steps - steps[:, None]))
    return firsts, shares.astype(np.float32)
