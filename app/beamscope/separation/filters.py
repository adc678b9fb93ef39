"""Filter each microphone and add them up, by overlap-save."""

import numpy as np
from scipy import fft

from beamscope.separation.microphones import Arrival, Microphones


class FilterAndSum:
    """A beam as one true convolution for each microphone, so that no frame edges can be heard.

    A filter spans 3/4 of a frame each way: 1/2 for the weights, 1/8 for the lag and 1/8 to fade out.
    """

    def __init__(self, microphones: Microphones) -> None:
        self._frame, self._hop = microphones.frame, microphones.hop
        self.delay = 3 * self._frame // 4
        self._recent = np.zeros((microphones.count, 2 * self._frame), np.float32)
        self._responses: np.ndarray | None = None
        self._fading: np.ndarray | None = None
        self._fade_in = np.sin(np.pi / 2 * (np.arange(self._hop) + 0.5) / self._hop) ** 2

    def tune(self, weights: np.ndarray, arrival: Arrival) -> None:
        """Fade over the next hop to filters that undo the lags and apply `weights`, shaped (bins, microphones)."""
        frame, size = self._frame, 2 * self._frame
        # Tapering all alike keeps the source's gain at one between the bins too.
        short = fft.irfft(weights.T.astype(np.complex64)) * _taper(frame, frame // 4, frame // 2)
        padded = np.concatenate([short[:, : frame // 2], np.zeros_like(short), short[:, frame // 2 :]], axis=1)
        advances = np.exp(2j * np.pi * np.outer(arrival.lags, fft.rfftfreq(size))).astype(np.complex64)
        taps = fft.irfft(fft.rfft(padded) * advances) * _taper(size, 5 * frame // 8, self.delay)
        if self._fading is None:
            self._fading = self._responses
        self._responses = fft.rfft(np.roll(taps, self.delay, axis=1))

    def process(self, signals: np.ndarray) -> np.ndarray:
        """Turn whole hops shaped (microphones, frames) into as many samples of the beam, `delay` samples late."""
        beam = np.empty(signals.shape[1], np.float32)
        for start in range(0, len(beam), self._hop):
            hop = slice(start, start + self._hop)
            self._recent = np.concatenate([self._recent[:, self._hop :], signals[:, hop]], axis=1)
            spectra = fft.rfft(self._recent)
            beam[hop] = self._newest(spectra * self._responses)
            if self._fading is not None:
                beam[hop] += (1 - self._fade_in) * (self._newest(spectra * self._fading) - beam[hop])
                self._fading = None
        return beam

    def _newest(self, filtered: np.ndarray) -> np.ndarray:
        return fft.irfft(filtered.sum(axis=0))[-self._hop :]


def _taper(size: int, flat: int, zero: int) -> np.ndarray:
    """Return a circular window that is one within `flat` samples of index 0, and zero from `zero` samples on."""
    distances = np.minimum(np.arange(size), size - np.arange(size))
    return (np.cos(np.pi / 2 * np.clip((distances - flat) / (zero - flat), 0, 1)) ** 2).astype(np.float32)
