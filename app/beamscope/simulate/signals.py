"""The simulator's sounds, as functions of continuous time with a mean square of one.

Each is tabulated far above its highest frequency, in pieces that depend only on their number and the seed. So any
instant can be had in any order, and a cubic through four entries is within −89 dB of the true value.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from beamscope.base.errors import InputError
from beamscope.simulate.scene import SceneSource

_OVERSAMPLING = 32
_SYLLABLE_S = 0.2
_PHRASE, _PAUSE = 8, 2  # in syllables
_PITCH_SWING = 0.15
_PERIOD_ENTRIES = 1 << 14
_FADE_S = 0.005

Random = Callable[..., np.random.Generator]  # the same generator for the same whole numbers
Pieces = tuple[float, int, Callable[[int], np.ndarray]]  # entries a second, entries a piece, and piece k


class Signal:
    """One source's sound, before it travels to the microphones."""

    def __init__(self, source: SceneSource, sample_rate: float, random: Random) -> None:
        make = {"tone": _tone, "noise": _noise, "speech": _speech}[source.kind]
        self._rate_hz, self._piece_size, piece = make(source, sample_rate, random)
        self._piece = lru_cache(4)(piece)
        self._start_s = source.start_s or -math.inf  # a sound from time 0 is already at every microphone
        self._stop_s = math.inf if source.stop_s is None else source.stop_s

    def along(self, first_s: np.ndarray, step_s: np.ndarray, count: int) -> np.ndarray:
        """Return the values at `first_s + n * step_s`, each shaped (rows,), as float32 shaped (rows, count)."""
        first, step = first_s * self._rate_hz, step_s * self._rate_hz
        last = first + step * (count - 1)
        lowest = math.floor(min(first.min(), last.min())) - 1
        before, here, after, beyond = np.lib.stride_tricks.sliding_window_view(
            self._entries(lowest - 1, math.ceil(max(first.max(), last.max())) + 4), 4
        ).T
        square = (before + after) / 2 - here
        cube = (beyond - before) / 6 + (here - after) / 2
        places = np.multiply.outer(step, np.arange(count, dtype=float))
        places += (first - lowest)[:, None]
        index = places.astype(np.intp)
        fraction = np.subtract(places, index, out=places).astype(np.float32)
        values = cube.take(index, mode="clip")
        for coefficient in (square, after - here - square - cube, here):
            values *= fraction
            values += coefficient.take(index, mode="clip")
        return values

    def _entries(self, start: int, stop: int) -> np.ndarray:
        size = self._piece_size
        numbers = range(start // size, (stop - 1) // size + 1)
        entries = np.concatenate([self._piece(k)[max(start - k * size, 0) : stop - k * size] for k in numbers])
        if start / self._rate_hz < self._start_s + _FADE_S or stop / self._rate_hz > self._stop_s - _FADE_S:
            times_s = np.arange(start, stop) / self._rate_hz
            inside = np.minimum(times_s - self._start_s, self._stop_s - times_s) / _FADE_S
            entries *= np.sin(np.pi / 2 * inside.clip(0, 1)) ** 2
        return entries


def _tone(source: SceneSource, sample_rate: float, random: Random) -> Pieces:
    frequency_hz = _below_nyquist(source.frequency_hz or min(1000, sample_rate / 4), sample_rate)
    period = 2 * _OVERSAMPLING
    phases = 2 * np.pi * (np.arange(64 * period) / period + random().random())
    piece = (math.sqrt(2) * np.sin(phases)).astype(np.float32)
    return period * frequency_hz, len(piece), lambda _: piece


def _noise(source: SceneSource, sample_rate: float, random: Random) -> Pieces:
    """Overlap grains of random spectrum under a window whose squares sum to one."""
    low_hz, high_hz = source.band_hz or (100, min(8000, 0.45 * sample_rate))
    rate_hz = _OVERSAMPLING * _below_nyquist(high_hz, sample_rate)
    size = 1 << min(max(15, math.ceil(math.log2(16 * rate_hz / (high_hz - low_hz)))), 21)
    bins = slice(max(math.ceil(low_hz * 2 * size / rate_hz), 1), 2 * size // _OVERSAMPLING + 1)
    count = bins.stop - bins.start
    window = np.sin(np.pi / 2 * np.sin(np.pi * np.arange(2 * size) / (2 * size)) ** 2).astype(np.float32)

    @lru_cache(2)
    def grain(number: int) -> np.ndarray:
        spectrum = np.zeros(size + 1, np.complex64)
        spectrum[bins] = random(number).standard_normal(2 * count).view(complex) / (2 * math.sqrt(count))
        return window * np.fft.irfft(spectrum * (2 * size))

    return rate_hz, size, lambda number: grain(number - 1)[size:] + grain(number)[:size]


def _speech(source: SceneSource, sample_rate: float, random: Random) -> Pieces:
    """Make voiced syllables, with a gliding pitch and random formants, in phrases that each have a pause."""
    low_hz, high_hz = source.band_hz or (100, min(5500, 0.45 * sample_rate))
    size = round(_OVERSAMPLING * _below_nyquist(high_hz, sample_rate) * _SYLLABLE_S)
    usual_pitch_hz = source.frequency_hz or random().uniform(100, 220)
    if high_hz - low_hz < 300:
        raise InputError("speech needs a band at least 300 Hz wide")
    progress = np.arange(size) / size
    envelope = np.sin(np.pi / 2 * np.minimum(4 * np.minimum(progress, 1 - progress), 1)) ** 2

    def syllable(number: int) -> np.ndarray:
        phrase, place = divmod(number, _PHRASE)
        if 0 <= place - random(phrase, 1).integers(3, _PHRASE - _PAUSE + 1) < _PAUSE:
            return np.zeros(size, np.float32)
        draw = random(number, 2)
        first_hz, last_hz = usual_pitch_hz * draw.uniform(1 - _PITCH_SWING, 1 + _PITCH_SWING, 2)
        highest = max(int(high_hz / max(first_hz, last_hz)), 1)
        harmonics = np.arange(min(max(math.ceil(low_hz / min(first_hz, last_hz)), 1), highest), highest + 1)
        frequencies_hz = harmonics * (first_hz + last_hz) / 2
        formants_hz = draw.uniform([300, 900, 2300, 3300], [900, 2300, 3200, 4500])[:, None]
        amplitudes = 0.08 + [1, 0.8, 0.5, 0.3] @ (1 / (1 + ((frequencies_hz - formants_hz) / 200) ** 2))
        spectrum = np.zeros(max(_PERIOD_ENTRIES, 1 << (64 * highest).bit_length()) // 2 + 1, complex)
        spectrum[harmonics] = amplitudes * np.exp(2j * np.pi * draw.random(len(harmonics)))
        period = np.fft.irfft(spectrum)
        cycles = _SYLLABLE_S * progress * (first_hz + (last_hz - first_hz) * progress / 2)
        voiced = envelope * np.interp(
            cycles % 1 * len(period), np.arange(len(period) + 1), np.append(period, period[0])
        )
        return (voiced / np.sqrt(np.mean(voiced**2) * (1 - _PAUSE / _PHRASE))).astype(np.float32)

    return size / _SYLLABLE_S, size, syllable


def _below_nyquist(frequency_hz: float, sample_rate: float) -> float:
    if frequency_hz > sample_rate / 2:
        raise InputError(f"{frequency_hz:g} Hz is above half the sample rate of {sample_rate:g} Hz")
    return frequency_hz
