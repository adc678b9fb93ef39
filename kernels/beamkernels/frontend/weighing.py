"""Weighing time-frequency bins by how well they should tell a direction. Frequencies fill the vector lanes.

A bin of power p, summed over the microphones, weighs

    (onset + steady) · coherence² · p^(1/16) · trust · the boost of a tone.

One plane wave looks alike at neighbouring frequencies, so the coherence with those tells whether a single source
dominates: Mohan, Lockwood, Kramer and Jones, "Localization of multiple acoustic sources with small arrays using a
coherence test", J. Acoust. Soc. Am. 123 (2008). None of this needs the array's geometry.
"""

from typing import NamedTuple

import numpy as np

from beamkernels.frontend.floors import FAR_LEAKAGE, LEAKAGE, SILENCE
from beamkernels.frontend.onsets import onset_weights
from beamkernels.vector.jit import LANES, part
from beamkernels.vector.simd import Index, Memory, Variable, Vector, across, exceeds, loop, on_stack, vector_code

MARGIN = 16  # every row has this many zeros before its first frequency and after its last

# Rows of `spectrum`. These are given: 1 / λ, the trust in frames and in the subspace, and the background's power.
WAVES_PER_M, TRUST, SUBSPACE_TRUST, BACKGROUND = range(4)
# These follow the power: its recent mean, its slow mean, and the slow mean of its distance from the recent one.
TAIL, SLOW, WOBBLE = range(4, 7)
_COHERENCE, _AUDIBLE, SPECTRUM_ROWS = range(7, 10)

# Planes of `bins`, which is shaped (planes, subspace components + frames, frequencies).
POWER, WEIGHT, ONSET, COHERENCE, BIN_PLANES = range(5)


class _Weighing(NamedTuple):
    steady: float = 0.01  # the weight of a bin with no onset, which is mostly echo unless the sound is steady
    hidden: float = 0.03  # that of a subspace component: steady noise, with its chance onsets
    tone_wobble: float = 0.3  # a tone wobbles by less than this of its power; speech and noise do by 0.8
    tone_share: float = 0.015  # with this much of all power, it gets its full weight:
    tone: float = 0.15  # for each of its bins, this much of a steady sound that fills the band


_WEIGHING = _Weighing()
_TINY = 1e-30
_TAIL_RATE, _SLOW_RATE, _BINS, _FRAMES, _TOTAL, _NOTES = range(6)  # scalars, as vector code takes them


def _loudness(x: Vector) -> Vector:
    return x.sqrt().sqrt().sqrt().sqrt()


@vector_code
def _sum_microphones(
    x: Memory, at: Index, count: Index, bins: Index, k: Index, power: Memory, rows: Memory, width: Index
) -> None:
    """For half a vector of frequencies from k: the power, and the squared coherence with the next one."""

    def swapped(vector: Vector) -> Vector:
        return vector.pick([lane ^ 1 for lane in range(LANES)])

    sums = [Variable(x.zeros()) for _ in range(4)]
    for m in loop(count):
        x.prefetch((at + m * bins + k) * 2 + 2 * LANES)  # a large array has more rows than the CPU follows by itself
        here, above = (x.load((at + m * bins + k + step) * 2) for step in (0, 1))
        terms = here * here, above * above, here * above, here * swapped(above)
        for total, term in zip(sums, terms, strict=True):
            total.set(total.get() + term)
    first, second, real = (total.get() + swapped(total.get()) for total in sums[:3])
    imaginary = sums[3].get() - swapped(sums[3].get())
    evens = range(0, LANES, 2)
    power.store(k + MARGIN, first.pick(evens))
    power.store(k + MARGIN + 1, second.pick(evens))
    first, second = first + _TINY, second + _TINY
    coherence = real / first * (real / second) + imaginary / first * (imaginary / second)
    rows.store(width * _COHERENCE + k + MARGIN, coherence.pick(evens))


