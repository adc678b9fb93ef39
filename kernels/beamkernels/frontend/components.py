"""Following each bin's strongest few components, which uncovers a steady sound beneath a louder one.

This is Yang's projection approximation subspace tracking with deflation (PASTd). For each component w in turn,
y = wᴴx, λ ← λ + rate·(|y|² − λ), x ← x − w·y, w ← w + rate·x·y*/λ. Bins fill the vector lanes.
"""

import numpy as np

from beamkernels.frontend.weighing import MARGIN
from beamkernels.vector.jit import LANES, kernel
from beamkernels.vector.simd import Index, Memory, Variable, Vector, loop, vector_code

_TINY = 1e-24
_ABOVE_REST = 3.0  # times all that no component holds: this earns half of the weight, and reverberation falls short
_DYNAMIC_RANGE = 0.003  # of the first component; a weaker one may be only that one's blur
_STILL_THERE = 3.0  # times its latest power: a component counts as no stronger than this
_LEAST_CLEARNESS = 0.01  # is taken off, so that silence weighs nothing


@vector_code
def _split(snapshots: Memory, source: Index, x: Memory, m: Index) -> None:
    low, high = snapshots.load(source * 2), snapshots.load(source * 2 + LANES)
    for part in (0, 1):
        x.store((m * 2 + part) * LANES, low.pick(range(part, 2 * LANES, 2), high))


@vector_code
def _follow(
    x: Memory, vectors: Memory, count: Index, microphones: Index, width: Index, at: Index, levels: Memory,
    rest: Memory, rate: Memory, clearness: Memory,
) -> None:  # fmt: skip
    def heard(m: Index) -> tuple[Vector, Vector]:
        return x.load(m * 2 * LANES), x.load((m * 2 + 1) * LANES)

    def component(row: Index) -> tuple[Vector, Vector]:
        return vectors.load(row * 2 * width + at), vectors.load((row * 2 + 1) * width + at)

    left = Variable(x.zeros())
    for n in loop(count):
        real, imaginary, size = (Variable(x.zeros()) for _ in range(3))
        for m in loop(microphones):
            (a, b), (c, d) = heard(m), component(n * microphones + m)
            real.set(real.get() + (a * c + b * d))
            imaginary.set(imaginary.get() + (b * c - a * d))
            size.set(size.get() + (c * c + d * d))
        unit = x.zeros().like(1) / (size.get() + _TINY).sqrt()
        p, q, level = real.get() * unit, imaginary.get() * unit, levels.load(n * width + at)
        power = p * p + q * q + _TINY
        level = level + (power - level) * rate.broadcast(0)
        gain = rate.broadcast(0) / level
        kept = -(power * gain) + 1  # the new component's error is smaller than the old one's by this factor
        unit, p, q, e, f, kept = (Vector.of(value.ir) for value in (unit, p, q, p * gain, q * gain, kept))
        levels.store(n * width + at, level)
        clearness.store(n * width + at, level.minimum(power * _STILL_THERE))
        left.set(x.zeros())
        for m in loop(microphones):
            row = n * microphones + m
            (a, b), (c, d) = heard(m), component(row)
            c, d = c * unit, d * unit
            a, b = a - c * p + d * q, b - c * q - d * p
            for part, (weight, error) in enumerate(((c + a * e + b * f, a * kept), (d + b * e - a * f, b * kept))):
                vectors.store((row * 2 + part) * width + at, weight)
                x.store((m * 2 + part) * LANES, error)
                left.set(left.get() + error * error)
    level = rest.load(at)
    level = level + (left.get() + _TINY - level) * rate.broadcast(0)
    needed = Variable(level * _ABOVE_REST + levels.load(at) * _DYNAMIC_RANGE)
    rest.store(at, level)
    for n in loop(count):
        short = (needed.get() / clearness.load(n * width + at)).minimum(100)
        clear = short.like(1) / (short * short * short * short + 1)
        clearness.store(n * width + at, (clear - _LEAST_CLEARNESS).maximum(0))


@kernel
def follow_components(
    snapshots: np.ndarray, first_bin: int, stride: int, rate: float, steps: int, vectors: np.ndarray,
    levels: np.ndarray, rest: np.ndarray, clearness: np.ndarray,
) -> int:  # fmt: skip
    """Update `vectors` (components, microphones, 2, bins), their `levels` and the `rest`; return the `steps` so far.

    Only every `stride`-th frame counts, in whole vectors of bins from the last down to about `first_bin`.
    `clearness` says, from 0 to 1, how far each component stands above the rest.
    """
    (count, microphones, _, width), (frames, _, bins) = vectors.shape, snapshots.shape
    rates, x = np.empty(1, np.float32), np.empty(2 * microphones * LANES, np.float32)
    for frame in range((frames - 1) % stride, frames, stride):
        rates[0], steps = max(rate, 2 / (steps + 2)), steps + 1  # the start is soon forgotten
        for k in range(bins - LANES, max(first_bin - LANES, -1), -LANES):
            for m in range(microphones):
                _split(snapshots, (frame * microphones + m) * bins + k, x, m)
            _follow(x, vectors, count, microphones, width, MARGIN + k, levels, rest, rates, clearness)
    return steps
