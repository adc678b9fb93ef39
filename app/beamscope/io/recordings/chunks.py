"""The chunks of WAV, W64 and CAF files, and the sample formats that they name."""

import struct
from collections.abc import Iterator
from typing import BinaryIO, Literal, NamedTuple

from beamscope.io.recordings.pcm import ENCODINGS, Pcm

_FURTHEST = 1 << 41  # file systems refuse to seek to what a damaged size can ask for
_MAX_CHUNKS = 1000
_EXTENSIBLE = 0xFFFE  # as a WAV format: the real one comes later
_WAV_KINDS = {1: "s", 3: "f"}


class Layout(NamedTuple):
    """How a container frames its chunks."""

    order: Literal["little", "big"]
    first: int = 12  # the offset of the first chunk
    name_bytes: int = 4
    size_bytes: int = 4
    alignment: int = 2
    counts_head: bool = False  # whether a size includes the name and the size themselves


_RIFF = Layout("little")
_LAYOUTS = {
    **dict.fromkeys([b"RIFF", b"RF64", b"BW64"], _RIFF),
    b"RIFX": Layout("big"),
    b"riff": Layout("little", first=40, name_bytes=16, size_bytes=8, alignment=8, counts_head=True),
    b"caff": Layout("big", first=8, size_bytes=8, alignment=1),
}


class Chunk(NamedTuple):
    name: bytes
    offset: int  # of its body
    size: int
    layout: Layout


def chunks(file: BinaryIO) -> Iterator[Chunk]:
    """Walk a file from its start, leaving it at each chunk's body. It only seeks forward. Other formats have none."""
    if layout := _LAYOUTS.get(file.read(4)):
        yield from chunks_from(file, layout.first, layout)


def chunks_from(file: BinaryIO, offset: int, layout: Layout) -> Iterator[Chunk]:
    head_bytes = layout.name_bytes + layout.size_bytes
    long_size = None  # RF64 keeps the samples' size in a chunk of its own
    for _ in range(_MAX_CHUNKS):
        file.seek(min(offset, _FURTHEST))
        if len(head := file.read(head_bytes)) < head_bytes:
            return
        name, size = head[:4], int.from_bytes(head[layout.name_bytes :], layout.order)
        size = max(size - head_bytes * layout.counts_head, 0)
        if name == b"ds64":
            long_size = int.from_bytes(file.read(16)[8:], layout.order)
        else:
            size = long_size if name == b"data" and long_size is not None else size
            yield Chunk(name, offset + head_bytes, size, layout)
        offset += head_bytes + size + -size % layout.alignment


def read_format(body: bytes, order: Literal["little", "big"]) -> tuple[Pcm | None, float]:
    """Read a WAV or W64 file's `fmt ` chunk: the format, if it is plain PCM, and the sample rate."""
    fields = f"{'<' if order == 'little' else '>'}HHIIHH8xH"
    tag, channel_count, rate, _, sample_bytes, bits, real_tag = struct.unpack_from(fields, body.ljust(26, b"\0"))
    kind = _WAV_KINDS.get(real_tag if tag == _EXTENSIBLE else tag, "")
    return _plain("u" if kind == "s" and bits <= 8 else kind, bits, order, channel_count, sample_bytes), rate


def read_caf_format(body: bytes) -> tuple[Pcm | None, float]:
    """The same for a CAF file's `desc` chunk."""
    rate, codec, flags, sample_bytes, _, channel_count, bits = struct.unpack_from(">d4s5I", body.ljust(32, b"\0"))
    kind = "" if codec != b"lpcm" else "f" if flags & 1 else "s"
    return _plain(kind, bits, "little" if flags & 2 else "big", channel_count, sample_bytes), rate


def _plain(kind: str, bits: int, order: str, channel_count: int, sample_bytes: int) -> Pcm | None:
    width = -(-bits // 8)  # 12 bits are stored as the top of 16
    encoding = f"{kind}{8 * width}{order[0] + 'e' if width > 1 else ''}"
    fits = encoding in ENCODINGS and channel_count and sample_bytes == width * channel_count
    return Pcm(encoding, channel_count) if fits else None
