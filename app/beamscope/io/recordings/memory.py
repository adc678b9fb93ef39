"""Samples in memory as a recording."""

import numpy as np

from beamscope.base.iq import is_iq
from beamscope.base.units import check_sample_rate
from beamscope.frontend.frames import as_samples
from beamscope.frontend.iq import as_iq
from beamscope.geometry.array import Array


class Samples:
    """They are converted a block at a time, so a memory-mapped array is never read whole."""

    name, simulated = "the samples", False
    array: Array | None = None

    def __init__(self, samples: np.ndarray, sample_rate: float) -> None:
        check_sample_rate(sample_rate)
        self._checked = as_iq if is_iq(samples) else as_samples
        self._checked(samples[:1] if samples.ndim == 2 or is_iq(samples) else samples)
        self._samples, self.sample_rate = samples, sample_rate
        self.sample_count, self.channel_count = samples.shape[:2]
        self.warnings: list[str] = []

    def read(self, start: int, count: int) -> np.ndarray:
        return self._checked(self._samples[start : start + count])

    def reopen(self) -> "Samples":
        return self

    def close(self) -> None:
        """There is nothing to release."""
