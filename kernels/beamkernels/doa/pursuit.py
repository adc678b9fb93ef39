"""A greedy search: each candidate is the direction that best explains the bins which no earlier one does.

    gain(u) = Σ over bins of weight · max(log L(u) − the highest so far, 0)

An alias or a side lobe gains nothing, since its bins are already explained. The scheme is that of Mallat and Zhang,
"Matching pursuits with time-frequency dictionaries", IEEE Trans. Signal Processing 41 (1993).
"""

import numpy as np

from beamkernels.doa.refining import refine
from beamkernels.doa.tables import (
    BEST,
    CHANCE_GAIN,
    EXPLAINED,
    FLOOR,
    GAIN,
    HEIGHT,
    SHARPNESS,
    TILT,
    WEIGHT,
    Pool,
    Scan,
    X,
    Y,
    Z,
)
from beamkernels.vector.jit import LANES, part
from beamkernels.vector.simd import Index, Memory, loop, vector_code

_TOGETHER = 4  # bins in one pass over the map
_COLD_STEPS, _WARM_STEPS = 12, 2  # enough to come from far away to the nearest source; and to keep up with one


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


@part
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


@vector_code
def _gain_bins(bins: Memory, capacity: Index, blocks: Index, fits: Memory, gains: Memory, below: Memory) -> None:
    """Give each bin its gain, and its log-likelihood `below` its height."""
    for block in loop(blocks):
        at = block * LANES
        best, sharpness, height, explained = (
            bins.load(capacity * row + at) for row in (BEST, SHARPNESS, HEIGHT, EXPLAINED)
        )
        lower = ((fits.load(at) - best) * sharpness).minimum(1)  # a candidate may beat the grid, but not by much
        below.store(at, lower)
        gains.store(at, (height + lower - explained).maximum(0))


@part
def _explain(scan: Scan, pool: Pool, count: int, weight_row: int, index: int) -> float:
    """Note what a candidate gains, and mark all that lies around it as explained. Return its gain by these weights."""
    bins, grid, candidate, gains = pool.bins, scan.grid, pool.candidates[index], pool.gains[index]
    x, y, z = np.float32(candidate[X]), np.float32(candidate[Y]), np.float32(candidate[Z])
    around, near = np.empty(grid.shape[1], np.uint64), 0
    for d in range(grid.shape[1]):
        a, b, c = grid[X, d] - x, grid[Y, d] - y, grid[Z, d] - z
        around[near] = d
        near += a * a + b * b + c * c < scan.limits.cover * scan.limits.cover

    below = np.empty(bins.shape[1], np.float32)
    _gain_bins(bins, len(below), -(-count // LANES), pool.fits[index], gains, below)
    gain, chosen_gain = 1e-30, 0.0
    for n in range(count):
        gain += bins[WEIGHT, n] * gains[n]
        chosen_gain += bins[weight_row, n] * gains[n]
        height, explained, best = bins[HEIGHT, n], bins[EXPLAINED, n], below[n]
        if explained < height and best < 0:
            for neighbour in range(near):
                best = max(best, pool.log_likelihoods[n, around[neighbour]])
        bins[EXPLAINED, n] = max(explained, height + best)
    candidate[GAIN] = gain
    return chosen_gain


@part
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


@part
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
        pool.bins[EXPLAINED, c] = pool.bins[FLOOR, c]
    for index in range(first, stop):
        peak = _best_direction(scan, pool, count, weight_row, index)
        if searches and not pool.map[min(index, 1), peak] > least_share * most:
            return index
        hint = _nearest_hint(hints, scan.grid, peak, limits.step) if searches else index - first
        for column in range(4):
            pool.candidates[index, column] = scan.grid[column, peak] if hint < 0 else hints[hint, column]
        doubt, steps = (limits.nearest, _COLD_STEPS) if hint < 0 else (0.0, _WARM_STEPS * searches)
        refine(scan, pool, count, weight_row, index, doubt, steps)
        most = max(most, _explain(scan, pool, count, weight_row, index))
    return stop
