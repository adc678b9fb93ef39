"""The views of a map: where a direction lies in a picture, and which direction a place in the picture means.

A *place* is (x, y), with x to the right and y upward. A *vector* is a unit vector from the array's centre; a point on a
plane is named by the vector toward it. The window and the saved plots both draw through these.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from beamscope.geometry.axes import Axes, side_name
from beamscope.geometry.plane import Plane
from beamscope.geometry.scan import Scan

_ALONG_AN_AXIS = 0.9999  # a cosine, of just under 1°


class Bounds(NamedTuple):
    """A rectangle of places."""

    left: float
    right: float
    bottom: float
    top: float

    @classmethod
    def around(cls, places: ArrayLike) -> "Bounds":
        x, y = np.asarray(places, dtype=float).T
        return cls(float(x.min()), float(x.max()), float(y.min()), float(y.max()))

    @property
    def corner(self) -> np.ndarray:
        return np.array([self.left, self.bottom])

    @property
    def size(self) -> np.ndarray:
        return np.array([self.right - self.left, self.top - self.bottom])

    def holds(self, places: np.ndarray) -> np.ndarray:
        x, y = _parts(places)
        return (self.left <= x) & (x <= self.right) & (self.bottom <= y) & (y <= self.top)

    def nearest(self, places: ArrayLike) -> np.ndarray:
        return np.clip(places, (self.left, self.bottom), (self.right, self.top))

    def cells(self, columns: int, rows: int) -> np.ndarray:
        """Return the centres of an image's pixels, shaped (rows, columns, 2), row 0 on top."""
        shares = np.meshgrid((np.arange(columns) + 0.5) / columns, (np.arange(rows)[::-1] + 0.5) / rows)
        return self.corner + self.size * np.stack(shares, axis=-1)


class Ruler(NamedTuple):
    """What an edge of the picture measures. Its numbers are `sign` times the place."""

    name: str
    unit: str
    sign: int = 1


class Projection(Protocol):
    @property
    def bounds(self) -> Bounds: ...

    @property
    def rulers(self) -> tuple[Ruler, ...]:
        """Along x and y, or none."""

    def places(self, vectors: np.ndarray) -> np.ndarray:
        """Turn vectors shaped (..., 3) into places shaped (..., 2); NaN for those that have none."""

    def vectors(self, places: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class AngleMap:
    """Azimuth along x and elevation along y, in degrees."""

    axes: Axes
    bounds: Bounds
    rulers = (Ruler("azimuth", "°"), Ruler("elevation", "°"))

    def places(self, vectors: np.ndarray) -> np.ndarray:
        x, y, z = _parts(vectors)
        return np.degrees(np.stack([np.arctan2(y, x) % (2 * np.pi), np.arctan2(z, np.hypot(x, y))], axis=-1))

    def vectors(self, places: np.ndarray) -> np.ndarray:
        return self.axes.vectors(places)


@dataclass(frozen=True)
class FrontView:
    """Seen from behind the array: degrees to the right of straight ahead, and then degrees up."""

    axes: Axes
    bounds = Bounds(-90, 90, -90, 90)
    rulers = (Ruler("right", "°"), Ruler("up", "°"))

    def places(self, vectors: np.ndarray) -> np.ndarray:
        right, up, ahead = _parts(vectors @ _basis(self.axes).T)
        return np.degrees(np.stack([np.arctan2(right, np.abs(ahead)), np.arctan2(up, np.hypot(right, ahead))], axis=-1))

    def vectors(self, places: np.ndarray) -> np.ndarray:
        right, up = _parts(np.radians(places))
        parts = [np.cos(up) * np.sin(right), np.sin(up), np.cos(up) * np.cos(right)]
        return np.stack(parts, axis=-1) @ _basis(self.axes)


@dataclass(frozen=True)
class Disc:
    """Seen from above, +x to the right. The radius is the angle from the vertical, so the rim is the horizon."""

    axes: Axes
    bounds = Bounds(-90, 90, -90, 90)
    rulers = ()

    def places(self, vectors: np.ndarray) -> np.ndarray:
        x, y, z = _parts(vectors)
        radius_deg, azimuth = np.degrees(np.arctan2(np.hypot(x, y), np.abs(z))), np.arctan2(y, x)
        return np.stack([radius_deg * np.cos(azimuth), radius_deg * np.sin(azimuth)], axis=-1)

    def vectors(self, places: np.ndarray) -> np.ndarray:
        """A place beyond the rim means the horizon."""
        x, y = _parts(places)
        elevation_deg = np.maximum(90 - np.hypot(x, y), 0) * np.sign(self.axes.front[2])
        return self.axes.vectors(np.stack([np.degrees(np.arctan2(y, x)), elevation_deg], axis=-1))


@dataclass(frozen=True)
class Perspective:
    """A pinhole's picture, from behind the array: place = scale · (right, up) / ahead + offset.

    With the distance for its scale, it is a plane in metres.
    """

    axes: Axes
    bounds: Bounds
    scale: tuple[float, float]
    offset: tuple[float, float] = (0.0, 0.0)
    rulers: tuple[Ruler, ...] = ()

    def places(self, vectors: np.ndarray) -> np.ndarray:
        return tangents(self.axes, vectors) * self.scale + self.offset

    def vectors(self, places: np.ndarray) -> np.ndarray:
        rays = (places - self.offset) / self.scale @ _basis(self.axes)[:2] + self.axes.front
        return rays / np.linalg.norm(rays, axis=-1, keepdims=True)


def tangents(axes: Axes, vectors: np.ndarray) -> np.ndarray:
    """Return how far right and up each vector leads for each step ahead; NaN for one that does not lead ahead."""
    parts = vectors @ _basis(axes).T
    return parts[..., :2] / np.where(parts[..., 2:] > 0, parts[..., 2:], np.nan)


@lru_cache(maxsize=8)  # the window asks several times in each frame
def views_of(axes: Axes) -> tuple[str, ...]:
    """Name the views in which an array's directions can be drawn."""
    if axes.kind != "flat":
        return ("map",)
    return ("front", "top", "map") if axes.is_level else ("front", "map")


@lru_cache(maxsize=2)  # the window asks for every label that it paints, and a plane's bounds take all its points
def projection_of(scan: Scan, view: str) -> Projection:
    """A plane is always drawn in metres. `view` is for directions: one of `views_of`, such as `Array.best_view`."""
    axes = scan.axes
    if isinstance(scan, Plane):
        scale = scan.distance_m, scan.distance_m
        bounds = Bounds.around(tangents(axes, scan.vectors) * scale)
        return Perspective(axes, bounds, scale, rulers=(_ruler(axes.right, "right"), _ruler(axes.up, "up")))
    if view == "map":
        lowest, highest = scan.directions_deg[[0, -1], 0, 1].tolist()
        return AngleMap(axes, Bounds(0, 360, lowest, highest))
    return Disc(axes) if view == "top" else FrontView(axes)


def _parts(values: np.ndarray) -> list[np.ndarray]:
    return [values[..., index] for index in range(values.shape[-1])]


@lru_cache(maxsize=8)  # every marker of every frame asks
def _basis(axes: Axes) -> np.ndarray:
    return np.array([axes.right, axes.up, axes.front])


def _ruler(along: np.ndarray, otherwise: str) -> Ruler:
    """Count metres along the array's own axis where there is one, as a source's `x_m`, `y_m` and `z_m` do."""
    if np.abs(along).max() < _ALONG_AN_AXIS:
        return Ruler(otherwise, "m")
    side = side_name(along)
    return Ruler(side[1], "m", -1 if side[0] == "-" else 1)
