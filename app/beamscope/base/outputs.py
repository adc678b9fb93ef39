"""Writing files without ever losing one."""

import os
import secrets
import shutil
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from beamscope.base.documents import CONFIGS, read_text
from beamscope.base.errors import InputError
from beamscope.base.formats import AUDIO_SUFFIXES, RECORDING_SUFFIXES, holds_recording
from beamscope.base.kinds import other_kind

_SNIFFED_BYTES = 1 << 16  # samples that go on for longer without a zero byte are hardly possible
_FILE_KEYS = ("calibration", "array")


def check_result(path: Path, inputs: Iterable[str | Path | None] = (), *, overwrite: bool = True) -> None:
    """As `check_output`, for all that is not audio, such as a table or a picture. It never replaces a recording."""
    inputs = list(inputs)
    check_output(path, inputs, overwrite=True)
    # The usual cause is an option whose own file was forgotten before *.wav.
    if {path.suffix.lower(), path.resolve().suffix.lower()} & set(RECORDING_SUFFIXES):
        raise InputError(f"{path} is a recording's name; give the output another ending")
    if holds_recording(path) or _is_like_an_input(path, inputs):
        raise InputError(f"{path} is a recording, which a result never replaces; choose another name for the output")
    if path.exists() and path.resolve().is_relative_to(CONFIGS):
        raise InputError(f"{path} is one of Beamscope's presets; choose another name for the output")
    check_output(path, overwrite=overwrite)


def check_output(path: Path, inputs: Iterable[str | Path | None] = (), *, overwrite: bool) -> None:
    """Refuse, before any work is done, a path that cannot or must not be written. `inputs` are as they were typed."""
    if str(path) == "-":
        raise InputError("this cannot be written to standard output; give a file's name in place of -")
    if path.is_symlink() and not path.exists():
        path = Path(os.path.realpath(path))
        if path.is_symlink():
            raise InputError(f"cannot write {path}: it is a link that leads back to itself")
    if not path.exists():
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    elif not path.is_file():
        raise InputError(f"cannot write {path}: it is {'a folder' if path.is_dir() else 'a pipe or a device'}")
    elif any(os.path.samestat(path.stat(), status) for status in _statuses(inputs)):
        raise InputError(f"{path} is one of the inputs; choose another name for the output")
    elif not overwrite:
        raise InputError(f"{path} exists; choose another name, or give --overwrite")


def _statuses(inputs: Iterable[str | Path | None]) -> Iterator[os.stat_result]:
    """Yield each file that the inputs may stand for."""
    for given in filter(None, inputs):
        with suppress(OSError, RuntimeError):
            yield os.fstat(0) if str(given) == "-" else Path(given).stat()
        with suppress(OSError, RuntimeError):
            yield (path := Path(given).expanduser()).stat()
            if path.is_file():
                yield from (each.stat() for each in _named_in(path))
            yield from (each.stat() for each in path.iterdir() if each.suffix.lower() in AUDIO_SUFFIXES)


def _named_in(path: Path) -> list[Path]:
    """Return the files that an array file or a scene draws on."""
    if path.suffix.lower() in RECORDING_SUFFIXES:
        return []
    try:
        values = tomllib.loads(read_text(path))
    except (InputError, ValueError, RecursionError):
        return []
    names = [name for key in _FILE_KEYS if isinstance(name := values.get(key), str)]
    return [path.parent / Path(name).expanduser() for name in names]


def _is_like_an_input(path: Path, inputs: list[str | Path | None]) -> bool:
    """Headerless samples have no signature. Binary data passes for them if its name ends as an input's does."""
    if not path.is_file() or not any(
        Path(given).is_file() and Path(given).suffix == path.suffix for given in filter(None, inputs)
    ):
        return False
    with path.open("rb") as file:
        return b"\0" in file.read(_SNIFFED_BYTES)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a draft to write, which becomes `path` once it is complete. A failure leaves `path` as it was.

    It replaces only a file of its own kind.
    """
    target = path.resolve()
    draft = draft_beside(target, path.suffix)
    try:
        yield draft
        if kind := other_kind(target, draft):
            raise InputError(f"{path} is {kind}, which this output never replaces; choose another name")
        put_in_place(draft, target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def draft_beside(target: Path, suffix: str) -> Path:
    return target.with_name(f".beamscope-{secrets.token_hex(4)}{suffix}")


def put_in_place(draft: Path, target: Path) -> None:
    """Replace `target` in one step, and keep its permissions."""
    with suppress(OSError):  # it is new, or the file system has none
        shutil.copymode(target, draft)
    draft.replace(target)
