"""Opening recordings: one file with every channel, or one file a microphone."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from beamscope.base.documents import blaming, check_file
from beamscope.base.errors import InputError
from beamscope.base.formats import container_of
from beamscope.base.iq import as_complex, is_iq
from beamscope.base.messages import printable
from beamscope.frontend.recording import Recording
from beamscope.io.recordings import hdf5, names
from beamscope.io.recordings.metadata import read_metadata
from beamscope.io.recordings.pcm import Pcm, open_npy, open_pcm
from beamscope.io.recordings.reader import Reader, check_channel_count
from beamscope.io.recordings.sigmf import DATA, META, is_pair, is_sigmf, members_of, open_sigmf
from beamscope.io.recordings.sound import open_sound
from beamscope.io.recordings.wav import open_plain


class FileRecording:
    """A `Recording` whose channels are those of its files, side by side."""

    def __init__(self, paths: list[Path], readers: list[Reader], reopen: Callable[[], Recording]) -> None:
        self.paths, self._reopen = paths, reopen
        self._files = list(zip(paths, readers, strict=True))
        self.name = printable(paths[0].name if paths[0] == paths[-1] else f"{paths[0].name} … {paths[-1].name}")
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
        self.carrier_hz = readers[0].carrier_hz
        if any(reader.carrier_hz != self.carrier_hz for reader in readers):
            raise InputError("the files' carriers differ, so they are not the channels of one capture")
        stored = readers[0].metadata or read_metadata(paths[0])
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
        if len({block.dtype for block in blocks}) > 1:
            if not all(map(is_iq, blocks)):
                raise InputError("some of the files hold I/Q, and others real samples")
            blocks = list(map(as_complex, blocks))
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=1)

    def reopen(self) -> Recording:
        return self._reopen()

    def close(self) -> None:
        for _, reader in self._files:
            reader.close()


def open_recording(
    paths: str | Path | Sequence[str | Path], *, pcm: Pcm | None = None, sample_rate: float | None = None
) -> Recording:
    """Open files, patterns or a folder as one recording. `pcm` and `sample_rate` are for files that do not say."""
    given = [Path(name) for name in names.expand([paths] if isinstance(paths, str | Path) else paths)]
    if not given:
        raise InputError("no recording was given")
    folder = given[0] if len(given) == 1 and given[0].is_dir() else None
    files, notes = (_files_in(folder), []) if folder else names.in_channel_order(given)
    named, files = files, [member for path in files for member in members_of(path)]
    for path, count in Counter(files).items():
        if count > 1:
            raise InputError(f"{path} is given twice; each file holds other channels")
    with ExitStack() as on_failure:
        read, readers = [], []
        for path in files:
            with blaming(path):
                for reader in _open(path, pcm, sample_rate):
                    on_failure.callback(reader.close)
                    if sample_rate not in (None, reader.sample_rate):
                        raise InputError(f"the file says that its rate is {reader.sample_rate:g} Hz; leave out --rate")
                    read.append(path)
                    readers.append(reader)
        recording = FileRecording(read, readers, lambda: open_recording(given, pcm=pcm, sample_rate=sample_rate))
        notes += names.gap_warnings(named)
        if folder and len(named) > 1:
            notes += _folder_warnings(folder, files, readers)
        recording.warnings = [printable(warning) for warning in recording.warnings + notes]
        on_failure.pop_all()
    return recording


def paths_of(recording: Recording | None) -> list[Path]:
    """Return the files that it reads, which no output may replace."""
    paths = recording.paths if isinstance(recording, FileRecording) else []
    return paths + [path.with_suffix(suffix) for path in paths if is_pair(path) for suffix in (META, DATA)]


def _files_in(folder: Path) -> list[Path]:
    with blaming(folder):
        if files := names.files_in(folder):
            return files
        raise InputError("this folder holds no recordings")


def _folder_warnings(folder: Path, files: list[Path], readers: list[Reader]) -> list[str]:
    """Nobody chose these files or their order, so check the guess."""
    if any(reader.channel_count > 1 for reader in readers):
        raise InputError(f"{folder}: the folder holds several recordings, not one mono file a microphone; name one")
    if names.numbering(files) is None:
        return [f"the folder's files are taken as channels in this order: {', '.join(path.name for path in files)}"]
    return []


def _open(path: Path, pcm: Pcm | None, sample_rate: float | None) -> Iterable[Reader]:
    """Only an archive holds more than one."""
    if str(path) == "-" or path.is_fifo():
        raise InputError(
            "a pipe can be read only by analyze and live, and only on its own; save its data to a file first"
        )
    if not path.exists() and any(sign in str(path) for sign in "*?"):
        raise InputError("no file matches this pattern")
    check_file(path)
    if is_sigmf(path) and not pcm:
        return open_sigmf(path, sample_rate)
    container = "SigMF" if is_sigmf(path) else container_of(path)
    if container == "HDF5":
        return [hdf5.Hdf5Reader(path, sample_rate)]
    if pcm and container:
        raise InputError("the file has a header that gives its format; leave out --pcm")
    if container != "NumPy" and not pcm:
        return [open_plain(path) or open_sound(path)]
    if sample_rate is None:
        raise InputError("the file does not store its sample rate; give it with --rate")
    return [open_pcm(path, pcm, sample_rate) if pcm else open_npy(path, sample_rate)]
