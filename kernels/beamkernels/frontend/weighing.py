"""Weighing time-frequency cells by how well they should tell a direction. Bins fill the vector lanes.

A cell of power p, summed over the microphones, weighs

    (onset + steady) · coherence³ · p^⅛ · its bin's trust,   onset = p² / (p² + (7 · recent power)²).

A sound's onset arrives before its echoes. One plane wave looks alike in neighbouring bins, which is its coherence.
None of this needs the array's geometry.
"""

import numpy as np

from beamkernels.vector.jit import LANES, kernel
from beamkernels.vector.simd import Index, Memory, Variable, Vector, loop, vector_code

MARGIN = 16  # every row has this many zeros before its first bin and after its last
# Rows of `spectrum`. These are given:
TURNS_PER_M, TRUST, RESOLVED, BACKGROUND = range(4)
# These follow the power: its recent mean, its slow mean, and the slow mean of its distance from the recent one.
TAIL, SLOW, WOBBLE = range(4, 7)
_COHERENCE, _AUDIBLE, SPECTRUM_ROWS = range(7, 10)

_TINY = 1e-30
_SILENCE = 1e-18  # a cell's mean square; below the last bit of 24
_ONSET = 7.0  # the rise over the recent past that earns half of the full weight
_STEADY = 0.01  # the weight of a cell with no onset, which is mostly echo unless the sound is steady
_UNCOVERED = 0.03  # the weight of a hidden component: that of steady noise, with its chance onsets
# Of a cell 1, 2, … bins away: a fainter cell may hold only what the Hann window leaks from that one's frequency.
_LEAKAGE = [1 / 8, *(0.1 / bins**5 for bins in range(2, 9))]
_FAR_LEAKAGE = 1e-6  # of the frame's loudest cell
_TONE_BINS = 3  # a tone has died away this far from its bin
_TONE_ABOVE = 6.0  # times the spectrum there
_TONE_WOBBLE = 0.3  # of its power; that of speech or noise wobbles by 0.8
_TONE_SHARE = 0.015  # of all power: a tone this loud gets its full weight
_TONE_WEIGHT = 0.5  # for each of a tone's bins, of a steady sound that fills the band
_TAIL_RATE, _SLOW_RATE, _BINS, _FRAMES, _TOTAL, _NOTES = range(6)


def across(vector: Vector, combine: str) -> Vector:
    """Combine all lanes by the method of that name, and leave the result in each."""
    for bit in range(len(vector).bit_length() - 1):
        vector = getattr(vector, combine)(vector.pick([lane ^ 1 << bit for lane in range(len(vector))]))
    return vector


def _exceeds(one: Vector, other: Vector) -> Vector:
    """1 where it does, else 0."""
    return one.like(0.5).with_sign_of(one - other) + 0.5


def _eighth_root(x: Vector) -> Vector:
    return x.sqrt().sqrt().sqrt()


