"""Plain samples in a WAV, W64 or CAF file, found without trusting its header's lengths.

Killed recorders, pipes and files past 4 GiB all leave a wrong length. libsndfile refuses or shortens such files, and
reads an extensible W64 file's floats as integers.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from beamscope.io.recordings.chunks import Chunk, chunks_from
from beamscope.io.recordings.header import read_header
from beamscope.io.recordings.pcm import Pcm, open_pcm
from beamscope.io.recordings.reader import Reader, length_warning

_WRAP = 1 << 32
_STRAY_BYTES = 128  # padding, or an old-style MP3 tag
_PROBED_BYTES = 1 << 20


def open_plain(path: Path) -> Reader | None:
    """Return None for any other kind of file."""
    with path.open("rb") as file:
        if not (header := read_header(file)) or not (pcm := header.pcm):
            return None
        start, end = _extent(file, header.data, path.stat().st_size)
        if pcm.encoding == "s24-32le" and _fills_the_top(file, start, end):
            pcm = Pcm("s32le", pcm.channel_count)
    reader = open_pcm(path, pcm, header.sample_rate, start, max(end - start, 0))
    if end - start != header.data.size:
        reader.warnings.append(length_warning(header.data.size, end - start, reader))
    return reader


def _fills_the_top(file: BinaryIO, start: int, end: int) -> bool:
    """Under arecord's header for 24 bits at the bottom of 32, other programs put them at the top."""
    file.seek(start + max(end - start - _PROBED_BYTES, 0) // 8 * 4)
    data = file.read(min(max(end - start, 0), _PROBED_BYTES))
    words = np.frombuffer(data, "<i4", len(data) // 4)
    is_padded = np.isin(words >> 23, (-1, 0, 1)).all()  # with the sign, or with zeros
    return not is_padded and not (words & 0xFF).any()


def _extent(file: BinaryIO, data: Chunk, file_bytes: int) -> tuple[int, int]:
    """Return where the samples really start and end."""
    if _is_header(file, data.offset):  # libsndfile, and so sox, cannot go back in a pipe, and writes the header again
        last = file_bytes - data.offset
        return 2 * data.offset, last if _is_header(file, last) else file_bytes
    rest = file_bytes - data.offset
    for size in () if data.size > rest else (data.size, data.size + (rest - data.size) // _WRAP * _WRAP):
        end, stray = data.offset + size, size > 0 and rest - size <= _STRAY_BYTES
        pads = {0, -size % data.layout.alignment}
        if stray or any(_is_trailer(chunks_from(file, end + pad, data.layout), file_bytes) for pad in pads):
            return data.offset, end
    return data.offset, file_bytes


def _is_header(file: BinaryIO, offset: int) -> bool:
    file.seek(offset)
    return bool(re.match(rb"(?s)riff\x2e\x91\xcf\x11|caff\0\x01\0\0|(RIFF|RF64)....WAVE", file.read(12)))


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
