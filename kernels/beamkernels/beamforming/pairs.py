"""The co-array of a few microphones, from the cross-spectra of their pairs. Bins fill the vector lanes."""

from collections.abc import Sequence

import numpy as np

from beamkernels.vector.jit import COMPLEX64, FLOAT32, LANES, aligned_zeros, bound, lean_kernel
from beamkernels.vector.simd import Index, Memory, Variable, loop, vector_code

_FRAMES = 8  # at a time


class PairSums:
    """Turns (frames, microphones, bins) into the terms of delay-and-sum: real parts, then imaginary, by bins.

    The first term sums the microphones' own powers. Each further one sums 2·x_m·conj(x_n) over a lag's pairs (m, n).
    All are means over frames, tapered, and divided by the number of microphones squared.
    """

    def __init__(self, lags: Sequence[np.ndarray], taper: np.ndarray) -> None:
        lags = [np.arange(len(taper)).repeat(2).reshape(-1, 2), *lags]
        pairs, starts = (
            np.ascontiguousarray(np.vstack(lags), np.uint32),
            np.cumsum([0, *map(len, lags)], dtype=np.uint32),
        )
        factors, gains = np.r_[1, np.full(len(lags) - 1, 2)].astype(np.float32), (taper / len(taper)).astype(np.float32)
        parts, self._terms = aligned_zeros(len(taper), _FRAMES, 2, LANES), 2 * len(lags)
        self._kernel = bound(_pair_sums, gains, pairs, starts, factors, parts, rest="c8[:, :, ::1], f4[:, ::1]")

    def __call__(self, snapshots: np.ndarray) -> np.ndarray:
        bins = snapshots.shape[2]
        if bins < LANES:
            return self(snapshots.take(np.arange(LANES) % bins, axis=2))[:, :bins].copy()
        out = np.zeros((self._terms, bins), FLOAT32)
        self._kernel(np.ascontiguousarray(snapshots, COMPLEX64), out)
        return out


@vector_code
def _split(snapshots: Memory, first: Index, gains: Memory, parts: Memory) -> None:
    frames, microphones, bins = snapshots.shape
    for m in loop(microphones):
        for frame in loop(frames):
            at = ((frame * microphones + m) * bins + first) * 2
            low, high = snapshots.load(at), snapshots.load(at + LANES)
            for part in (0, 1):
                values = low.pick(range(part, 2 * LANES, 2), high)
                parts.store(((m * _FRAMES + frame) * 2 + part) * LANES, values * gains.broadcast(m))


@vector_code
def _add_lags(
    parts: Memory, frames: Index, all_frames: Index, pairs: Memory, starts: Memory, factors: Memory, out: Memory,
    first: Index, fresh: Index,
) -> None:  # fmt: skip
    """Add to the sums that are there, if they are not `fresh`."""
    lags, bins = factors.shape[0], out.shape[1]
    for lag in loop(lags):
        sums = [Variable(parts.zeros()) for _ in range(4)]  # apart, so that none waits for another
        start = starts.index(lag)
        for pair in loop(starts.index(lag + 1) - start):
            m, n = (pairs.index((start + pair) * 2 + side) * _FRAMES for side in (0, 1))
            for frame in loop(frames):
                a, b, c, d = (parts.load(((row + frame) * 2 + part) * LANES) for row in (m, n) for part in (0, 1))
                for total, product in zip(sums, (a * c, b * d, b * c, a * d), strict=True):
                    total.set(product + total.get())
        ac, bd, bc, ad = (total.get() for total in sums)
        scale, kept = factors.broadcast(lag) / ac.filled(all_frames), ac.filled(fresh * -1 + 1)
        for row, value in ((lag, ac + bd), (lags + lag, bc - ad)):
            out.store(row * bins + first, value * scale + out.load(row * bins + first) * kept)


@lean_kernel
def _pair_sums(
    gains: np.ndarray, pairs: np.ndarray, starts: np.ndarray, factors: np.ndarray, parts: np.ndarray,
    snapshots: np.ndarray, out: np.ndarray,
) -> None:  # fmt: skip
    frames, _, bins = snapshots.shape
    for start in range(0, bins, LANES):
        first = min(start, bins - LANES)
        for frame in range(0, frames, _FRAMES):
            some = snapshots[frame : frame + _FRAMES]
            _split(some, first, gains, parts)
            _add_lags(parts, len(some), frames, pairs, starts, factors, out, first, np.int64(frame == 0))
