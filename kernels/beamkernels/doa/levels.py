"""Each source's own power in each frequency bin: `beamscope.levels.meter` has the equations. Bins fill the lanes.

Tables that these kernels alone write have rows of whole tiles.
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from beamkernels.beamforming.bin_beams import phasor
from beamkernels.beamforming.lags import LOOK_NOTES, RUN, phasors_along
from beamkernels.directions import direction_deg
from beamkernels.doa.found import DISTANCE_M, FIRST_DEG, LEVEL_DB, OWN_DB, SECOND_DEG, X, Y, Z
from beamkernels.vector.jit import LANES, lean_kernel, part
from beamkernels.vector.simd import (
    Index,
    Memory,
    Variable,
    Vector,
    across,
    exceeds,
    loop,
    on_stack,
    stretches,
    vector_code,
)
from beamkernels.vector.sums import dot

_SWEEPS = 24  # of Gauss–Seidel; only bins in which two beams nearly coincide would need more
_FAINTEST_GAIN = 0.02  # a beam that hears less of its own source says nothing about it
_DOUBT = 0.1  # of a leak's amplitude ratio: what an error of a degree or two in direction changes
_LOBE_BINS = 4  # a tone's power lies within this many bins
LOOKS, LEADS, AMPLITUDES = range(3)  # planes of `beam_gains`'s paths
_SHOWN, _STEPS, _POWERS, UNMIX_PLANES = range(4)  # of `_unmix`'s scratch
TILE = 4 * LANES  # bins that are solved together, which hides the latency
_SETTLED = 1e-4  # of the microphones' mean power in its bin: a sweep that changes nothing by more is the last
_direction_deg = part(direction_deg)


class Metering(NamedTuple):
    """What is fixed for one side. Arrays are float32."""

    positions_m: np.ndarray
    taper: np.ndarray
    waves_per_m: np.ndarray  # filled up to whole vectors
    step_per_m: float  # from one vector to the next
    weights: np.ndarray  # the bins' factors for the beam level, the own level, and that in dB(A)
    is_line: bool
    pole: tuple[float, ...]
    floor: float  # the least power
    least_share: float  # of its beam's power that a source has, and of the total that is unexplained


@vector_code
def _gain(
    rounded: bool, looks_m: Memory, leads_m: Memory, amplitudes: Memory, taper: Memory, microphones: Index,
    waves_per_m: Memory, blocks: Index, gains: Memory, noise_gains: Memory,
) -> None:  # fmt: skip
    """For one beam and one source: |wᴴ·a|² and |w|², over M times the energy of the untapered weights."""
    for block in loop(blocks):
        waves = waves_per_m.load(block * LANES).now()
        real, imaginary, energy, noise = (Variable(gains.zeros()) for _ in range(4))
        for m in loop(microphones):
            c, s = phasor(looks_m.broadcast(m) * waves, fine=True)
            c, s = (c.rounded(), s.rounded()) if rounded else (c, s)
            a, b = phasor(leads_m.broadcast(m) * waves, fine=True)
            share, size = taper.broadcast(m) * amplitudes.broadcast(m), c * c + s * s
            real.set((c * a + s * b) * share + real.get())
            imaginary.set((c * b - s * a) * share + imaginary.get())
            energy.set(energy.get() + size)
            noise.set(size * taper.broadcast(m) * taper.broadcast(m) + noise.get())
        scale = 1 / (energy.get() * gains.zeros().filled(microphones))
        gains.store(block * LANES, (real.get() * real.get() + imaginary.get() * imaginary.get()) * scale)
        noise_gains.store(block * LANES, noise.get() * scale)


@lean_kernel
def beam_gains(paths_m: np.ndarray, rounded: bool, taper: np.ndarray, waves_per_m: np.ndarray, out: np.ndarray) -> None:
    """Fill in how much of each source's power each beam shows, shaped (sources + 1, sources + 1, bins).

    Beams are steered by the LOOKS, and the sources' waves have LEADS and AMPLITUDES: each is (sources, microphones).
    The last source is noise of each microphone's own, and the last beam the mean of their powers.
    """
    (_, count, microphones), blocks = paths_m.shape, len(waves_per_m) // LANES
    for source in range(count):
        leads_m, amplitudes, mean_square = paths_m[LEADS, source], paths_m[AMPLITUDES, source], 0.0
        for m in range(microphones):
            mean_square += amplitudes[m] * amplitudes[m] / microphones
        _fill(out[count, source], mean_square)
        for beam in range(count):
            looks_m, gains, noise = paths_m[LOOKS, beam], out[beam, source], out[beam, count]
            if rounded:
                _gain(True, looks_m, leads_m, amplitudes, taper, microphones, waves_per_m, blocks, gains, noise)
            else:
                _gain(False, looks_m, leads_m, amplitudes, taper, microphones, waves_per_m, blocks, gains, noise)
    _fill(out[count, count], 1.0)


@part
def _fill(row: np.ndarray, value: float) -> None:
    for k in range(len(row)):
        row[k] = value


@vector_code
def _leak(
    positions_m: Memory, taper: Memory, look: Memory, waves_per_m: Memory, first: Index, count: Index, one: Memory,
    other: Memory,
) -> None:  # fmt: skip
    """The two rows first collect the real and the imaginary parts."""
    for k in stretches(count, LANES):
        one.store(first + k, one.zeros())
        other.store(first + k, one.zeros())
    for k, phasors in phasors_along(positions_m, taper, look, waves_per_m, first, count):
        one.store(k, sum((cos for _, cos, _ in phasors), one.load(k)))
        other.store(k, sum((sin for _, _, sin in phasors), other.load(k)))
    for k in stretches(count, LANES):
        real, imaginary = one.load(first + k), other.load(first + k)
        gain = ((real * real + imaginary * imaginary) / real.filled(taper.shape[0] * taper.shape[0])).now()
        one.store(first + k, gain)
        other.store(first + k, gain)


@part
def _far_gains(metering: Metering, found: np.ndarray, out: np.ndarray) -> None:
    """`beam_gains` for plane waves and exact weights: a beam hears all of its own source, and leaks are mutual."""
    positions_m, taper, waves_per_m = metering.positions_m, metering.taper, metering.waves_per_m
    count, look, noise_gain = len(found), on_stack(LOOK_NOTES), dot(taper, taper) / len(taper) / len(taper)
    for beam in range(count):
        _fill(out[beam, beam], 1.0)
        _fill(out[count, beam], 1.0)
        _fill(out[beam, count], noise_gain)
        for source in range(beam):
            for axis in range(3):
                look[axis] = found[source, axis] - found[beam, axis]
            look[3] = metering.step_per_m
            for first in range(0, len(waves_per_m), RUN):
                bins = min(RUN, len(waves_per_m) - first)
                _leak(positions_m, taper, look, waves_per_m, first, bins, out[beam, source], out[source, beam])
    _fill(out[count, count], 1.0)


@vector_code
def _begin(gains: Memory, shown: Memory, steps: Memory, powers: Memory) -> None:
    """Where beams coincide, the loudest keeps the bin."""
    rows, _, width = gains.shape
    for k in stretches(width, LANES):
        loudest = Variable(shown.zeros())
        for row in loop(rows - 1):
            loudest.set(loudest.get().maximum(shown.load(_at(shown, row, k))))
        for row in loop(rows - 1):
            is_fainter = exceeds(loudest.get(), shown.load(_at(shown, row, k)))
            powers.store(_at(powers, row, k), loudest.get() - loudest.get() * is_fainter)
        powers.store(_at(powers, rows - 1, k), powers.zeros())
        for row in loop(rows):
            steps.store(_at(steps, row, k), 1 / _gain_at(gains, row, row, k).maximum(_FAINTEST_GAIN))


@vector_code
def _sweep(gains: Memory, shown: Memory, steps: Memory, powers: Memory, first: Index, unsettled: Memory) -> None:
    """For the tile from the `first` bin. `unsettled` takes a number above 0 if another sweep is worthwhile."""
    rows, tile = gains.shape[0], [first + lane for lane in range(0, TILE, LANES)]
    changes = [Variable(shown.zeros()) for _ in tile]
    for row in loop(rows):
        rests = [Variable(shown.load(_at(shown, row, k))) for k in tile]
        for source in loop(rows):
            for k, rest in zip(tile, rests, strict=True):
                rest.set(rest.get() - _gain_at(gains, row, source, k) * powers.load(_at(powers, source, k)))
        for k, rest, change in zip(tile, rests, changes, strict=True):
            old = powers.load(_at(powers, row, k)).now()
            new = (rest.get() * steps.load(_at(steps, row, k)) + old).maximum(0)
            powers.store(_at(powers, row, k), new)
            change.set(change.get().maximum(new - old).maximum(old - new))
    limits = (shown.load(_at(shown, rows - 1, k)) * _SETTLED for k in tile)
    excesses = (change.get() - limit for change, limit in zip(changes, limits, strict=True))
    unsettled.store(0, across(reduce(Vector.maximum, excesses), "maximum").pick([0]))


@vector_code
def _distrust(gains: Memory, beam: Index, powers: Memory, out: Memory) -> None:
    """A small error in a loud tone's leak can outweigh a weak source. Such bins hold no more than those beside them."""
    rows, _, width = gains.shape
    for k in stretches(width, LANES):
        doubt = Variable(out.zeros())
        for first, others in ((Index(0), beam), (beam + 1, rows - beam - 2)):
            for other in loop(others):
                leak = _gain_at(gains, beam, first + other, k).sqrt()
                doubt.set(leak * powers.load(_at(powers, first + other, k)) + doubt.get())
        own, below, above = (powers.load(_at(powers, beam, k) + step) for step in (0, -_LOBE_BINS, _LOBE_BINS))
        doubted = exceeds(doubt.get() * _DOUBT, own)
        out.store(k, own.minimum(below.maximum(above)) * doubted + (own - own * doubted))


