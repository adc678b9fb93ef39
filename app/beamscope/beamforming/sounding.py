"""Which sources sound now, and which only linger in the average, where they would hold a moving track back."""

import numpy as np

from beamscope.beamforming.statistics import bin_shares
from beamscope.beamforming.steering import Steering, steered_power

_STILL_SOUNDING = 0.3  # of a source's averaged power


def sounding(steering: Steering, vectors: np.ndarray, latest: np.ndarray, averaged: np.ndarray) -> np.ndarray:
    """Compare the last update's covariances with the averaged ones, toward each source."""
    weights = steering.responses(vectors)
    now, usual = steered_power(weights, latest), steered_power(weights, averaged)
    loudness = now.sum(axis=0)
    leaks = np.abs(weights.conj() @ weights.mT) ** 2 * (loudness > 2 * loudness[:, None])  # from much louder ones
    now, usual = (np.maximum(powers - np.vecdot(leaks, powers[:, None]), 0) for powers in (now, usual))
    loud = now.sum(axis=0) >= _STILL_SOUNDING * usual.sum(axis=0)
    # Wide beams at loud, low frequencies also hear a source that has moved on, so ask each bin too.
    return loud & (bin_shares(latest) @ now >= _STILL_SOUNDING * (bin_shares(averaged) @ usual))
