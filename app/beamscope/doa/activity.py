"""Which sources sound now, and which only linger in the average, where they would hold a moving track back."""

import numpy as np

from beamkernels.beamforming.quadratic import quadratic_forms
from beamkernels.beamforming.triangles import traces
from beamkernels.doa.coherence import deafen
from beamscope.frontend.statistics import bin_shares

_STILL_SOUNDING = 0.3  # of a source's averaged power


class Activity:
    """Compares the last update's packed CSMs with the averaged ones."""

    def __init__(self, latest: np.ndarray, averaged: np.ndarray) -> None:
        self._latest, self._averaged = latest, averaged
        # Wide beams at loud, low frequencies also hear a source that has moved on, so ask each bin alike too.
        self._says = np.ones((2, 2, latest.shape[0] * latest.shape[-1]), np.float32)
        self._says[0, 1], self._says[1, 1] = bin_shares(traces(latest)), bin_shares(traces(averaged))

    def sounding(self, weights: np.ndarray) -> list[bool]:
        """Take each source's beam, and overwrite it."""
        now = quadratic_forms(weights, self._latest)
        if len(weights) > 1:  # a beam toward where a talker last spoke also hears where they speak now
            deafen(weights, now.sum(axis=1).argsort()[::-1].copy())
            now = quadratic_forms(weights, self._latest)
        usual = quadratic_forms(weights, self._averaged)
        return list(map(all, (now.dot(self._says[0].T) >= _STILL_SOUNDING * usual.dot(self._says[1].T)).tolist()))
