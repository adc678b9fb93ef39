"""Means over frames: of the bins' powers, and a step of any running mean."""

import numpy as np

from beamkernels.vector.jit import FLOAT32, LANES, lean_kernel
from beamkernels.vector.simd import Index, Memory, Variable, loop, stretches, vector_code

_BINS = LANES // 2  # complex values in a vector


@lean_kernel
def blend(mean: np.ndarray, new: np.ndarray, weight: float) -> None:
    """mean ← mean + weight·(new − mean), in one pass over memory, for arrays of one shape."""
    means, news, share = mean.flat, new.flat, np.float32(weight)
    for n in range(mean.size):
        means[n] += share * (news[n] - means[n])


def bin_powers(snapshots: np.ndarray) -> tuple[np.ndarray, float, float]:
    """Take (frames, microphones, bins). Return each bin's mean power, their sum, and Σ over frames of (its part)²."""
    bins = snapshots.shape[2]
    if bins < _BINS:
        parts = np.square(np.abs(snapshots)).mean(axis=1) / len(snapshots)
        by_frame = parts.sum(axis=1, dtype=float)
        return parts.sum(axis=0), float(by_frame.sum()), float(by_frame @ by_frame)
    rows = np.empty((2, bins), FLOAT32)
    total, variance = _bin_powers(np.ascontiguousarray(snapshots), rows)
    return rows[0], total, variance


@vector_code
def _sum_microphones(snapshots: Memory, frame: Index, out: Memory) -> None:
    _, microphones, bins = snapshots.shape
    for start in stretches(bins, _BINS):
        first, squares = start.minimum(bins - _BINS), Variable(out.zeros())
        for m in loop(microphones):
            at = ((frame * microphones + m) * bins + first) * 2
            snapshots.prefetch(at + LANES)
            parts = snapshots.load(at)
            squares.set(parts * parts + squares.get())
        out.store(first, squares.get().pick(range(0, LANES, 2)) + squares.get().pick(range(1, LANES, 2)))


@lean_kernel
def _bin_powers(snapshots: np.ndarray, rows: np.ndarray) -> tuple[float, float]:
    (frames, microphones, bins), means, latest = snapshots.shape, rows[0], rows[1]
    total = variance = 0.0
    for frame in range(frames):
        _sum_microphones(snapshots, frame, latest)
        part = 0.0
        for k in range(bins):
            power = latest[k] / np.float32(frames * microphones)
            means[k] = power + means[k] if frame else power
            part += power
        total, variance = total + part, variance + part * part
    return total, variance
