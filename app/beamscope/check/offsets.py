"""Recorders that are further out of step than a frame is long, by GCC-PHAT over one frame of a few seconds."""

from collections.abc import Generator

import numpy as np

from beamscope.check.repairs import outside_largest_group
from beamscope.check.tuning import GCC, SAMPLING, TINY
from beamscope.frontend.spectra import StretchSpectra


class Excerpt:
    """A few seconds of a few microphones, spread over the array: each recorder has a run of channels."""

    def __init__(self, microphones: np.ndarray, channels: np.ndarray, sample_rate: float) -> None:
        chosen = np.linspace(0, len(channels) - 1, min(len(channels), 8)).round().astype(int)
        self._microphones, self._channels, self._sample_rate = microphones[chosen], channels[chosen], sample_rate
        self._samples = np.empty((min(round(SAMPLING.excerpt_s * sample_rate), 2**18), len(chosen)), np.float32)
        self.room = len(self._samples)  # for more samples

    def feed(self, block: np.ndarray) -> None:
        held, count = len(self._samples) - self.room, min(len(block), self.room)
        self._samples[held : held + count] = block[:count, self._channels]
        self.room -= count

    def strays(
        self, allowed_s: float, exempt: tuple[int, ...]
    ) -> Generator[None, None, tuple[np.ndarray, float] | None]:
        """Return the microphones that are out of step with the most, and by how many seconds. Then record anew."""
        step = max(int(self._sample_rate // 8000), 1)  # speech needs no higher rate
        rate = self._sample_rate / step
        size = (len(self._samples) - self.room) // step // 250 * 250  # quick to transform
        allowed = int(allowed_s * rate) + 1
        judged = np.flatnonzero(~np.isin(self._channels, exempt))
        if size < 8 * allowed or len(judged) < 2:
            return None
        reference = self._whitened(judged[0], size, step)
        energies = np.cumsum(np.abs(reference) ** 2)
        low, high = np.searchsorted(energies, [0.1 * energies[-1], 0.9 * energies[-1]])
        offsets_s = np.zeros(len(judged))
        for index in range(1, len(judged)) if high >= 2 * low else ():  # in a narrow band, an echo can outdo the rest
            yield
            gcc = np.abs(np.fft.irfft(self._whitened(judged[index], size, step) * reference.conj(), size))
            near = max(gcc[:allowed].max(), gcc[-allowed:].max())
            if gcc.max() > max(GCC.clear_offset * np.sqrt(np.mean(gcc**2)), 3 * near):
                offsets_s[index] = ((gcc.argmax() + size // 2) % size - size // 2) / rate
        self.room = self.room or len(self._samples)
        strays = judged[outside_largest_group(offsets_s, allowed_s)]
        return (self._microphones[strays], float(np.ptp(offsets_s))) if len(strays) else None

    def _whitened(self, index: int, size: int, step: int) -> np.ndarray:
        """Return the spectrum of a decimated channel's slope, under a PHAT that leaves the faintest bins faint."""
        with np.errstate(all="ignore"):
            signal = self._samples[: size * step, index].reshape(size, step) @ np.ones(step, np.float32)
            spectrum = StretchSpectra(size, size)(np.diff(signal, prepend=signal[0])[:, None])[0, 0]
        sizes = np.abs(spectrum)
        return spectrum / (sizes + sizes.mean() / 10 + TINY)
