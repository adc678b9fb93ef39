"""Each source's own power in each frequency bin: `beamscope.levels.meter` has the equations. Bins fill the lanes.

Tables that these kernels alone write have rows of whole vectors.
"""

import math

import numpy as np

from beamkernels.beamforming.bin_beams import phasor
from beamkernels.doa.found import DISTANCE_M, LEVEL_DB, OWN_DB
from beamkernels.vector.jit import LANES, lean_kernel, part
from beamkernels.vector.simd import Index, Memory, Variable, Vector, exceeds, loop, on_stack, stretches, vector_code
from beamkernels.vector.sums import dot

_SWEEPS = 24  # of Gauss–Seidel; only bins in which two beams nearly coincide would need more
_LONE_SWEEPS = 10  # with one source, each sweep divides the error by the number of microphones
_FAINTEST_GAIN = 0.02  # a beam that hears less of its own source says nothing about it
_DOUBT = 0.1  # of a leak's amplitude ratio: what an error of a degree or two in direction changes
_LOBE_BINS = 4  # a tone's power lies within this many bins
LOOKS, LEADS, AMPLITUDES = range(3)  # planes of `beam_gains`'s paths
_SHOWN, _STEPS, _POWERS, UNMIX_PLANES = range(4)  # of `unmix`'s scratch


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
    apart: Memory, positions_m: Memory, taper: Memory, microphones: Index, waves_per_m: Memory, blocks: Index,
    one: Memory, other: Memory,
) -> None:  # fmt: skip
    for block in loop(blocks):
        waves = waves_per_m.load(block * LANES)
        x, y, z = ((apart.broadcast(axis) * waves).now() for axis in range(3))
        real, imaginary = Variable(one.zeros()), Variable(one.zeros())
        for m in loop(microphones):
            a, b, c = (positions_m.broadcast(m * 3 + axis) for axis in range(3))
            cos, sin = phasor(x * a + y * b + z * c, fine=True)
            real.set(cos * taper.broadcast(m) + real.get())
            imaginary.set(sin * taper.broadcast(m) + imaginary.get())
        gain = (real.get() * real.get() + imaginary.get() * imaginary.get()) / x.filled(microphones * microphones)
        one.store(block * LANES, gain)
        other.store(block * LANES, gain)


@lean_kernel
def far_gains(
    positions_m: np.ndarray, taper: np.ndarray, waves_per_m: np.ndarray, found: np.ndarray, out: np.ndarray
) -> bool:
    """`beam_gains` for plane waves and exact weights: a beam hears all of its own source, and leaks are mutual.

    Return whether all the `found` sources are far, so that this holds.
    """
    count, microphones, blocks, apart = len(found), len(positions_m), len(waves_per_m) // LANES, on_stack(3)
    noise_gain = 0.0
    for m in range(microphones):
        noise_gain += taper[m] * taper[m]
    for beam in range(count):
        if found[beam, DISTANCE_M]:
            return False
        _fill(out[beam, beam], 1.0)
        _fill(out[count, beam], 1.0)
        _fill(out[beam, count], noise_gain / (microphones * microphones))
        for source in range(beam):
            for axis in range(3):
                apart[axis] = found[source, axis] - found[beam, axis]
            _leak(apart, positions_m, taper, microphones, waves_per_m, blocks, out[beam, source], out[source, beam])
    _fill(out[count, count], 1.0)
    return True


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
def _sweep(gains: Memory, shown: Memory, steps: Memory, powers: Memory) -> None:
    rows, _, width = gains.shape
    for row in loop(rows):
        for k in stretches(width, LANES):
            here, rest = _at(powers, row, k), Variable(shown.load(_at(shown, row, k)))
            for source in loop(rows):
                rest.set(rest.get() - _gain_at(gains, row, source, k) * powers.load(_at(powers, source, k)))
            powers.store(here, (rest.get() * steps.load(here) + powers.load(here)).maximum(0))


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


@lean_kernel
def unmix(gains: np.ndarray, scratch: np.ndarray, beams: np.ndarray, mean: np.ndarray, own: np.ndarray) -> None:
    """Solve gains·powers = (beams, mean) in each bin for powers that are not negative, and give the sources' `own`.

    `scratch` was zeros at its first use. It is shaped (UNMIX_PLANES, sources + 1, the width of `gains` + two vectors).
    """
    (count, bins), shown, steps, powers = beams.shape, scratch[_SHOWN], scratch[_STEPS], scratch[_POWERS]
    for row in range(count + 1):
        _copy(beams[row] if row < count else mean, shown[row, LANES:], bins)
    _begin(gains, shown, steps, powers)
    for _ in range(_SWEEPS if count > 1 else _LONE_SWEEPS):
        _sweep(gains, shown, steps, powers)
    for beam in range(count):
        _distrust(gains, beam, powers, steps)
        _copy(steps[0], own[beam], bins)


@lean_kernel
def levels_db(
    weights: np.ndarray, floor: float, beams: np.ndarray, own: np.ndarray, least_share: float, found: np.ndarray
) -> None:
    """Give each `found` source its beam level and its own levels. `weights` holds the bins' factors for each of these.

    No own level lies below `least_share` of its beam's power, and no level below the power `floor`.
    """
    for source in range(len(beams)):
        beam = dot(beams[source], weights[0])
        if beam <= 0:  # less a background, bins can be negative
            beam = 0.0
            for k in range(beams.shape[1]):
                beam += max(float(beams[source, k]), 0.0)
        found[source, LEVEL_DB] = 10 * math.log10(max(beam, floor))
        for row in range(1, len(weights)):
            power = max(dot(own[source], weights[row]), least_share * beam, floor)
            found[source, LEVEL_DB + row] = 10 * math.log10(power)


@lean_kernel
def balance_db(
    shares: np.ndarray, floor: float, least_share: float, mean: np.ndarray, found: np.ndarray
) -> tuple[float, float]:
    """Return the level of the microphones' `mean` powers, and that of what the `found` sources leave unexplained."""
    total = left = max(dot(mean, shares), floor)
    for source in range(len(found)):
        left -= 10 ** (found[source, OWN_DB] / 10)
    return 10 * math.log10(total), 10 * math.log10(max(left, least_share * total, floor))
