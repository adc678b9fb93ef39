"""A map as a Fourier series in azimuth, on rings. `beamscope.beams.das.polar` has the equations."""

from typing import NamedTuple

import numpy as np

from beamkernels.vector.jit import LANES, lean_kernel
from beamkernels.vector.products import multiply
from beamkernels.vector.simd import Memory, Variable, loop, stretches, vector_code


class Rings(NamedTuple):
    """The tables' first axis is for the even orders and the odd ones. Rows of terms and of rings are whole vectors."""

    series: np.ndarray  # (2, bins, n)
    shortening: np.ndarray  # S: (2, lengths, n, j)
    lengths: np.ndarray  # which of those each lag has
    lag_circles: np.ndarray  # (2, cos mφ and sin mφ for each m, lags)
    radial: np.ndarray  # Z: (2, m, j, rings)
    circles: np.ndarray  # (2, cos mθ and sin mθ for each m, half of the azimuths)
    # The rest is scratch.
    terms: np.ndarray  # (2, lags, n or j)
    harmonics: np.ndarray  # (2 × m, j)
    on_rings: np.ndarray  # (2 × m, rings)
    parts: np.ndarray  # (even or odd, rings, half of the azimuths)


@vector_code
def _join(parts: Memory, out: Memory) -> None:
    """Give each direction and its opposite their powers, held at zero or above."""
    _, rings, half = parts.shape
    for ring in loop(rings):
        for start in stretches(half, LANES):
            at = start.minimum(half - LANES)
            even, odd = parts.load(ring * half + at), parts.load((rings + ring) * half + at)
            out.store(ring * half * 2 + at, (even + odd).maximum(0))
            out.store(ring * half * 2 + half + at, (even - odd).maximum(0))


@vector_code
def _shorten(terms: Memory, shortening: Memory, out: Memory) -> None:
    count, width = shortening.shape
    for at in stretches(width, LANES):
        total = Variable(out.zeros())
        for n in loop(count - at):  # S is triangular
            total.set(shortening.load((at + n) * width + at) * terms.broadcast(at + n) + total.get())
        out.store(at, total.get())


@lean_kernel
def sum_rings(tables: Rings, sums: np.ndarray, out: np.ndarray) -> None:
    """Turn lag sums, (2 × lags, bins), into the map."""
    lags, orders, rings = len(tables.lengths), tables.radial.shape[1], tables.parts.shape[1]
    terms, shortened, harmonics, on_rings = tables.terms[0], tables.terms[1], tables.harmonics, tables.on_rings
    for odd in range(2):
        multiply(sums[odd * lags : (odd + 1) * lags], tables.series[odd], terms)
        for lag in range(lags):
            _shorten(terms[lag], tables.shortening[odd, tables.lengths[lag]], shortened[lag])
        multiply(tables.lag_circles[odd], shortened, harmonics)
        for m in range(orders):
            multiply(harmonics[2 * m : 2 * m + 2, m:orders], tables.radial[odd, m, m:], on_rings[2 * m : 2 * m + 2])
        multiply(on_rings.T[:rings], tables.circles[odd], tables.parts[odd])
    _join(tables.parts, out)
