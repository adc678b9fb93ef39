"""The header of plain samples in WAV, W64 or CAF. It is read forward only, so files and pipes share it."""

import struct
from dataclasses import dataclass
from typing import BinaryIO, Literal

from beamscope.base.documents import MAX_DOCUMENT_BYTES
from beamscope.io.recordings.chunks import Chunk, chunks
from beamscope.io.recordings.metadata import Metadata, parse_metadata
from beamscope.io.recordings.pcm import ENCODINGS, Pcm

_FORMAT_BYTES = 40  # the longest description of a plain format
_EXTENSIBLE = 0xFFFE  # as a WAV format: the real one comes later
_WAV_KINDS = {1: "s", 3: "f"}
_CAF_LEAD_BYTES = 4  # a count of edits comes before a CAF file's samples


@dataclass(frozen=True)
class Header:
    pcm: Pcm | None  # None for a codec
    sample_rate: float
    data: Chunk  # the samples, with the size that is claimed for them
    metadata: Metadata


def read_header(file: BinaryIO, largest_chunk_bytes: int = 1 << 64) -> Header | None:
    """Read as far as the samples. Return None for another container, or a damaged header."""
    described, lead, metadata = None, 0, None
    for chunk in chunks(file):
        if chunk.name == b"data" and described:
            data = chunk._replace(offset=chunk.offset + lead, size=max(chunk.size - lead, 0))
            return Header(*described, data, metadata or Metadata())
        if chunk.name == b"data" or chunk.size > largest_chunk_bytes:
            break
        if chunk.name == b"fmt ":
            described = _wav_format(file.read(min(chunk.size, _FORMAT_BYTES)), chunk.layout.order)
        elif chunk.name == b"desc" and chunk.offset < _FORMAT_BYTES:
            described, lead = _caf_format(file.read(min(chunk.size, _FORMAT_BYTES))), _CAF_LEAD_BYTES
        elif chunk.name == b"JUNK":
            metadata = metadata or parse_metadata(file.read(min(chunk.size, MAX_DOCUMENT_BYTES)))
    return None


def _wav_format(body: bytes, order: Literal["little", "big"]) -> tuple[Pcm | None, float]:
    fields = f"{'<' if order == 'little' else '>'}HHIIHH8xH"
    tag, channel_count, rate, _, sample_bytes, bits, real_tag = struct.unpack_from(fields, body.ljust(26, b"\0"))
    if channel_count and (tag, bits, sample_bytes, order) == (1, 24, 4 * channel_count, "little"):  # arecord's S24_LE
        return Pcm("s24-32le", channel_count), rate
    kind = _WAV_KINDS.get(real_tag if tag == _EXTENSIBLE else tag, "")
    return _plain("u" if kind == "s" and bits <= 8 else kind, bits, order, channel_count, sample_bytes), rate


def _caf_format(body: bytes) -> tuple[Pcm | None, float]:
    rate, codec, flags, sample_bytes, _, channel_count, bits = struct.unpack_from(">d4s5I", body.ljust(32, b"\0"))
    kind = "" if codec != b"lpcm" else "f" if flags & 1 else "s"
    return _plain(kind, bits, "little" if flags & 2 else "big", channel_count, sample_bytes), rate


def _plain(kind: str, bits: int, order: str, channel_count: int, sample_bytes: int) -> Pcm | None:
    width = -(-bits // 8)  # 12 bits are stored as the top of 16
    encoding = f"{kind}{8 * width}{order[0] + 'e' if width > 1 else ''}"
    fits = encoding in ENCODINGS and channel_count and sample_bytes == width * channel_count
    return Pcm(encoding, channel_count) if fits else None
