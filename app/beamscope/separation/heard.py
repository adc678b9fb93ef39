"""What the microphones have been hearing: who is alive, and how their signals go together."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from beamscope.base.errors import InputError
from beamscope.frontend.csm import csm, live_microphones
from beamscope.frontend.window import hann
from beamscope.geometry.steering import phasors
from beamscope.separation.microphones import Arrival, Microphones

_LARGEST_COVARIANCE_BYTES = 2**30
_BIN_GROUP = 32  # bins handled at once, to keep the temporaries of large arrays small


class Heard:
    """Sums over the past, which fades with the time constant `memory_s`."""

    def __init__(self, microphones: Microphones, *, correlate: bool, memory_s: float = math.inf) -> None:
        self._microphones = microphones
        self._memory = memory_s * microphones.sample_rate
        count, frame = microphones.count, microphones.frame
        if correlate and 4 * frame * count**2 > _LARGEST_COVARIANCE_BYTES:
            raise InputError(f"mvdr needs over 1 GiB for {count} microphones at this size and sample rate: use das")
        self._energy = np.zeros(count)
        self._window = hann(frame).astype(np.float32) / frame
        self._unframed = np.zeros((count, 0), np.float32)
        self.frames = 0.0
        self.covariance = np.zeros((frame // 2 + 1, count, count), np.complex64) if correlate else None

    @property
    def alive(self) -> np.ndarray:
        return live_microphones(self._energy)

    def hear(self, signals: np.ndarray, arrival: Arrival) -> None:
        """Take in the next samples, shaped (microphones, samples)."""
        kept = math.exp(-signals.shape[1] / self._memory)
        self._energy = kept * self._energy + signals.var(axis=1, dtype=float) * signals.shape[1]
        if self.covariance is None:
            return
        spectra = self._spectra(signals, arrival)
        self.frames = kept * self.frames + len(spectra)
        self.covariance *= kept
        for group in bin_groups(spectra.shape[2]):
            self.covariance[group] += len(spectra) * csm(spectra[..., group])

    def _spectra(self, signals: np.ndarray, arrival: Arrival) -> np.ndarray:
        """Return the spectra of the frames now complete, shaped (frames, microphones, bins)."""
        frame, hop = self._microphones.frame, self._microphones.hop
        margin = frame // 8
        signals = np.concatenate([self._unframed, signals], axis=1)
        starts = np.arange(margin, signals.shape[1] - frame - margin + 1, hop)
        self._unframed = signals[:, len(starts) * hop :]
        if not len(starts):
            return np.zeros((0, 0, 0), np.complex64)
        # Each microphone's frame follows the source's lag, so that all hold the same stretch of its sound. The
        # shift is then taken out of the phases, and the sums stay valid when the beam is steered elsewhere.
        shifts = np.rint(arrival.lags).astype(int)
        frames = sliding_window_view(signals, frame, axis=1)[np.arange(len(signals)), starts[:, None] + shifts]
        spectra = fft.rfft(frames * self._window)
        spectra[..., 1] += spectra[..., 0] / 2  # the window leaks a DC offset into this bin alone
        return spectra * phasors(-2 * np.pi * (np.outer(shifts, fft.rfftfreq(frame)) % 1))


def bin_groups(bin_count: int) -> list[slice]:
    return [slice(first, first + _BIN_GROUP) for first in range(0, bin_count, _BIN_GROUP)]
