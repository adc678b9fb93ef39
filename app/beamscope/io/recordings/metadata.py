"""What Beamscope stores inside a WAV file besides the samples.

It is JSON in a JUNK chunk: every other tool skips that without a word, and an editor drops it along with its validity.
"""

import json
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from beamscope.base.documents import MAX_DOCUMENT_BYTES, blaming
from beamscope.base.errors import InputError
from beamscope.geometry.array import Array

VERSION = 1
MAX_GAPS = 500  # later ones are only counted, so that a header can reserve room for them all

_MAGIC = b"beamscope\n"
_SPARE_BYTES = 32 * (MAX_GAPS + 1)
_MAX_CHUNKS = 1000


@dataclass(frozen=True)
class Metadata:
    array: Array | None = None  # with its channel map
    simulated: bool = False
    device: str = ""
    gaps: tuple[tuple[int, int], ...] = ()  # (first frame, frames) of silence that stands for lost input
    dropped_frames: int = 0  # in all gaps, listed or not
    unreadable: str = ""  # why nothing else is known; never stored

    def warnings(self, sample_rate: float) -> list[str]:
        """Say what someone who replays the recording should know."""
        if self.unreadable:
            return [f"ignoring the description stored in the file: {self.unreadable}"]
        if not self.gaps:
            return []
        lost_s, first_s = self.dropped_frames / sample_rate, self.gaps[0][0] / sample_rate
        return [f"{lost_s:.3f} s of input were lost while recording and are silent, first at {first_s:.3f} s"]


def as_chunk(metadata: Metadata, total_bytes: int | None = None) -> bytes:
    """Return a WAV chunk. With `total_bytes` from `room_for`, it can be rewritten in place as gaps are added."""
    fields = {
        "version": VERSION,
        "array": metadata.array and metadata.array.to_toml(),
        "simulated": metadata.simulated,
        "device": metadata.device,
        "dropped_frames": metadata.dropped_frames,
        "gaps": metadata.gaps[:MAX_GAPS],
    }
    body = _MAGIC + json.dumps(fields).encode()
    body = body.ljust(total_bytes - 8 if total_bytes else len(body) + len(body) % 2)
    return b"JUNK" + struct.pack("<I", len(body)) + body


def room_for(metadata: Metadata) -> int:
    """Return a chunk size that holds this description with any gaps."""
    return len(as_chunk(metadata)) + _SPARE_BYTES


def write_metadata(path: Path, metadata: Metadata) -> None:
    """Add the description to the end of a finished WAV or RF64 file."""
    with blaming(path), path.open("r+b") as file:
        head = file.read(12)
        if not _is_wav(head):
            raise InputError("only a WAV file can store its array")
        chunk = bytes(file.seek(0, 2) % 2) + as_chunk(metadata)
        riff_bytes = file.tell() + len(chunk) - 8
        is_long = head.startswith(b"RF64")
        if not is_long and riff_bytes >= 1 << 32:
            raise InputError("a WAV file past 4 GiB must be written as RF64")
        file.write(chunk)
        file.seek(20 if is_long else 4)
        file.write(struct.pack("<Q" if is_long else "<I", riff_bytes))


def read_metadata(path: Path) -> Metadata | None:
    """Return the stored description, or None if the file has none. A damaged one does not keep the samples shut."""
    with blaming(path), path.open("rb") as file:
        text = _find(file)
    try:
        return None if text is None else _parse(text)
    except InputError as error:
        return Metadata(unreadable=str(error))
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        return Metadata(unreadable="it is damaged")


def _is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64") and head[8:12] == b"WAVE"


def _find(file: BinaryIO) -> bytes | None:
    head, offset, end = file.read(36), 12, file.seek(0, 2)
    for _ in range(_MAX_CHUNKS if _is_wav(head) else 0):
        if offset + 8 > end:
            break
        file.seek(offset)
        name, size = struct.unpack("<4sI", file.read(8))
        if name == b"JUNK" and size > len(_MAGIC) and file.read(len(_MAGIC)) == _MAGIC:
            return file.read(min(size - len(_MAGIC), MAX_DOCUMENT_BYTES))
        if name == b"data" and head[12:16] == b"ds64":
            size = int.from_bytes(head[28:36], "little")
        offset += 8 + size + size % 2
    return None


def _parse(text: bytes) -> Metadata:
    fields = json.loads(text)
    if fields["version"] > VERSION:
        raise InputError(f"format version {fields['version']} is newer than this Beamscope reads ({VERSION}); upgrade")
    return Metadata(
        array=Array.from_toml(fields["array"], "its array") if fields["array"] else None,
        simulated=fields["simulated"] is True,
        device=str(fields["device"]),
        gaps=tuple((int(first), int(frames)) for first, frames in fields["gaps"]),
        dropped_frames=int(fields["dropped_frames"]),
    )
