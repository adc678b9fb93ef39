"""Reading between the points of a square raster, one axis after the other."""

import numpy as np

from beamkernels.vector.jit import LANES, kernel
from beamkernels.vector.matrices import aligned_empty
from beamkernels.vector.simd import Index, Memory, Variable, Vector, across, loop, vector_code

TAPS = 8  # along each axis, for a single point
TILE = 8  # lines that are read together, for one load of their shares


def _read_lines(
    values: Memory, tap_step: Index | int, lines: list[Index], taps: Memory, shares: Memory, point: Index
) -> list[Vector]:
    totals = [Variable(values.zeros()) for _ in lines]
    first, count, row = (taps.index(point * 3 + n) for n in range(3))
    for tap in loop(count):
        share = shares.load((row + tap) * LANES)
        for total, line in zip(totals, lines, strict=True):
            total.set(share * values.load((line + (first + tap) * tap_step) * LANES) + total.get())
    return [total.get() for total in totals]


@vector_code
def _read_row(
    rasters: Memory, side: Index, column: Index, taps: Memory, shares: Memory, row: Index,
    weights: Memory, strip: Memory, line: Index,
) -> None:  # fmt: skip
    for n, value in enumerate(_read_lines(rasters, side, [column + n for n in range(TILE)], taps, shares, row)):
        strip.store(((column + n) * TILE + line) * LANES, value * weights.load(0))


@vector_code
def _read_column(strip: Memory, taps: Memory, shares: Memory, column: Index, out: Memory, at: Index) -> None:
    values = _read_lines(strip, TILE, [Index(n) for n in range(TILE)], taps, shares, column)
    for _ in range(LANES.bit_length() - 1):  # add neighbouring lanes, until each vector has become one number
        pairs = list(zip(values[::2], values[1::2], strict=True)) if len(values) > 1 else [(values[0], None)]
        lanes = len(values[0]) * min(len(values), 2)
        values = [low.pick(range(0, lanes, 2), high) + low.pick(range(1, lanes, 2), high) for low, high in pairs]
    for n, value in enumerate(values):
        out.store(at + n * len(value), value)


@kernel
def sum_rasters(
    rasters: np.ndarray, side: int, taps: np.ndarray, shares: np.ndarray, weights: np.ndarray, margins: np.ndarray,
    out: np.ndarray,
) -> None:  # fmt: skip
    """Read each lane's own raster at the points of a common one, and sum the lanes with these `weights`.

    `rasters` is (side² + TILE, LANES). Along either axis, `taps[point]` names the first value that it takes, how many,
    and the row of their first `shares`. `out` takes the points transposed, but for a margin beside each TILE of rows.
    """
    points, strip = len(taps), aligned_empty((side + TILE) * TILE * LANES)
    for tile in range(len(margins)):
        first, last = margins[tile], points - 1 - margins[tile]
        for line in range(TILE):
            for column in range(taps[first, 0], taps[last, 0] + taps[last, 1], TILE):
                _read_row(rasters, side, column, taps, shares, tile * TILE + line, weights, strip, line)
        for column in range(first, last + 1):
            _read_column(strip, taps, shares, column, out, column * points + tile * TILE)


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
