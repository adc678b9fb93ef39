"""What the readers of the several file formats have in common."""

from abc import ABC, abstractmethod

import numpy as np

from beamscope.base.errors import InputError
from beamscope.base.units import check_sample_rate
from beamscope.geometry.array import MAX_CHANNELS
from beamscope.io.recordings.metadata import Metadata

# What programs write for a length that they do not know yet: nothing, close to 2 or 4 GiB, or beyond any disk.
_PLACEHOLDERS = (range(1), range(0x7EFF_0000, 0x8001_0000), range(0xFFFE_0000, 1 << 32), range(1 << 62, 1 << 64))


class Reader(ABC):
    """One open file."""

    carrier_hz: float | None = None  # of I/Q, if the file states it
    metadata: Metadata | None = None  # of a format that has its own place for it

    def __init__(self, sample_rate: float, sample_count: int, channel_count: int) -> None:
        check_sample_rate(sample_rate)
        check_channel_count(channel_count)
        if sample_count < 1:
            raise InputError("the file is empty: it holds no samples")
        self.sample_rate, self.sample_count, self.channel_count = sample_rate, sample_count, channel_count
        self.warnings: list[str] = []

    @abstractmethod
    def read(self, start: int, count: int) -> np.ndarray:
        """Return exactly `count` frames, all within the file, as float32 shaped (frames, channels) or as I/Q."""

    @abstractmethod
    def close(self) -> None:
        """Release the file."""


def check_channel_count(count: int) -> None:
    if not 1 <= count <= MAX_CHANNELS:
        raise InputError(f"a recording can have 1 to {MAX_CHANNELS} channels, not {count}")


def cut_off(sample_count: int, sample_rate: float) -> str:
    return f"the file is cut off; using the {sample_count / sample_rate:.3f} s that it has"


def is_placeholder(claimed_bytes: int) -> bool:
    return any(claimed_bytes in sizes for sizes in _PLACEHOLDERS)


def length_warning(claimed_bytes: int, true_bytes: int, reader: Reader) -> str:
    """Say why a file's length is not the one in its header."""
    if is_placeholder(claimed_bytes):
        fault = "no length, as from a pipe"
    elif claimed_bytes < true_bytes:
        fault = "too short a length"
    else:
        return cut_off(reader.sample_count, reader.sample_rate)
    return f"the header gives {fault}; using all the {reader.sample_count / reader.sample_rate:.3f} s that the file has"


def to_float(samples: np.ndarray) -> np.ndarray:
    """Convert to float32, with an integer type's range at ±1."""
    with np.errstate(over="ignore", invalid="ignore"):  # the analysis deals with what is not finite
        values = samples.astype(np.float32, copy=False)
    if samples.dtype.kind != "f":
        values *= 2.0 ** (1 - 8 * samples.dtype.itemsize)
    if samples.dtype.kind == "u":
        values -= 1
    return values
