"""The angle conventions: how an array's shape decides the way that directions are named."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from beamkernels.directions import direction_deg

Direction = tuple[float, ...]  # (angle,) for a line, otherwise (azimuth, elevation); degrees

# Measured positions are never exactly straight or flat, and so small a depth tells no direction.
_THIN_SHARE, _THIN_LIMIT_M = 0.02, 0.005
_UPRIGHT = 0.02  # a normal's component below this, about 1°, counts as zero
_LEVEL = 0.9  # a normal with more z than this is within about 25° of vertical

SIDES = dict(zip(("+x", "+y", "+z", "-x", "-y", "-z"), np.vstack([np.eye(3), -np.eye(3)]), strict=True))


@dataclass(frozen=True, eq=False)
class Axes:
    """An array's shape, with the unit vectors that orient it."""

    kind: Literal["line", "flat", "solid"]
    span: np.ndarray  # (1, 2 or 3, 3): orthonormal rows; a line's row points toward positive angles
    front: np.ndarray  # a line's broadside, or the normal on the side that a flat array reports

    @classmethod
    def of(cls, positions: np.ndarray, facing: str | None = None) -> "Axes":
        """Classify positions shaped (microphones, 3). `facing`, one of `SIDES`, matters only if they are flat."""
        centred = positions - positions.mean(axis=0)
        principal = np.linalg.eigh(centred.T @ centred)[1].T[::-1]
        local = centred @ principal.T
        thin_m = min(_THIN_SHARE * np.ptp(local[:, 0]), _THIN_LIMIT_M)
        if np.linalg.norm(local[:, 1:], axis=1).max() <= thin_m:
            along = principal[0] * (1 if local[-1, 0] >= local[0, 0] else -1)
            level = np.cross([0.0, 0.0, 1.0], along) if abs(along[2]) < 0.9 else np.cross(along, [1.0, 0.0, 0.0])
            return cls("line", along[None], _facing_front(level / np.linalg.norm(level)))
        if np.abs(local[:, 2]).max() <= thin_m:
            front = _facing_front(principal[2])
            return cls("flat", principal[:2], -front if facing and front @ SIDES[facing] < 0 else front)
        return cls("solid", np.eye(3), np.array([0.0, 0.0, 1.0]))

    @property
    def keys(self) -> tuple[str, ...]:
        """The names of a direction's parts, as JSON and CSV spell them."""
        return ("angle_deg",) if self.kind == "line" else ("azimuth_deg", "elevation_deg")

    @property
    def is_level(self) -> bool:
        """Whether the front points about straight up or down."""
        return bool(abs(self.front[2]) > _LEVEL)

    @property
    def up(self) -> np.ndarray:
        """Up in a picture taken along `front`: toward +z, or toward +y if the array is level."""
        toward = SIDES["+y" if self.is_level else "+z"]
        up = toward - (toward @ self.front) * self.front
        return up / np.linalg.norm(up)

    @property
    def right(self) -> np.ndarray:
        """Right in that picture, as seen from behind the array: −x if it faces +z."""
        return np.cross(self.front, self.up)

    def has_side(self, vector: np.ndarray) -> bool:
        """Say whether the array is flat and a vector points out of its plane."""
        return self.kind == "flat" and bool(abs(self.front @ vector) > _UPRIGHT * np.linalg.norm(vector))

    def vectors(self, directions_deg: ArrayLike) -> np.ndarray:
        """Turn directions shaped (..., 1 or 2) into unit vectors toward the source, shaped (..., 3)."""
        radians = np.radians(np.asarray(directions_deg, dtype=float))
        if self.kind == "line":
            return np.sin(radians) * self.span[0] + np.cos(radians) * self.front
        azimuth, elevation = radians[..., 0], radians[..., 1]
        level = np.cos(elevation)
        return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], axis=-1)

    def spread_evenly(self, count: int) -> np.ndarray:
        """Return unit vectors that cover all that the array tells apart, each about as well as the next."""
        shares = (np.arange(count) + 0.5) / count
        if self.kind == "line":
            return self.vectors(np.degrees(np.arcsin(2 * shares - 1))[:, None])
        heights = 2 * shares - 1 if self.kind == "solid" else np.sqrt(1 - shares)
        return _golden_spiral(heights) @ np.array([*self.span[:2], self.front])

    @cached_property
    def pole(self) -> tuple[float, ...]:
        """As `direction_deg` takes it."""
        return tuple((self.span[0] if self.kind == "line" else self.front * (self.kind == "flat")).tolist())

    def direction(self, vector: ArrayLike) -> Direction:
        """Name the direction that the array reports for a unit vector."""
        return direction_deg(self.kind == "line", self.pole, *np.asarray(vector).tolist())[: len(self.keys)]


def sphere_points(count: int) -> np.ndarray:
    """Return unit vectors that cover the whole sphere evenly, from +z down."""
    return _golden_spiral(1 - (2 * np.arange(count) + 1) / count)


def _golden_spiral(heights: np.ndarray) -> np.ndarray:
    """Return unit vectors at these heights, each the golden angle round from the last."""
    turns, radii = np.arange(len(heights)) * np.pi * (3 - np.sqrt(5)), np.sqrt(1 - heights**2)
    return np.column_stack([radii * np.cos(turns), radii * np.sin(turns), heights])


def side_name(vector: np.ndarray) -> str:
    """Return the nearest of `SIDES`."""
    return max(SIDES, key=lambda side: SIDES[side] @ vector)


def _facing_front(normal: np.ndarray) -> np.ndarray:
    """Choose the +z side; for an upright normal the +y side; else +x."""
    deciding = next(part for part in normal[::-1] if abs(part) > _UPRIGHT)
    return normal * np.sign(deciding)
