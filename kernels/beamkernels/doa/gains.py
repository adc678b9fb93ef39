"""The map of what each direction u would gain as the next candidate, kept as a running sum over bins:

    gain(u) = Σ weight · max(log L(u) − explained, 0)

A bin that joins or leaves, or whose `explained` rises, changes only its own term. Directions fill the vector lanes.
"""

import numpy as np

from beamkernels.doa.tables import HEIGHT, Pool
from beamkernels.vector.jit import LANES, part
from beamkernels.vector.simd import Index, Memory, stretches, vector_code

LOW, HIGH, SHARE = range(3)  # rows of the pool's scratch, with a place for each listed bin
LISTED = 0  # of the pool's lists
_TOGETHER = 4  # bins in one pass over the map


@vector_code
def _add_terms(rows: Memory, listed: Memory, at: Index, notes: Memory, gains: Memory) -> None:
    directions, stride = rows.shape[1], notes.shape[1]
    starts = [listed.index(at + n) * directions for n in range(_TOGETHER)]
    terms = [[notes.broadcast(stride * row + at + n).now() for row in (LOW, HIGH, SHARE)] for n in range(_TOGETHER)]
    for first in stretches(directions, LANES):
        total = gains.load(first)
        for start, (low, high, share) in zip(starts, terms, strict=True):
            total = (rows.load(start + first).maximum(low).minimum(high) - low) * share + total
        gains.store(first, total)


@part
def add_gains(pool: Pool, count: int, gains: np.ndarray) -> None:
    """For so many listed bins, add SHARE times the part of each direction's log-likelihood from LOW to HIGH.

    Both lie below the bin's height, as its log-likelihoods do.
    """
    listed, notes = pool.lists[LISTED], pool.scratch
    for n in range(count, count + _TOGETHER):
        listed[n] = notes[LOW, n] = notes[HIGH, n] = notes[SHARE, n] = 0
    for at in range(0, count, _TOGETHER):
        _add_terms(pool.log_likelihoods, listed, at, notes, gains)


@part
def add_whole_terms(
    pool: Pool, first: int, count: int, explained_row: int, weight_row: int, sign: float, gains: np.ndarray
) -> None:
    """Add or take away the terms of so many bins of the ring, from place `first` on."""
    bins, listed, notes, found = pool.bins, pool.lists[LISTED], pool.scratch, np.uint64(0)
    c = np.uint64(first % max(bins.shape[1], 1))
    for _ in range(count):
        low = bins[explained_row, c] - bins[HEIGHT, c]
        listed[found], notes[SHARE, found] = c, sign * bins[weight_row, c]
        notes[LOW, found], notes[HIGH, found] = low, 0
        found += np.uint64(low < 0)
        c = c + np.uint64(1) if c + np.uint64(1) < np.uint64(bins.shape[1]) else np.uint64(0)
    add_gains(pool, np.int64(found), gains)
