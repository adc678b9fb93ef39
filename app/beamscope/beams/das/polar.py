"""A level flat array's map, as a Fourier series in azimuth on each ring of equal elevation.

A direction has the azimuth θ, and ρ is the cosine of its elevation. A lag of azimuth φ, whose length is r times the
longest one's, adds a Chebyshev series in r·ρ·cos(θ − φ): see `series`. With

    Tₙ(r·x) = Σ over j ≤ n of S[n, j]·Tⱼ(x),
    Tⱼ(ρ·cos(θ − φ)) = Σ over m ≤ j of Z[m, j, ρ]·(cos mθ·cos mφ + sin mθ·sin mφ),

the lags are summed before any direction is visited. n, j and m are all even or all odd, and the odd part changes sign
across the zenith.
"""

import math

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from beamkernels.beamforming.rings import Rings, sum_rings
from beamkernels.vector.jit import FLOAT32, LANES, aligned_zeros, bound, constant
from beamscope.beams.das.series import LagMap, chebyshev_table
from beamscope.geometry.grid import Grid
from beamscope.plan.plan import Plan

_LEVEL_RADIANS = 1e-4  # the most by which a lag may rise
_SAME_LENGTH = 7  # decimals of r
_WIDEST_RADIANS = 100.0  # across the array: the tables grow with the square of this


class PolarMap(LagMap):
    @staticmethod
    def suits(plan: Plan, lags_m: np.ndarray) -> bool:
        grid, phases = plan.grid, np.abs(lags_m) * plan.steering.wavenumbers[-1]
        if not (isinstance(grid, Grid) and grid.axes.kind == "flat" and grid.visible.all()):
            return False
        is_level = phases[:, 2].max() < _LEVEL_RADIANS
        return bool(is_level and grid.visible.shape[1] >= 2 * LANES and phases.max() < _WIDEST_RADIANS)

    def __init__(self, plan: Plan, lags_m: np.ndarray, bin_weights: np.ndarray) -> None:
        super().__init__(plan, lags_m, bin_weights)
        azimuths, elevations = np.radians(plan.grid.directions_deg).T
        azimuths, radii = azimuths[: len(azimuths) // 2, 0], np.cos(elevations[0])
        lengths_m = np.linalg.norm(lags_m, axis=1)
        table = chebyshev_table(plan.steering.wavenumbers * lengths_m.max()) * bin_weights[:, None]
        count = table.shape[1]
        orders = np.arange(count).reshape(-1, 2).T  # even, then odd
        distinct, of_lag = np.unique((lengths_m / lengths_m.max()).round(_SAME_LENGTH), return_inverse=True)
        shortening = _harmonics(distinct, count)  # (r, n, j)
        radial = _harmonics(radii, count)  # (ρ, j, m)

        def circle(angles: np.ndarray) -> np.ndarray:
            """Shaped (even or odd, cos and sin of each m, angles)."""
            phases = orders[:, :, None, None] * angles - np.array([[0], [math.pi / 2]])
            return np.cos(phases).reshape(2, count, -1)

        width, rings = count // 2 + -(count // 2) % LANES, len(radii) + -len(radii) % LANES
        tables = Rings(
            series=constant([table[:, each] for each in orders], width),
            shortening=constant([shortening[:, each][:, :, each] for each in orders], width),
            lengths=of_lag,
            lag_circles=constant(circle(np.arctan2(lags_m[:, 1], lags_m[:, 0]))),
            radial=constant([radial[:, each][:, :, each].T for each in orders], rings),
            circles=constant(circle(azimuths)),
            terms=aligned_zeros(2, len(lags_m), width),
            harmonics=aligned_zeros(count, width),
            on_rings=aligned_zeros(count, rings),
            parts=aligned_zeros(2, len(radii), len(azimuths)),
        )
        self._size = len(plan.grid.vectors)
        self._sum = bound(sum_rings, tables, rest="f4[:, ::1], f4[::1]")

    def on_grid(self, sums: np.ndarray) -> np.ndarray:
        self._sum(sums, out := np.empty(self._size, FLOAT32))
        return out


def _harmonics(scales: np.ndarray, count: int) -> np.ndarray:
    """Return c[s, n, m], for which Tₙ(s·cos t) = Σ c[s, n, m]·cos mt. Since cos mt = Tₘ(cos t), it is both S and Z."""
    values = chebvander(np.outer(scales, np.cos(np.pi * np.arange(2 * count) / count)), count - 1)
    series = np.fft.rfft(values, axis=1).real[:, :count].mT / count
    series[..., 0] /= 2
    return series
