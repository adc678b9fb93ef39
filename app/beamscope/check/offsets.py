"""Recorders that are further out of step than a frame is long, so that no cell holds the same sound in all channels."""

from collections.abc import Generator

import numpy as np

from beamscope.check.repairs import outside_largest_group
from beamscope.frontend.window import hann

_EXCERPT_S = 3.0
_MOST_SAMPLES = 2**18
_MOST_CHANNELS = 8  # spread over the array: each recorder has a run of channels
_RATE_HZ = 8000  # at least; speech needs no more
_FADE = 100  # times a Hann window, cut off at 1: 3% at each end
_FLOOR = 0.1  # of the mean amplitude; fainter bins are not whitened
_CLEAR = 12.0  # times the correlation's RMS; chance reaches 5
_CLEARER = 3.0  # times the best peak at a delay that a frame would have shown


class Excerpt:
    """A few seconds of a few microphones."""

    def __init__(self, microphones: np.ndarray, columns: np.ndarray, sample_rate: float) -> None:
        chosen = np.linspace(0, len(columns) - 1, min(len(columns), _MOST_CHANNELS)).round().astype(int)
        self._microphones, self._columns, self._sample_rate = microphones[chosen], columns[chosen], sample_rate
        self._samples = np.empty((min(round(_EXCERPT_S * sample_rate), _MOST_SAMPLES), len(chosen)), np.float32)
        self.room = len(self._samples)  # for more samples

    def feed(self, block: np.ndarray) -> None:
        held, count = len(self._samples) - self.room, min(len(block), self.room)
        self._samples[held : held + count] = block[:count, self._columns]
        self.room -= count

    def strays(self, allowed_s: float) -> Generator[None, None, tuple[np.ndarray, float] | None]:
        """Return the microphones that are out of step with the most, and by how many seconds. Then record anew."""
        step = max(int(self._sample_rate // _RATE_HZ), 1)
        count, rate = (len(self._samples) - self.room) // step, self._sample_rate / step
        size = 1 << (4 * count // 3).bit_length()
        allowed = int(allowed_s * rate) + 1
        if count < 8 * allowed:
            return None
        offsets_s, first = np.zeros(len(self._columns)), None
        fade = np.minimum(_FADE * hann(count - 1), 1)  # the excerpt's own ends would correlate
        for index in range(len(offsets_s)):
            yield
            with np.errstate(all="ignore"):
                signal = np.diff(self._samples[: count * step, index].reshape(count, step) @ np.ones(step))
            signal[~np.isfinite(signal)] = 0
            spectrum = np.fft.rfft(signal * fade, size)
            spectrum /= np.abs(spectrum) + _FLOOR * np.abs(spectrum).mean() + 1e-30
            if first is None:
                first, (low, high) = spectrum.conj(), _middle_bins(np.abs(spectrum) ** 2)
                if high < 2 * low:  # in a narrow band, an echo can outdo the direct sound
                    break
                continue
            heights = np.abs(np.fft.irfft(spectrum * first))
            near = max(heights[:allowed].max(), heights[-allowed:].max())
            if heights.max() > max(_CLEAR * np.sqrt(np.mean(heights**2)), _CLEARER * near):
                offsets_s[index] = ((heights.argmax() + size // 2) % size - size // 2) / rate
        self.room = self.room or len(self._samples)
        strays = outside_largest_group(offsets_s, allowed_s)
        return (self._microphones[strays], float(np.ptp(offsets_s))) if strays.any() else None


def _middle_bins(powers: np.ndarray) -> np.ndarray:
    """Return the bins between which four fifths of the power lie."""
    return np.searchsorted(powers.cumsum(), powers.sum() * np.array([0.1, 0.9]))
