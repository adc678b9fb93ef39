"""How likely each direction is for a time-frequency cell, from its beam powers.

A cell is a complex value z at each of some points. Toward a wave that leads by d at each point, with
S = Σ z·exp(−2πj·d/λ), its beam power is |S|² where the points are microphones, and Re S where they are lags.
"""

import math
from collections.abc import Callable

import numpy as np

from beamkernels.cells import CELL_NOVELTY, CELL_TURNS_PER_M, CELL_UNCOVERED, CELL_WEIGHT
from beamkernels.jit import LANES, kernel
from beamkernels.simd import Index, Memory, Variable, Vector, loop, vector_code

EXACT, ROUNDED, LAGS = range(3)  # how beams are formed
# Rows of `points`. Microphones are listed from the centre outward; SPREAD is that of those up to each.
X, Y, Z, SQUARE, SPREAD, POINT_ROWS = range(6)
# Rows of `facts`, which has a column for each cell. The last three are the search's.
TURNS_PER_M, WEIGHT, FRESH, SHARPNESS, BEST, HEIGHT, FLOOR, BEND, DITHER, DIRECT, EXPLAINED, HELD, MATCH, FACT_ROWS = (
    range(14)
)

BEND_PER_SQUARE = 2 * math.pi * 0.15  # a wave from 1 m departs from flat by 0.15·radius², rms, on lines and discs
_SHARPNESS = 20.0  # of the likelihood, exp(sharpness · power)
_LEAST_SPREAD = 0.1  # radians of phase over the array; cells with less than 1 get sharper, down to here
_GRID_LOSS = 4.0  # the most that the log-likelihood may fall in one step of the grid
_CHANCE = math.log(0.3)  # the likelihood with which a cell is explained by no source at all
_DIFFUSE_SPREAD = 2.0  # up to about this many radians, reverberation reaches all microphones in phase
_NOVEL = 10.0  # times the background's power: only a louder cell can come from where the background does
_GOLDEN = (math.sqrt(5) - 1) / 2
_CLEAN_FIT = 0.55
_FEW_FIT = 1.3
_TO_WHOLE = 1.5 * 2**23  # adding and subtracting it rounds a float32
_NODES = np.cos(np.pi * (np.arange(32) + 0.5) / 64) / 2
_COSINE = np.polyfit(_NODES**2, np.cos(2 * np.pi * _NODES), 4).tolist()  # within 1e-4, over half a turn each way
_SINE = np.polyfit(_NODES**2, np.sin(2 * np.pi * _NODES) / _NODES, 3).tolist()  # within 1e-3


def across(vector: Vector, combine: Callable[[Vector, Vector], Vector]) -> Vector:
    """Combine all lanes, and leave the result in each."""
    for bit in range(len(vector).bit_length() - 1):
        vector = combine(vector, vector.pick([lane ^ 1 << bit for lane in range(len(vector))]))
    return vector


def _polynomial(coefficients: list[float], x: Vector) -> Vector:
    value = x.like(coefficients[0])
    for coefficient in coefficients[1:]:
        value = value * x + coefficient
    return value


class Beam:
    """Adds up one beam in each lane."""

    def __init__(self, kind: int, dither: Vector) -> None:
        """`dither` turns all weights alike before they are rounded, so that a tone's errors vary."""
        self._kind, self._dither, zeros = kind, Vector.of(dither.ir), dither.like(0)
        self.real, self.imaginary, self._energy, self._count = (Variable(zeros) for _ in range(4))

    def add(self, real: Vector, imaginary: Vector, turns: Vector) -> tuple[Vector, Vector]:
        """Turn a value back by `turns`, add it, and return it."""
        turns = turns + self._dither if self._kind == ROUNDED else turns
        turns = turns - (turns + _TO_WHOLE - _TO_WHOLE)
        square = turns * turns
        cos, sin = _polynomial(_COSINE, square), _polynomial(_SINE, square) * turns
        if self._kind == ROUNDED:
            cos, sin = cos + _TO_WHOLE - _TO_WHOLE, sin + _TO_WHOLE - _TO_WHOLE
            self._energy.set(self._energy.get() + cos * cos + sin * sin)
            self._count.set(self._count.get() + 1)
        self.real.set(self.real.get() + real * cos + imaginary * sin)
        self.imaginary.set(self.imaginary.get() + imaginary * cos - real * sin)
        return real * cos + imaginary * sin, imaginary * cos - real * sin

    def power(self) -> Vector:
        real, imaginary = self.real.get(), self.imaginary.get()
        if self._kind == LAGS:
            return real
        power = real * real + imaginary * imaginary
        return power * self._count.get() / self._energy.get() if self._kind == ROUNDED else power


