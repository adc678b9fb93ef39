"""Samples in memory as a recording."""

import numpy as np

from beamscope.base.units import check_sample_rate
from beamscope.frontend.frames import as_samples
from beamscope.geometry.array import Array


class Samples:
    """They are converted a block at a time, so a memory-mapped array is never read whole."""

    name, simulated = "the samples", False
    array: Array | None = None

    def __init__(self, samples: np.ndarray, sample_rate: float) -> None:
        check_sample_rate(sample_rate)
        as_samples(samples[:1] if samples.ndim == 2 else samples)
        self._samples, self.sample_rate = samples, sample_rate
        self.sample_count, self.channel_count = samples.shape
        self.warnings: list[str] = []

    def read(self, start: int, count: int) -> np.ndarray:
        return as_samples(self._samples[start : start + count])

    def reopen(self) -> "Samples":
        return self

    def close(self) -> None:
        """There is nothing to release."""
