"""A folder of separated sources: a WAV file for each track, and the turns."""

import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import numpy as np

from beamscope.base.errors import InputError
from beamscope.base.outputs import check_output, check_result, replacing
from beamscope.frontend.recording import Recording
from beamscope.io.recordings.files import paths_of
from beamscope.io.recordings.metadata import Metadata, read_metadata
from beamscope.io.recordings.writer import WavWriter
from beamscope.io.results.turns import foreign_among, write_turns
from beamscope.track.turns import Turn

_TURNS = ("turns.csv", "turns.rttm")
_SOURCE = re.compile(r"source-\d+\.wav", re.IGNORECASE)
_MAKER = "beamscope separate"  # stored as each file's device, to tell it from a recording of the same name


def check_folder(folder: Path, inputs: Sequence[str | Path | None], overwrite: bool) -> list[Path]:
    """Refuse, before any work is done, a folder that must not be written. Return an earlier separation's sources."""
    if not folder.is_dir():
        if os.path.lexists(folder):
            raise InputError(f"cannot write into {folder}: it is not a folder")
        return []
    if any(Path(given).expanduser().resolve() == folder.resolve() for given in filter(None, inputs)):
        raise InputError(f"{folder} is the recording itself, where the sources would pass for microphones")
    earlier = sorted(path for path in folder.iterdir() if _SOURCE.fullmatch(path.name))
    for path in earlier:
        check_output(path, inputs, overwrite=True)
        if not (path.is_file() and (metadata := read_metadata(path)) and metadata.device == _MAKER):
            raise InputError(f"{path} is not from an earlier separation, and is never replaced; choose another folder")
    for name in _TURNS:
        check_result(folder / name, inputs)
    if foreign := foreign_among(*(folder / name for name in _TURNS)):
        raise InputError(f"{foreign} is not as an earlier separation left it, and is never replaced; move it away")
    if not overwrite and (earlier or any((folder / name).exists() for name in _TURNS)):
        raise InputError(f"{folder} holds an earlier separation; choose another folder, or give --overwrite")
    return earlier


def write_folder(
    folder: Path,
    recording: Recording,
    turns: Sequence[Turn],
    steady: Collection[int],
    blocks: Iterable[dict[int, np.ndarray]],
    names: Mapping[int, str] | None,
) -> dict[int, Path]:
    """Return each track's file. The files get their names only once all the sound is written."""
    paths = {number: folder / f"source-{number}.wav" for number in sorted({turn.source_id for turn in turns})}
    metadata, rate = Metadata(simulated=recording.simulated, device=_MAKER), max(round(recording.sample_rate), 1)
    with _made(folder), ExitStack() as stack:
        writers = {}
        for number, path in paths.items():
            draft = stack.enter_context(replacing(path))
            writers[number] = stack.enter_context(closing(WavWriter(draft, rate, 1, metadata)))
        for block in blocks:
            for number, samples in block.items():
                writers[number].write(samples)
        take = paths_of(recording) or recording.name
        for name in _TURNS:
            write_turns(stack.enter_context(replacing(folder / name)), turns, take, names, steady)
    return paths


@contextmanager
def _made(folder: Path) -> Iterator[None]:
    """Make the folder and its parents, and take them away again if the work fails."""
    missing = [each for each in (folder, *folder.parents) if not each.exists()]
    try:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {folder}: {error.strerror or error}") from None
        yield
    except BaseException:
        for each in missing:
            with suppress(OSError):
                each.rmdir()
        raise