@vector_code
def _weigh_frame(
    power: Memory, weights: Memory, onsets: Memory, coherences: Memory, rows: Memory, width: Index, blocks: Index,
    notes: Memory,
) -> None:  # fmt: skip
    loudest, usual, total = (Variable(power.zeros()) for _ in range(3))
    for block in loop(blocks):
        loudest.set(loudest.get().maximum(power.load(block * LANES + MARGIN)))
        usual.set(usual.get() + rows.load(width * SLOW + block * LANES + MARGIN))
    faintest = Variable((across(loudest.get(), "maximum") * FAR_LEAKAGE).maximum(SILENCE))
    loud_tone = Variable(across(usual.get(), "__add__") * _WEIGHING.tone_share + _TINY)
    for block in loop(blocks):
        at = block * LANES + MARGIN

        def row(index: int, shift: int = 0, at: Index = at) -> Vector:
            return rows.load(width * index + at + shift).now()

        p = power.load(at) + _TINY
        tail, slow, wobble = row(TAIL), row(SLOW), row(WOBBLE)
        audible = faintest.get()
        for bins, share in enumerate(LEAKAGE, 1):
            audible = audible.maximum(power.load(at - bins).maximum(power.load(at + bins)) * share)
        coherence = ((row(_COHERENCE, -1) + row(_COHERENCE)) * 0.5).maximum(1e-3)

        is_tone = exceeds(slow.minimum(p * 2) * _WEIGHING.tone_wobble, wobble)
        boost = is_tone * (slow / loud_tone.get()).minimum(1) * notes.broadcast(_BINS) * _WEIGHING.tone + 1

        onset = onset_weights(p, tail.minimum(p * 1e5))  # the limit averts denormals
        novelty = onset_weights(p, row(BACKGROUND).minimum(p * 1e5)).sqrt()
        weight = (onset + _WEIGHING.steady) * coherence * coherence * _loudness(p)
        weight = weight * row(TRUST) * boost * novelty * exceeds(p, audible)
        weights.store(at, weight)
        onsets.store(at, onset)
        coherences.store(at, coherence)
        total.set(total.get() + weight)

        gap = (p - tail).with_sign_of(p) + _TINY
        rows.store(width * _AUDIBLE + at, audible)
        rows.store(width * WOBBLE + at, wobble + (gap - wobble) * notes.broadcast(_SLOW_RATE))
        rows.store(width * TAIL + at, tail + (p - tail) * notes.broadcast(_TAIL_RATE))
        rows.store(width * SLOW + at, slow + (p - slow) * notes.broadcast(_SLOW_RATE))
    notes.store(_TOTAL, across(total.get(), "__add__").pick([0]))


@vector_code
def _weigh_component(power: Memory, weights: Memory, rows: Memory, width: Index, blocks: Index, notes: Memory) -> None:
    total = Variable(power.zeros())
    for block in loop(blocks):
        at = block * LANES + MARGIN
        slow, audible, trust = (rows.load(width * index + at) for index in (SLOW, _AUDIBLE, SUBSPACE_TRUST))
        weight = weights.load(at) * exceeds(slow, audible) * trust * _loudness(power.load(at))
        weight = weight * notes.broadcast(_FRAMES) * _WEIGHING.hidden
        weights.store(at, weight)
        total.set(total.get() + weight)
    notes.store(_TOTAL, across(total.get(), "__add__").pick([0]))


@part
def weigh_bins(
    spectrum: np.ndarray, tail_rate: float, slow_rate: float, snapshots: np.ndarray, bins: np.ndarray
) -> float:
    """Fill the frames' rows of `bins`, and return the sum of all weights.

    The components' rows come with their powers, and with their clearness, which becomes their weight.
    `snapshots`, (frames, microphones, frequencies), has at least a vector of frequencies.
    """
    frames, microphones, count = snapshots.shape
    width, blocks = spectrum.shape[1], -(-count // LANES)
    components = bins.shape[1] - frames
    notes = on_stack(_NOTES)
    notes[_TAIL_RATE], notes[_SLOW_RATE], notes[_BINS], notes[_FRAMES] = tail_rate, slow_rate, count, frames
    total = 0.0
    for frame in range(frames):
        row = components + frame
        power = bins[POWER, row]
        for start in range(0, count - 1, LANES // 2):
            k = min(start, count - 1 - LANES // 2)
            _sum_microphones(snapshots, frame * microphones * count, microphones, count, k, power, spectrum, width)
        _weigh_frame(power, bins[WEIGHT, row], bins[ONSET, row], bins[COHERENCE, row], spectrum, width, blocks, notes)
        total += notes[_TOTAL]
    for row in range(1, components):  # the first component is what the frames show anyway
        _weigh_component(bins[POWER, row], bins[WEIGHT, row], spectrum, width, blocks, notes)
        total += notes[_TOTAL]
    return total
