"""Standard input or a FIFO as a stream of samples."""

from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, cast

import numpy as np

from beamscope.base.documents import blaming
from beamscope.base.errors import InputError
from beamscope.base.formats import HEAD_BYTES, container_in
from beamscope.base.units import check_sample_rate
from beamscope.geometry.array import Array
from beamscope.io.pipes.inflow import Inflow
from beamscope.io.pipes.trailer import LARGEST_CHUNK_BYTES, is_trailer, metadata_in
from beamscope.io.recordings.header import read_header
from beamscope.io.recordings.metadata import Metadata
from beamscope.io.recordings.pcm import Pcm, decode
from beamscope.io.recordings.reader import check_channel_count, is_placeholder

_STEP_BYTES = 2**21  # awaited at once, which must be well within what the inflow holds
_TRAILER_BYTES = 2**20  # read after the samples, in search of a description

# The format and the rate that the user gave, which can depend on whether the pipe turns out to be headerless.
GivenFormat = Callable[[bool], tuple[Pcm | None, float | None]]


class Pipe:
    """A `Stream`. It believes a length that the header gives only if the samples really stop there."""

    sample_count = None

    def __init__(self, inflow: Inflow, pcm: Pcm, sample_rate: float, claimed_bytes: int, metadata: Metadata) -> None:
        check_sample_rate(sample_rate)
        check_channel_count(pcm.channel_count)
        self.name, self.sample_rate, self.channel_count = inflow.name, sample_rate, pcm.channel_count
        self.array: Array | None = metadata.array
        self.simulated, self.ended = False, False
        self.warnings: list[str] = []
        self._inflow, self._pcm, self._position = inflow, pcm, 0
        self._promised = None if is_placeholder(claimed_bytes) else claimed_bytes // pcm.frame_bytes
        self._adopt(metadata)

    @property
    def news(self) -> str:
        """Say why no samples arrive, for as long as that lasts."""
        return f"{self.name} ended after {self._seconds}" if self.ended else self._inflow.stall

    def read(self, start: int, count: int) -> np.ndarray:
        if start < self._position:
            raise InputError(f"{self.name} can be read only once; save it as a file first")
        while self._position < start and not self.ended:
            self.take(start - self._position, start - self._position)
        parts = [decode(b"", self._pcm)]
        while (wanted := start + count - self._position) and not self.ended:
            parts.append(self.take(wanted, wanted))
        return np.concatenate(parts)

    def take(self, least: int, most: int, wait_s: float | None = None) -> np.ndarray:
        """Return up to `most` of the next samples, after waiting this long, or for ever, for `least` of them."""
        if self._position == self._promised and not self.ended:
            self._look_past_the_promise(wait_s)
        if self._position == self._promised or self.ended:
            return decode(b"", self._pcm)
        size = self._pcm.frame_bytes
        most = min(most, _STEP_BYTES // size, self._promised - self._position if self._promised else most)
        settled = self._inflow.wait(min(max(least, 1), most) * size, wait_s)
        samples = decode(self._inflow.take(most * size, size), self._pcm)
        self._position += len(samples)
        if settled and not len(samples):
            self._end()
        return samples

    def close(self) -> None:
        self._inflow.close()

    @property
    def _seconds(self) -> str:
        return f"{self._position / self.sample_rate:.2f} s"

    def _look_past_the_promise(self, wait_s: float | None) -> None:
        """What follows is nothing, tags, another file, or more samples: a writer may only have guessed their number."""
        padding = self._position * self._pcm.frame_bytes % 2
        if not self._inflow.wait(padding + HEAD_BYTES, wait_s):
            return
        following = self._inflow.peek(padding + HEAD_BYTES)[padding:]
        if container_in(following) == "WAV":
            self._warn(f"another WAV file follows after {self._seconds}, and is not read")
            self.ended = True
        elif len(following) >= 8 and not is_trailer(following):
            self._warn(f"the samples go on past the {self._seconds} that the header gives; reading them all")
            self._promised = None
        elif self._inflow.wait(_TRAILER_BYTES, wait_s):
            self._adopt(metadata_in(self._inflow.read(_TRAILER_BYTES)[padding:]) or Metadata())
            self.ended = True

    def _end(self) -> None:
        self.ended = True
        if self._inflow.error:
            self._warn(f"reading failed after {self._seconds}: {self._inflow.error}")
        elif self._promised:
            self._warn(f"cut off after {self._seconds} of the {self._promised / self.sample_rate:.2f} s promised")
        elif self._inflow.peek(2) not in (b"", bytes(self._position * self._pcm.frame_bytes % 2)):  # padding
            self._warn("it ends inside a sample: it is cut off, or its format or channel count is wrong")

    def _adopt(self, metadata: Metadata) -> None:
        self.simulated |= metadata.simulated
        self.warnings += metadata.warnings(self.sample_rate)

    def _warn(self, message: str) -> None:
        self.warnings.append(f"{self.name}: {message}")


def open_pipe(
    name: str | Path, on_stall: Callable[[str], None], given_format: GivenFormat = lambda headerless: (None, None)
) -> Pipe:
    """Wait for the pipe to begin, and read its header."""
    inflow = Inflow(name, on_stall)
    try:
        with blaming(inflow.name):
            return _begin(inflow, given_format)
    except BaseException:
        inflow.close()
        raise


def _begin(inflow: Inflow, given_format: GivenFormat) -> Pipe:
    inflow.wait(HEAD_BYTES)
    signature = inflow.peek(HEAD_BYTES)
    if not signature:
        raise InputError(inflow.error or "it is empty: whatever writes to it ended without a sample")
    if (container := container_in(signature)) not in ("WAV", None):
        raise InputError(f"a pipe must carry WAV or headerless PCM, not {container}; `ffmpeg -i - -f wav -` converts")
    pcm, sample_rate = given_format(container is None)
    if not container:
        if not (pcm and sample_rate):
            raise InputError("it does not begin with a WAV header; headerless PCM needs --pcm, --channels and --rate")
        return Pipe(inflow, pcm, sample_rate, 0, Metadata())
    if not (header := read_header(cast(BinaryIO, inflow), LARGEST_CHUNK_BYTES)):
        raise InputError("the WAV header is damaged or cut off, so there are no samples to read")
    if not header.pcm:
        raise InputError("a pipe must carry plain integer or float samples, and its header names another format")
    if pcm:
        raise InputError("it has a header that gives its format; leave out --pcm")
    if sample_rate not in (None, header.sample_rate):
        raise InputError(f"it says that its rate is {header.sample_rate:g} Hz; leave out --rate")
    return Pipe(inflow, header.pcm, header.sample_rate, header.data.size, header.metadata)
