"""A WAV file that is whole after every write. libsndfile can neither keep room for gaps nor say what fitted."""

import struct
from dataclasses import replace
from pathlib import Path

import numpy as np

from beamscope.base.outputs import put_in_place
from beamscope.io.recordings.metadata import MAX_GAPS, Metadata, as_chunk

BITS = (16, 24, 32)  # of a sample; 32 is floating point

_LARGEST_RIFF = 0xFFFF_FFFE
_UNKNOWN = 0xFFFF_FFFF  # as a size: it is in the ds64 chunk, or the stream has no end yet
_SIMULATED = b"LIST\x24\0\0\0INFOICMT\x18\0\0\0Simulated by Beamscope\0\0"  # for tools that skip our own chunk


def wav_header(
    rate: float, channel_count: int, metadata: Metadata, sample_count: int | None = None, bits: int = 32
) -> bytes:
    """Return all that comes before the samples. Its length is the same for any count and gaps."""
    sample_bytes, count = channel_count * bits // 8, sample_count or 0
    layout = (3 if bits == 32 else 1, channel_count, round(rate), round(rate) * sample_bytes, sample_bytes, bits, 0)
    middle = struct.pack("<4sIHHIIHHH4sII", b"fmt ", 18, *layout, b"fact", 4, min(count, _UNKNOWN))
    middle += _SIMULATED * metadata.simulated + as_chunk(metadata)
    data_bytes = count * sample_bytes
    riff_bytes = 48 + len(middle) + data_bytes + data_bytes % 2
    if riff_bytes > _LARGEST_RIFF:
        riff = struct.pack("<4sI4s4sI3Q4x", b"RF64", _UNKNOWN, b"WAVE", b"ds64", 28, riff_bytes, data_bytes, count)
    else:
        riff = struct.pack(
            "<4sI4s4sI28x", b"RIFF", _UNKNOWN if sample_count is None else riff_bytes, b"WAVE", b"JUNK", 28
        )
    known = sample_count is not None and riff_bytes <= _LARGEST_RIFF
    return riff + middle + struct.pack("<4sI", b"data", data_bytes if known else _UNKNOWN)


class WavWriter:
    """Creates a new file, which turns into RF64 as it passes 4 GiB (EBU Tech 3306). Errors are OSError."""

    def __init__(self, path: Path, sample_rate: float, channel_count: int, metadata: Metadata, bits: int = 32) -> None:
        self.path, self.metadata, self.sample_count = path, metadata, 0
        self._sample_rate, self._channel_count, self._bits = sample_rate, channel_count, bits
        self._sample_bytes = channel_count * bits // 8
        self._data_offset = len(wav_header(sample_rate, channel_count, metadata))
        self._file = path.open("xb", buffering=0)  # unbuffered, so that a killed process takes nothing with it
        try:
            self._write_header()
        except OSError:
            self.discard()
            raise

    def write(self, samples: np.ndarray) -> None:
        """Append (samples, channels). If the disk fills up, the whole samples that fitted are kept."""
        try:
            self._write_at(self._end(self.sample_count), _encode(samples, self._bits))
        except OSError:
            self._resize((self._file.tell() - self._data_offset) // self._sample_bytes)
            raise
        self.sample_count += len(samples)
        self._write_header()

    def write_gap(self, count: int) -> None:
        """Append silence that stands for lost input, and list it. Most file systems spend no space on it."""
        first, gaps = self.sample_count, self.metadata.gaps
        self._resize(first + count)
        if gaps and sum(gaps[-1]) == first:
            first, gaps = gaps[-1][0], gaps[:-1]
        gaps = (*gaps, (first, self.sample_count - first))[:MAX_GAPS]
        self.metadata = replace(self.metadata, gaps=gaps, dropped_frames=self.metadata.dropped_frames + count)
        self._write_header()

    def move_to(self, path: Path) -> None:
        """Take another file's place, and carry on there."""
        self._file.close()  # Windows does not rename an open file
        put_in_place(self.path, path)
        self.path, self._file = path, path.open("r+b", buffering=0)

    def close(self) -> None:
        self._file.close()

    def discard(self) -> None:
        self._file.close()
        self.path.unlink(missing_ok=True)

    def _end(self, sample_count: int) -> int:
        return self._data_offset + sample_count * self._sample_bytes

    def _resize(self, sample_count: int) -> None:
        self._file.truncate(self._end(sample_count))
        self.sample_count = sample_count
        self._write_header()

    def _write_header(self) -> None:
        end = self._end(self.sample_count)
        self._write_at(end, bytes(end % 2))  # chunks are padded to an even size
        self._write_at(
            0, wav_header(self._sample_rate, self._channel_count, self.metadata, self.sample_count, self._bits)
        )

    def _write_at(self, offset: int, data: bytes | memoryview) -> None:
        self._file.seek(offset)
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]


def _encode(samples: np.ndarray, bits: int) -> memoryview:
    if bits == 32:
        return np.ascontiguousarray(samples, "<f4").reshape(-1).view("u1").data
    full_scale = 1 << (bits - 1)
    whole = np.clip(np.rint(np.ravel(samples) * full_scale), -full_scale, full_scale - 1).astype("<i4")
    return whole.view("u1").reshape(-1, 4)[:, : bits // 8].ravel().data
