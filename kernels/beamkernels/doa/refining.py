"""Moving a place to where its cells fit best, by Gauss–Newton steps on their phases. Cells fill the vector lanes.

A place is the direction's cosines along the array's axes, and its nearness, which is 1 over its distance.
"""

import math

import numpy as np

from beamkernels.beamforming import cell_beams as fact
from beamkernels.beamforming.cell_beams import EXACT, LAGS, ROUNDED, SQUARE, Beam, X, Y, Z
from beamkernels.frontend.weighing import across
from beamkernels.vector.jit import LANES, kernel
from beamkernels.vector.simd import Index, Memory, Vector, loop, vector_code

NEARNESS = 3  # after a place's three cosines
# Rows of `work`, which has a column for each point: its lead, the lead's four slopes, and the cells' pull on it.
_LEAD, _SLOPES, _PULL, _STIFFNESS, WORK_ROWS = 0, 1, 5, 6, 7
_MOST_STEPS = 12  # enough to come from far away to the nearest source
_SETTLED = 0.05  # of the grid's step: a shorter move ends the refinement
_SETTLED_BEND = 0.5  # rms radians, at the top of the band: the same for the nearness
_NARROWING = 0.5  # how fast the doubt about the nearness shrinks, step by step
_NEARNESS_RANGE = (-0.1, 2.0)  # times that of the nearest source expected; a far one scatters to both sides of 0


@vector_code
def _match(
    kind: int, values: Memory, facts: Memory, cells: Index, blocks: Index, work: Memory, points: Index, notes: Memory,
    turned: Memory,
) -> None:  # fmt: skip
    """Give each cell its log-likelihood for the leads in `work`, and each point the derivatives of their sum.

    `notes` holds the doubt about the nearness. `turned` is scratch: a point's turned value, and its two derivatives.
    """
    wanted = fact.TURNS_PER_M, fact.WEIGHT, fact.SHARPNESS, fact.BEST, fact.HEIGHT, fact.BEND, fact.EXPLAINED
    for p in loop(points):
        for part in (2, 3):
            turned.store((p * 4 + part) * LANES, turned.zeros())
    for block in loop(blocks):
        at = block * LANES
        beam = Beam(kind, facts.load(cells * fact.DITHER + at))
        turns_per_m, weight, sharpness, best, height, bend, explained = (
            Vector.of(facts.load(cells * row + at).ir) for row in wanted
        )
        for p in loop(points):
            real, imaginary = (values.load(cells * (p * 2 + part) + at) for part in (0, 1))
            for part, value in enumerate(beam.add(real, imaginary, turns_per_m * work.broadcast(p))):
                turned.store((p * 4 + part) * LANES, value)
        match = ((beam.power() - best) * sharpness).minimum(1) + height  # a place may beat the grid, but not by much
        facts.store(cells * fact.MATCH + at, match)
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
            work.store(points * row + p, across(turned.load((p * 4 + part) * LANES), "__add__").pick([0]))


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
    """Leave the Gauss–Newton step in the last column of `system`, (4, 6), whose fifth holds the slopes' means.

    Return the rms metres by which a unit of nearness moves the leads, beyond what a turn could undo.
    """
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
    for i in range(4):  # Gauss–Jordan; the damping holds still what the array cannot feel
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
def refine(
    kind: int, place: np.ndarray, blocks: int, values: np.ndarray, facts: np.ndarray, points: np.ndarray,
    limits: tuple, work: np.ndarray, turned: np.ndarray,
) -> float:  # fmt: skip
    """Move `place`, leave each cell's MATCH, and return how far its wave departs from a flat one, in rms metres."""
    step, _, on_sphere, nearest, top_bend, plane_nearness = limits
    notes, system, cells, count = np.empty(1, np.float32), np.empty((4, 6)), facts.shape[1], points.shape[1]
    doubt, bend_m2 = nearest, 0.0
    for _ in range(_MOST_STEPS):
        notes[0] = doubt
        _set_leads(place, points, on_sphere > 0, nearest > 0, work)
        if kind == EXACT:
            _match(EXACT, values, facts, cells, blocks, work, count, notes, turned)
        elif kind == ROUNDED:
            _match(ROUNDED, values, facts, cells, blocks, work, count, notes, turned)
        else:
            _match(LAGS, values, facts, cells, blocks, work, count, notes, turned)
        bend_m2 = _newton(work, kind != LAGS, system)

        shortening = max(abs(system[NEARNESS, 5]) / (doubt / 2 + _SETTLED_BEND / top_bend), 1.0)  # or it overshoots
        nearer, length, moved = system[NEARNESS, 5] / shortening, 0.0, 0.0
        for axis in range(3):
            length += (place[axis] + system[axis, 5] / shortening) ** 2
        length = math.sqrt(length) if length > 1 or on_sphere else 1.0
        for axis in range(3):
            new = (place[axis] + system[axis, 5] / shortening) / length
            place[axis], moved = new, max(moved, abs(new - place[axis]))
        if nearest:
            lowest, highest = _NEARNESS_RANGE
            place[NEARNESS] = min(max(place[NEARNESS] + nearer, lowest * nearest), highest * nearest)
        elif plane_nearness:
            place[NEARNESS] = plane_nearness * math.sqrt(max(1 - place[0] ** 2 - place[1] ** 2, 0.0))
        if moved < _SETTLED * step and top_bend * max(doubt, abs(nearer)) < _SETTLED_BEND:
            break
        doubt = max(doubt * _NARROWING, abs(nearer))
    return bend_m2 * place[NEARNESS]
