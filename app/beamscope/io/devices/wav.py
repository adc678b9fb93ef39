"""A float WAV file that is whole after every write. libsndfile can neither keep room for gaps nor say what fitted."""

import struct
from dataclasses import replace
from pathlib import Path

import numpy as np

from beamscope.io.recordings.metadata import MAX_GAPS, Metadata, as_chunk, room_for

_LARGEST_RIFF = 0xFFFF_FFFE
_SEE_DS64 = 0xFFFF_FFFF
_IEEE_FLOAT = 3


class WavWriter:
    """Creates a new file, which turns into RF64 as it passes 4 GiB (EBU Tech 3306). Errors are OSError."""

    def __init__(self, path: Path, sample_rate: float, channel_count: int, metadata: Metadata) -> None:
        self.path, self.metadata, self.sample_count = path, metadata, 0
        self._sample_rate, self._channel_count = round(sample_rate), channel_count
        self._frame_bytes = 4 * channel_count
        self._metadata_bytes = room_for(metadata)
        self._metadata_offset = len(self._head(0))
        self._data_offset = self._metadata_offset + self._metadata_bytes + 8
        self._file = path.open("xb", buffering=0)  # unbuffered, so that a killed process takes nothing with it
        try:
            self._write_metadata()
            self._write_lengths()
        except OSError:
            self.discard()
            raise

    def write(self, samples: np.ndarray) -> None:
        """Append (frames, channels). If the disk fills up, the whole frames that fitted are kept."""
        try:
            self._write_at(
                self._end(self.sample_count), np.ascontiguousarray(samples, "<f4").reshape(-1).view("u1").data
            )
        except OSError:
            self._resize((self._file.tell() - self._data_offset) // self._frame_bytes)
            raise
        self.sample_count += len(samples)
        self._write_lengths()

    def write_gap(self, count: int) -> None:
        """Append silence that stands for lost input, and list it. Most file systems spend no space on it."""
        first, gaps = self.sample_count, self.metadata.gaps
        self._resize(first + count)
        if gaps and sum(gaps[-1]) == first:
            first, gaps = gaps[-1][0], gaps[:-1]
        gaps = (*gaps, (first, self.sample_count - first))[:MAX_GAPS]
        self.metadata = replace(self.metadata, gaps=gaps, dropped_frames=self.metadata.dropped_frames + count)
        self._write_metadata()

    def move_to(self, path: Path) -> None:
        """Take another file's place, and carry on there."""
        self._file.close()  # Windows does not rename an open file
        self.path = self.path.replace(path)
        self._file = path.open("r+b", buffering=0)

    def close(self) -> None:
        self._file.close()

    def discard(self) -> None:
        self._file.close()
        self.path.unlink(missing_ok=True)

    def _end(self, sample_count: int) -> int:
        return self._data_offset + sample_count * self._frame_bytes

    def _resize(self, sample_count: int) -> None:
        self._file.truncate(self._end(sample_count))
        self.sample_count = sample_count
        self._write_lengths()

    def _write_metadata(self) -> None:
        self._write_at(self._metadata_offset, as_chunk(self.metadata, self._metadata_bytes))

    def _write_lengths(self) -> None:
        riff_bytes = self._end(self.sample_count) - 8
        data_bytes = _SEE_DS64 if riff_bytes > _LARGEST_RIFF else self.sample_count * self._frame_bytes
        self._write_at(self._data_offset - 8, struct.pack("<4sI", b"data", data_bytes))
        self._write_at(0, self._head(riff_bytes))

    def _head(self, riff_bytes: int) -> bytes:
        if riff_bytes > _LARGEST_RIFF:
            sizes = (riff_bytes, self.sample_count * self._frame_bytes, self.sample_count)
            riff = struct.pack("<4sI4s4sI3Q4x", b"RF64", _SEE_DS64, b"WAVE", b"ds64", 28, *sizes)
        else:
            riff = struct.pack("<4sI4s4sI28x", b"RIFF", riff_bytes, b"WAVE", b"JUNK", 28)
        rates = (self._sample_rate, self._sample_rate * self._frame_bytes)
        layout = struct.pack(
            "<4sIHHIIHHH", b"fmt ", 18, _IEEE_FLOAT, self._channel_count, *rates, self._frame_bytes, 32, 0
        )
        return riff + layout + struct.pack("<4sII", b"fact", 4, min(self.sample_count, _SEE_DS64))

    def _write_at(self, offset: int, data: bytes | memoryview) -> None:
        self._file.seek(offset)
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]
