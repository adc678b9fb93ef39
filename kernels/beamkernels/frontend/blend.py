"""A step of a running mean, in one pass over memory."""

import numpy as np

from beamkernels.vector.jit import kernel


def blend(old: np.ndarray, new: np.ndarray, weight: float) -> np.ndarray:
    """Return old + weight·(new − old), for arrays of one shape and type."""
    if old.dtype not in (np.float32, np.complex64):  # other kinds would each be compiled, for little gain
        return old + weight * (new - old)
    return _blend(old.ravel().view(np.float32), new.ravel().view(np.float32), weight).view(old.dtype).reshape(old.shape)


@kernel
def _blend(old: np.ndarray, new: np.ndarray, weight: float) -> np.ndarray:
    out, share = np.empty_like(old), np.float32(weight)
    for n in range(len(out)):
        out[n] = old[n] + share * (new[n] - old[n])
    return out