def _at(plane: Memory, row: Index, k: Index) -> Index:
    """Rows of scratch have a vector of zeros at each end."""
    return row * plane.steps[0] + LANES + k


def _gain_at(gains: Memory, beam: Index, source: Index, k: Index) -> Vector:
    return gains.load(beam * gains.steps[0] + source * gains.steps[1] + k)


@part
def _copy(source: np.ndarray, target: np.ndarray, count: int) -> None:
    for k in range(count):
        target[k] = source[k]


@part
def _unmix(gains: np.ndarray, scratch: np.ndarray, beams: np.ndarray, mean: np.ndarray, own: np.ndarray) -> None:
    """Solve gains·powers = (beams, mean) in each bin for powers that are not negative, and give the sources' `own`."""
    (count, bins), shown, steps, powers = beams.shape, scratch[_SHOWN], scratch[_STEPS], scratch[_POWERS]
    for row in range(count + 1):
        _copy(beams[row] if row < count else mean, shown[row, LANES:], bins)
    _begin(gains, shown, steps, powers)
    unsettled = on_stack(1)
    for first in range(0, bins, TILE):
        for _ in range(_SWEEPS):
            _sweep(gains, shown, steps, powers, first, unsettled)
            if not unsettled[0] > 0:
                break
    for beam in range(count):
        _distrust(gains, beam, powers, steps)
        _copy(steps[0], own[beam], bins)