@vector_code
def _sum_microphones(
    x: Memory, at: Index, count: Index, bins: Index, k: Index, power: Memory, rows: Memory, width: Index
) -> None:
    """For half a vector of bins from k: the power, and the squared coherence with the next bin."""

    def swapped(vector: Vector) -> Vector:
        return vector.pick([lane ^ 1 for lane in range(LANES)])

    sums = [Variable(x.zeros()) for _ in range(4)]
    for m in loop(count):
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
def _weigh_frame(power: Memory, weights: Memory, rows: Memory, width: Index, blocks: Index, notes: Memory) -> None:
    loudest, usual, total = (Variable(power.zeros()) for _ in range(3))
    for block in loop(blocks):
        loudest.set(loudest.get().maximum(power.load(block * LANES + MARGIN)))
        usual.set(usual.get() + rows.load(width * SLOW + block * LANES + MARGIN))
    faintest = Variable((across(loudest.get(), "maximum") * _FAR_LEAKAGE).maximum(_SILENCE))
    loud_tone = Variable(across(usual.get(), "__add__") * _TONE_SHARE + _TINY)
    for block in loop(blocks):
        at = block * LANES + MARGIN

        def row(index: int, shift: int = 0, at: Index = at) -> Vector:
            return Vector.of(rows.load(width * index + at + shift).ir)

        p, tail, slow, wobble = power.load(at) + _TINY, row(TAIL), row(SLOW), row(WOBBLE)
        audible = faintest.get()
        for bins, share in enumerate(_LEAKAGE, 1):
            audible = audible.maximum(power.load(at - bins).maximum(power.load(at + bins)) * share)
        past, known = ((level * _ONSET / p).minimum(1e6) for level in (tail, row(BACKGROUND)))
        onset = p.like(1) / (past * past + 1) + _STEADY
        coherence = ((row(_COHERENCE, -1) + row(_COHERENCE)) * 0.5).maximum(1e-3)
        beside = row(SLOW, -_TONE_BINS).maximum(row(SLOW, _TONE_BINS))
        is_tone = _exceeds(slow, beside * _TONE_ABOVE) * _exceeds(slow.minimum(p * 2) * _TONE_WOBBLE, wobble)
        boost = is_tone * (slow / loud_tone.get()).minimum(1) * notes.broadcast(_BINS) * _TONE_WEIGHT + 1
        weight = _exceeds(p, audible) * onset * coherence * coherence * coherence * boost
        weight = weight * _eighth_root(p) * row(TRUST) / (known + 1)
        weights.store(at, weight)
        total.set(total.get() + weight)
        rows.store(width * _AUDIBLE + at, audible)
        gap = (p - tail).with_sign_of(p) + _TINY
        for index, old, new, rate in (
            (WOBBLE, wobble, gap, _SLOW_RATE),
            (TAIL, tail, p, _TAIL_RATE),
            (SLOW, slow, p, _SLOW_RATE),
        ):
            rows.store(width * index + at, old + (new - old) * notes.broadcast(rate))
    notes.store(_TOTAL, across(total.get(), "__add__").pick([0]))


@vector_code
def _weigh_component(level: Memory, weights: Memory, rows: Memory, width: Index, blocks: Index, notes: Memory) -> None:
    total = Variable(level.zeros())
    for block in loop(blocks):
        at = block * LANES + MARGIN
        slow, audible, resolved = (rows.load(width * index + at) for index in (SLOW, _AUDIBLE, RESOLVED))
        weight = weights.load(at) * _exceeds(slow, audible) * resolved * _eighth_root(level.load(at))
        weight = weight * notes.broadcast(_FRAMES) * _UNCOVERED
        weights.store(at, weight)
        total.set(total.get() + weight)
    notes.store(_TOTAL, across(total.get(), "__add__").pick([0]))


@kernel
def weigh_cells(
    snapshots: np.ndarray, spectrum: np.ndarray, tail_rate: float, slow_rate: float, powers: np.ndarray,
    weights: np.ndarray,
) -> float:  # fmt: skip
    """Fill the last rows of `powers` and `weights`, one for each frame, and return the sum of all weights.

    The rows before those are the components': their levels, and their clearness, which becomes their weight.
    `snapshots` has at least a vector of bins.
    """
    (frames, microphones, bins), width = snapshots.shape, spectrum.shape[1]
    hidden, blocks, total = len(powers) - frames, -(-bins // LANES), 0.0
    notes = np.empty(_NOTES, np.float32)
    notes[_TAIL_RATE], notes[_SLOW_RATE], notes[_BINS], notes[_FRAMES] = tail_rate, slow_rate, bins, frames
    for frame in range(frames):
        power = powers[hidden + frame]
        for start in range(0, bins - 1, LANES // 2):
            k = min(start, bins - 1 - LANES // 2)
            _sum_microphones(snapshots, frame * microphones * bins, microphones, bins, k, power, spectrum, width)
        _weigh_frame(power, weights[hidden + frame], spectrum, width, blocks, notes)
        total += notes[_TOTAL]
    for n in range(1, hidden):
        _weigh_component(powers[n], weights[n], spectrum, width, blocks, notes)
        total += notes[_TOTAL]
    return total
