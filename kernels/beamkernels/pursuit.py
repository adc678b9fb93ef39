"""One step of a greedy search: the place that best explains the cells which no earlier place does.

A place is the direction's cosines along the array's axes, and its nearness, which is 1 over its distance.
"""

import math

import numpy as np

from beamkernels.jit import LANES, kernel
from beamkernels.likelihoods import (
    BEND,
    BEST,
    DIRECT,
    DITHER,
    EXACT,
    EXPLAINED,
    FLOOR,
    FRESH,
    HEIGHT,
    HELD,
    LAGS,
    MATCH,
    ROUNDED,
    SHARPNESS,
    SQUARE,
    TURNS_PER_M,
    WEIGHT,
    Beam,
    X,
    Y,
    Z,
    across,
)  # fmt: skip
from beamkernels.simd import Index, Memory, Vector, loop, vector_code

NEARNESS = 3  # after a place's three cosines
# Rows of `work`, which has a column for each point: its lead, the lead's four slopes, and the cells' pull on it.
_LEAD, _SLOPES, _PULL, _STIFFNESS, WORK_ROWS = 0, 1, 5, 6, 7
_SPELL = 32  # cells in a row that count as one moment
_SPELL_SIGMAS = 0.7  # of a moment's scatter: a lead counts only beyond this
_TILT = 0.3  # of two like peaks the one farther from broadside goes first: a floor's echo lies nearer
_MOST_STEPS = 12
_SETTLED = 0.05  # of the grid's step: a shorter move ends the refinement
_NARROWING = 0.5  # how fast the doubt about the nearness shrinks, step by step


@vector_code
def _add_gains(row: Memory, blocks: Index, notes: Memory, gains: Memory) -> None:
    for block in loop(blocks):
        gain = (row.load(block * LANES) + notes.broadcast(0)).maximum(0) * notes.broadcast(1)
        gains.store(block * LANES, gains.load(block * LANES) + gain)


@vector_code
def _match(
    kind: int, values: Memory, facts: Memory, cells: Index, blocks: Index, work: Memory, points: Index, notes: Memory,
    turned: Memory,
) -> None:  # fmt: skip
    """Give each cell its log-likelihood for the leads in `work`, and each point the derivatives of their sum."""
    for p in loop(points):
        for part in (2, 3):
            turned.store((p * 4 + part) * LANES, turned.zeros())
    for block in loop(blocks):
        at = block * LANES
        beam = Beam(kind, facts.load(cells * DITHER + at))
        turns_per_m, weight, sharpness, best, height, bend, explained = (
            Vector.of(facts.load(cells * row + at).ir)
            for row in (TURNS_PER_M, WEIGHT, SHARPNESS, BEST, HEIGHT, BEND, EXPLAINED)
        )
        for p in loop(points):
            real, imaginary = (values.load(cells * (p * 2 + part) + at) for part in (0, 1))
            for part, value in enumerate(beam.add(real, imaginary, turns_per_m * work.broadcast(p))):
                turned.store((p * 4 + part) * LANES, value)
        match = ((beam.power() - best) * sharpness).minimum(1) + height  # a place may beat the grid, but not by much
        facts.store(cells * MATCH + at, match)
        # While the nearness is in doubt, cells that feel it strongly would pull toward a false peak.
        blur = bend * notes.broadcast(0) * bend * notes.broadcast(0) + 1
        share = ((match - explained) * 0.25 + 0.5).maximum(0).minimum(1)
        pull = weight * sharpness * turns_per_m * share / (blur * blur)
        a, b = (pull, pull.like(0)) if kind == LAGS else (pull * beam.real.get(), pull * beam.imaginary.get())
        a, b = Vector.of(a.ir), Vector.of(b.ir)
        for p in loop(points):
            real, imaginary, first, second = (turned.load((p * 4 + part) * LANES) for part in range(4))
            turned.store((p * 4 + 2) * LANES, first + imaginary * a - real * b)
            turned.store((p * 4 + 3) * LANES, second + (real * a + imaginary * b) * turns_per_m)
    for p in loop(points):
        for row, part in ((_PULL, 2), (_STIFFNESS, 3)):
            work.store(points * row + p, across(turned.load((p * 4 + part) * LANES), Vector.__add__).pick([0]))


