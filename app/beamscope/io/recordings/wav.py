"""The chunks of a WAV file, and finding its samples when its header cannot be trusted."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, Literal, NamedTuple

_WRAP = 1 << 32
_FURTHEST = 1 << 41  # file systems refuse to seek to what a damaged size can ask for
_MAX_CHUNKS = 1000
_STRAY_BYTES = 128  # padding, or an old-style MP3 tag

Order = Literal["little", "big"]


class Chunk(NamedTuple):
    name: bytes
    offset: int  # of its body
    size: int
    order: Order


def chunks(file: BinaryIO) -> Iterator[Chunk]:
    """Walk a WAV file from its start, leaving it at each chunk's body. It only seeks forward. Other files have none."""
    head = file.read(12)
    if head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:] == b"WAVE":
        yield from _walk(file, len(head), "big" if head[:4] == b"RIFX" else "little")


def find_wav_data(path: Path) -> tuple[Chunk, int] | None:
    """Return the chunk of samples and its true size. Killed recorders, pipes and files past 4 GiB leave a wrong one."""
    file_bytes = path.stat().st_size
    with path.open("rb") as file:
        if not (data := next((chunk for chunk in chunks(file) if chunk.name == b"data"), None)):
            return None
        rest = file_bytes - data.offset
        for size in () if data.size > rest else (data.size, data.size + (rest - data.size) // _WRAP * _WRAP):
            stray = size > 0 and rest - size <= _STRAY_BYTES
            ends = {data.offset + size, data.offset + size + size % 2}
            if stray or any(_is_trailer(_walk(file, end, data.order), file_bytes) for end in ends):
                return data, size
        return data, rest


def _walk(file: BinaryIO, offset: int, order: Order) -> Iterator[Chunk]:
    long_size = None  # RF64 keeps the samples' size in a chunk of its own
    for _ in range(_MAX_CHUNKS):
        file.seek(min(offset, _FURTHEST))
        if len(head := file.read(8)) < 8:
            return
        name, size = head[:4], int.from_bytes(head[4:], order)
        if name == b"ds64":
            long_size = int.from_bytes(file.read(16)[8:], order)
        else:
            size = long_size if name == b"data" and long_size is not None else size
            yield Chunk(name, offset + 8, size, order)
        offset += 8 + size + size % 2


def _is_trailer(following: Iterator[Chunk], file_bytes: int) -> bool:
    """Say whether these are tags. Samples can look like one chunk, but not like a chain that ends with the file."""
    for name, offset, size, _ in following:
        if name.startswith(b"ID3") or name == b"LIST":
            return True
        if not re.fullmatch(rb"[ -~]{4}", name) or offset + size > file_bytes:
            return False
        if offset + size >= file_bytes - _STRAY_BYTES:
            return True
    return False
