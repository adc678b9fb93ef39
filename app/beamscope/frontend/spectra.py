"""The short-time Fourier transform (STFT) of a stretch that is at hand. `frames` does the same for a stream."""

from functools import lru_cache, partial

import numpy as np

from beamkernels.frontend.stft import Stft
from beamscope.frontend.window import power_window


class StretchSpectra:
    """It keeps its tables while the stretches are of one shape. For one thread at a time."""

    def __init__(self, frame_size: int, hop: int, bins: range | None = None) -> None:
        self._size, self._hop = frame_size, hop
        self._stft = lru_cache(1)(partial(Stft, power_window(frame_size), hop, bins=bins or range(frame_size // 2)))

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        """Turn (samples, channels), at least a frame long, into complex64 (frames, channels, bins).

        The squares of a frame's bins add up to its mean square. Samples that are not finite count as zero.
        """
        frames, channels = (len(samples) - self._size) // self._hop + 1, samples.shape[1]
        stft = self._stft(frames, channels=channels)
        stft.put(np.arange(channels, dtype=np.int64), np.ascontiguousarray(samples, np.float32), 0, 0)
        return stft.spectra(frames)
