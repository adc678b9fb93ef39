"""Writing files without ever losing one."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from beamscope.base.errors import InputError


def check_output(path: Path, inputs: Iterable[str | Path] = (), *, overwrite: bool) -> None:
    """Refuse, before any work is done, a path that cannot or must not be written."""
    if not path.exists():
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    elif not path.is_file():
        raise InputError(f"cannot write {path}: it is {'a folder' if path.is_dir() else 'a pipe or a device'}")
    elif any(Path(given).exists() and path.samefile(given) for given in inputs):
        raise InputError(f"{path} is one of the inputs; choose another name for the output")
    elif not overwrite:
        raise InputError(f"{path} exists; choose another name, or give --overwrite")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a draft to write, which becomes `path` once it is complete. A failure leaves `path` as it was."""
    target = path.resolve()
    draft = target.with_name(f".beamscope-{os.getpid()}-{id(target):x}{path.suffix}")
    try:
        draft.touch()  # Python names the cause where libsndfile would not
        yield draft
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        if draft.exists():
            draft.unlink()
