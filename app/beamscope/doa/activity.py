"""Which sources sound now, and which only linger in the average, where they would hold a moving track back."""

import numpy as np

from beamkernels.doa.coherence import apart_powers

_STILL_SOUNDING = 0.3  # of a source's averaged power
_LEAKAGE = 1e-6  # of the strongest bin; what is weaker may be only the window's


def sounding(weights: np.ndarray, latest: np.ndarray, averaged: np.ndarray) -> list[bool]:
    """Compare the last update's packed CSMs with the averaged ones, in each source's beam. Overwrite the weights.

    A beam toward where a talker last spoke also hears where they speak now, so it is deafened to the louder sources.
    Wide beams at loud, low frequencies also hear a source that has moved on, so all bins are asked alike as well.
    """
    powers = apart_powers(weights, latest, averaged, _LEAKAGE).tolist()
    return [all(now >= _STILL_SOUNDING * usual for now, usual in measures) for measures in powers]
