"""A greedy search: each candidate is the direction that best explains the bins which no earlier one does.

An alias or a side lobe gains nothing, since its bins are already explained. The scheme is that of Mallat and Zhang,
"Matching pursuits with time-frequency dictionaries", IEEE Trans. Signal Processing 41 (1993).

Greed alone would put the first of two close sources between them, where it hides the second. So the sources of the last
search keep their bins while the ones before them are refined, as in back-fitting, and each is looked for again.
"""

import numpy as np

from beamkernels.doa.gains import HIGH, LISTED, LOW, SHARE, add_gains, add_whole_terms
from beamkernels.doa.refining import refine
from beamkernels.doa.tables import (
    BEST,
    CHANCE_GAIN,
    CONTESTED,
    EXPLAINED,
    FLOOR,
    GAIN,
    HEIGHT,
    LIKELY,
    PEAK,
    PROBABILITY,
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

_COLD_STEPS, _WARM_STEPS = 12, 2  # enough to come from far away to the nearest source; and to keep up with one
_ROUNDING = 1e-5  # of the best gain: what is left of the map once all is explained
# Further rows of scratch: each bin's log-likelihood for the latest candidate, below its height; and what was explained
# before that one.
_BELOW, _BEFORE = SHARE + 1, SHARE + 2
_AROUND = LISTED + 1  # the list of the directions around a candidate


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
def _best_direction(gains: np.ndarray, tilts: np.ndarray, candidate: np.ndarray) -> int:
    notes = on_stack(2)
    _top_and_total(gains, tilts, len(gains) // LANES, notes)
    candidate[CHANCE_GAIN] = max(notes[1] / len(gains), 0.0)
    for d in range(len(gains)):
        if gains[d] * tilts[d] == notes[0]:
            return d
    return 0


@vector_code
def _gain_bins(
    bins: Memory, capacity: Index, blocks: Index, weight_row: Index, fits: Memory, gains: Memory, below: Memory,
    before: Memory, sums: Memory,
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
        before.store(at, explained)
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
def _explain(scan: Scan, pool: Pool, count: int, weight_row: int, index: int) -> float:
    """Mark what lies around a candidate as explained, and take it off the map. Return its gain by these weights."""
    bins, notes, listed, around, sums = pool.bins, pool.scratch, pool.lists[LISTED], pool.lists[_AROUND], on_stack(2)
    fits, gains, below, before = pool.fits[index], pool.gains[index], notes[_BELOW], notes[_BEFORE]
    _gain_bins(bins, bins.shape[1], -(-count // LANES), weight_row, fits, gains, below, before, sums)
    pool.candidates[index, GAIN] = sums[0] + 1e-30
    near = _list_around(scan.grid, pool.candidates[index], scan.limits.cover, around)

    open_count = changed = np.uint64(0)  # lists are filled without a branch, which would often be guessed wrong
    for c in range(count):
        listed[open_count] = c
        open_count += np.uint64(before[c] < bins[HEIGHT, c])
    for n in range(open_count):
        c = listed[n]
        high, low = below[c], before[c] - bins[HEIGHT, c]
        for neighbour in range(near):
            value = pool.log_likelihoods[c, around[neighbour]]
            high = value if value > high else high
        bins[EXPLAINED, c] = max(before[c], bins[HEIGHT, c] + high)
        listed[changed], notes[LOW, changed], notes[HIGH, changed] = c, low, high
        notes[SHARE, changed] = -bins[weight_row, c]
        changed += np.uint64(high > low)
    add_gains(pool, np.int64(changed), pool.map[1])
    return sums[1]


@part
def _nearest(places: np.ndarray, grid: np.ndarray, direction: int, within: float) -> int:
    """Return −1 if none lies within reach."""
    nearest, least = -1, within**2
    for place in range(len(places)):
        squared = 0.0
        for axis in range(3):
            squared += (places[place, axis] - grid[axis, direction]) ** 2
        if squared < least:
            nearest, least = place, squared
    return nearest


@part
def _await_sources(pool: Pool, last_found: int) -> int:
    """Copy the sources among the last search's candidates to `pool.awaited`, and return their number."""
    awaited = 0
    for index in range(last_found):
        for column in range(PEAK + 1):
            pool.awaited[awaited, column] = pool.candidates[index, column]
        awaited += pool.candidates[index, PROBABILITY] >= LIKELY
    return awaited


@part
def _strike_nearest(awaited: np.ndarray, grid: np.ndarray, peak: int) -> None:
    """Take the peak for the nearest of the awaited sources, and put the last of them in that one's row."""
    nearest = _nearest(awaited, grid, peak, np.inf)
    for column in range(PEAK + 1):
        awaited[nearest, column] = awaited[-1, column]


@part
def _contest(pool: Pool, count: int, awaited: np.ndarray) -> None:
    """Leave the awaited sources their bins, as the candidates so far have theirs."""
    bins = pool.bins
    for c in range(count):
        bins[CONTESTED, c] = bins[EXPLAINED, c]
    for source in range(len(awaited)):
        direction = int(awaited[source, PEAK])
        for c in range(count):
            bins[CONTESTED, c] = max(bins[CONTESTED, c], bins[HEIGHT, c] + pool.log_likelihoods[c, direction])


@part
def pursue(
    scan: Scan, pool: Pool, count: int, weight_row: int, first: int, stop: int, least_share: float, hints: np.ndarray,
    searches: bool, last_found: int,
) -> int:  # fmt: skip
    """Find candidates from `first` up to `stop` among `count` bins, and return how many there then are.

    The search ends early when no direction gains `least_share` of the best gain so far, and it has come to as many
    candidates as there were sources among the `last_found`. A candidate is refined from the nearest of the `hints`
    within a step of the grid: that is quicker than from the grid's point.
    Unless it `searches`, the hints themselves are the candidates.
    """
    limits, first_gains, gains, most = scan.limits, pool.map[0], pool.map[1], 0.0
    for c in range(count if first == 0 else 0):
        pool.bins[EXPLAINED, c] = pool.bins[FLOOR, c]
    afresh = first > 0 or len(hints) == 0
    for d in range(len(gains)):
        gains[d] = 0 if afresh else first_gains[d]
    add_whole_terms(pool, np.int64(0), count * afresh, np.int64(EXPLAINED), weight_row, 1.0, gains)
    for d in range(len(gains) if first == 0 else 0):
        first_gains[d] = gains[d]

    awaited = _await_sources(pool, last_found)
    for index in range(first, stop):
        peak = _best_direction(gains, scan.grid[TILT], pool.candidates[index])
        if searches and not gains[peak] > max(0.0 if awaited else least_share, _ROUNDING) * most:
            return index
        pool.candidates[index, PEAK] = peak
        if awaited:
            _strike_nearest(pool.awaited[:awaited], scan.grid, peak)
            awaited -= 1
        _contest(pool, count, pool.awaited[:awaited])
        hint = _nearest(hints, scan.grid, peak, limits.step) if searches else index - first
        for column in range(4):
            pool.candidates[index, column] = scan.grid[column, peak] if hint < 0 else hints[hint, column]
        refine(scan, pool, count, weight_row, index, hint < 0, _COLD_STEPS if hint < 0 else _WARM_STEPS * searches)
        most = max(most, _explain(scan, pool, count, weight_row, index))
    return stop
