"""Finding an array by name or path, and choosing its reader."""

import re
from pathlib import Path

from beamscope.array_files.array_file import from_toml
from beamscope.array_files.description import Description
from beamscope.array_files.foreign import from_acoular_xml, from_npy, from_odas_cfg
from beamscope.array_files.presets import preset_names, preset_path
from beamscope.array_files.table import parse_table
from beamscope.base.documents import blaming, check_file, read_text, suggestion
from beamscope.base.errors import InputError

SPREADSHEET_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")


def read_description(preset_or_path: str | Path) -> Description:
    """Read a preset or a geometry file. An array with no name of its own takes the file's."""
    path = preset_path(str(preset_or_path)) or Path(preset_or_path).expanduser()
    with blaming(path):
        if not path.suffix and len(path.parts) == 1 and not path.exists():
            raise InputError(f"no such preset or file; {suggestion(path.name, preset_names())}")
        check_file(path)
        if path.suffix.lower() in SPREADSHEET_SUFFIXES:
            raise InputError("spreadsheets are not read directly; save the sheet as CSV, or paste it in the editor")
        if path.suffix.lower() in (".wav", ".flac", ".h5"):
            raise InputError("this is a recording, not a description of its microphones")
        text = None if path.suffix.lower() == ".npy" else read_text(path)
    description = from_npy(path) if text is None else _from_text(text, path)
    return description | {"name": description.get("name") or path.stem}


def _from_text(text: str, path: Path) -> Description:
    """Go by the contents too: editors add .txt to a name."""
    suffix = path.suffix.lower()
    if suffix == ".xml" or text.lstrip().startswith("<"):
        return from_acoular_xml(text, str(path))
    if suffix == ".toml" or re.search(r"(?m)^[ \t]*((positions|preset|line|grid|ring)\s*=|\[(line|grid|ring)])", text):
        return from_toml(text, str(path))
    if suffix == ".cfg" or re.search(r"\bmics\s*[=:]\s*\(", text):
        return from_odas_cfg(text, str(path))
    return parse_table(text, str(path))
