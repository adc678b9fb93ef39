"""How likely each direction is for a cell: exp(sharpness · beam power), over its mean in all directions.

A cell that fits three aliases thus gives each a third. Directions fill the vector lanes.
"""

import math

import numpy as np

from beamkernels.beamforming import cell_beams as fact
from beamkernels.beamforming.cell_beams import EXACT, LAGS, ROUNDED, SPREAD, SQUARE, Beam
from beamkernels.frontend.cells import CELL_NOVELTY, CELL_TURNS_PER_M, CELL_UNCOVERED, CELL_WEIGHT
from beamkernels.frontend.weighing import across
from beamkernels.vector.jit import LANES, kernel
from beamkernels.vector.simd import Index, Memory, Variable, loop, vector_code

BEND_PER_SQUARE = 2 * math.pi * 0.15  # a wave from 1 m departs from flat by 0.15·radius², rms, on lines and discs
_SHARPNESS = 20.0  # a cell's beam power is uncertain by about 1 over this
_LEAST_SPREAD = 0.1  # rms radians over the array: below 1 a beam is flat, so sharpness rises, down to here
_GRID_LOSS = 4.0  # the most that the log-likelihood may fall in one step of the grid
_CHANCE = math.log(0.3)  # the likelihood with which a cell is explained by no source at all
_DIFFUSE_SPREAD = 2.0  # up to about this many radians, reverberation reaches all microphones in phase
_NOVEL = 10.0  # times the background's power: only a louder cell can come from where the background does
_CLEAN_POWER = 0.55  # a hidden component needs this beam power; the blur of a louder source has about 0.5
_CHANCE_POWER = 1.3  # and this much more, over the number of microphones
_CLEAN_RAMP = 0.1  # and with this much more again it has its full weight
_WAVELIKE = 16.0  # a cell weighs its best power ** (this / microphones), or noise gathers at the horizon
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread evenly
_CACHED_LEADS = 2**15  # so many stay in the cache while all new cells pass over them
_TURNS, _DITHER, _VALUES = range(3)  # the start of a row of new cells


@vector_code
def _scan(
    kind: int, cell: Memory, used: Index, leads: Memory, points: Index, first: Index, count: Index, row: Memory
) -> None:
    for step in loop(count):
        block, beam = first + step, Beam(kind, cell.broadcast(_DITHER))
        for p in loop(used):
            turns = leads.load((block * points + p) * LANES) * cell.broadcast(_TURNS)
            beam.add(cell.broadcast(p * 2 + _VALUES), cell.broadcast(p * 2 + _VALUES + 1), turns)
        row.store(block * LANES, beam.power())


@vector_code
def _normalise(row: Memory, blocks: Index, notes: Memory) -> None:
    """Turn powers into log-likelihoods below the best. `notes` gives the sharpness, and takes the best and the sum."""
    most, total = Variable(row.zeros()), Variable(row.zeros())
    for block in loop(blocks):
        most.set(most.get().maximum(row.load(block * LANES)))
    best = Variable(across(most.get(), "maximum"))
    for block in loop(blocks):
        below = (row.load(block * LANES) - best.get()) * notes.broadcast(0)
        likelihood = (below * (1 / 32) + 1).maximum(0.25)  # (1 + x/32)³² is nearly eˣ; the limit averts denormals
        for _ in range(5):
            likelihood = likelihood * likelihood
        total.set(total.get() + likelihood)
        row.store(block * LANES, below)
    notes.store(1, best.get().pick([0]))
    notes.store(2, across(total.get(), "__add__").pick([0]))


