"""Telling what kind of thing a file holds, so that an output replaces only its like."""

import re
import tomllib
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

from beamscope.base.documents import MAX_DOCUMENT_BYTES
from beamscope.base.formats import AUDIO_SUFFIXES, holds_recording

RECORDING, RESULTS, TABLE = "a recording", "a table of results", "a table of other data, such as positions"

_TOML_KEYS = {  # the first kind with one of its keys at the top
    "an array file": {"positions", "line", "grid", "ring", "preset"},
    "a scene": {"source", "noise_db"},
    "a setup": {"version"},
}
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", "")
_SUFFIXES = {RECORDING: AUDIO_SUFFIXES, RESULTS: (".csv", ""), TABLE: (".csv", "")}
_SUFFIXES |= dict.fromkeys(_TOML_KEYS, (".toml",))
_RESULT_HEADING = re.compile(r"(level|spl|approx|exact)_db|source_id|_hz\b")


def other_kind(target: Path, draft: Path) -> str | None:
    """Name what `target` holds, if `draft` must not replace it. Where its contents tell nothing, its name does."""
    if not target.is_file() or not target.stat().st_size:
        return None
    old, new = _kind(target), _kind(draft)
    if old == new or (old is None and target.suffix.lower() in _SUFFIXES.get(new or "", ())):
        return None
    return old or "a file of another kind"


def _kind(path: Path) -> str | None:
    if holds_recording(path):
        return RECORDING
    if zipfile.is_zipfile(path):
        return RESULTS if _RESULT_HEADING.search(_workbook_text(path)) else TABLE
    with path.open("rb") as file:  # only its ASCII matters, whatever the encoding
        text = file.read(MAX_DOCUMENT_BYTES).replace(b"\0", b"").decode("ascii", "ignore")
    with suppress(ValueError, RecursionError):
        if keys := tomllib.loads(text).keys():
            return next((kind for kind, own in _TOML_KEYS.items() if own & keys), "another program's TOML file")
    lines = text.splitlines()
    if lines and _RESULT_HEADING.search(lines[0]):
        return RESULTS
    has_rows = sum(bool(re.search(r"\d", line)) for line in lines) > 1
    return TABLE if has_rows and path.suffix.lower() in _TABLE_SUFFIXES else None


def _workbook_text(path: Path) -> str:
    with suppress(zipfile.BadZipFile, zlib.error), zipfile.ZipFile(path) as book:
        parts = [name for name in book.namelist() if re.match("xl/(sharedStrings|worksheets/sheet)", name)]
        return b"".join(book.open(name).read(MAX_DOCUMENT_BYTES) for name in parts).decode("ascii", "ignore")
    return ""
