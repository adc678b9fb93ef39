"""What it takes to open a recording, and what kind of file each path is."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from beamscope.array_files.description import MAX_MICROPHONES
from beamscope.array_files.loading import GEOMETRY_SUFFIXES, PROGRAM_SUFFIXES, SPREADSHEET_SUFFIXES
from beamscope.base.documents import checked, read_text
from beamscope.base.errors import InputError
from beamscope.base.npy import read_npy_header
from beamscope.geometry.array import Array
from beamscope.io.recordings.pcm import Pcm
from beamscope.io.results.setups import is_setup

_NEIGHBOUR_SUFFIXES = {*GEOMETRY_SUFFIXES} - {*PROGRAM_SUFFIXES}  # a script is seldom an array
_MOST_NEIGHBOURS = 12


@dataclass(frozen=True)
class Request:
    """Files, and what they do not say about themselves."""

    files: tuple[Path, ...]
    array: Array | None = None
    pcm: Pcm | None = None
    sample_rate: float | None = None

    @property
    def label(self) -> str:
        first = self.files[0]
        return f"{first.name} and {len(self.files) - 1} more" if len(self.files) > 1 else first.name

    def with_format_of_array(self) -> "Request":
        """An ODAS configuration also says what its headerless recordings hold."""
        array = self.array
        if self.pcm or not (array and array.pcm and array.device_channels):
            return self
        return replace(
            self, pcm=Pcm(array.pcm, array.device_channels), sample_rate=self.sample_rate or array.sample_rate
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "files": [str(path.resolve()) for path in self.files],
            "array": self.array and self.array.to_toml(),
            "pcm": self.pcm and [self.pcm.encoding, self.pcm.channel_count],
            "sample_rate": self.sample_rate,
        }

    @classmethod
    def from_json(cls, entry: dict[str, Any]) -> "Request":
        """A damaged part is left out, and so asked for again."""
        array = pcm = sample_rate = None
        with suppress(InputError):
            array = Array.from_toml(checked(entry.get("array"), str, "array"))
        with suppress(ValueError):
            encoding, channel_count = checked(entry.get("pcm"), list, "pcm")
            pcm = Pcm(checked(encoding, str, "encoding"), checked(channel_count, int, "channels"))
        with suppress(InputError):
            sample_rate = checked(entry.get("sample_rate"), float, "rate")
        return cls(tuple(map(Path, entry["files"])), array, pcm, sample_rate)


def kind_of(path: Path) -> Literal["recording", "geometry", "scene", "setup"]:
    """Guess by name, and by contents where the name serves two kinds. Reading the file names any fault."""
    suffix = "" if path.is_dir() else path.suffix.lower()
    with suppress(InputError, OSError):
        if suffix == ".toml" and re.search(r"(?m)^\s*(\[\[\s*source\s*]]|(source|noise_db)\s*=)", read_text(path)):
            return "scene"
        if suffix == ".toml" and is_setup(path):
            return "setup"
        if suffix == ".npy" and path.is_file():
            header = read_npy_header(path, "iufc")
            is_small = len(header.shape) < 3 and max(header.shape, default=0) <= MAX_MICROPHONES
            return "geometry" if is_small and header.dtype.kind != "c" else "recording"
    # The geometry reader says what to do with a spreadsheet.
    return "geometry" if suffix in GEOMETRY_SUFFIXES + SPREADSHEET_SUFFIXES else "recording"


def arrays_beside(recording: Path) -> dict[Path, Array]:
    """Return the geometry files in a recording's folder that can be read."""
    found = {}
    with suppress(OSError):
        folder = recording if recording.is_dir() else recording.parent
        paths = sorted(path for path in folder.iterdir() if path.suffix.lower() in _NEIGHBOUR_SUFFIXES)
        for path in paths[:_MOST_NEIGHBOURS]:
            with suppress(InputError):
                if kind_of(path) == "geometry":
                    found[path] = Array.load(path)
    return found
