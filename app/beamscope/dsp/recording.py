"""What every replayable source offers."""

from typing import Protocol

import numpy as np

from beamscope.geometry.array import Array


class Recording(Protocol):
    """Samples that can be read from any position: files, or a simulated scene. One thread reads at a time."""

    name: str
    sample_rate: float
    channel_count: int
    sample_count: int
    array: Array | None  # the array stored with the recording, if any
    simulated: bool
    warnings: list[str]

    def read(self, start: int, count: int) -> np.ndarray:
        """Return float32 samples shaped (frames, channels), full scale at ±1: fewer than `count` only at the end."""

    def close(self) -> None:
        """Release the files."""
