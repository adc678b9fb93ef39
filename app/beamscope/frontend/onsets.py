"""The onset weights of a spectrogram. `beamkernels.frontend.onsets` has the formula."""

import math

import numpy as np

from beamkernels.frontend.onsets import ONSET, onset_weights

__all__ = ["Onsets", "onset_weights"]

_TINY = 1e-100  # against dividing by zero in silence


class Onsets:
    """Follows one stream of frames, which lie `hop_s` apart."""

    def __init__(self, hop_s: float) -> None:
        self._fading = -math.expm1(-hop_s / ONSET.tail_s)
        self._tail: np.ndarray | None = None

    def __call__(self, powers: np.ndarray) -> np.ndarray:
        """Both the powers and the weights are shaped (frames, bins). The first frame stands for its own past."""
        tails = np.empty(powers.shape)
        tail = powers[0] if self._tail is None else self._tail
        for frame, power in enumerate(powers):
            tails[frame] = tail
            tail = tail + self._fading * (power - tail)
        self._tail = tail
        return onset_weights(powers.astype(float) + _TINY, tails)
