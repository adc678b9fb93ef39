"""The short-time Fourier transform (STFT) of a stretch that is at hand. `frames` does the same for a stream."""

import numpy as np

from beamkernels.frontend.stft import Stft
from beamscope.frontend.window import power_window


def stft(samples: np.ndarray, frame_size: int, hop: int, bins: range | None = None) -> np.ndarray:
    """Turn (samples, channels), at least a frame long, into complex64 (frames, channels, bins).

    The squares of a frame's bins add up to its mean square. Samples that are not finite count as zero.
    """
    frames, channels = (len(samples) - frame_size) // hop + 1, samples.shape[1]
    transform = Stft(power_window(frame_size), hop, frames, bins or range(frame_size // 2), channels)
    used = samples[: frame_size + (frames - 1) * hop]
    transform.put(np.arange(channels, dtype=np.int64), np.ascontiguousarray(used, np.float32), 0, 0)
    return transform.spectra(frames)
