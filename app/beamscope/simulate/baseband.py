"""What a source sends, as I/Q. Its frequencies are true ones, around the carrier."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from beamscope.base.errors import InputError
from beamscope.base.units import hertz_text
from beamscope.simulate.scene import SceneSource

_GRAIN = 4096  # samples of noise made at once; grains overlap by half, so that the spectrum has no steps


class Baseband:
    """It has a mean square of 1, and can be read from anywhere."""

    def __init__(
        self, source: SceneSource, sample_rate: float, carrier_hz: float, random: Callable[..., np.random.Generator]
    ) -> None:
        if source.kind == "speech":
            raise InputError("speech is for microphones; I/Q takes noise or a tone")
        whole = carrier_hz - sample_rate / 2, carrier_hz + sample_rate / 2
        tone_hz = source.frequency_hz or carrier_hz + sample_rate / 8
        low, high = (tone_hz, tone_hz) if source.kind == "tone" else source.band_hz or whole
        if low < whole[0] or high > whole[1]:
            raise InputError(f"its frequencies must lie within the capture, {hertz_text(*whole)}, in true hertz")
        self.frequency_hz = (low + high) / 2
        self._source, self._rate, self._random = source, sample_rate, random
        self._offset_hz = self.frequency_hz - carrier_hz
        self._inside = np.abs(np.fft.fftfreq(_GRAIN, 1 / sample_rate)) <= (high - low) / 2
        self._grain = lru_cache(4)(self._make_grain)

    def read(self, first: int, count: int) -> np.ndarray:
        times_s, source = np.arange(first, first + count) / self._rate, self._source
        sends = (times_s >= source.start_s) & (times_s < (math.inf if source.stop_s is None else source.stop_s))
        values = sends * np.exp(2j * np.pi * self._offset_hz * times_s)
        if source.kind == "tone":
            return values
        half = _GRAIN // 2
        halves = range(first // half, (first + count - 1) // half + 1)
        noise = np.concatenate([self._grain(index)[:half] + self._grain(index - 1)[half:] for index in halves])
        return values * noise[first % half :][:count]

    def _make_grain(self, index: int) -> np.ndarray:
        spectrum = self._random(index).standard_normal(2 * _GRAIN).view(complex) * self._inside
        window = np.sin(np.pi * (np.arange(_GRAIN) + 0.5) / _GRAIN)
        return np.fft.ifft(spectrum, norm="forward") * window / np.sqrt(2 * self._inside.sum())
