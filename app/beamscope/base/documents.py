"""Reading the small text files that people type, and the TOML tables in them."""

import difflib
import math
import re
import tomllib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from beamscope.base.errors import InputError

MAX_DOCUMENT_BYTES = 1 << 20

# What editors and spreadsheets save. A few bytes cannot tell more code pages apart, and these cover the units' names.
_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
    *("cp1252", "cp1251", "gb18030"),
)
_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the folder inside the package; a checkout has it at the top.
CONFIGS = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parents[1] / "configs"


@contextmanager
def blaming(origin: object) -> Iterator[None]:
    """Say where any bad input met inside came from."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    except OSError as error:
        raise InputError(f"{origin}: {error.strerror or error}") from None


def suggestion(word: str, choices: Collection[str]) -> str:
    """Name the choice that was probably meant, or else all of them."""
    close = difflib.get_close_matches(word.lower(), choices, n=1, cutoff=0.7)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(choices)}"


def check_file(path: Path) -> None:
    """Refuse what cannot hold any data."""
    if path.is_dir():
        raise InputError("this is a folder, not a file")
    if not path.exists():
        raise InputError("no such file")
    if not path.is_file():
        raise InputError("this is a pipe or a device; save its data to a file first")
    if path.stat().st_size == 0:
        raise InputError("the file is empty")


def read_text(path: Path) -> str:
    """Read a text file in any encoding that editors and spreadsheets save."""
    check_file(path)
    if path.stat().st_size > MAX_DOCUMENT_BYTES:
        raise InputError(f"the file is too large for a description: the limit is {MAX_DOCUMENT_BYTES >> 20} MiB")
    import chardet  # slow, and presets do without it

    data = path.read_bytes().rstrip(b"\x1a")
    encoding = chardet.detect(data, max_bytes=len(data), include_encodings=_ENCODINGS)["encoding"]
    if not encoding or "\0" in (text := data.decode(encoding, errors="replace")):
        raise InputError("this is not a text file; save it as UTF-8")
    return re.sub(r"\r+\n|\r", "\n", text)


class Table:
    """A TOML table that knows its keys, so that a misspelt one is named instead of ignored."""

    def __init__(self, values: object, keys: Collection[str], outer_keys: Collection[str] = ()) -> None:
        if not isinstance(values, dict):
            raise InputError(f"needs a table with the keys {', '.join(keys)}")
        for key in values:
            if key not in keys:
                hint = "move it above the first [table]" if key in outer_keys else suggestion(key, keys)
                raise InputError(f"unknown key {key!r}; {hint}")
        self.values: dict[str, Any] = values

    @classmethod
    def parse(cls, text: str, keys: Collection[str], newest_version: int) -> "Table":
        """Read a whole document, whose optional `version` key says which format it has."""
        try:
            values = tomllib.loads(text.removeprefix("\ufeff"))
        except (ValueError, RecursionError) as error:
            raise InputError(f"not valid TOML: {error}{_syntax_hint(text, str(error))}") from None
        version = values.pop("version", 1)
        if type(version) is not int or version < 1:
            raise InputError(f"'version' is the file format's, a whole number from 1, not {version!r}")
        if version > newest_version:
            raise InputError(f"format version {version} is newer than this Beamscope reads ({newest_version}); upgrade")
        return cls(values, keys)

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def one_of(self, *keys: str) -> str | None:
        """Return which of several alternative keys is given."""
        given = [key for key in keys if key in self]
        if len(given) > 1:
            raise InputError(f"give {given[0]!r} or {given[1]!r}, not both")
        return given[0] if given else None

    def get(self, key: str, kind: type, default: Any = ...) -> Any:
        """Return a value of the given kind. With no default, the key is required."""
        if key in self:
            return checked(self.values[key], kind, repr(key))
        if default is ...:
            raise InputError(f"the key {key!r} is missing")
        return default

    def several(self, key: str, kind: type) -> tuple[Any, ...] | None:
        """Return a list's items, or a lone value as a list of one."""
        if key not in self:
            return None
        value = self.values[key]
        return tuple(checked(item, kind, repr(key)) for item in (value if isinstance(value, list) else [value]))


def checked(value: Any, kind: type, what: str) -> Any:
    """Return a TOML value as `kind`. Whole numbers serve as floats, and floats that are whole as integers."""
    if kind in (int, float):
        if type(value) in (int, float) and abs(value) < 1e18 and (kind is float or value == math.floor(value)):
            return kind(value)
    elif isinstance(value, kind):
        return value
    wanted = {int: "a whole number", float: "a finite number", str: "text in quotes", bool: "true or false"}
    raise InputError(f"{what} needs {wanted.get(kind, 'a list')}, not {value!r:.60}")


def _syntax_hint(text: str, error: str) -> str:
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    if re.search("[“”‘’−–\xa0]", line):
        return f": {line!r:.80}; retype its quotes, minus signs and spaces as plain ones"
    if re.search(r"\d,\d|[^\d]\.\d", line):
        return f": {line!r:.80}; write decimals with a point and a digit before it, like 0.03"
    return f": {line!r:.80}" if line else ""
