"""The chunks of WAV, W64 and CAF files."""

from collections.abc import Iterator
from typing import BinaryIO, Literal, NamedTuple

_FURTHEST = 1 << 41  # file systems refuse to seek to what a damaged size can ask for
_MAX_CHUNKS = 1000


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
