"""Means over frames: of the bins' powers, and a step of any running mean."""

import numpy as np

from beamkernels.vector.jit import lean_kernel


def blend(old: np.ndarray, new: np.ndarray, weight: float) -> np.ndarray:
    """Return old + weight·(new − old), in one pass over memory, for arrays of one shape and type."""
    if old.dtype.char not in "fF":  # other kinds would each be compiled, for little gain
        return old + weight * (new - old)
    out = np.empty(old.shape, old.dtype)
    _blend(old.ravel(), new.ravel(), weight, out.ravel())
    return out


@lean_kernel
def _blend(old: np.ndarray, new: np.ndarray, weight: float, out: np.ndarray) -> None:
    olds, news, outs, share = old.view(np.float32), new.view(np.float32), out.view(np.float32), np.float32(weight)
    for n in range(len(outs)):
        outs[n] = olds[n] + share * (news[n] - olds[n])


@lean_kernel
def bin_powers(snapshots: np.ndarray, squares: np.ndarray, out: np.ndarray) -> tuple[float, float]:
    """Add each bin's mean power to `out`. Return their sum, and Σ over frames of (its part)².

    `snapshots` is (frames, microphones, bins), and `squares` scratch for two floats a bin.
    """
    frames, microphones, bins = snapshots.shape
    parts, scale = snapshots.view(np.float32), np.float32(1 / (frames * microphones))
    total = variance = 0.0
    for frame in range(frames):
        for k in range(2 * bins):
            squares[k] = 0
        for m in range(microphones):
            for k in range(2 * bins):
                squares[k] += parts[frame, m, k] * parts[frame, m, k]
        part = 0.0
        for k in range(bins):
            power = scale * (squares[2 * k] + squares[2 * k + 1])
            out[k] += power
            part += power
        total, variance = total + part, variance + part * part
    return total, variance
