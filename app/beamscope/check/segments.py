"""The time-frequency bins of a segment of sound in which one direct wave dominates. No geometry is used.

A bin's weight is its onset weight times |mean over channels of a|², where a = X(t+1)·X*(t) / |X(t+1)·X(t)| is the
phase's advance between two frames. One wave advances alike in all channels, whatever their delays.
"""

import math
from typing import NamedTuple

import numpy as np

from beamscope.check.tuning import BINS, TINY
from beamscope.frontend.onsets import Onsets
from beamscope.frontend.spectra import StretchSpectra
from beamscope.geometry.array import Array
from beamscope.geometry.limits import aperture_m

LEAST_FRAMES = 4  # two before an onset, the onset, and one after


class Selection(NamedTuple):
    """The best bins of one segment."""

    spectra: np.ndarray  # (bins, channels)
    bins: np.ndarray
    weights: np.ndarray
    in_step: np.ndarray  # (channels,): 1 where the phase advances with the others'; less for noise
    steady: bool


class Segments:
    """Analyses segments shaped (samples, channels), in half-overlapping frames."""

    def __init__(self, array: Array, sample_rate: float) -> None:
        crossing_s = aperture_m(array) / array.speed_of_sound
        frame_s = np.clip(BINS.crossings * crossing_s, *BINS.frame_s)
        self.frame_size = max(2 ** round(math.log2(frame_s * sample_rate)), 256)  # enough bins at a low rate too
        self.hop, self.bin_hz = self.frame_size // 2, sample_rate / self.frame_size
        top = min(BINS.top_hz / self.bin_hz, 0.45 * self.frame_size)
        band_width = int(top - BINS.first) // BINS.bands
        self._band_starts = band_width * np.arange(BINS.bands)[:, None]
        self.spectra = StretchSpectra(self.frame_size, self.hop, range(BINS.first + BINS.bands * band_width))
        self._hop_s = self.hop / sample_rate
        self.spectra(np.zeros((self.frame_size, 1)))  # compile now, and not during a capture

    def select(self, samples: np.ndarray, channels: np.ndarray, guide: int) -> Selection:
        """Take the frame in which the `guide` channel rises most, and the bins in which `channels` agree best.

        A steady sound rises only by chance, so there each frequency takes its own best frame.
        """
        whole = self.spectra(samples)
        spectra, all_powers = whole[..., BINS.first :], np.abs(whole[:, guide]) ** 2
        powers = all_powers[:, BINS.first :]
        steady = is_steady(powers)
        past = powers.mean(axis=0) if steady else powers[0]  # stands for the frames before the segment
        onsets = Onsets(self._hop_s)(np.vstack([past, powers]))[1:]
        onsets *= powers > BINS.leakage * all_powers[:, 2:].max(axis=1, keepdims=True)  # an offset fills two bins
        rises = onsets[2:-1] if steady else onsets[2:-1].sum(axis=1)
        frames, bins = 2 + rises.argmax(axis=0), np.arange(powers.shape[1])

        now = spectra[frames, :, bins]
        advances = phase_transform(spectra[frames + 1, :, bins] * now.conj())
        common = advances[:, channels].mean(axis=1)
        weights = onsets[frames, bins] * np.abs(common) ** 2

        ranked = np.argsort(-weights.reshape(BINS.bands, -1))
        chosen = (self._band_starts + ranked[:, : BINS.per_band]).ravel()
        weights = weights[chosen]
        in_step = ((weights * common[chosen].conj()) @ advances[chosen]).real / (weights.sum() + TINY)
        return Selection(now[chosen], chosen + BINS.first, weights, in_step, steady)


def phase_transform(spectra: np.ndarray) -> np.ndarray:
    """PHAT: X / |X|."""
    return spectra * (1 / (np.abs(spectra) + TINY))


def is_steady(powers: np.ndarray) -> bool:
    """Whether the frames of (frames, bins) are about equally loud, as those of noise are."""
    totals = powers.sum(axis=1)
    return bool(totals.max() < BINS.steady_ratio * totals.min())
