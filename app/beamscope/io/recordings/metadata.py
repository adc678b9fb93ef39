"""What Beamscope stores inside a WAV file besides the samples.

It is JSON in a JUNK chunk: every other tool skips that without a word, and an editor drops it along with its validity.
"""

import json
import struct
from dataclasses import dataclass, replace
from pathlib import Path

from beamscope.base.documents import MAX_DOCUMENT_BYTES, blaming
from beamscope.base.errors import InputError
from beamscope.geometry.array import Array
from beamscope.io.recordings.chunks import chunks

VERSION = 1
MAX_GAPS = 500  # later ones are only counted, so that a header can reserve room for them all

_MAGIC = b"beamscope\n"
_SPARE_BYTES = 32 * (MAX_GAPS + 3)  # for each gap, and for the rest of what is not counted


@dataclass(frozen=True)
class Metadata:
    array: Array | None = None  # with its channel map
    simulated: bool = False
    device: str = ""
    gaps: tuple[tuple[int, int], ...] = ()  # (first frame, frames) of silence that stands for lost input
    dropped_frames: int = 0  # in all gaps, listed or not
    unreadable: str = ""  # why nothing else is known; never stored

    def within(self, samples: range) -> "Metadata":
        """Describe only these samples."""
        cut = [range(max(first, samples.start), min(first + count, samples.stop)) for first, count in self.gaps]
        gaps = tuple((gap.start - samples.start, len(gap)) for gap in cut if gap)
        return replace(self, gaps=gaps, dropped_frames=sum(count for _, count in gaps))

    def warnings(self, sample_rate: float) -> list[str]:
        """Say what someone who replays the recording should know."""
        if self.unreadable:
            return [f"ignoring the description stored in the file: {self.unreadable}"]
        if not self.gaps:
            return []
        lost_s, first_s = self.dropped_frames / sample_rate, self.gaps[0][0] / sample_rate
        return [f"{lost_s:.3f} s of input were lost while recording and are silent, first at {first_s:.3f} s"]


def as_chunk(metadata: Metadata) -> bytes:
    """Return a WAV chunk whose size does not depend on the gaps, so that it can be rewritten in place."""
    fields = {
        "version": VERSION,
        "array": metadata.array and metadata.array.to_toml(),
        "simulated": metadata.simulated,
        "device": metadata.device,
    }
    losses = {"dropped_frames": metadata.dropped_frames, "gaps": metadata.gaps[:MAX_GAPS]}
    size = (len(json.dumps(fields)) + _SPARE_BYTES) // 2 * 2
    return b"JUNK" + struct.pack("<I", size) + (_MAGIC + json.dumps(fields | losses).encode()).ljust(size)


def read_metadata(path: Path) -> Metadata | None:
    """Return the stored description, or None if the file has none."""
    with blaming(path), path.open("rb") as file:
        bodies = (file.read(min(chunk.size, MAX_DOCUMENT_BYTES)) for chunk in chunks(file) if chunk.name == b"JUNK")
        return next(filter(None, map(parse_metadata, bodies)), None)


def parse_metadata(body: bytes) -> Metadata | None:
    """Return the description in a JUNK chunk, if it is ours. A damaged one does not keep the samples shut."""
    try:
        return _parse(body.removeprefix(_MAGIC)) if body.startswith(_MAGIC) else None
    except InputError as error:
        return Metadata(unreadable=str(error))
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        return Metadata(unreadable="it is damaged")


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
