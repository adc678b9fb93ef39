"""How likely each direction u is for a time-frequency bin:

    L(u) = exp(κ·p(u)) / its mean over all directions

p is the bin's steered response power (SRP), and κ its sharpness. This is the complex Watson distribution: Mardia and
Dryden, J. Royal Statistical Society B 61 (1999). A bin that fits three aliases thus gives each a third.
Directions fill the vector lanes.
"""

import math
from typing import NamedTuple

import numpy as np

from beamkernels.beamforming.bin_beams import COARRAY, EXACT, ROUNDED, Beam
from beamkernels.beamforming.runs import DITHER, VALUES, WAVES, steer_runs
from beamkernels.doa import tables
from beamkernels.doa.gains import add_whole_terms
from beamkernels.doa.tables import SPREAD, SQUARED_RADIUS, Limits, Pool, Scan
from beamkernels.frontend import sampling
from beamkernels.vector.jit import LANES, part
from beamkernels.vector.simd import Index, Memory, Variable, across, loop, on_stack, vector_code


class _Model(NamedTuple):
    """A spread is the rms phase, in radians, by which a wave can differ over the array."""

    sharpness: float = 20.0  # κ: a bin's beam power is uncertain by about 1 over this
    grid_loss: float = 4.0  # the most that the log-likelihood may fall in one step of the grid
    no_source: float = math.log(0.1)  # the log-likelihood with which a bin is explained by no source at all
    novelty: float = 10.0  # times the background's power: only a louder bin can come from where the background does
    clean_power: float = 0.55  # a subspace component must pass this beam power; a louder source's blur has about 0.5


_MODEL = _Model()
BEND_PER_SQUARE = 2 * math.pi * 0.15  # a wave from 1 m departs from flat by 0.15·radius², rms, on lines and discs
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread evenly
_SHARPNESS, _BEST, _TOTAL, _NOTES = range(4)  # scalars, as vector code takes them


@vector_code
def _steer(kind: int, new: Memory, used: Index, paths_m: Memory, mirror: Index, row: Memory) -> None:
    blocks, points, _ = paths_m.shape
    for block in loop(blocks):
        beam = Beam(kind, new.broadcast(DITHER))
        for p in loop(used):
            turns = paths_m.load((block * points + p) * LANES) * new.broadcast(WAVES)
            beam.add(new.broadcast(p * 2 + VALUES), new.broadcast(p * 2 + VALUES + 1), turns)
        at, (ahead, opposite) = (block * LANES).minimum(row.shape[0] - mirror - LANES), beam.powers()
        row.store(at + mirror, opposite)
        row.store(at, ahead)  # with no mirror, in its place


@vector_code
def _find_best(row: Memory, blocks: Index, notes: Memory) -> None:
    most = Variable(row.zeros())
    for block in loop(blocks):
        most.set(most.get().maximum(row.load(block * LANES)))
    notes.store(_BEST, across(most.get(), "maximum").pick([0]))


@vector_code
def _normalise(row: Memory, blocks: Index, notes: Memory) -> None:
    """Turn powers into log-likelihoods below the best, and note the sum of the likelihoods."""
    total = Variable(row.zeros())
    best, sharpness = (notes.broadcast(note).now() for note in (_BEST, _SHARPNESS))
    for block in loop(blocks):
        below = (row.load(block * LANES) - best) * sharpness
        likelihood = (below * (1 / 32) + 1).maximum(0.25)  # (1 + x/32)³² is nearly eˣ; the limit averts denormals
        for _ in range(5):
            likelihood = likelihood * likelihood
        total.set(total.get() + likelihood)
        row.store(block * LANES, below)
    notes.store(_TOTAL, across(total.get(), "__add__").pick([0]))


@part
def _used_points(points: np.ndarray, limits: Limits, waves_per_m: float, whole: bool) -> int:
    """Unless it is `whole`, a bin keeps only the array's core, which a near source's wave crosses as a plane."""
    count = points.shape[1]
    used = count if whole else int(limits.core_count)
    while used < count and points[SQUARED_RADIUS, used] * waves_per_m <= limits.core_reach_m:
        used += 1
    return used


