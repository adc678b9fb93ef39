"""The angle conventions: how an array's shape decides the way that directions are named."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

Direction = tuple[float, ...]  # (angle,) for a line, otherwise (azimuth, elevation); degrees

# Measured positions are never exactly straight or flat, and so small a depth tells no direction.
_THIN_SHARE, _THIN_LIMIT_M = 0.02, 0.005
_UPRIGHT = 0.02  # a normal's component below this, about 1°, counts as zero


@dataclass(frozen=True, eq=False)
class Axes:
    """An array's shape, with the unit vectors that orient it."""

    kind: Literal["line", "flat", "solid"]
    span: np.ndarray  # (1, 2 or 3, 3): orthonormal rows; a line's row points toward positive angles
    front: np.ndarray  # a line's broadside, or the normal on the side that a flat array reports

    @classmethod
    def of(cls, positions: np.ndarray) -> "Axes":
        """Classify positions shaped (microphones, 3)."""
        centred = positions - positions.mean(axis=0)
        principal = np.linalg.eigh(centred.T @ centred)[1].T[::-1]
        local = centred @ principal.T
        thin_m = min(_THIN_SHARE * np.ptp(local[:, 0]), _THIN_LIMIT_M)
        if np.linalg.norm(local[:, 1:], axis=1).max() <= thin_m:
            along = principal[0] * (1 if local[-1, 0] >= local[0, 0] else -1)
            level = np.cross([0.0, 0.0, 1.0], along) if abs(along[2]) < 0.9 else np.cross(along, [1.0, 0.0, 0.0])
            return cls("line", along[None], _facing_front(level / np.linalg.norm(level)))
        if np.abs(local[:, 2]).max() <= thin_m:
            return cls("flat", principal[:2], _facing_front(principal[2]))
        return cls("solid", np.eye(3), np.array([0.0, 0.0, 1.0]))

    @property
    def keys(self) -> tuple[str, ...]:
        """The names of a direction's parts, as JSON and CSV spell them."""
        return ("angle_deg",) if self.kind == "line" else ("azimuth_deg", "elevation_deg")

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
        turns = np.arange(count) * np.pi * (3 - np.sqrt(5))  # the golden angle
        around = np.sqrt(1 - heights**2) * [np.cos(turns), np.sin(turns)]
        return around.T @ self.span[:2] + np.outer(heights, self.front)

    def direction(self, vector: np.ndarray) -> Direction:
        """Name the direction that the array reports for a unit vector."""
        if self.kind == "line":
            return (float(np.degrees(np.arcsin(np.clip(vector @ self.span[0], -1, 1)))),)
        if self.kind == "flat":
            vector = vector - 2 * min(vector @ self.front, 0) * self.front
        x, y, z = vector
        return float((np.degrees(np.arctan2(y, x)) + 360) % 360), float(np.degrees(np.arctan2(z, np.hypot(x, y))))


def _facing_front(normal: np.ndarray) -> np.ndarray:
    """Choose the +z side; for an upright normal the +y side; else +x."""
    deciding = next(part for part in normal[::-1] if abs(part) > _UPRIGHT)
    return normal * np.sign(deciding)
