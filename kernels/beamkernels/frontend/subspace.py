"""Tracking each frequency's signal subspace, which uncovers a steady sound beneath a louder one.

For each component w in turn, with x the microphones' values,

    y = wᴴ·x,    λ ← λ + rate·(|y|² − λ),    x ← x − w·y,    w ← w + rate·x·y* / λ.

This is PASTd: Yang, "Projection approximation subspace tracking", IEEE Trans. Signal Processing 43 (1995).
Frequencies fill the vector lanes.
"""

from typing import NamedTuple

import numpy as np

from beamkernels.frontend.weighing import MARGIN, POWER, WEIGHT
from beamkernels.vector.jit import LANES, part
from beamkernels.vector.simd import Index, Memory, Variable, Vector, loop, on_stack, vector_code


class _Clearness(NamedTuple):
    above_rest: float = 3.0  # times all that no component holds: this earns a half, and reverberation falls short
    dynamic_range: float = 0.003  # of the first component; a weaker one may be only that one's blur
    still_there: float = 3.0  # times its latest power: a component counts as no stronger than this
    coherence: float = 10.0  # one whose squared coherence with the first reaches 1 over this is no sound of its own


_CLEARNESS = _Clearness()
_TINY = 1e-24


@vector_code
def _split(snapshots: Memory, source: Index, x: Memory, m: Index) -> None:
    for ahead in (1, 2):  # frequencies are taken from the top down
        snapshots.prefetch(source * 2 - ahead * LANES)
    low, high = snapshots.load(source * 2), snapshots.load(source * 2 + LANES)
    for side in (0, 1):
        x.store((m * 2 + side) * LANES, low.pick(range(side, 2 * LANES, 2), high))


@vector_code
def _follow(
    x: Memory, vectors: Memory, count: Index, microphones: Index, width: Index, at: Index, levels: Memory,
    rest: Memory, rate: Memory, clearness: Memory,
) -> None:  # fmt: skip
    def heard(m: Index) -> tuple[Vector, Vector]:
        return x.load(m * 2 * LANES), x.load((m * 2 + 1) * LANES)

    def component(row: Index) -> tuple[Vector, Vector]:
        return vectors.load(row * 2 * width + at), vectors.load((row * 2 + 1) * width + at)

    def independence(n: Index, p: Vector, q: Vector, level: Vector) -> Vector:
        """While the first component turns toward a new source, the others hear that source too."""
        y_at = (n * 4 + 1) * width + at  # rows of `rest`: this component's y, and its mean product with the first's
        rest.store(y_at, p)
        rest.store(y_at + width, q)
        a, b = rest.load(width + at), rest.load(2 * width + at)
        scale = 1 / (level.sqrt() * levels.load(at).sqrt())
        coherence = p.like(0)
        for row, product in ((2, p * a + q * b), (3, q * a - p * b)):
            mean = rest.load(y_at + width * row)
            mean = mean + (product - mean) * rate.broadcast(0)
            rest.store(y_at + width * row, mean)
            coherence = coherence + mean * scale * mean * scale
        return (-coherence * _CLEARNESS.coherence + 1).maximum(1e-6)

    left = Variable(x.zeros())
    for n in loop(count):
        sums = [Variable(x.zeros()) for _ in range(6)]  # apart, so that none waits for another
        for m in loop(microphones):
            (a, b), (c, d) = heard(m), component(n * microphones + m)
            for total, product in zip(sums, (a * c, b * d, b * c, a * d, c * c, d * d), strict=True):
                total.set(total.get() + product)
        ac, bd, bc, ad, cc, dd = (total.get() for total in sums)
        unit = 1 / (cc + dd + _TINY).sqrt()
        p, q = (ac + bd) * unit, (bc - ad) * unit  # y = p + jq
        level = levels.load(n * width + at)
        power = p * p + q * q + _TINY
        level = level + (power - level) * rate.broadcast(0)
        gain = rate.broadcast(0) / level
        kept = -(power * gain) + 1  # the new component's error is smaller than the old one's by this factor
        unit, p, q, e, f, kept = (value.now() for value in (unit, p, q, p * gain, q * gain, kept))
        levels.store(n * width + at, level)
        independent = independence(n, p, q, level)
        clearness.store(n * width + at, level.minimum(power * _CLEARNESS.still_there) * independent)
        left.set(x.zeros())
        for m in loop(microphones):
            row = n * microphones + m
            (a, b), (c, d) = heard(m), component(row)
            c, d = c * unit, d * unit
            for side in (0, 1):
                vectors.prefetch((row * 2 + side) * width + at - LANES)
            a, b = a - c * p + d * q, b - c * q - d * p
            for side, (weight, error) in enumerate(((c + a * e + b * f, a * kept), (d + b * e - a * f, b * kept))):
                vectors.store((row * 2 + side) * width + at, weight)
                x.store((m * 2 + side) * LANES, error)
                left.set(left.get() + error * error)
    level = rest.load(at)
    level = level + (left.get() + _TINY - level) * rate.broadcast(0)
    needed = Variable(level * _CLEARNESS.above_rest + levels.load(at) * _CLEARNESS.dynamic_range)
    rest.store(at, level)
    for n in loop(count):
        short = (needed.get() / clearness.load(n * width + at)).minimum(100)
        clear = 1 / (short * short * short * short + 1)
        clearness.store(n * width + at, (clear - 0.01).maximum(0))  # so that silence weighs nothing


@part
def track_subspace(
    lowest: int, stride: int, rate: float, subspace: np.ndarray, rest: np.ndarray, x: np.ndarray,
    snapshots: np.ndarray, bins: np.ndarray, steps: int,
) -> int:  # fmt: skip
    """Update `subspace`, (components, microphones, 2, frequencies), and `rest`. Return the `steps`.

    `rest` has a row for the power that no component holds, and four of state for each component.
    Only every `stride`-th frame counts, in whole vectors from the highest frequency down to about the `lowest`.
    `bins` takes each component's λ as its power, and as its weight how clearly it stands above the rest, from 0 to 1.
    `x` is scratch, of two vectors for each microphone.
    """
    count, microphones, _, width = subspace.shape
    frames, _, frequencies = snapshots.shape
    levels, clearness = bins[POWER], bins[WEIGHT]
    rates = on_stack(1)
    for frame in range((frames - 1) % stride, frames, stride):
        rates[0] = max(rate, 2 / (steps + 2))  # the start is soon forgotten
        steps += 1
        for k in range(frequencies - LANES, max(lowest - LANES, -1), -LANES):
            for m in range(microphones):
                _split(snapshots, (frame * microphones + m) * frequencies + k, x, m)
            _follow(x, subspace, count, microphones, width, MARGIN + k, levels, rest, rates, clearness)
    return steps
