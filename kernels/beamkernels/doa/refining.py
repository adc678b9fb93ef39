"""Moving a candidate to where its bins fit best, by Gauss–Newton steps on their phases. Bins fill the vector lanes.

The unknowns are its three direction cosines, along the array's axes, and its inverse range.
"""

import math
from typing import NamedTuple

import numpy as np

from beamkernels.beamforming.bin_beams import COARRAY, EXACT, ROUNDED, Beam
from beamkernels.doa import tables
from beamkernels.doa.tables import CURVE_M, INVERSE_RANGE, SPREAD, SQUARED_RADIUS, Pool, Scan, X, Y, Z
from beamkernels.vector.jit import LANES, part
from beamkernels.vector.simd import Index, Memory, across, loop, on_stack, vector_code


class _Steps(NamedTuple):
    settled: float = 0.1  # of the grid's step: a shorter move is the last
    settled_bend: float = 0.5  # the same for what is still in doubt, in rms radians at the top of the band


_STEPS = _Steps()
# Rows of `work`, which has a column for each point: its path difference, that one's four slopes, and the first and
# second derivatives of the bins' log-likelihood.
_PATH, _SLOPES, _PULL, _STIFFNESS, WORK_ROWS = 0, 1, 5, 6, 7
_MEANS, _STEP = 4, 5  # columns of the normal equations, after the four unknowns
# The doubt about the inverse range, and the rms metres by which that about the direction moves the paths, times 2π.
# The side is −1 in the grid's mirrored half, where the dither turns the other way.
_DOUBT, _BLUR, _SIDE, _NOTES = range(4)


@vector_code
def _fit_bins(
    kind: int, values: Memory, bins: Memory, capacity: Index, blocks: Index, weight_row: Index, work: Memory,
    points: Index, notes: Memory, turned: Memory, fits: Memory,
) -> None:  # fmt: skip
    """Give each bin its beam power for the paths in `work`, and each point the derivatives.

    `turned` is scratch: for each point, its turned value and its two derivatives.
    """
    wanted = tables.WAVES_PER_M, tables.SHARPNESS, tables.BEST, tables.HEIGHT, tables.BEND, tables.CONTESTED, weight_row
    for p in loop(points):
        for slot in (2, 3):
            turned.store((p * 4 + slot) * LANES, turned.zeros())
    for block in loop(blocks):
        at = block * LANES
        beam = Beam(kind, bins.load(capacity * tables.DITHER + at) * notes.broadcast(_SIDE))
        waves_per_m, sharpness, best, height, bend, contested, weight = (
            bins.load(capacity * row + at).now() for row in wanted
        )
        for p in loop(points):
            real, imaginary = (values.load(capacity * (p * 2 + slot) + at) for slot in (0, 1))
            cos, sin = beam.add(real, imaginary, waves_per_m * work.broadcast(p))
            turned.store(p * 4 * LANES, real * cos + imaginary * sin)
            turned.store((p * 4 + 1) * LANES, imaginary * cos - real * sin)
        power, _ = beam.powers()
        fits.store(at, power)

        gain = ((power - best) * sharpness).minimum(1) + height - contested
        share = (gain * (1 / tables.OWN_NATS)).maximum(0).minimum(1)  # others' bins would draw it toward them
        # While the place is in doubt, bins that feel that strongly would pull toward a false peak.
        by_range, by_direction = bend * notes.broadcast(_DOUBT), waves_per_m * notes.broadcast(_BLUR)
        blur = by_range * by_range + by_direction * by_direction + 1
        pull = weight * sharpness * waves_per_m * share / (blur * blur)
        a, b = (pull, pull.like(0)) if kind == COARRAY else (pull * each for each in beam.total())
        a, b = a.now(), b.now()
        for p in loop(points):
            real, imaginary, first, second = (turned.load((p * 4 + slot) * LANES) for slot in range(4))
            turned.store((p * 4 + 2) * LANES, first + imaginary * a - real * b)
            turned.store((p * 4 + 3) * LANES, second + (real * a + imaginary * b) * waves_per_m)
    for p in loop(points):
        for row, slot in ((_PULL, 2), (_STIFFNESS, 3)):
            work.store(points * row + p, across(turned.load((p * 4 + slot) * LANES), "__add__").pick([0]))


@part
def _set_paths(candidate: np.ndarray, points: np.ndarray, on_sphere: bool, free: bool, work: np.ndarray) -> None:
    """Give each point its path difference and the slopes. The inverse range has one only if it is `free`."""
    inverse_range = candidate[INVERSE_RANGE]
    for p in range(points.shape[1]):
        far = candidate[X] * points[X, p] + candidate[Y] * points[Y, p] + candidate[Z] * points[Z, p]
        square = points[SQUARED_RADIUS, p]
        ratio = math.sqrt(max(1 - 2 * inverse_range * far + inverse_range**2 * square, 1e-6))  # of the two ranges
        work[_PATH, p] = (2 * far - inverse_range * square) / (1 + ratio)
        for axis in range(3):
            work[_SLOPES + axis, p] = (points[axis, p] - on_sphere * far * candidate[axis]) / ratio
        slope = (far * far - square) / (ratio * max(1 + ratio - inverse_range * far, 1e-3))
        work[_SLOPES + INVERSE_RANGE, p] = free * slope


