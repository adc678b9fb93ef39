"""A step of a running mean, in one pass over memory."""

import numpy as np

from beamkernels.vector.jit import kernel


def blend(old: np.ndarray, new: np.ndarray, weight: float) -> np.ndarray:
    """Return old + weight·(new − old), for arrays of one shape and type."""
    if old.dtype == np.float32 and old.ndim <= 2 and old.flags.c_contiguous and new.flags.c_contiguous:
        return _blend(old, new, weight)
    change = new - old  # other kinds would each be compiled, for little gain
    change *= weight
    change += old
    return change


@kernel
def _blend(old: np.ndarray, new: np.ndarray, weight: float) -> np.ndarray:
    out, share = np.empty_like(old), np.float32(weight)
    olds, news, outs = old.ravel(), new.ravel(), out.ravel()
    for n in range(len(outs)):
        outs[n] = olds[n] + share * (news[n] - olds[n])
    return out
