"""The power of a few beams, wᴴRw, with bins in the vector lanes. R is kept as in `triangles`.

Weights are float32 shaped (directions, blocks, microphones, 2, LANES). Values by bin fill their last block.
"""

import numpy as np

from beamkernels.beamforming.bin_beams import phasor
from beamkernels.vector.jit import LANES, kernel
from beamkernels.vector.matrices import ENTRY, Complex, Line, aligned_empty, triangle_row
from beamkernels.vector.simd import Index, Memory, Variable, loop, vector_code


@vector_code
def _steer(
    rounded: bool, paths_m: Memory, size: Index, waves_per_m: Memory, block: Index, taper: Memory,
    out: Memory, at: Index,
) -> None:  # fmt: skip
    weights, energy = Line(out, at * size * ENTRY), Variable(out.zeros())
    for m in loop(size):
        parts = phasor(paths_m.broadcast(m) * waves_per_m.load(block * LANES), fine=True)
        weight = Complex(*(part.rounded() if rounded else part for part in parts))
        weights.set(m, weight if rounded else weight.times(taper.broadcast(m)))
        energy.set(energy.get() + weight.squared_size())
    if rounded:
        scale = (energy.get().like(1) / energy.get().sqrt()).now()
        for m in loop(size):
            weights.set(m, weights.get(m).times(scale * taper.broadcast(m)))


@kernel
def steered_weights(paths_m: np.ndarray, waves_per_m: np.ndarray, taper: np.ndarray, rounded: bool) -> np.ndarray:
    """Return exp(2πj·path/λ), `rounded` or not, brought to unit energy and then tapered.

    The paths are float64 shaped (directions, microphones). An empty taper is none.
    """
    (count, size), blocks = paths_m.shape, len(waves_per_m) // LANES
    out, shares, own_m = (
        aligned_empty(count * blocks * size * ENTRY),
        np.empty(size, np.float32),
        np.empty(size, np.float32),
    )
    for m in range(size):
        shares[m] = (taper[m] if len(taper) else 1) / (1 if rounded else np.sqrt(size))
    for n in range(count):
        for m in range(size):
            own_m[m] = paths_m[n, m]
        for block in range(blocks):
            if rounded:
                _steer(True, own_m, size, waves_per_m, block, shares, out, n * blocks + block)
            else:
                _steer(False, own_m, size, waves_per_m, block, shares, out, n * blocks + block)
    return out.reshape(count, blocks, size, 2, LANES)


@vector_code
def _two_forms(weights: Memory, a: Index, b: Index, triangles: Memory, block: Index, size: Index, out: Memory) -> None:
    """wᴴRw = Σ over m of Re conj(w_m)·(R_mm·w_m + 2·Σ R_mn·w_n), for n < m."""
    lines, totals = [Line(weights, at * size * ENTRY) for at in (a, b)], [Variable(out.zeros()) for _ in range(2)]
    for m in loop(size):
        row = triangle_row(triangles, block, size, m)
        for line, total, below in zip(lines, totals, row.dots(lines, m), strict=True):
            weight = line.get(m)
            half = below.plus(weight.times(row.get(m).real * 0.5))
            total.set(total.get() + (half.real * weight.real + half.imag * weight.imag))
    for at, total in zip((a, b), totals, strict=True):
        out.store(at * LANES, total.get() * 2)


@kernel
def quadratic_forms(weights: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Return wᴴRw, shaped (directions, lanes of all blocks)."""
    count, blocks, size = weights.shape[:3]
    if len(triangles) != blocks or triangles.shape[1] != size * (size + 1) // 2:
        raise ValueError("the weights do not suit the matrices")
    out = np.empty((count, blocks * LANES), np.float32)
    for block in range(blocks):
        for a in range(0, count, 2):
            _two_forms(weights, a * blocks + block, min(a + 1, count - 1) * blocks + block, triangles, block, size, out)
    return out