@kernel
def _set_leads(place: np.ndarray, points: np.ndarray, on_sphere: bool, free: bool, work: np.ndarray) -> None:
    nearness = place[NEARNESS]
    for p in range(points.shape[1]):
        far = place[0] * points[X, p] + place[1] * points[Y, p] + place[2] * points[Z, p]
        square = points[SQUARE, p]
        ratio = math.sqrt(max(1 - 2 * nearness * far + nearness**2 * square, 1e-6))  # its distance over the centre's
        work[_LEAD, p] = (2 * far - nearness * square) / (1 + ratio)
        for axis in range(3):
            work[_SLOPES + axis, p] = (points[X + axis, p] - on_sphere * far * place[axis]) / ratio
        work[_SLOPES + NEARNESS, p] = free * (far * far - square) / (ratio * max(1 + ratio - nearness * far, 1e-3))


@kernel
def _newton(work: np.ndarray, centred: bool, system: np.ndarray) -> float:
    """Leave the Gauss–Newton step in `system`'s last column. Return the rms phase that a unit of nearness adds."""
    total = 1e-30
    for i in range(4):
        for j in range(6):
            system[i, j] = 0
    for p in range(work.shape[1]):
        stiffness = 2 * math.pi * max(work[_STIFFNESS, p], 0.0)
        total += stiffness
        for i in range(4):
            slope = work[_SLOPES + i, p]
            for j in range(4):
                system[i, j] += stiffness * slope * work[_SLOPES + j, p]
            system[i, 4] += stiffness * slope
            system[i, 5] += work[_PULL, p] * slope
    for i in range(4):
        for j in range(4):
            system[i, j] -= centred * system[i, 4] * system[j, 4] / total  # a phase common to all is no error
    damping = 1e-4 * (system[0, 0] + system[1, 1] + system[2, 2]) + 1e-30
    bend_m2 = 0.0
    for i in range(4):
        system[i, i] += damping * (1e-4 if i == NEARNESS else 1.0)
        pivot = system[i, i]
        bend_m2 = math.sqrt(max(pivot, 0.0) / total)
        for j in range(6):
            system[i, j] /= pivot
        for other in range(4):
            factor = system[other, i] * (other != i)
            for j in range(6):
                system[other, j] -= factor * system[i, j]
    return bend_m2


