"""Reading between the points of a square raster, one axis after the other."""

import numpy as np

from beamkernels.vector.jit import LANES, kernel
from beamkernels.vector.matrices import aligned
from beamkernels.vector.simd import Index, Memory, Variable, Vector, across, loop, vector_code

TAPS = 8  # along each axis, for a single point
TILE = 8  # lines that are read together, for one load of their shares


def _read_lines(
    values: Memory, tap_step: Index | int, lines: list[Index], firsts: Memory, shares: Memory, taps: Index, point: Index
) -> list[Vector]:
    totals, first = [Variable(values.zeros()) for _ in lines], firsts.index(point)
    for tap in loop(taps):
        share = shares.load((point * taps + tap) * LANES)
        for total, line in zip(totals, lines, strict=True):
            total.set(share * values.load((line + (first + tap) * tap_step) * LANES) + total.get())
    return [total.get() for total in totals]


@vector_code
def _read_row(
    rasters: Memory, side: Index, column: Index, firsts: Memory, shares: Memory, taps: Index, row: Index,
    weights: Memory, strip: Memory, line: Index,
) -> None:  # fmt: skip
    for n, value in enumerate(_read_lines(rasters, side, [column + n for n in range(TILE)], firsts, shares, taps, row)):
        strip.store(((column + n) * TILE + line) * LANES, value * weights.load(0))


@vector_code
def _read_column(
    strip: Memory, firsts: Memory, shares: Memory, taps: Index, column: Index, out: Memory, at: Index
) -> None:
    values = _read_lines(strip, TILE, [Index(n) for n in range(TILE)], firsts, shares, taps, column)
    for _ in range(LANES.bit_length() - 1):  # add neighbouring lanes, until each vector has become one number
        pairs = list(zip(values[::2], values[1::2], strict=True)) if len(values) > 1 else [(values[0], None)]
        lanes = len(values[0]) * min(len(values), 2)
        values = [low.pick(range(0, lanes, 2), high) + low.pick(range(1, lanes, 2), high) for low, high in pairs]
    for n, value in enumerate(values):
        out.store(at + n * len(value), value)


@kernel
def sum_rasters(
    rasters: np.ndarray, side: int, firsts: np.ndarray, shares: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    """Read each lane's own raster at the points of a common one, and sum the lanes with these `weights`.

    `rasters` is (side² + TILE, LANES). Along either axis, point n takes `shares[n]`, shaped (taps, LANES), of the
    values from `firsts[n]` on. The points number a multiple of TILE, and `out` takes them transposed.
    """
    points, taps, _ = shares.shape
    strip = aligned((side + TILE) * TILE * LANES)
    for first in range(0, points, TILE):
        for line in range(TILE):
            for column in range(0, side, TILE):
                _read_row(rasters, side, column, firsts, shares, taps, first + line, weights, strip, line)
        for column in range(points):
            _read_column(strip, firsts, shares, taps, column, out, column * points + first)


@vector_code
def _read_point(raster: Memory, side: Index, corners: Memory, shares: Memory, point: Index, out: Memory) -> None:
    corner, at = corners.index(point), point * (2 * TAPS)
    rows = [raster.load(corner + side * n, TAPS) * shares.load(at + n, 1).pick([0] * TAPS) for n in range(TAPS)]
    out.store(point, across(sum(rows[1:], rows[0]) * shares.load(at + TAPS, TAPS), "__add__").pick([0]))


@kernel
def read_points(raster: np.ndarray, corners: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Each point weighs a square of values from its corner on, by `shares[point]`: TAPS for rows, then for columns."""
    out = np.empty(len(corners), np.float32)
    for point in range(len(corners)):
        _read_point(raster, raster.shape[1], corners, shares, point, out)
    return out
