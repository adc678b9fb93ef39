"""The sound's spectrum, averaged over the microphones."""

from dataclasses import dataclass

import numpy as np

from beamscope.base.iq import as_complex
from beamscope.base.units import LARGEST_SAMPLE, decibels
from beamscope.frontend.window import hann

_FRAME_S, _INTERVAL_S = 0.04, 0.1
_NEW_SHARE = 0.4


@dataclass(frozen=True, eq=False)
class Spectrum:
    frequencies_hz: np.ndarray
    levels_db: np.ndarray  # a sine on a bin reads its own level, in dB re full scale


class SpectrumMeter:
    """Looks at one frame in every tenth of a second, which is enough for the eye."""

    def __init__(
        self, columns: np.ndarray, sample_rate: float, carrier_hz: float | None = None, mirrored: bool = False
    ) -> None:
        """With a carrier the samples are I/Q, whose spectrum may be `mirrored`."""
        self._is_iq, self._mirrored = bool(carrier_hz), mirrored
        size = 1 << int(np.clip(round(np.log2(_FRAME_S * sample_rate)), 4, 13))
        window = hann(size)
        self._window = (window * np.sqrt(2) / window.sum()).astype(np.float32)
        self._frequencies_hz = np.fft.rfftfreq(size, 1 / sample_rate)
        if carrier_hz:
            self._window /= np.float32(np.sqrt(2))
            self._frequencies_hz = carrier_hz + np.fft.fftshift(np.fft.fftfreq(size, 1 / sample_rate))
        self._columns, self._interval = columns, max(round(_INTERVAL_S * sample_rate), size)
        self._blocks: list[np.ndarray] = []
        self._due_in = size
        self._power: np.ndarray | None = None
        self.latest: Spectrum | None = None

    def feed(self, block: np.ndarray) -> None:
        size = len(self._window)
        self._due_in -= len(block)
        if self._due_in < size:
            self._blocks.append(as_complex(block[-size:]))
        if self._due_in <= 0:
            self._measure(np.concatenate(self._blocks)[-size:].T[self._columns])
            self._blocks, self._due_in = [], self._interval

    def _measure(self, signals: np.ndarray) -> None:
        signals = np.where(np.abs(signals) < LARGEST_SAMPLE, signals, 0)  # NaN fails this too
        if self._is_iq:
            bins = np.fft.fftshift(np.fft.fft((signals.conj() if self._mirrored else signals) * self._window), axes=1)
        else:
            bins = np.fft.rfft((signals - signals.mean(axis=1, keepdims=True)) * self._window)
        power = (bins.real**2 + bins.imag**2).mean(axis=0)
        self._power = power if self._power is None else self._power + _NEW_SHARE * (power - self._power)
        self.latest = Spectrum(self._frequencies_hz, decibels(self._power))
