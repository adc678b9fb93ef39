"""Regular arrays, centred on the origin."""

from beamscope.array_files import shorthands
from beamscope.geometry.array import Array


def line(count: int, spacing_m: float) -> Array:
    return Array(shorthands.line(count, spacing_m))


def grid(columns: int, rows: int, spacing_m: float, row_spacing_m: float | None = None) -> Array:
    return Array(shorthands.grid(columns, rows, spacing_m, row_spacing_m))


def ring(count: int, radius_m: float, centre: bool = False) -> Array:
    return Array(shorthands.ring(count, radius_m, centre))
