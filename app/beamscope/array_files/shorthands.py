"""What an array file may say in short: a regular shape, centred on the origin, and the air's temperature."""

import math

import numpy as np

from beamscope.array_files.description import check_count
from beamscope.base.errors import InputError

TEMPERATURE_RANGE_C = (-60.0, 100.0)


def line(count: int, spacing_m: float) -> np.ndarray:
    """Return positions along +x."""
    check_count(count)
    return grid(count, 1, spacing_m)


def grid(columns: int, rows: int, spacing_m: float, row_spacing_m: float | None = None) -> np.ndarray:
    """Return positions in the xy-plane, row by row: along +x, then up +y."""
    row_spacing_m = spacing_m if row_spacing_m is None else row_spacing_m
    _check_positive(columns=columns, rows=rows, spacing=spacing_m, row_spacing=row_spacing_m)
    check_count(columns * rows)
    x, y = np.meshgrid(np.arange(columns) - (columns - 1) / 2, np.arange(rows) - (rows - 1) / 2)
    return tidy(np.column_stack([spacing_m * x.ravel(), row_spacing_m * y.ravel()]))


def ring(count: int, radius_m: float, centre: bool = False) -> np.ndarray:
    """Return `count` positions from +x toward +y. With `centre`, one more in the middle is listed first."""
    _check_positive(count=count, radius=radius_m)
    check_count(count + centre)
    angles = 2 * np.pi * np.arange(count) / count
    rim = tidy(radius_m * np.column_stack([np.cos(angles), np.sin(angles)]))
    return np.vstack([np.zeros((int(centre), 2)), rim])


def speed_of_sound(celsius: float) -> float:
    """Return the speed of sound in dry air, in m/s."""
    coldest, hottest = TEMPERATURE_RANGE_C
    if not coldest <= celsius <= hottest:
        raise InputError(f"the air temperature must be {coldest:g} to {hottest:g} °C, not {celsius:g}")
    return 331.3 * math.sqrt(1 + celsius / 273.15)


def tidy(positions_m: np.ndarray) -> np.ndarray:
    """Drop rounding dust, which would clutter tables and saved files."""
    return positions_m.round(12)


def _check_positive(**sizes: float) -> None:
    for name, size in sizes.items():
        if not 0 < size < math.inf:
            raise InputError(f"{name} must be above zero, not {size:g}")