@kernel
def add_cells(
    kind: int, cells: np.ndarray, labels: np.ndarray, first: int, fading: float, points: np.ndarray,
    leads: np.ndarray, step: float, core_reach: float, core_count: int, microphones: int, muted: np.ndarray,
    values: np.ndarray, facts: np.ndarray, rows: np.ndarray,
) -> None:  # fmt: skip
    """Put `cells` into a ring of `values` (2 × points, cells), `facts` and `rows` (cells, directions), from `first` on.

    Every other cell keeps only the array's core: `core_count` points, and those with radius² / λ within `core_reach`.
    A cell no louder than the background counts as explained as well as the `muted` directions explain it.
    """
    (blocks, count, _), capacity = leads.shape, len(rows)
    new, uses = np.empty((len(cells), _VALUES + 2 * count), np.float32), np.empty(len(cells), np.int64)
    for c in range(capacity):
        facts[fact.WEIGHT, c] *= np.float32(fading)
        facts[fact.FRESH, c] = 0

    for n in range(len(cells)):
        c, turns_per_m = (first + n) % capacity, labels[n, CELL_TURNS_PER_M]
        used = core_count if c % 2 else count
        while used < count and points[SQUARE, used] * turns_per_m <= core_reach:
            used += 1
        uses[n], scale = used, np.float32(1 if kind == LAGS else 1 / used)
        new[n, _TURNS] = facts[fact.TURNS_PER_M, c] = turns_per_m
        new[n, _DITHER] = facts[fact.DITHER, c] = (first + n) * _GOLDEN % 1
        for p in range(count):
            values[2 * p, c] = new[n, _VALUES + 2 * p] = cells[n, p].real * scale * (p < used)
            values[2 * p + 1, c] = new[n, _VALUES + 2 * p + 1] = cells[n, p].imag * scale * (p < used)

    at_once = _CACHED_LEADS // (count * LANES) + 1
    for start in range(0, blocks, at_once):
        for n in range(len(cells)):
            row, stretch = rows[(first + n) % capacity], min(at_once, blocks - start)
            if kind == EXACT:
                _scan(EXACT, new[n], uses[n], leads, count, start, stretch, row)
            elif kind == ROUNDED:
                _scan(ROUNDED, new[n], uses[n], leads, count, start, stretch, row)
            else:
                _scan(LAGS, new[n], uses[n], leads, count, start, stretch, row)

    notes = np.empty(3, np.float32)
    for n in range(len(cells)):
        c, turns_per_m, outermost = (first + n) % capacity, new[n, _TURNS], uses[n] - 1
        spread = 2 * math.pi * turns_per_m * points[SPREAD, outermost] + 1e-9
        flatness = 1.0 if kind == ROUNDED else min(max(spread, _LEAST_SPREAD), 1.0)  # or rounding errors would rule
        notes[0] = min(_SHARPNESS / flatness, _GRID_LOSS / (spread * step) ** 2)
        _normalise(rows[c], blocks, notes)
        sharpness, best, height = notes[0], notes[1], math.log(blocks * LANES / notes[2])

        real = imaginary = np.float32(0)
        for p in range(count):
            real, imaginary = real + new[n, _VALUES + 2 * p], imaginary + new[n, _VALUES + 2 * p + 1]
        in_phase = real if kind == LAGS else real * real + imaginary * imaginary
        floor = max(_CHANCE, height + min(sharpness * (in_phase - best), 0.0) - (spread / _DIFFUSE_SPREAD) ** 2)
        for index in range(len(muted) if labels[n, CELL_NOVELTY] < _NOVEL else 0):
            floor = max(floor, height + rows[c, muted[index]] + 1)

        weight, uncovered = labels[n, CELL_WEIGHT], labels[n, CELL_UNCOVERED]
        clean = min(max((best - _CLEAN_POWER - _CHANCE_POWER / microphones) / _CLEAN_RAMP, 0.0), 1.0)
        wavelike = max(best, 0.0) ** (_WAVELIKE / microphones)
        facts[fact.WEIGHT, c], facts[fact.DIRECT, c] = weight * wavelike * (clean if uncovered else 1.0), 1 - uncovered
        facts[fact.FRESH, c], facts[fact.BEND, c] = 1, BEND_PER_SQUARE * turns_per_m * points[SQUARE, outermost]
        facts[fact.HEIGHT, c], facts[fact.SHARPNESS, c] = height, sharpness
        facts[fact.BEST, c], facts[fact.FLOOR, c] = best, floor
