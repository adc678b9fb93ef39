"""Reading a WAV header forward only, as recorders write it before they know how long the sound will be."""

import io
import re
import struct
from dataclasses import dataclass, field
from typing import BinaryIO, Literal, cast

from beamscope.base.errors import InputError
from beamscope.io.pipes.inflow import Inflow
from beamscope.io.recordings.chunks import chunks, read_format
from beamscope.io.recordings.metadata import Metadata, parse_metadata
from beamscope.io.recordings.pcm import Pcm

_LARGEST_CHUNK_BYTES = 2**24  # room for a cover picture; a size beyond it is no size
# Lengths that mean "unknown": GStreamer, sox and arecord give about 2 GiB, and FFmpeg and Beamscope 4 GiB.
_PLACEHOLDERS = (range(1), range(2**31 - 2**17, 2**31 + 1), range(2**32 - 2**17, 2**32))


@dataclass(frozen=True)
class Header:
    pcm: Pcm
    sample_rate: float
    sample_count: int | None = None  # as promised
    spare_bits: int = 0  # at the top of each value: arecord's S24_LE has 24 bits at the bottom of 32
    metadata: Metadata = field(default_factory=Metadata)


def read_header(inflow: Inflow) -> Header:
    """Read a WAV stream up to its first sample."""
    format_body, metadata = b"", None
    for name, _, size, layout in chunks(cast(BinaryIO, inflow)):
        if name == b"data" and len(format_body) >= 16:
            pcm, sample_rate, spare_bits = _parse_format(format_body, layout.order)
            promised = None if any(size in sizes for sizes in _PLACEHOLDERS) else size // pcm.frame_bytes
            return Header(pcm, sample_rate, promised, spare_bits, metadata or Metadata())
        if name == b"data" or size > _LARGEST_CHUNK_BYTES:
            break
        body = inflow.read(size)
        if name == b"fmt ":
            format_body = body
        elif name == b"JUNK":
            metadata = metadata or parse_metadata(body)
    raise InputError("the WAV header is damaged or cut off, so there are no samples to read")


def is_trailer(head: bytes) -> bool:
    """Say whether these 8 bytes, after the promised samples, begin tags rather than more samples."""
    is_chunk = re.match(rb"[ -~]{4}", head) and int.from_bytes(head[4:8], "little") <= _LARGEST_CHUNK_BYTES
    return bool(is_chunk) or head.startswith((b"ID3", b"TAG", b"LIST"))


def metadata_in(trailer: bytes) -> Metadata | None:
    """Return the description that some files have after their samples."""
    file = io.BytesIO(b"RIFF....WAVE" + trailer)
    found = (parse_metadata(file.read(chunk.size)) for chunk in chunks(file) if chunk.name == b"JUNK")
    return next(filter(None, found), None)


def _parse_format(body: bytes, order: Literal["little", "big"]) -> tuple[Pcm, float, int]:
    pcm, sample_rate = read_format(body, order)
    if pcm:
        return pcm, sample_rate, 0
    tag, channel_count, _, _, sample_bytes, bits = struct.unpack_from("<HHIIHH", body)
    if (tag, bits, sample_bytes) == (1, 24, 4 * channel_count):  # arecord's S24_LE
        return Pcm("s32le", channel_count), sample_rate, 8
    raise InputError("a pipe must carry plain integer or float samples, and its header names another format")
