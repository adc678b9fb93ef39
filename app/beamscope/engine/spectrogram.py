"""A whole recording's level against time and frequency, for the eye."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from beamscope.base.units import decibels
from beamscope.frontend.window import power_window

ROWS = 96

_FRAME_S = 0.04
_LOWEST_HZ = 100.0
_MOST_MICROPHONES = 4  # all hear much the same


class Spectrogram:
    """Rows are evenly spaced in the logarithm of frequency, row 0 highest. Each cell has its loudest bin and frame.

    With a carrier the samples are I/Q, and the rows are evenly spaced in frequency itself.
    """

    def __init__(self, sample_rate: float, columns: int, column_s: float, carrier_hz: float | None = None) -> None:
        size = 1 << int(np.clip(round(np.log2(_FRAME_S * sample_rate)), 4, 13))
        self.band_hz = min(_LOWEST_HZ, sample_rate / 20), sample_rate / 2
        self.levels_db = np.full((ROWS, columns), -np.inf, np.float32)
        self._window, self._column_samples = power_window(size).astype(np.float32), column_s * sample_rate
        self._hop = max(min(size // 2, int(self._column_samples)), 1)
        self._first_bins = (np.geomspace(*self.band_hz, ROWS, endpoint=False) * size / sample_rate).round().astype(int)
        self.carrier_hz = carrier_hz
        if carrier_hz:
            self.band_hz = carrier_hz - sample_rate / 2, carrier_hz + sample_rate / 2
            self._first_bins, self._window = np.arange(ROWS) * size // ROWS, self._window / np.float32(np.sqrt(2))
        self._waiting: np.ndarray | None = None
        self._next_centre = 0  # in samples

    def add(self, samples: np.ndarray) -> None:
        """Take the next samples, shaped (samples, microphones)."""
        signals, size = samples[:, :: -(-samples.shape[1] // _MOST_MICROPHONES)].T, len(self._window)
        before = np.zeros((len(signals), size // 2), np.float32) if self._waiting is None else self._waiting
        self._waiting = signals = np.hstack([before, signals])
        if signals.shape[1] < size:
            return
        frames = sliding_window_view(signals, size, axis=1)[:, :: self._hop]
        if self.carrier_hz:
            spectra = np.fft.fftshift(np.fft.fft(frames * self._window), axes=-1)
        else:
            spectra = np.fft.rfft(frames * self._window)
        powers = (np.abs(spectra) ** 2).mean(axis=0)
        rows_db = decibels(np.maximum.reduceat(powers, self._first_bins, axis=1)[:, ::-1]).astype(np.float32)
        centres = self._next_centre + self._hop * np.arange(len(powers))
        columns = np.minimum(centres / self._column_samples, self.levels_db.shape[1] - 1).astype(int)
        reached, firsts = np.unique(columns, return_index=True)
        self.levels_db[:, reached] = np.maximum(self.levels_db[:, reached], np.maximum.reduceat(rows_db, firsts).T)
        self._waiting, self._next_centre = signals[:, len(powers) * self._hop :], centres[-1] + self._hop

    def depth_of(self, frequency_hz: float) -> float:
        """Return how far down a frequency lies, from 0 at the top to 1 at the bottom."""
        low_hz, high_hz = self.band_hz
        if self.carrier_hz:
            return float(np.interp(frequency_hz, self.band_hz, (1, 0)))
        return float(np.log(high_hz / np.clip(frequency_hz, low_hz, high_hz)) / np.log(high_hz / low_hz))

    def frequency_at(self, depth: float) -> float:
        low_hz, high_hz = self.band_hz
        if self.carrier_hz:
            return float(np.interp(depth, (0, 1), (high_hz, low_hz)))
        return high_hz * (low_hz / high_hz) ** min(max(depth, 0), 1)