@kernel
def next_place(
    kind: int, anew: bool, cells: int, values: np.ndarray, facts: np.ndarray, rows: np.ndarray, points: np.ndarray,
    grid: np.ndarray, limits: tuple, work: np.ndarray, turned: np.ndarray, gains: np.ndarray,
) -> tuple:  # fmt: skip
    """Find it among the first `cells`, mark what it explains, and return the fields of `finder.evidence.Place`.

    `grid` is (4, directions). `limits` are those of `finder.layout.Limits`.
    """
    step, cover, on_sphere, nearest, top_bend, plane_nearness = limits
    directions, blocks = len(gains), -(-cells // LANES)
    notes, place, system = np.empty(2, np.float32), np.empty(4), np.empty((4, 6))
    for d in range(directions):
        gains[d] = 0
    for c in range(cells):
        if anew:
            facts[EXPLAINED, c], facts[HELD, c] = facts[FLOOR, c], 0
        notes[0], notes[1] = facts[HEIGHT, c] - facts[EXPLAINED, c], facts[WEIGHT, c]
        if notes[0] > 0:
            _add_gains(rows[c], directions // LANES, notes, gains)
    peak, most, usual = 0, np.float32(0), np.float32(0)
    for d in range(directions):
        usual += gains[d]
        tilted = gains[d] * (1 + np.float32(_TILT) * (grid[0, d] ** 2 + grid[1, d] ** 2 + grid[2, d] ** 2))
        if tilted > most:
            peak, most = d, tilted
    for axis in range(4):
        place[axis] = grid[axis, peak]

    doubt, moved, bend_m2 = nearest, 1.0, 0.0
    for _ in range(_MOST_STEPS):
        notes[0] = doubt
        _set_leads(place, points, on_sphere > 0, nearest > 0, work)
        if kind == EXACT:
            _match(EXACT, values, facts, len(rows), blocks, work, points.shape[1], notes, turned)
        elif kind == ROUNDED:
            _match(ROUNDED, values, facts, len(rows), blocks, work, points.shape[1], notes, turned)
        else:
            _match(LAGS, values, facts, len(rows), blocks, work, points.shape[1], notes, turned)
        bend_m2 = _newton(work, kind != LAGS, system)
        length = moved = 0.0
        excess = max(abs(system[NEARNESS, 5]) / (0.5 * doubt + 0.5 / top_bend), 1.0)
        for axis in range(4):
            system[axis, 5] /= excess
        for axis in range(3):
            length += (place[axis] + system[axis, 5]) ** 2
        length = math.sqrt(length) if length > 1 or on_sphere else 1.0
        for axis in range(3):
            new = (place[axis] + system[axis, 5]) / length
            place[axis], moved = new, max(moved, abs(new - place[axis]))
        if nearest:
            place[NEARNESS] = min(max(place[NEARNESS] + system[NEARNESS, 5], -0.1 * nearest), 2 * nearest)
        elif plane_nearness:
            place[NEARNESS] = plane_nearness * math.sqrt(max(1 - place[0] ** 2 - place[1] ** 2, 0.0))
        if moved < _SETTLED * step and top_bend * max(doubt, abs(system[NEARNESS, 5])) < 0.5:
            break
        doubt = max(doubt * _NARROWING, abs(system[NEARNESS, 5]))

    around, count = np.empty(directions, np.int64), 0
    for d in range(directions):
        around[count] = d
        count += (grid[0, d] - place[0]) ** 2 + (grid[1, d] - place[1]) ** 2 + (grid[2, d] - place[2]) ** 2 < cover**2
    gain = squares = lead = spell = scatter = fresh = all_fresh = turns = turns2 = power = weights = weights2 = 0.0
    for c in range(cells):
        match, weight = facts[MATCH, c], facts[WEIGHT, c]
        own, held = match - facts[FLOOR, c], facts[HELD, c]
        new = weight * max(match - facts[EXPLAINED, c], 0.0)
        gain, squares = gain + new, squares + new * new
        turns, turns2 = turns + new * facts[TURNS_PER_M, c], turns2 + new * facts[TURNS_PER_M, c] ** 2
        power += weight * ((match - facts[HEIGHT, c]) / facts[SHARPNESS, c] + facts[BEST, c])
        weights, weights2 = weights + weight, weights2 + weight * weight
        fresh += facts[FRESH, c] * new
        all_fresh += facts[FRESH, c] * weight * max(facts[HEIGHT, c] - facts[FLOOR, c], 0.0)
        vote = facts[DIRECT, c] * weight * (own if own > held else -held)
        spell, scatter = spell + vote, scatter + vote * vote
        if c % _SPELL == _SPELL - 1 or c == cells - 1:
            lead, spell, scatter = lead + max(spell - _SPELL_SIGMAS * math.sqrt(scatter), 0.0), 0.0, 0.0
        if facts[EXPLAINED, c] < facts[HEIGHT, c]:
            for n in range(count):
                match = max(match, rows[c, around[n]] + facts[HEIGHT, c])
        facts[EXPLAINED, c], facts[HELD, c] = max(facts[EXPLAINED, c], match), max(own, held)
    bend = 2 * math.pi * math.sqrt(turns2 / (gain + 1e-30)) * bend_m2 * place[NEARNESS]
    chance, unit = usual / directions + 1e-30, squares / (gain + 1e-30) + 1e-30
    return (
        place[0], place[1], place[2], place[NEARNESS], bend, gain, chance, unit, lead, fresh / (all_fresh + 1e-30),
        power / (weights + 1e-30), weights**2 / (weights2 + 1e-60), turns / (gain + 1e-30),
        turns2 * gain / (turns**2 + 1e-60) - 1,
    )  # fmt: skip
