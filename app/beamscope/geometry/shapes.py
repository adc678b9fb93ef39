"""Regular arrays, centred on the origin, and ways to adapt any array."""

import math
from dataclasses import replace

import numpy as np

from beamscope.base.errors import InputError
from beamscope.geometry.array import Array, check_count

TEMPERATURE_RANGE_C = (-60.0, 100.0)


def line(count: int, spacing_m: float) -> Array:
    """Return a line along +x."""
    check_count(count)
    return grid(count, 1, spacing_m)


def grid(columns: int, rows: int, spacing_m: float, row_spacing_m: float | None = None) -> Array:
    """Return a grid in the xy-plane, listed row by row: along +x, then up +y."""
    row_spacing_m = spacing_m if row_spacing_m is None else row_spacing_m
    _check_positive(columns=columns, rows=rows, spacing=spacing_m, row_spacing=row_spacing_m)
    check_count(columns * rows)
    x, y = np.meshgrid(np.arange(columns) - (columns - 1) / 2, np.arange(rows) - (rows - 1) / 2)
    return Array(_tidy(np.column_stack([spacing_m * x.ravel(), row_spacing_m * y.ravel()])))


def ring(count: int, radius_m: float, centre: bool = False) -> Array:
    """Return `count` microphones from +x toward +y. With `centre`, one more in the middle is listed first."""
    _check_positive(count=count, radius=radius_m)
    check_count(count + centre)
    angles = 2 * np.pi * np.arange(count) / count
    rim = _tidy(radius_m * np.column_stack([np.cos(angles), np.sin(angles)]))
    return Array(np.vstack([np.zeros((int(centre), 2)), rim]))


def flipped(array: Array, axis: str) -> Array:
    """Mirror the array by negating one coordinate.

    A line's angles run from its first listed microphone to its last, so mirrored positions alone would change no
    result. A line flipped end for end is therefore listed backwards too, each microphone keeping its channel.
    """
    if axis not in ("x", "y", "z"):
        raise InputError(f"an array can be flipped along 'x', 'y' or 'z', not {axis!r}")
    mirror = np.where(np.array(["x", "y", "z"]) == axis, -1.0, 1.0)
    along = array.axes.span[0]
    if array.axes.kind != "line" or along @ (along * mirror) > 0:
        return replace(array, positions=array.positions * mirror)
    return replace(
        array,
        positions=(array.positions * mirror)[::-1],
        channels=(array.channels or tuple(range(1, len(array) + 1)))[::-1],
        gains_db=array.gains_db and array.gains_db[::-1],
        delays_s=array.delays_s and array.delays_s[::-1],
    )


def turned(array: Array, degrees: float) -> Array:
    """Turn the array about z, from +x toward +y. That adds `degrees` to every azimuth."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return replace(array, positions=_tidy(array.positions @ np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])))


def speed_of_sound(celsius: float) -> float:
    """Return the speed of sound in dry air, in m/s."""
    coldest, hottest = TEMPERATURE_RANGE_C
    if not coldest <= celsius <= hottest:
        raise InputError(f"the air temperature must be {coldest:g} to {hottest:g} °C, not {celsius:g}")
    return 331.3 * math.sqrt(1 + celsius / 273.15)


def _check_positive(**sizes: float) -> None:
    for name, size in sizes.items():
        if not 0 < size < math.inf:
            raise InputError(f"{name} must be above zero, not {size:g}")


def _tidy(positions_m: np.ndarray) -> np.ndarray:
    """Drop rounding dust, which would clutter tables and saved files."""
    return positions_m.round(12)
