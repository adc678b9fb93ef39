"""Finding the samples in a WAV file whose header cannot be trusted."""

import re
from pathlib import Path
from typing import BinaryIO, Literal, NamedTuple

_WRAP = 1 << 32
_MAX_CHUNKS = 1000
_STRAY_BYTES = 128  # padding, or an old-style MP3 tag


class WavData(NamedTuple):
    offset: int
    claimed_bytes: int
    true_bytes: int
    order: Literal["little", "big"]


def find_wav_data(path: Path) -> WavData | None:
    """Find a WAV file's samples. Killed recorders, pipes and files past 4 GiB all leave a wrong length."""
    file_bytes = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(36)
        if head[:4] not in (b"RIFF", b"RIFX", b"RF64") or head[8:12] != b"WAVE":
            return None
        order: Literal["little", "big"] = "big" if head[:4] == b"RIFX" else "little"
        offset = 12
        for _ in range(_MAX_CHUNKS):
            name, claimed = _chunk_at(file, offset, order)
            offset += 8
            if name == b"data":
                break
            offset += claimed + claimed % 2
        else:
            return None
        if head[:4] == b"RF64" and head[12:16] == b"ds64":
            claimed = int.from_bytes(head[28:36], order)
        rest = file_bytes - offset
        if claimed > rest:
            return WavData(offset, claimed, rest, order)
        for length in (claimed, claimed + (rest - claimed) // _WRAP * _WRAP):
            stray = length > 0 and rest - length <= _STRAY_BYTES
            if stray or any(_is_trailer(file, offset + length + pad, file_bytes, order) for pad in {0, length % 2}):
                return WavData(offset, claimed, length, order)
        return WavData(offset, claimed, rest, order)


def _chunk_at(file: BinaryIO, offset: int, order: Literal["little", "big"]) -> tuple[bytes, int]:
    file.seek(offset)
    return file.read(4), int.from_bytes(file.read(4), order)


def _is_trailer(file: BinaryIO, offset: int, file_bytes: int, order: Literal["little", "big"]) -> bool:
    """Say whether tags begin here, rather than more samples."""
    name, size = _chunk_at(file, offset, order)
    if name.startswith(b"ID3") or name == b"LIST":
        return True
    for _ in range(_MAX_CHUNKS):  # samples can look like one chunk, but not like a chain that ends with the file
        offset += 8 + size + size % 2
        if not re.fullmatch(rb"[ -~]{4}", name) or offset > file_bytes + 1:
            return False
        if offset >= file_bytes - _STRAY_BYTES:
            return True
        name, size = _chunk_at(file, offset, order)
    return False
