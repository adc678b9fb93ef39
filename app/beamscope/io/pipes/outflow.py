"""Recording into standard output or a FIFO, as a WAV stream that carries its array."""

import errno
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from beamscope.base.errors import InputError, reader_has_gone
from beamscope.io.pipes.inflow import STANDARD
from beamscope.io.recordings.metadata import Metadata
from beamscope.io.recordings.writer import wav_header

_SILENCE_SAMPLES = 2**14  # written at once, so that a long gap takes no memory
# No RIFF length means "unknown" to both FFmpeg and sox, and aplay takes RF64 for noise. Ours is FFmpeg's, which sox
# believes: it leaves after 4 GiB, give or take what waits in buffers.
_BELIEVED_BYTES = range(2**32 - 2**16, 2**32 + 2**24)
_BELIEVED = "the reader left at 4 GiB, which it took for the stream's length; give sox --ignore-length"


class Outflow:
    """Takes the calls of a `WavWriter`. The header has gone before any gap is known, so gaps are only silent."""

    def __init__(self, path: Path, sample_rate: float, channel_count: int, metadata: Metadata) -> None:
        standard = str(path) == STANDARD
        if standard and (sys.__stdout__ is None or sys.stdout.isatty()):
            raise InputError("`record -` writes sound, not text; pipe it into another program, or name a file")
        self.path, self.metadata, self.sample_count = path, metadata, 0
        self._sent_bytes = 0
        self._channel_count, self._header = channel_count, wav_header(sample_rate, channel_count, metadata)
        self._file = open(sys.stdout.fileno() if standard else path, "wb", buffering=0, closefd=not standard)  # noqa: SIM115

    def write(self, samples: np.ndarray) -> None:
        rest = memoryview(self._header + samples.astype("<f4", copy=False).tobytes())
        self._header = b""
        try:
            while rest:
                count = self._file.write(rest)
                rest, self._sent_bytes = rest[count:], self._sent_bytes + count
        except OSError as error:
            if not reader_has_gone(error, self._file):
                raise
            raise OSError(errno.EFBIG, _BELIEVED) if self._sent_bytes in _BELIEVED_BYTES else BrokenPipeError from None
        self.sample_count += len(samples)

    def write_gap(self, count: int) -> None:
        for done in range(0, count, _SILENCE_SAMPLES):
            self.write(np.zeros((min(count - done, _SILENCE_SAMPLES), self._channel_count), np.float32))
        self.metadata = replace(self.metadata, dropped_frames=self.metadata.dropped_frames + count)

    def close(self) -> None:
        self._file.close()

    discard = close  # what has gone cannot be taken back
