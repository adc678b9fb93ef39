"""Means over frames: of the bins' powers, and a step of any running mean."""

import numpy as np

from beamkernels.vector.jit import LANES, lean_kernel
from beamkernels.vector.matrices import aligned_empty
from beamkernels.vector.simd import Index, Memory, Variable, loop, stretches, vector_code

_BINS = LANES // 2  # complex values in a vector
_LARGE = 2**16  # floats, as CSMs have: their readers gain more from a start on a cache line than that costs


def blend(old: np.ndarray, new: np.ndarray, weight: float) -> np.ndarray:
    """Return old + weight·(new − old), in one pass over memory, for arrays of one shape and type."""
    if old.dtype.char != "f":  # other kinds would each be compiled, for little gain
        return old + weight * (new - old)
    out = aligned_empty(old.size).reshape(old.shape) if old.size >= _LARGE else np.empty(old.shape, np.float32)
    _blend(old, new, weight, out)
    return out


@lean_kernel
def _blend(old: np.ndarray, new: np.ndarray, weight: float, out: np.ndarray) -> None:
    olds, news, outs, share = old.flat, new.flat, out.flat, np.float32(weight)
    for n in range(out.size):
        outs[n] = olds[n] + share * (news[n] - olds[n])


def bin_powers(snapshots: np.ndarray) -> tuple[np.ndarray, float, float]:
    """Take (frames, microphones, bins). Return each bin's mean power, their sum, and Σ over frames of (its part)²."""
    bins = snapshots.shape[2]
    if bins < _BINS:
        parts = np.square(np.abs(snapshots)).mean(axis=1) / len(snapshots)
        by_frame = parts.sum(axis=1, dtype=float)
        return parts.sum(axis=0), float(by_frame.sum()), float(by_frame @ by_frame)
    rows = np.empty((2, bins), np.float32)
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
