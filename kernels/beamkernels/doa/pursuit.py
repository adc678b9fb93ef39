"""One step of a greedy search: the place that best explains the cells which no earlier place does.

A place's gain is Σ weight · max(its log-likelihood − the best so far, 0), over cells. An alias or a side lobe gains
nothing, since its cells are already explained.
"""

import math

import numpy as np

from beamkernels.beamforming import cell_beams as fact
from beamkernels.doa.refining import NEARNESS, refine
from beamkernels.vector.jit import LANES, kernel
from beamkernels.vector.simd import Index, Memory, loop, vector_code

_TILT = 0.3  # of two like peaks the one farther from broadside goes first: a floor's echo lies nearer to it
_SPELL = 32  # cells in a row that count as one moment
_SPELL_SIGMAS = 0.7  # of a moment's scatter: a lead counts only beyond this
_FADED = 0.04  # of a place's gain: an update that could give far less than this is only the hush after it
_TINY = 1e-30


@vector_code
def _add_gains(row: Memory, blocks: Index, notes: Memory, gains: Memory) -> None:
    for block in loop(blocks):
        gain = (row.load(block * LANES) + notes.broadcast(0)).maximum(0) * notes.broadcast(1)
        gains.store(block * LANES, gains.load(block * LANES) + gain)


@kernel
def next_place(
    kind: int, anew: bool, least_gain: float, cells: int, values: np.ndarray, facts: np.ndarray, rows: np.ndarray,
    points: np.ndarray, grid: np.ndarray, limits: tuple, work: np.ndarray, turned: np.ndarray, gains: np.ndarray,
) -> tuple | None:  # fmt: skip
    """Find it among the first `cells`, mark what it explains, and return the fields of the finder's `Place`.

    `grid` is (4, directions), and `limits` are the finder's `Limits`. Return None if no direction has `least_gain`.
    """
    directions, cover = len(gains), np.float32(limits[1])
    notes, place = np.empty(2, np.float32), np.empty(4)
    for d in range(directions):
        gains[d] = 0
    for c in range(cells):
        if anew:
            facts[fact.EXPLAINED, c], facts[fact.HELD, c] = facts[fact.FLOOR, c], 0
        notes[0], notes[1] = facts[fact.HEIGHT, c] - facts[fact.EXPLAINED, c], facts[fact.WEIGHT, c]
        if notes[0] > 0:
            _add_gains(rows[c], directions // LANES, notes, gains)
    peak, most, chance = 0, np.float32(0), np.float32(0)
    for d in range(directions):
        tilted = gains[d] * (np.float32(1) + np.float32(_TILT) * (grid[0, d] ** 2 + grid[1, d] ** 2 + grid[2, d] ** 2))
        chance += gains[d]
        if tilted > most:
            peak, most = d, tilted
    if not gains[peak] > least_gain:
        return None
    for axis in range(4):
        place[axis] = grid[axis, peak]
    bend_m = refine(kind, place, -(-cells // LANES), values, facts, points, limits, work, turned)

    x, y, z = np.float32(place[0]), np.float32(place[1]), np.float32(place[2])
    around, count = np.empty(directions, np.uint64), 0
    for d in range(directions):
        around[count] = d
        count += (grid[0, d] - x) ** 2 + (grid[1, d] - y) ** 2 + (grid[2, d] - z) ** 2 < cover**2

    gain = squares = turns = turns_squared = fresh = all_fresh = power = weights = weights_squared = _TINY
    lead = spell = scatter = 0.0
    for c in range(cells):
        match, weight, explained = facts[fact.MATCH, c], facts[fact.WEIGHT, c], facts[fact.EXPLAINED, c]
        height, floor, turns_per_m = facts[fact.HEIGHT, c], facts[fact.FLOOR, c], facts[fact.TURNS_PER_M, c]
        new = weight * max(match - explained, 0.0)
        gain, squares = gain + new, squares + new * new
        turns, turns_squared = turns + new * turns_per_m, turns_squared + new * turns_per_m**2
        fresh += facts[fact.FRESH, c] * new
        all_fresh += facts[fact.FRESH, c] * weight * max(height - floor, 0.0)
        power += weight * ((match - height) / facts[fact.SHARPNESS, c] + facts[fact.BEST, c])
        weights, weights_squared = weights + weight, weights_squared + weight * weight

        own, held = match - floor, facts[fact.HELD, c]
        vote = facts[fact.DIRECT, c] * weight * (own if own > held else -held)
        spell, scatter = spell + vote, scatter + vote * vote
        if c % _SPELL == _SPELL - 1 or c == cells - 1:
            lead, spell, scatter = lead + max(spell - _SPELL_SIGMAS * math.sqrt(scatter), 0.0), 0.0, 0.0

        for n in range(count if explained < height and match < height else 0):
            match = max(match, rows[c, around[n]] + height)
        facts[fact.EXPLAINED, c], facts[fact.HELD, c] = max(explained, match), max(own, held)
    return (
        place[0], place[1], place[2], place[NEARNESS], 2 * math.pi * math.sqrt(turns_squared / gain) * bend_m,
        gain, chance / directions, squares / gain, lead, fresh / (all_fresh + _FADED * gain),
        power / weights, weights**2 / weights_squared, turns / gain, turns_squared * gain / turns**2 - 1,
    )  # fmt: skip
