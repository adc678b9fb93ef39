"""Finding an array by name or path, and choosing its reader."""

import re
import tomllib
from pathlib import Path

import numpy as np

from beamscope.array_files.array_file import from_toml
from beamscope.array_files.binary import from_mat, from_npy, from_xlsx
from beamscope.array_files.description import Description
from beamscope.array_files.foreign import from_acoular_xml, from_odas_cfg
from beamscope.array_files.listings import parse_table
from beamscope.array_files.presets import preset_names, preset_path
from beamscope.base.documents import blaming, check_file, read_text, suggestion
from beamscope.base.errors import InputError

SPREADSHEET_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
PROGRAM_SUFFIXES = (".py", ".m", ".c", ".cpp", ".h")
GEOMETRY_SUFFIXES = (
    *(".toml", ".csv", ".tsv", ".txt", ".xml", ".cfg", ".npy", ".mat", ".xlsx", ".xlsm", ".json", ".yaml", ".yml"),
    *PROGRAM_SUFFIXES,
)
_BINARY_READERS = {".npy": from_npy, ".mat": from_mat, ".xlsx": from_xlsx, ".xlsm": from_xlsx}


def read_description(preset_or_path: str | Path) -> Description:
    """Read a preset or a geometry file. An array with no name of its own takes the file's."""
    if preset := preset_path(str(preset_or_path)):
        return from_toml(preset.read_text("utf-8"), preset.stem)
    path = Path(preset_or_path).expanduser()
    suffix = path.suffix.lower()
    with blaming(path):
        if not suffix and len(path.parts) == 1 and not path.exists():
            raise InputError(f"no such preset or file; {suggestion(path.name, preset_names())}")
        check_file(path)
        if suffix in _BINARY_READERS and (suffix != ".mat" or _is_binary(path)):  # Octave saves text as .mat
            return _BINARY_READERS[suffix](path) | {"name": path.stem}
        if suffix in SPREADSHEET_SUFFIXES:
            raise InputError("this kind of spreadsheet is not read; save the sheet as .xlsx or CSV")
        if suffix in (".wav", ".flac", ".h5"):
            raise InputError("this is a recording, not a description of its microphones")
        text = read_text(path)
    description = _from_text(text, path)
    return description | {"name": description.get("name") or path.stem}


def _is_binary(path: Path) -> bool:
    with path.open("rb") as file:
        return b"\0" in file.read(256)


def _from_text(text: str, path: Path) -> Description:
    """Go by the contents too: editors add .txt to a name."""
    suffix = path.suffix.lower()
    if suffix == ".xml" or text.lstrip().startswith("<"):
        return _warned_if_mirrored(from_acoular_xml(text, str(path)))
    if suffix == ".toml" or (suffix not in PROGRAM_SUFFIXES and _is_array_file(text)):
        return from_toml(text, str(path), path.parent)
    if suffix == ".cfg" or re.search(r"(?s)\bmics\s*[=:]\s*\(.*\bmu\s*[=:]", text):
        return from_odas_cfg(text, str(path))
    return parse_table(text, str(path), folder=path.parent)


def _warned_if_mirrored(description: Description) -> Description:
    """Acoular's minidsp_uma-16.xml is flipped for a view from behind, which our pictures already are."""
    flipped = np.multiply(read_description("uma16")["positions"], [-1, 1, 1])
    if len(description["positions"]) == len(flipped) and np.allclose(description["positions"], flipped, atol=1e-3):
        description["warnings"] = ["this is a UMA-16 with x flipped, which mirrors its pictures; use the preset uma16"]
    return description


def _is_array_file(text: str) -> bool:
    """A program may say `positions = …` too, but seldom in valid TOML."""
    if re.search(r"(?m)^[ \t]*(preset\s*=|(line|grid|ring)\s*=\s*\{|\[(line|grid|ring)])", text):
        return True
    try:
        return "positions" in tomllib.loads(text)
    except (ValueError, RecursionError):
        return bool(re.search(r"(?m)^[ \t]*positions\s*=", text) and re.search(r"(?m)^(version|unit|name)\s*=", text))
