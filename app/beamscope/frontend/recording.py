"""What the analysis asks of an input: samples in order and, of a recording, from any position."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Protocol

import numpy as np

from beamscope.base.iq import is_iq
from beamscope.geometry.array import Array

_BLOCK_VALUES = 2**19  # 2 MB: long enough to hide a call's cost, whatever the number of channels


class Stream(Protocol):
    """Samples that can only be read forward, such as a pipe's. One thread reads at a time."""

    name: str
    sample_rate: float
    channel_count: int
    array: Array | None  # the array stored with the samples, if any
    simulated: bool
    warnings: list[str]  # can grow while it is read

    @property
    def sample_count(self) -> int | None:
        """None if only reaching the end will tell."""

    def read(self, start: int, count: int) -> np.ndarray:
        """Return float32 (samples, channels), full scale at ±1, or I/Q: fewer than `count` only at the end."""

    def close(self) -> None:
        """Release the input."""


class Recording(Stream, Protocol):
    """A stream that can be read from any position: files, or a simulated scene."""

    sample_count: int

    def reopen(self) -> "Recording":
        """Return another reader of the same samples, for another thread. Any thread may ask."""


def holds_iq(recording: Recording) -> bool:
    return is_iq(recording.read(0, 1))


def tuned_to(stream: object, array: Array) -> Array:
    """Return the array with the carrier that the stream states, if it states one."""
    carrier_hz = getattr(stream, "carrier_hz", None)
    return array if carrier_hz in (None, array.carrier_hz) else replace(array, carrier_hz=carrier_hz)


def blocks(stream: Stream, start_sample: int = 0, count: int | None = None) -> Iterator[np.ndarray]:
    """Yield `count` samples, or all, in blocks that are never empty. They stop early where the stream ends."""
    step = _BLOCK_VALUES // stream.channel_count
    end = np.inf if count is None else start_sample + count
    while start_sample < end and len(block := stream.read(start_sample, int(min(step, end - start_sample)))):
        yield block
        start_sample += len(block)
