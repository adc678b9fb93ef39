"""What the microphones have been hearing: who is alive, and how their signals go together."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from beamscope.base.errors import InputError
from beamscope.separate.steering import Arrival, Steering

_DEAD_SHARE = 0.01  # of the typical microphone's power
_LARGEST_COVARIANCE_BYTES = 2**30
_BIN_GROUP = 32  # bins handled at once, to keep the temporaries of large arrays small


class Field:
    """Sums over the past, which fades with the time constant `memory_s`."""

    def __init__(self, steering: Steering, *, correlate: bool, memory_s: float = math.inf) -> None:
        self._steering = steering
        self._memory = memory_s * steering.sample_rate
        count, frame = steering.count, steering.frame
        if correlate and 4 * frame * count**2 > _LARGEST_COVARIANCE_BYTES:
            raise InputError(f"mvdr needs over 1 GiB for {count} microphones at this size and sample rate: use das")
        self._energy = np.zeros(count)
        self._window = np.hanning(frame + 1)[:-1].astype(np.float32) / frame
        self._unframed = np.zeros((count, 0), np.float32)
        self.sample_count = 0.0
        self.covariance = np.zeros((frame // 2 + 1, count, count), np.complex64) if correlate else None

    @property
    def alive(self) -> np.ndarray:
        """Which microphones carry sound. In silence, all count as alive."""
        heard = np.sort(self._energy[self._energy > 0])
        return self._energy >= (_DEAD_SHARE * heard[(len(heard) - 1) // 2] if len(heard) else 0)

    def hear(self, signals: np.ndarray, arrival: Arrival) -> None:
        """Take in the next samples, shaped (microphones, frames)."""
        kept = math.exp(-signals.shape[1] / self._memory)
        self._energy = kept * self._energy + signals.var(axis=1, dtype=float) * signals.shape[1]
        if self.covariance is None:
            return
        spectra = self._spectra(signals, arrival)
        self.sample_count = kept * self.sample_count + spectra.shape[2]
        self.covariance *= kept
        for group in bin_groups(len(spectra)):
            self.covariance[group] += spectra[group] @ spectra[group].conj().transpose(0, 2, 1)

    def _spectra(self, signals: np.ndarray, arrival: Arrival) -> np.ndarray:
        """Return the spectra of the frames now complete, shaped (bins, microphones, frames)."""
        frame, hop = self._steering.frame, self._steering.hop
        margin = frame // 8
        signals = np.concatenate([self._unframed, signals], axis=1)
        starts = np.arange(margin, signals.shape[1] - frame - margin + 1, hop)
        self._unframed = signals[:, len(starts) * hop :]
        if not len(starts):
            return np.zeros((frame // 2 + 1, len(signals), 0), np.complex64)
        # Each microphone's frame follows the source's lag, so that all hold the same stretch of its sound. The
        # shift is then taken out of the phases, and the sums stay valid when the beam is steered elsewhere.
        shifts = np.rint(arrival.lags).astype(int)
        frames = sliding_window_view(signals, frame, axis=1)[np.arange(len(signals))[:, None], starts + shifts[:, None]]
        spectra = fft.rfft(frames * self._window)
        spectra[..., 1] += spectra[..., 0] / 2  # the window leaks a DC offset into this bin alone
        spectra *= np.exp(-2j * np.pi * np.outer(shifts, fft.rfftfreq(frame))).astype(np.complex64)[:, None]
        return np.ascontiguousarray(spectra.transpose(2, 0, 1))


def bin_groups(bin_count: int) -> list[slice]:
    return [slice(first, first + _BIN_GROUP) for first in range(0, bin_count, _BIN_GROUP)]
