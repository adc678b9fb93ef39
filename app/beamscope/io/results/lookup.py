"""Reading a map between the points of its scan, to draw it in any view."""

import numpy as np

from beamscope.geometry.plane import Plane
from beamscope.geometry.scan import Scan
from beamscope.io.results.projection import projection_of


class Lookup:
    """Bilinear interpolation toward fixed vectors, shaped (..., 3). Build it once and read each new map with it.

    An image of a view is `Lookup(scan, projection.vectors(projection.bounds.cells(columns, rows))).read(levels_db)`.
    """

    def __init__(self, scan: Scan, vectors: np.ndarray) -> None:
        rows, columns = scan.visible.shape
        row, column = (_on_plane if isinstance(scan, Plane) else _on_grid)(scan, vectors.reshape(-1, 3))
        within = np.isfinite(row + column)
        (low, up), (left, across) = (np.divmod(np.where(within, each, 0), 1) for each in (row, column))
        two_rows = np.minimum([low, low + 1], rows - 1)
        two_columns = np.array([left, left + 1]) % columns  # azimuths wrap; at a plane's edge the second weighs nothing
        self._corners = (two_rows[:, None] * columns + two_columns).reshape(4, -1).astype(np.intp)
        weights = (np.array([1 - up, up])[:, None] * [1 - across, across]).reshape(4, -1)
        weights *= scan.visible.ravel()[self._corners] & within
        total = weights.sum(axis=0)
        self._weights = (weights / np.where(total > 0, total, 1)).astype(np.float32)
        self._blank = np.where(total > 0, 0, -np.inf).astype(np.float32)
        self._shape = vectors.shape[:-1]

    def read(self, values: np.ndarray) -> np.ndarray:
        """Interpolate finite values in the scan's shape. What the scan does not cover is −inf."""
        corners = values.astype(np.float32).ravel().take(self._corners)
        return (np.einsum("ij,ij->j", corners, self._weights) + self._blank).reshape(self._shape)


def _on_grid(grid: Scan, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    angles = projection_of(grid, "map")
    azimuths_deg, elevations_deg = angles.places(vectors).T
    lowest, highest = angles.bounds.bottom, angles.bounds.top
    return (elevations_deg.clip(lowest, highest) - lowest) / grid.step_deg, azimuths_deg / grid.step_deg


def _on_plane(plane: Scan, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The plane's points are evenly spaced, so three of them give the indices of any place."""
    metres, (rows, columns) = projection_of(plane, ""), plane.visible.shape
    first, next_row, next_column = metres.places(plane.vectors[[0, columns, 1]])
    indices = (metres.places(vectors) - first) @ np.linalg.inv([next_row - first, next_column - first])
    last = rows - 1, columns - 1
    within = (np.abs(indices - indices.clip(0, last)) < 1e-3).all(axis=1, keepdims=True)
    row, column = np.where(within, indices.clip(0, last), np.nan).T
    return row, column
