"""Opening recordings: one file with every channel, or one file a microphone."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path

import numpy as np

from beamscope.base.documents import blaming, check_file
from beamscope.base.errors import InputError
from beamscope.dsp.recording import Recording
from beamscope.io.recordings import hdf5
from beamscope.io.recordings.metadata import read_metadata
from beamscope.io.recordings.pcm import Pcm, open_npy, open_pcm
from beamscope.io.recordings.reader import Reader, check_channel_count
from beamscope.io.recordings.sound import open_sound

AUDIO_SUFFIXES = (".wav", ".flac", ".ogg", ".opus", ".mp3", ".aif", ".aiff", ".au", ".caf", ".w64", ".rf64", ".sph")
RECORDING_SUFFIXES = (*AUDIO_SUFFIXES, ".h5", ".hdf5", ".npy", ".raw", ".pcm")


class FileRecording:
    """A `Recording` whose channels are those of its files, side by side."""

    def __init__(self, paths: list[Path], readers: list[Reader]) -> None:
        self._files = list(zip(paths, readers, strict=True))
        self.name = paths[0].name if len(paths) == 1 else f"{paths[0].name} … {paths[-1].name}"
        self.sample_rate = readers[0].sample_rate
        self.channel_count = sum(reader.channel_count for reader in readers)
        self.sample_count = min(reader.sample_count for reader in readers)
        self.warnings = [f"{path.name}: {warning}" for path, reader in self._files for warning in reader.warnings]
        check_channel_count(self.channel_count)
        for path, reader in self._files:
            if reader.sample_rate != self.sample_rate:
                raise InputError(
                    f"the files' sample rates differ: {paths[0].name} has {self.sample_rate:g} Hz "
                    f"and {path.name} has {reader.sample_rate:g} Hz"
                )
        if spare := max(reader.sample_count for reader in readers) - self.sample_count:
            shortest = next(path for path, reader in self._files if reader.sample_count == self.sample_count)
            self.warnings.append(
                f"the files' lengths differ by {spare} samples, so they may not be in step; "
                f"using the {self.sample_count / self.sample_rate:.3f} s of the shortest, {shortest.name}"
            )
        stored = read_metadata(paths[0])
        self.array = stored.array if stored and len(paths) == 1 else None
        self.simulated = bool(stored and stored.simulated)
        self.warnings += stored.warnings(self.sample_rate) if stored else []

    def read(self, start: int, count: int) -> np.ndarray:
        count = min(count, self.sample_count - start)
        if count <= 0:
            return np.empty((0, self.channel_count), np.float32)
        blocks = []
        for path, reader in self._files:
            with blaming(path):
                blocks.append(reader.read(start, count))
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=1)

    def close(self) -> None:
        for _, reader in self._files:
            reader.close()


def open_recording(
    paths: str | Path | Sequence[str | Path], *, pcm: Pcm | None = None, sample_rate: float | None = None
) -> Recording:
    """Open files, or a folder of them, as one recording. `pcm` and `sample_rate` are for files that do not say."""
    given = [Path(paths)] if isinstance(paths, str | Path) else [Path(path) for path in paths]
    if not given:
        raise InputError("no recording was given")
    files = _files_in(given[0]) if len(given) == 1 and given[0].is_dir() else in_channel_order(given)
    for path, count in Counter(files).items():
        if count > 1:
            raise InputError(f"{path} is given twice; each file holds other channels")
    with ExitStack() as on_failure:
        readers = []
        for path in files:
            with blaming(path):
                readers.append(reader := _open(path, pcm, sample_rate))
                on_failure.callback(reader.close)
                if sample_rate not in (None, reader.sample_rate):
                    raise InputError(f"the file says that its rate is {reader.sample_rate:g} Hz; leave out --rate")
        recording = FileRecording(files, readers)
        recording.warnings += _gap_warnings(files)
        if files != given and given[0].is_dir() and len(files) > 1:
            recording.warnings += _folder_warnings(given[0], files, readers)
        on_failure.pop_all()
    return recording


def in_channel_order(paths: list[Path]) -> list[Path]:
    """Keep the order given, unless the names differ only by one number: then mic2 comes before mic10."""
    numbers = _numbering(paths)
    return paths if numbers is None else [path for _, path in sorted(zip(numbers, paths, strict=True))]


def _numbering(paths: list[Path]) -> list[int] | None:
    names = [path.name for path in paths]
    parts = [re.split(r"(\d+)", name) for name in (names if len(set(names)) > 1 else map(str, paths))]
    if len({tuple(part[::2]) for part in parts}) != 1:
        return None
    differing = [numbers for numbers in zip(*(part[1::2] for part in parts), strict=True) if len(set(numbers)) > 1]
    return [int(number) for number in differing[0]] if len(differing) == 1 else None


def _gap_warnings(files: list[Path]) -> list[str]:
    """A file that is missing would move every later microphone to the wrong place."""
    for (number, path), (next_number, next_path) in pairwise(zip(_numbering(files) or [], files, strict=False)):
        if next_number > number + 1:
            return [f"the files skip from {path.name} to {next_path.name}, but are taken as neighbouring channels"]
    return []


def _files_in(folder: Path) -> list[Path]:
    with blaming(folder):
        visible = [path for path in folder.iterdir() if not path.name.startswith(".") and path.is_file()]
        for suffixes in (AUDIO_SUFFIXES, RECORDING_SUFFIXES):  # an .npy beside audio files is likely the geometry
            if files := [path for path in visible if path.suffix.lower() in suffixes]:
                return sorted(files, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), path.name.lower()))
        raise InputError("this folder holds no recordings")


def _folder_warnings(folder: Path, files: list[Path], readers: list[Reader]) -> list[str]:
    """Nobody chose these files or their order, so check the guess."""
    if any(reader.channel_count > 1 for reader in readers):
        raise InputError(f"{folder}: the folder holds several recordings, not one mono file a microphone; name one")
    if _numbering(files) is None:
        return [f"the folder's files are taken as channels in this order: {', '.join(path.name for path in files)}"]
    return []


def _open(path: Path, pcm: Pcm | None, sample_rate: float | None) -> Reader:
    check_file(path)
    with path.open("rb") as file:
        signature = file.read(12)
    if signature.startswith(hdf5.SIGNATURE):
        return hdf5.Hdf5Reader(path, sample_rate)
    is_npy = signature.startswith(b"\x93NUMPY")
    if pcm and (is_npy or signature.endswith(b"WAVE") or signature.startswith((b"fLaC", b"OggS"))):
        raise InputError("the file has a header that gives its format; leave out --pcm")
    if not is_npy and not pcm:
        return open_sound(path)
    if sample_rate is None:
        raise InputError("the file does not store its sample rate; give it with --rate")
    return open_pcm(path, pcm, sample_rate) if pcm else open_npy(path, sample_rate)