@part
def _newton(work: np.ndarray, centred: bool, system: np.ndarray) -> float:
    """Solve the normal equations in `system`, (4, 6).

    Return the rms metres by which a unit of inverse range moves the paths, beyond what a turn could undo.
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
            system[i, _MEANS] += stiffness * slope
            system[i, _STEP] += work[_PULL, p] * slope
    for i in range(4):
        for j in range(4):
            system[i, j] -= centred * system[i, _MEANS] * system[j, _MEANS] / total  # a common phase is no error
    damping = 1e-4 * (system[0, 0] + system[1, 1] + system[2, 2]) + 1e-30  # holds still what the array cannot feel
    pivot = 0.0
    for i in range(4):  # Gauss–Jordan
        system[i, i] += damping * (1e-4 if i == INVERSE_RANGE else 1.0)
        pivot = system[i, i]
        for j in range(6):
            system[i, j] /= pivot
        for other in range(4):
            factor = system[other, i] * (other != i)
            for j in range(6):
                system[other, j] -= factor * system[i, j]
    return math.sqrt(max(pivot, 0.0) / total)


@part
def refine(scan: Scan, pool: Pool, count: int, weight_row: int, index: int, from_grid: bool, steps: int) -> None:
    """Move a candidate in up to so many `steps`, and leave its `fits`."""
    kind, points, limits = scan.kind, scan.points, scan.limits
    values, bins, candidate, fits = pool.values, pool.bins, pool.candidates[index], pool.fits[index]
    capacity, blocks, size = bins.shape[1], -(-count // LANES), points.shape[1]
    on_sphere = limits.dimensions == 3
    work, turned, system, notes = pool.work, pool.lanes, pool.system, on_stack(_NOTES)
    doubt, turn_doubt = (limits.nearest, limits.step / 2) if from_grid else (0.0, 0.0)
    spread_m = 2 * math.pi * points[SPREAD, -1]
    for _ in range(max(steps, 1)):
        notes[_BLUR] = spread_m * turn_doubt
        notes[_DOUBT], notes[_SIDE] = doubt, math.copysign(1, candidate[int(limits.dimensions) - 1])
        _set_paths(candidate, points, on_sphere, limits.nearest > 0, work)
        if kind == EXACT:
            _fit_bins(EXACT, values, bins, capacity, blocks, weight_row, work, size, notes, turned, fits)
        elif kind == ROUNDED:
            _fit_bins(ROUNDED, values, bins, capacity, blocks, weight_row, work, size, notes, turned, fits)
        else:
            _fit_bins(COARRAY, values, bins, capacity, blocks, weight_row, work, size, notes, turned, fits)
        curve_m2 = _newton(work, kind != COARRAY, system)
        candidate[CURVE_M] = curve_m2 * candidate[INVERSE_RANGE]
        if not steps:
            break

        # A longer step than this in inverse range overshoots, and so does a longer turn than the grid's own step.
        longest = doubt / 2 + _STEPS.settled_bend / limits.top_bend
        turn = math.sqrt(system[X, _STEP] ** 2 + system[Y, _STEP] ** 2 + system[Z, _STEP] ** 2)
        shortening = max(abs(system[INVERSE_RANGE, _STEP]) / longest, turn / limits.step, 1.0)
        nearer = system[INVERSE_RANGE, _STEP] / shortening
        length = moved = 0.0
        for axis in range(3):
            length += (candidate[axis] + system[axis, _STEP] / shortening) ** 2
        length = math.sqrt(length) if length > 1 or on_sphere else 1.0
        for axis in range(3):
            cosine = (candidate[axis] + system[axis, _STEP] / shortening) / length
            moved = max(moved, abs(cosine - candidate[axis]))
            candidate[axis] = cosine

        if limits.nearest:  # a far source scatters to both sides of 0
            inverse_range = candidate[INVERSE_RANGE] + nearer
            candidate[INVERSE_RANGE] = min(max(inverse_range, -0.1 * limits.nearest), 2 * limits.nearest)
        elif limits.inverse_plane:
            height = math.sqrt(max(1 - candidate[X] ** 2 - candidate[Y] ** 2, 0.0))
            candidate[INVERSE_RANGE] = limits.inverse_plane * height
        radians = max(limits.top_bend * max(doubt, abs(nearer)), spread_m * limits.highest_per_m * turn_doubt)
        if moved < _STEPS.settled * limits.step and radians < _STEPS.settled_bend:
            break
        doubt, turn_doubt = max(doubt / 2, abs(nearer)), turn_doubt / 2
