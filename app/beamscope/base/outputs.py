"""Writing files without ever losing one."""

import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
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
    draft = draft_beside(target, path.suffix)
    try:
        yield draft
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
