"""A greedy search: each candidate is the direction that best explains the bins which no earlier one does.

    gain(u) = Σ over bins of weight · max(log L(u) − the highest so far, 0)

An alias or a side lobe gains nothing, since its bins are already explained. The scheme is that of Mallat and Zhang,
"Matching pursuits with time-frequency dictionaries", IEEE Trans. Signal Processing 41 (1993).
"""

import numpy as np

from beamkernels.doa import tables
from beamkernels.doa.refining import refine
from beamkernels.doa.tables import CHANCE_GAIN, EXPLAINED, HEIGHT, TILT, Pool, Scan, X, Y, Z
from beamkernels.vector.jit import LANES, kernel
from beamkernels.vector.simd import Index, Memory, loop, vector_code

_TOGETHER = 4  # bins in one pass over the map


@vector_code
def _add_gains(
    rows: Memory, a: Index, b: Index, c: Index, d: Index, notes: Memory, at: Index, blocks: Index, gains: Memory
) -> None:
    """`notes` holds, for each of four rows, its height over what is explained and its weight."""
    for block in loop(blocks):
        total = gains.load(block * LANES)
        for n, row in enumerate((a, b, c, d)):
            above = rows.load((row * blocks + block) * LANES) + notes.broadcast((at + n) * 2)
            total = total + above.maximum(0) * notes.broadcast((at + n) * 2 + 1)
        gains.store(block * LANES, total)


@kernel
def _best_direction(scan: Scan, pool: Pool, count: int, weight_row: int, index: int) -> int:
    """Map every direction's gain as candidate `index`, and return the best."""
    bins, gains = pool.bins, pool.map[min(index, 1)]
    rows, notes = np.zeros(count + _TOGETHER, np.int64), np.zeros((count + _TOGETHER, 2), np.float32)
    open_bins = 0
    for c in range(count):
        rows[open_bins] = c
        notes[open_bins, 0], notes[open_bins, 1] = bins[HEIGHT, c] - bins[EXPLAINED, c], bins[weight_row, c]
        open_bins += notes[open_bins, 0] > 0
    for d in range(len(gains)):
        gains[d] = 0
    for n in range(0, open_bins, _TOGETHER):
        a, b, c, d = rows[n], rows[n + 1], rows[n + 2], rows[n + 3]
        _add_gains(pool.log_likelihoods, a, b, c, d, notes, n, len(gains) // LANES, gains)

    peak, most, total = 0, np.float32(0), np.float32(0)
    for d in range(len(gains)):
        total += gains[d]
        if gains[d] * scan.grid[TILT, d] > most:
            peak, most = d, gains[d] * scan.grid[TILT, d]
    pool.candidates[index, CHANCE_GAIN] = total / len(gains)
    return peak


@kernel
def _explain(scan: Scan, pool: Pool, count: int, weight_row: int, index: int) -> float:
    """Note what a candidate gains in each bin, mark all that lies around it as explained, and return its gain."""
    bins, grid, candidate = pool.bins, scan.grid, pool.candidates[index]
    x, y, z = np.float32(candidate[X]), np.float32(candidate[Y]), np.float32(candidate[Z])
    around, near = np.empty(grid.shape[1], np.uint64), 0
    for d in range(grid.shape[1]):
        around[near] = d
        near += (grid[X, d] - x) ** 2 + (grid[Y, d] - y) ** 2 + (grid[Z, d] - z) ** 2 < scan.limits.cover**2

    total = 0.0
    for c in range(count):
        height, explained = bins[HEIGHT, c], bins[EXPLAINED, c]
        # A candidate may beat the grid's best direction, but not by much.
        below = min((pool.fits[index, c] - bins[tables.BEST, c]) * bins[tables.SHARPNESS, c], np.float32(1))
        pool.gains[index, c] = max(height + below - explained, np.float32(0))
        total += bins[weight_row, c] * pool.gains[index, c]
        for n in range(near if explained < height and below < 0 else 0):
            below = max(below, pool.log_likelihoods[c, around[n]])
        bins[EXPLAINED, c] = max(explained, height + below)
    return total


@kernel
def _nearest_hint(hints: np.ndarray, grid: np.ndarray, direction: int, within: float) -> int:
    """Return −1 if none lies within reach."""
    nearest, least = -1, within**2
    for hint in range(len(hints)):
        squared = 0.0
        for axis in range(3):
            squared += (hints[hint, axis] - grid[axis, direction]) ** 2
        if squared < least:
            nearest, least = hint, squared
    return nearest


@kernel
def pursue(
    scan: Scan, pool: Pool, count: int, weight_row: int, first: int, stop: int, least_share: float, hints: np.ndarray,
    searches: bool,
) -> int:  # fmt: skip
    """Find candidates from `first` up to `stop` among `count` bins, and return how many there then are.

    The search ends early when no direction gains `least_share` of the best gain so far. A candidate is refined from
    the nearest of the `hints` within a step of the grid: that is quicker than from the grid's point.
    Unless it `searches`, the hints themselves are the candidates.
    """
    limits, most = scan.limits, 0.0
    for c in range(count if first == 0 else 0):
        pool.bins[EXPLAINED, c] = pool.bins[tables.FLOOR, c]
    for index in range(first, stop):
        peak = _best_direction(scan, pool, count, weight_row, index)
        if searches and not pool.map[min(index, 1), peak] > least_share * most:
            return index
        hint = _nearest_hint(hints, scan.grid, peak, limits.step) if searches else index - first
        for column in range(4):
            pool.candidates[index, column] = scan.grid[column, peak] if hint < 0 else hints[hint, column]
        refine(scan, pool, count, weight_row, index, limits.nearest if hint < 0 else 0.0, searches)
        most = max(most, _explain(scan, pool, count, weight_row, index))
    return stop
