"""Which sources sound now, and which only linger in the average, where they would hold a moving track back."""

import numpy as np

from beamkernels.doa.coherence import apart_powers
from beamkernels.frontend.floors import FAR_LEAKAGE

STILL_SOUNDING = 0.3  # of a source's averaged power


def sounding(weights: np.ndarray, latest: np.ndarray, averaged: np.ndarray) -> list[bool]:
    """Compare the last update's packed CSMs with the averaged ones, in each source's beam. Overwrite the weights.

    A beam toward where a talker last spoke also hears where they speak now, so it is deafened to the louder sources.
    Wide beams at loud, low frequencies also hear a source that has moved on, so all bins are asked alike as well.
    """
    powers = apart_powers(weights, latest, averaged, FAR_LEAKAGE).tolist()
    return [all(now >= STILL_SOUNDING * usual for now, usual in measures) for measures in powers]
