"""What the named entries beside a list of positions say. The array file's keys mean the same here."""

import re
from pathlib import Path
from typing import Any

from beamscope.array_files.array_file import DETAILS, HINTS, with_details
from beamscope.array_files.description import Description
from beamscope.array_files.headings import WIRING, read_heading
from beamscope.array_files.numbers import METRES_PER_UNIT, is_number, length_unit, read_number, unit_in, unit_named
from beamscope.array_files.table import wiring
from beamscope.base.documents import Table
from beamscope.base.errors import InputError

Tree = Any  # a cell's text, a list of trees, or a dict of trees by name

_NO_LENGTH = ("", "SI", "Pa", "V", "dB", "Hz", "s")  # units that leave the positions in metres


def take_unit_notes(entries: dict[str, Tree]) -> list[str]:
    """Remove the entries that may state the positions' unit, and return their text."""
    notes = [str(entries.pop(key, "")) for key in ("description", "comment", "note")] + [str(entries.get("notes"))]
    for key, value in list(entries.items()):
        if re.fullmatch(r"(?i)scal(e|ing)(_?factor)?|rotation\w*", key):  # these would change the positions
            raise InputError(f"{key!r} is not read; apply it to the positions")
        if isinstance(value, dict) and re.search("(?i)meta|info|head|general|setting|config|units", key):
            units = {name: unit for name, unit in value.items() if unit_named(str(unit)) in METRES_PER_UNIT}
            notes += [f"unit: {unit}" for unit in units.values()]
            entries |= {f"{key}.{name}": "" for name in entries.pop(key) if name not in units}
        elif isinstance(value, str) and re.search("(?i)units?$", key):
            is_for_lengths = re.fullmatch(r"(?i)(length|pos\w*|coord\w*)?_?units?", key) and value not in _NO_LENGTH
            notes.append(f"unit: {unit_named(value) or length_unit(value) if is_for_lengths else value}")
            del entries[key]
    return notes


def take_details(entries: dict[str, Tree], description: Description, folder: Path | None) -> Description:
    """Remove the wiring and the array file's details, and add them to the description, or a warning if unfit."""
    for key, value in list(entries.items()):
        if re.fullmatch(r"(?i)speed_?of_?sound|sound_?speed", key):
            entries["speed_of_sound"] = entries.pop(key)
        elif (heading := read_heading(key)).role in WIRING and isinstance(value, list) and len(value) > 1:
            description |= wiring({heading.role: (heading.unit, list(map(str, entries.pop(key))))})
    taken: dict[str, Any] = {}
    for key in (key for key in DETAILS if key in entries and key not in ("channels", "gains_db", "delays_s")):
        given = {key: entries.pop(key) if key in ("name", "notes") else typed(entries.pop(key))}
        try:
            with_details(description, Table(taken | given, DETAILS), folder)
            taken |= given
        except InputError as error:
            description["warnings"].append(f"the key {key!r} is passed over: {error}")
    description = with_details(description, Table(taken, DETAILS), folder)
    hints = {key: description.pop(key) for key in HINTS if key in taken}
    return description | {"hints": hints}


def typed(tree: Tree) -> Any:
    """Return the value that TOML would give."""
    if isinstance(tree, str):
        is_plain = is_number(tree) and not unit_in(tree)
        return read_number(tree) if is_plain else {"true": True, "false": False}.get(tree.lower(), tree)
    return list(map(typed, tree)) if isinstance(tree, list) else {key: typed(part) for key, part in tree.items()}
