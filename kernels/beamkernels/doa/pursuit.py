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
from beamkernels.vector.simd import Index, Memory, Variable, across, loop, on_stack, vector_code

_TOGETHER = 8  # bins in one pass over the map
_COLD_STEPS, _WARM_STEPS = 12, 2  # enough to come from far away to the nearest source; and to keep up with one
# Rows of scratch. For each open bin, the log-likelihood below its height that is explained, and its weight. For each
# bin, the latest candidate's log-likelihood below its height.
_DEPTH, _SHARE, _BELOW = range(3)
_OPEN, _AROUND = range(2)  # lists: the bins that are not wholly explained, and the directions around a candidate


@vector_code
def _add_gains(
    rows: Memory, blocks: Index, open_bins: Memory, at: Index, depths: Memory, weights: Memory, gains: Memory
) -> None:
    """Add the gains of a few open bins to every direction's."""
    starts = [open_bins.index(at + n) * blocks * LANES for n in range(_TOGETHER)]
    notes = [(depths.broadcast(at + n).now(), weights.broadcast(at + n).now()) for n in range(_TOGETHER)]
    for block in loop(blocks):
        total = gains.load(block * LANES)
        for start, (depth, weight) in zip(starts, notes, strict=True):
            total = (rows.load(start + block * LANES) - depth).maximum(0) * weight + total
        gains.store(block * LANES, total)


@vector_code
def _top_and_total(gains: Memory, tilts: Memory, blocks: Index, out: Memory) -> None:
    top, total = Variable(gains.zeros()), Variable(gains.zeros())
    for block in loop(blocks):
        gain = gains.load(block * LANES)
        top.set(top.get().maximum(gain * tilts.load(block * LANES)))
        total.set(total.get() + gain)
    out.store(0, across(top.get(), "maximum").pick([0]))
    out.store(1, across(total.get(), "__add__").pick([0]))


@part
def _list_open_bins(bins: np.ndarray, count: int, weight_row: int, listed: np.ndarray, scratch: np.ndarray) -> int:
    """Return their number. Weightless ones follow, to fill a pass."""
    found = np.uint64(0)
    for c in range(count):
        depth = bins[EXPLAINED, c] - bins[HEIGHT, c]
        listed[found], scratch[_DEPTH, found], scratch[_SHARE, found] = c, depth, bins[weight_row, c]
        found += np.uint64(depth < 0)
    for n in range(np.int64(found), np.int64(found) + _TOGETHER):
        listed[n] = scratch[_DEPTH, n] = scratch[_SHARE, n] = 0
    return np.int64(found)  # type: ignore[return-value]


@part
def _best_direction(scan: Scan, pool: Pool, open_count: int, index: int) -> int:
    """Map every direction's gain as candidate `index`, and return the best."""
    gains, tilts, scratch, notes = pool.map[min(index, 1)], scan.grid[TILT], pool.scratch, on_stack(2)
    blocks = len(gains) // LANES
    for d in range(len(gains)):
        gains[d] = 0
    for at in range(0, open_count, _TOGETHER):
        _add_gains(pool.log_likelihoods, blocks, pool.lists[_OPEN], at, scratch[_DEPTH], scratch[_SHARE], gains)
    _top_and_total(gains, tilts, blocks, notes)
    pool.candidates[index, CHANCE_GAIN] = notes[1] / len(gains)
    for d in range(len(gains)):
        if gains[d] * tilts[d] == notes[0]:
            return d
    return 0


@vector_code
def _gain_bins(
    bins: Memory, capacity: Index, blocks: Index, weight_row: Index, fits: Memory, gains: Memory, below: Memory,
    sums: Memory,
) -> None:  # fmt: skip
    """Give each bin its gain, and its log-likelihood `below` its height. Sum the gains by both weights."""
    totals = {row: Variable(bins.zeros()) for row in (Index(WEIGHT), weight_row)}
    for block in loop(blocks):
        at = block * LANES
        best, sharpness, height, explained = (
            bins.load(capacity * row + at) for row in (BEST, SHARPNESS, HEIGHT, EXPLAINED)
        )
        lower = ((fits.load(at) - best) * sharpness).minimum(1)  # a candidate may beat the grid, but not by much
        gain = (height + lower - explained).maximum(0)
        below.store(at, lower)
        gains.store(at, gain)
        bins.store(capacity * EXPLAINED + at, explained.maximum(height + lower))
        for row, total in totals.items():
            total.set(gain * bins.load(capacity * row + at) + total.get())
    for place, total in enumerate(totals.values()):
        sums.store(place, across(total.get(), "__add__").pick([0]))


@part
def _list_around(grid: np.ndarray, candidate: np.ndarray, reach: float, listed: np.ndarray) -> int:
    """List the directions within `reach` of a candidate, and return their number."""
    x, y, z, found = np.float32(candidate[X]), np.float32(candidate[Y]), np.float32(candidate[Z]), np.uint64(0)
    for d in range(grid.shape[1]):  # in two loops, of which LLVM vectorises the first
        a, b, c = grid[X, d] - x, grid[Y, d] - y, grid[Z, d] - z
        listed[d] = a * a + b * b + c * c < np.float32(reach * reach)
    for d in range(grid.shape[1]):
        is_near = np.uint64(listed[d])
        listed[found] = d
        found += is_near
    return np.int64(found)  # type: ignore[return-value]


@part
def _explain(scan: Scan, pool: Pool, count: int, open_count: int, weight_row: int, index: int) -> float:
    """Note what a candidate gains, and mark all that lies around it as explained. Return its gain by these weights."""
    bins, below, around, sums = pool.bins, pool.scratch[_BELOW], pool.lists[_AROUND], on_stack(2)
    blocks = -(-count // LANES)
    _gain_bins(bins, bins.shape[1], blocks, weight_row, pool.fits[index], pool.gains[index], below, sums)
    near = _list_around(scan.grid, pool.candidates[index], scan.limits.cover, around)
    for n in range(open_count):
        c = pool.lists[_OPEN, n]
        best = below[c]
        for neighbour in range(near):
            value = pool.log_likelihoods[c, around[neighbour]]
            best = value if value > best else best
        bins[EXPLAINED, c] = max(bins[EXPLAINED, c], bins[HEIGHT, c] + best)
    pool.candidates[index, GAIN] = sums[0] + 1e-30
    return sums[1]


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
        open_count = _list_open_bins(pool.bins, count, weight_row, pool.lists[_OPEN], pool.scratch)
        peak = _best_direction(scan, pool, open_count, index)
        if searches and not pool.map[min(index, 1), peak] > least_share * most:
            return index
        hint = _nearest_hint(hints, scan.grid, peak, limits.step) if searches else index - first
        for column in range(4):
            pool.candidates[index, column] = scan.grid[column, peak] if hint < 0 else hints[hint, column]
        doubt, steps = (limits.nearest, _COLD_STEPS) if hint < 0 else (0.0, _WARM_STEPS * searches)
        refine(scan, pool, count, weight_row, index, doubt, steps)
        most = max(most, _explain(scan, pool, count, open_count, weight_row, index))
    return stop
