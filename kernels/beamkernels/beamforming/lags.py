"""A co-array's power in each frequency bin, toward a few directions. Bins fill the vector lanes."""

import numpy as np

from beamkernels.beamforming.bin_beams import phasor
from beamkernels.vector.jit import LANES, lean_kernel
from beamkernels.vector.simd import Index, Memory, Variable, loop, on_stack, vector_code


def sum_lags(sums: np.ndarray, lags_m: np.ndarray, waves_per_m: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Return Σ over lags of a·cos(φ) + b·sin(φ), with φ = 2π·(lag·vector)/λ, shaped (vectors, bins).

    All but the vectors are contiguous float32. `sums` is (2 × lags, bins): every lag's a, then every lag's b.
    """
    bins = len(waves_per_m)
    if bins < LANES:
        filled = np.arange(LANES) % bins
        return sum_lags(sums.take(filled, axis=1), lags_m, waves_per_m[filled], vectors)[:, :bins].copy()
    out = np.empty((len(vectors), bins), np.float32)
    _sum_lags(sums, lags_m, waves_per_m, vectors, out)
    return out


@vector_code
def _sum_block(
    sums: Memory, lags_m: Memory, count: Index, waves_per_m: Memory, bins: Index, first: Index, vector: Memory,
    out: Memory,
) -> None:  # fmt: skip
    x, y, z = ((vector.broadcast(axis) * waves_per_m.load(first)).now() for axis in range(3))
    even, odd = Variable(out.zeros()), Variable(out.zeros())
    for lag in loop(count):
        a, b, c = (lags_m.broadcast(lag * 3 + axis) for axis in range(3))
        cos, sin = phasor(x * a + y * b + z * c, fine=True)
        even.set(cos * sums.load(lag * bins + first) + even.get())
        odd.set(sin * sums.load((count + lag) * bins + first) + odd.get())
    out.store(first, even.get() + odd.get())


@lean_kernel
def _sum_lags(
    sums: np.ndarray, lags_m: np.ndarray, waves_per_m: np.ndarray, vectors: np.ndarray, out: np.ndarray
) -> None:
    bins, vector = len(waves_per_m), on_stack(3)
    for n in range(len(vectors)):
        for axis in range(3):
            vector[axis] = vectors[n, axis]
        for start in range(0, bins, LANES):
            _sum_block(sums, lags_m, len(lags_m), waves_per_m, bins, min(start, bins - LANES), vector, out[n])
