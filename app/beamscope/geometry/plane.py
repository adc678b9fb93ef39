"""A scan over a plane in front of a flat array."""

import math
from dataclasses import dataclass

import numpy as np

from beamscope.geometry.axes import Axes
from beamscope.geometry.scan import Scan, raster_peaks

_HALF_VIEW_DEG = 45  # farther out, a plane's points crowd together as the array sees them
_FEWEST_STEPS, _MOST_STEPS = 30, 200  # from the middle to an edge


@dataclass(frozen=True, eq=False)
class Plane(Scan):
    """A square raster, parallel to the array. Spectra are shaped (len(y_m), len(x_m))."""

    distance_m: float
    basis: np.ndarray  # (2, 3): the ways in which `x_m` and `y_m` grow, as near to the array's own axes as can be
    x_m: np.ndarray
    y_m: np.ndarray
    points_m: np.ndarray  # (rows, columns, 3), from the array's centre, in its axes

    @classmethod
    def of(cls, axes: Axes, distance_m: float, aperture_m: float, step_deg: float) -> "Plane":
        """Straight ahead, the points lie at most about `step_deg` apart."""
        half_m = max(distance_m * math.tan(math.radians(_HALF_VIEW_DEG)), aperture_m / 2)
        steps = int(np.clip(math.ceil(half_m / distance_m / math.radians(step_deg)), _FEWEST_STEPS, _MOST_STEPS))
        ticks_m = np.linspace(-half_m, half_m, 2 * steps + 1)
        in_plane = np.delete(np.eye(3), np.abs(axes.front).argmax(), axis=0)
        basis = np.linalg.qr(np.vstack([axes.front, in_plane]).T).Q.T[1:]
        basis *= np.sign(np.vecdot(basis, in_plane))[:, None]
        points_m = np.stack(np.meshgrid(ticks_m, ticks_m), axis=-1) @ basis + distance_m * axes.front
        vectors = points_m / np.linalg.norm(points_m, axis=-1, keepdims=True)
        x, y, z = vectors.transpose(2, 0, 1)
        directions_deg = np.degrees(np.stack([np.arctan2(y, x) % (2 * np.pi), np.arcsin(z)], axis=-1))
        step_deg, visible = math.degrees(half_m / steps / distance_m), np.ones(x.shape, bool)
        scan = axes, step_deg, directions_deg, visible, vectors.reshape(-1, 3)
        return cls(*scan, distance_m, basis, ticks_m, ticks_m, points_m)

    def columns(self) -> dict[str, np.ndarray]:
        return super().columns() | dict(zip(("x_m", "y_m", "z_m"), self.points_m.reshape(-1, 3).T, strict=True))

    def is_peak(self, spectrum: np.ndarray) -> np.ndarray:
        return raster_peaks(spectrum, wraps=False)
