"""A co-array's power in each frequency bin, toward a few directions. Bins fill the vector lanes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from beamkernels.beamforming.bin_beams import phasor
from beamkernels.vector.jit import FLOAT32, LANES, bound, lean_kernel
from beamkernels.vector.simd import Index, Memory, Variable, Vector, on_stack, stretches, vector_code

RUN = 32 * LANES  # bins: rounding errors grow along a run
_TOGETHER = 3  # points, whose recurrences hide each other's latency
LOOK_NOTES = 4  # a look is a vector's three parts, and the step in 1 / λ from one vector of bins to the next


class LagPowers:
    def __init__(self, lags_m: np.ndarray, waves_per_m: np.ndarray) -> None:
        """The bins are evenly spaced."""
        self._bins = len(waves_per_m)
        filled = np.pad(waves_per_m, (0, max(LANES - self._bins, 0))).astype(np.float32)
        tables = np.ascontiguousarray(lags_m, np.float32), filled, vector_step(waves_per_m)
        self._sum: Any = bound(_sum_lags, *tables, rest="f4[:, ::1], f8[:, :], f4[:, ::1]")

    def toward(self, sums: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """Return Σ over lags of a·cos(φ) + b·sin(φ), with φ = 2π·(lag·vector)/λ, shaped (vectors, bins).

        `sums` is contiguous float32, (2 × lags, bins): every lag's a, then every lag's b.
        """
        if self._bins < LANES:
            return self._toward_few(sums, vectors)
        self._sum(sums, np.asarray(vectors, float), out := np.empty((len(vectors), self._bins), FLOAT32))
        return out

    def _toward_few(self, sums: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        filled = np.hstack([sums, np.zeros((len(sums), LANES - self._bins), np.float32)])
        self._sum(filled, np.asarray(vectors, float), out := np.empty((len(vectors), LANES), np.float32))
        return out[:, : self._bins].copy()


def vector_step(waves_per_m: np.ndarray) -> float:
    return LANES * float(np.ptp(waves_per_m)) / max(len(waves_per_m) - 1, 1)


def phasors_along(
    points_m: Memory, sizes: Memory | None, look: Memory, waves_per_m: Memory, first: Index, count: Index
) -> Iterator[tuple[Index, list[tuple[Index, Vector, Vector]]]]:
    """Loop over a few points at a time, and over the vectors of `count` bins from the `first` on.

    Yield the bin, and for each point its index and size·exp(2πj·(point·vector)/λ), as cosine and sine. Each comes from
    the one before by a turn, in a quarter of the work.
    """
    total = points_m.shape[0]
    for start in stretches(total, _TOGETHER):
        states = []
        for n in range(_TOGETHER):
            point = (start + n).minimum(total - 1)
            x, y, z = (points_m.broadcast(point * 3 + axis) * look.broadcast(axis) for axis in range(3))
            size = x.filled((total - start - n).minimum(1)).maximum(0)  # zero beyond the last point
            size = size * sizes.broadcast(point) if sizes else size
            cos, sin = (Variable(each * size) for each in phasor((x + y + z) * waves_per_m.load(first), fine=True))
            by_cos, by_sin = (each.now() for each in phasor((x + y + z) * look.broadcast(3), fine=True))
            states.append((point, cos, sin, by_cos, by_sin))
        for k in stretches(count, LANES):
            yield first + k, [(point, cos.get(), sin.get()) for point, cos, sin, _, _ in states]
            for _, cos, sin, by_cos, by_sin in states:
                c, s = cos.get(), sin.get()
                cos.set(c * by_cos - s * by_sin)
                sin.set(c * by_sin + s * by_cos)


@vector_code
def _sum_run(
    sums: Memory, lags_m: Memory, look: Memory, waves_per_m: Memory, first: Index, count: Index, out: Memory
) -> None:
    for k in stretches(count, LANES):
        out.store(first + k, out.zeros())
    for k, phasors in phasors_along(lags_m, None, look, waves_per_m, first, count):
        total = out.load(k)
        for lag, cos, sin in phasors:
            a, b = (sums.load(row * sums.shape[1] + k) for row in (lag, lag + lags_m.shape[0]))
            total = cos * a + (sin * b + total)
        out.store(k, total)


@lean_kernel
def _sum_lags(
    lags_m: np.ndarray, waves_per_m: np.ndarray, step_per_m: float, sums: np.ndarray, vectors: np.ndarray,
    out: np.ndarray,
) -> None:  # fmt: skip
    bins, look = len(waves_per_m), on_stack(LOOK_NOTES)
    for n in range(len(vectors)):
        look[0], look[1], look[2], look[3] = vectors[n, 0], vectors[n, 1], vectors[n, 2], step_per_m
        done = 0
        while done < bins:  # the last run may be one vector, which overlaps
            first = min(done, bins - LANES)
            count = min(RUN, (bins - first) // LANES * LANES)
            _sum_run(sums, lags_m, look, waves_per_m, first, count, out[n])
            done = first + count
