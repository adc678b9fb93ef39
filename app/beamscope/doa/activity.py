"""Which sources sound now, and which only linger in the average, where they would hold a moving track back."""

import numpy as np

from beamscope.frontend.statistics import bin_shares
from beamscope.geometry.steering import Steering, steered_power

_STILL_SOUNDING = 0.3  # of a source's averaged power
_DISTINCT = 1e-3  # of a beam's energy: if less is left of it, it is the same beam as a louder one


def sounding(steering: Steering, vectors: np.ndarray, latest: np.ndarray, averaged: np.ndarray) -> np.ndarray:
    """Compare the last update's CSMs with the averaged ones, toward each source."""
    weights = steering.steering_vectors(vectors)
    # A beam toward where a talker last spoke also hears where they speak now, so deafen it to the louder sources.
    order = np.argsort(-steered_power(weights, latest).sum(axis=0))
    for rank, index in enumerate(order[:-1]):
        louder, rest = weights[:, [index]], order[rank + 1 :]
        shares = np.vecdot(louder, weights[:, rest]) / (np.vecdot(louder, louder) + _DISTINCT)
        weights[:, rest] -= shares[..., None] * louder
    now, usual = steered_power(weights, latest), steered_power(weights, averaged)
    loud = now.sum(axis=0) >= _STILL_SOUNDING * usual.sum(axis=0)
    # Wide beams at loud, low frequencies also hear a source that has moved on, so ask each bin too.
    return loud & (bin_shares(latest) @ now >= _STILL_SOUNDING * (bin_shares(averaged) @ usual))
