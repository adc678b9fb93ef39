"""Following each bin's strongest few components, which uncovers a steady sound beneath a louder one.

This is Yang's projection approximation subspace tracking with deflation (PASTd, 1995): for each component w in turn,
y = wᴴx, λ ← λ + rate·(|y|² − λ), x ← x − w·y, w ← w + rate·x·y*/λ. Bins fill the vector lanes.
"""

import numpy as np

from beamkernels.jit import LANES, kernel
from beamkernels.simd import Index, Memory, Variable, Vector, loop, vector_code

_TINY = 1e-24
_ABOVE_REST = 3.0  # times all that no component holds: this earns half of the weight, and reverberation falls short
_DYNAMIC_RANGE = 0.003  # of the first component; a weaker one may be only that one's blur
_HOPELESS = 3.0  # times too weak: its weight would be 1%
_STILL_THERE = 3.0  # times its latest power: a component counts as no stronger than this


@vector_code
def _follow(
    x: Memory, vectors: Memory, count: Index, microphones: Index, width: Index, at: Index, levels: Memory,
    rate: Memory, latest: Memory,
) -> None:  # fmt: skip
    def pair(memory: Memory, row: Index) -> tuple[Vector, Vector]:
        return memory.load(row * 2 * width + at), memory.load((row * 2 + 1) * width + at)

    rest = Variable(x.zeros())
    for n in loop(count):
        real, imaginary, size = (Variable(x.zeros()) for _ in range(3))
        for m in loop(microphones):
            (a, b), (c, d) = pair(x, m), pair(vectors, n * microphones + m)
            real.set(real.get() + (a * c + b * d))
            imaginary.set(imaginary.get() + (b * c - a * d))
            size.set(size.get() + (c * c + d * d))
        unit = Variable(x.zeros().like(1) / (size.get() + _TINY).sqrt())
        p, q, level = real.get() * unit.get(), imaginary.get() * unit.get(), levels.load(n * width + at)
        power = p * p + q * q + _TINY
        level = level + (power - level) * rate.broadcast(0)
        gain = Variable(rate.broadcast(0) / level)
        levels.store(n * width + at, level)
        latest.store(n * width + at, level.minimum(power * _STILL_THERE))
        rest.set(x.zeros())
        for m in loop(microphones):
            row = n * microphones + m
            (a, b), (c, d) = pair(x, m), pair(vectors, row)
            c, d = c * unit.get(), d * unit.get()
            a, b, e, f = a - c * p + d * q, b - c * q - d * p, p * gain.get(), q * gain.get()
            c, d = c + a * e + b * f, d + b * e - a * f
            # The step leaves the error of the old component; that of the new one is smaller by this factor.
            kept = -(power * gain.get()) + 1
            for memory, index, value in ((vectors, row * 2, c), (vectors, row * 2 + 1, d)):
                memory.store(index * width + at, value)
            x.store(m * 2 * width + at, a * kept)
            x.store((m * 2 + 1) * width + at, b * kept)
            rest.set(rest.get() + (a * a + b * b) * kept * kept)
    level = levels.load(count * width + at)
    levels.store(count * width + at, level + (rest.get() + _TINY - level) * rate.broadcast(0))


@kernel
def follow_components(
    snapshots: np.ndarray, stride: int, rate: float, steps: int, residual: np.ndarray, vectors: np.ndarray,
    levels: np.ndarray, clearness: np.ndarray,
) -> int:  # fmt: skip
    """Update `vectors` (components, microphones, 2, bins) and their `levels` from every `stride`-th frame.

    `levels` has a last row for the rest. `clearness` says, from 0 to 1, how far each but the first stands above that.
    """
    count, microphones, _, width = vectors.shape
    rates = np.empty(1, np.float32)
    for frame in range((len(snapshots) - 1) % stride, len(snapshots), stride):
        for m in range(microphones):
            x, real, imaginary = snapshots[frame, m], residual[m, 0], residual[m, 1]
            for k in range(len(x) // 2):
                real[k], imaginary[k] = x[2 * k], x[2 * k + 1]
        rates[0], steps = max(rate, 2 / (steps + 2)), steps + 1  # the start is soon forgotten
        for at in range(0, width, LANES):
            _follow(residual, vectors, count, microphones, width, at, levels, rates, clearness)
    first, rest = levels[0], levels[count]
    for n in range(count):
        clear = clearness[n]
        for k in range(width):
            ratio = (np.float32(_ABOVE_REST) * rest[k] + np.float32(_DYNAMIC_RANGE) * first[k]) / clear[k]
            clear[k] = np.float32(n > 0 and ratio < _HOPELESS) / (np.float32(1) + ratio * ratio * ratio * ratio)
    return steps