@vector_code
def _scan(kind: int, cell: Memory, used: Index, leads: Memory, points: Index, blocks: Index, row: Memory) -> None:
    """`cell` holds its turns per metre, its dither, and then its values."""
    for block in loop(blocks):
        beam = Beam(kind, cell.broadcast(1))
        for p in loop(used):
            turns = leads.load((block * points + p) * LANES) * cell.broadcast(0)
            beam.add(cell.broadcast(p * 2 + 2), cell.broadcast(p * 2 + 3), turns)
        row.store(block * LANES, beam.power())


@vector_code
def _normalise(row: Memory, blocks: Index, notes: Memory) -> None:
    """Turn powers into log-likelihoods below the best. `notes` gives the sharpness, and takes the best and the sum."""
    most, total = Variable(row.zeros()), Variable(row.zeros())
    for block in loop(blocks):
        most.set(most.get().maximum(row.load(block * LANES)))
    best = Variable(across(most.get(), Vector.maximum))
    for block in loop(blocks):
        below = (row.load(block * LANES) - best.get()) * notes.broadcast(0)
        likelihood = (below * (1 / 32) + 1).maximum(0.25)  # (1 + x/32)³² is nearly eˣ; the limit averts denormals
        for _ in range(5):
            likelihood = likelihood * likelihood
        total.set(total.get() + likelihood)
        row.store(block * LANES, below)
    notes.store(1, best.get().pick([0]))
    notes.store(2, across(total.get(), Vector.__add__).pick([0]))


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
    cell, notes = np.empty(2 * count + 2, np.float32), np.empty(3, np.float32)
    for c in range(capacity):
        facts[WEIGHT, c] *= np.float32(fading)
        facts[FRESH, c] = 0
    for n in range(len(cells)):
        c, turns_per_m = (first + n) % capacity, labels[n, CELL_TURNS_PER_M]
        used = core_count if c % 2 else count
        while used < count and points[SQUARE, used] * turns_per_m <= core_reach:
            used += 1
        cell[0], scale, real, imaginary = turns_per_m, np.float32(1 if kind == LAGS else 1 / used), 0.0, 0.0
        for p in range(count):
            value = cells[n, p] * (scale * (p < used))
            values[2 * p, c] = cell[2 * p + 2] = value.real
            values[2 * p + 1, c] = cell[2 * p + 3] = value.imag
            real, imaginary = real + value.real, imaginary + value.imag
        row = rows[c]
        cell[1] = facts[DITHER, c] = (first + n) * _GOLDEN % 1
        if kind == EXACT:
            _scan(EXACT, cell, used, leads, count, blocks, row)
        elif kind == ROUNDED:
            _scan(ROUNDED, cell, used, leads, count, blocks, row)
        else:
            _scan(LAGS, cell, used, leads, count, blocks, row)

        spread = 2 * math.pi * turns_per_m * points[SPREAD, used - 1] + 1e-9
        notes[0] = min(
            _SHARPNESS / (1.0 if kind == ROUNDED else min(max(spread, _LEAST_SPREAD), 1.0)),
            _GRID_LOSS / (spread * step) ** 2,
        )
        _normalise(row, blocks, notes)
        sharpness, best, height = notes[0], notes[1], math.log(len(row) / notes[2])
        in_phase = real if kind == LAGS else real * real + imaginary * imaginary
        floor = max(_CHANCE, height + min(sharpness * (in_phase - best), 0.0) - (spread / _DIFFUSE_SPREAD) ** 2)
        if labels[n, CELL_NOVELTY] < _NOVEL:
            for direction in muted:
                floor = max(floor, height + row[direction] + 1)
        facts[TURNS_PER_M, c], facts[SHARPNESS, c], facts[BEST, c] = turns_per_m, sharpness, best
        trust = (
            min(max(10 * (best - _CLEAN_FIT - _FEW_FIT / microphones), 0.0), 1.0) if labels[n, CELL_UNCOVERED] else 1.0
        )
        facts[WEIGHT, c], facts[FRESH, c] = labels[n, CELL_WEIGHT] * trust, 1
        facts[HEIGHT, c], facts[FLOOR, c], facts[DIRECT, c] = height, floor, 1 - labels[n, CELL_UNCOVERED]
        facts[BEND, c] = BEND_PER_SQUARE * turns_per_m * points[SQUARE, used - 1]