@part
def add_bins(
    scan: Scan, pool: Pool, values: np.ndarray, labels: np.ndarray, threshold: float, first: int, fading: float,
    muted: np.ndarray,
) -> None:  # fmt: skip
    """Fade the pool's weights and its first map, and put the drawn bins into its ring from place `first` on.

    `values` is shaped (real or imaginary, points, bins).
    A bin no louder than the background counts as explained as well as the `muted` directions explain it.
    """
    kind, points, paths_m, limits = scan.kind, scan.points, scan.paths_m, scan.limits
    bins, rows, new, notes = pool.bins, pool.log_likelihoods, pool.lanes, on_stack(_NOTES)
    blocks, point_count = rows.shape[1] // LANES, points.shape[1]
    capacity, in_runs = len(rows), len(scan.runs) > 0
    for c in range(capacity):
        bins[tables.WEIGHT, c] *= np.float32(fading)
        bins[tables.POWER, c] *= np.float32(fading)
        bins[tables.RECENCY, c] *= np.float32(fading)
        bins[tables.FRESH, c] = 0
    gains, replaced = pool.map[0], min(len(labels), capacity)
    for d in range(len(gains)):
        gains[d] *= np.float32(fading)
    add_whole_terms(pool, first, replaced, np.int64(tables.FLOOR), np.int64(tables.WEIGHT), -1.0, gains)

    for n in range(len(labels)):
        c, waves_per_m = (first + n) % capacity, labels[n, sampling.WAVES_PER_M]
        used = _used_points(points, limits, waves_per_m, c % 2 == 0)
        new[WAVES], new[DITHER] = waves_per_m, (first + n) * _GOLDEN % 1
        scale = np.float32(1 if kind == COARRAY else 1 / used)
        real = imaginary = np.float32(0)
        for p in range(point_count):
            source, share = np.uint64(scan.order[p]), scale if p < used else np.float32(0)
            a, b = values[0, source, n] * share, values[1, source, n] * share
            at = VALUES + 2 * (scan.order[p] if in_runs else p)
            pool.values[2 * p, c], pool.values[2 * p + 1, c], new[at], new[at + 1] = a, b, a, b
            real, imaginary = real + a, imaginary + b
        in_phase_power = real if kind == COARRAY else real * real + imaginary * imaginary

        if in_runs:
            steer_runs(new, used, kind == EXACT, scan.places, scan.runs, paths_m, rows[c])
        elif kind == EXACT:
            _steer(EXACT, new, used, paths_m, scan.mirror, rows[c])
        else:
            _steer(ROUNDED, new, used, paths_m, scan.mirror, rows[c])

        spread = 2 * math.pi * waves_per_m * points[SPREAD, used - 1] + 1e-9
        _find_best(rows[c], blocks, notes)
        # Where beams are broad, a clean bin's κ is ½ over its misfit.
        misfit = abs(1 - notes[_BEST]) + labels[n, sampling.UNEVENNESS] + 1e-9
        may_sharpen = spread < 1 and kind != ROUNDED  # a sharper beam would lose what moves, or rounding would rule
        wanted = max(_MODEL.sharpness, may_sharpen * 0.5 / misfit)
        notes[_SHARPNESS] = min(wanted, _MODEL.grid_loss / (spread * limits.step) ** 2)
        _normalise(rows[c], blocks, notes)
        sharpness, best, height = notes[_SHARPNESS], notes[_BEST], math.log(blocks * LANES / notes[_TOTAL])

        # Reverberation reaches all microphones in phase while their spread is small. On a 3-D array no wave does,
        # so at any frequency that is reverberation or electrical noise.
        in_phase = height + min(sharpness * (in_phase_power - best), 0.0)
        floor = max(_MODEL.no_source, in_phase - (limits.dimensions < 3) * spread**2)
        if labels[n, sampling.NOVELTY] < _MODEL.novelty:
            for direction in muted:
                floor = max(floor, height + rows[c, direction] + 1)

        beyond_chance = best - _MODEL.clean_power - 1 / scan.microphones
        clean = min(max(10 * beyond_chance, 0.0), 1.0) if labels[n, sampling.HIDDEN] else 1.0
        stands_for = max(threshold / labels[n, sampling.WEIGHT], 1.0)  # so many bins

        bins[tables.WAVES_PER_M, c], bins[tables.FRAME, c] = waves_per_m, labels[n, sampling.FRAME]
        bins[tables.WEIGHT, c] = labels[n, sampling.WEIGHT] * stands_for * clean
        bins[tables.POWER, c] = labels[n, sampling.POWER] * stands_for * (1 - labels[n, sampling.HIDDEN])
        bins[tables.ONSET, c], bins[tables.HIDDEN, c] = labels[n, sampling.ONSET], labels[n, sampling.HIDDEN]
        bins[tables.LEVEL, c] = math.log(labels[n, sampling.POWER])
        bins[tables.FRAME_LEVEL, c] = math.log(labels[n, sampling.FRAME_POWER])
        bins[tables.COHERENCE, c] = labels[n, sampling.COHERENCE]
        bins[tables.UNEVENNESS, c] = math.sqrt(labels[n, sampling.UNEVENNESS])
        bins[tables.WOBBLE, c] = math.sqrt(labels[n, sampling.WOBBLE])
        bins[tables.FRESH, c] = bins[tables.RECENCY, c] = 1
        bins[tables.DITHER, c], bins[tables.IN_PHASE, c] = new[DITHER], in_phase_power
        bins[tables.BEND, c] = BEND_PER_SQUARE * waves_per_m * points[SQUARED_RADIUS, used - 1]
        bins[tables.HEIGHT, c], bins[tables.SHARPNESS, c] = height, sharpness
        bins[tables.BEST, c], bins[tables.FLOOR, c] = best, floor
    add_whole_terms(pool, first, replaced, np.int64(tables.FLOOR), np.int64(tables.WEIGHT), 1.0, gains)