@lean_kernel
def levels_db(metering: Metering, beams: np.ndarray, own: np.ndarray, least_share: float, found: np.ndarray) -> None:
    """Give each `found` source its direction and its levels. Its own keep `least_share` of its beam's power."""
    weights, floor = metering.weights, metering.floor
    for source in range(len(beams)):
        row = found[source]
        row[FIRST_DEG], row[SECOND_DEG] = _direction_deg(metering.is_line, metering.pole, row[X], row[Y], row[Z])
        beam = dot(beams[source], weights[0])
        if beam <= 0:  # less a background, bins can be negative
            beam = 0.0
            for k in range(beams.shape[1]):
                beam += max(float(beams[source, k]), 0.0)
        row[LEVEL_DB] = 10 * math.log10(max(beam, floor))
        for kind in range(1, len(weights)):
            power = max(dot(own[source], weights[kind]), least_share * beam, floor)
            row[LEVEL_DB + kind] = 10 * math.log10(power)


@lean_kernel
def balance_db(metering: Metering, mean: np.ndarray, found: np.ndarray) -> tuple[float, float]:
    """Return the level of the microphones' `mean` powers, and that of what the `found` sources leave unexplained."""
    total = left = max(dot(mean, metering.weights[1]), metering.floor)
    for source in range(len(found)):
        left -= 10 ** (found[source, OWN_DB] / 10)
    return 10 * math.log10(total), 10 * math.log10(max(left, metering.least_share * total, metering.floor))


@lean_kernel
def measure(
    metering: Metering, gains: np.ndarray, scratch: np.ndarray, has_gains: bool, found: np.ndarray, beams: np.ndarray,
    mean: np.ndarray, own: np.ndarray,
) -> tuple[float, float] | None:  # fmt: skip
    """Give the `found` sources their `own` spectra and their levels, and return the balance.

    Unless it `has_gains`, they are those of exact beams and far sources: if one is near, it returns None instead.
    `scratch` was zeros at its first use. It is shaped (UNMIX_PLANES, sources + 1, the width of `gains` + two vectors).
    """
    if not has_gains:
        for source in range(len(found)):
            if found[source, DISTANCE_M]:
                return None
        _far_gains(metering, found, gains)
    _unmix(gains, scratch, beams, mean, own)
    levels_db(metering, beams, own, metering.least_share, found)
    return balance_db(metering, mean, found)
