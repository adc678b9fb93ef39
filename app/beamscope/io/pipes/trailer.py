"""What may follow the samples in a WAV stream."""

import io
import re

from beamscope.io.recordings.chunks import chunks
from beamscope.io.recordings.metadata import Metadata, parse_metadata

LARGEST_CHUNK_BYTES = 2**24  # room for a cover picture; a size beyond it is no size


def is_trailer(head: bytes) -> bool:
    """Say whether these 8 bytes, after the promised samples, begin tags rather than more samples."""
    is_chunk = re.match(rb"[ -~]{4}", head) and int.from_bytes(head[4:8], "little") <= LARGEST_CHUNK_BYTES
    return bool(is_chunk) or head.startswith((b"ID3", b"TAG", b"LIST"))


def metadata_in(trailer: bytes) -> Metadata | None:
    """Return the description that some files have after their samples."""
    file = io.BytesIO(b"RIFF....WAVE" + trailer)
    found = (parse_metadata(file.read(chunk.size)) for chunk in chunks(file) if chunk.name == b"JUNK")
    return next(filter(None, found), None)
