"""Positions among nested lists and names, as JSON, YAML, a program or a MATLAB file holds them."""

import re
from collections.abc import Iterator
from itertools import permutations
from pathlib import Path
from typing import NamedTuple

from beamscope.array_files.array_file import DETAILS, LAYOUTS, layout
from beamscope.array_files.cells import Row
from beamscope.array_files.description import Description
from beamscope.array_files.entries import Tree, take_details, take_unit_notes, typed
from beamscope.array_files.headings import ANGLES, AXES, WIRING, find_header, read_heading
from beamscope.array_files.notes import is_caption
from beamscope.array_files.numbers import is_number
from beamscope.array_files.table import from_rows
from beamscope.base.documents import Table, blaming
from beamscope.base.errors import InputError

UNIT_SUFFIX = re.compile(r"(?:_|(?<=[a-z])(?=[A-Z]))(?i:([cm]?m|(?:milli|centi)?met(?:er|re)s|in|inch|inches|ft))\b")

_OF_MICROPHONES = re.compile(r"mic|sensor|array|geom", re.I)
_OF_POSITIONS = re.compile(r"pos|coord|loc|xy|point", re.I)
_OF_OTHERS = re.compile(r"source|src|speaker|room|target|noise|direction|orient|cent(er|re)|origin|dim|size", re.I)
_AXIS_ORDERS = ["".join(order) for count in (2, 3) for order in permutations(AXES, count)]


class _Found(NamedTuple):
    path: str
    rows: list[list[str]]
    beside: dict[str, Tree]  # the entries around it, at every level


def holds_array(tree: Tree) -> bool:
    return bool(_candidates(tree)) or (isinstance(tree, dict) and bool(tree.keys() & {*LAYOUTS} - {"positions"}))


def from_document(tree: Tree, notes: str, default_unit: str, folder: Path | None) -> Description:
    """Read JSON or YAML, in which every key is understood or named."""
    if found := _candidates(tree):
        description, unread = _read(_the_microphones(found), notes, default_unit, folder)
    else:
        shape = {key: typed(tree.pop(key)) for key in (*LAYOUTS, "unit") if key in tree}
        description, unread = take_details(tree, layout(Table(shape, shape)) | {"warnings": []}, folder), list(tree)
    if names := ", ".join(repr(key) for key in unread if key != "version"):
        description["warnings"].append(f"these keys are not understood, and are passed over: {names:.200}")
    return description


def from_tree(tree: Tree, notes: str = "", default_unit: str = "m") -> Description:
    """Read the one table among a program's variables that holds microphones. Its name, or `notes`, may give a unit."""
    return _read(_the_microphones(_candidates(tree)), notes, default_unit, None)[0]


def _read(found: _Found, notes: str, default_unit: str, folder: Path | None) -> tuple[Description, list[str]]:
    """Also return the keys that were not understood."""
    path, rows, beside = found
    if len(rows[0]) == 1 and (run := re.search(r"]\[([23])]$|((?<![a-z])xyz?|(?<![A-Z])XYZ?)(?![a-zA-Z])", path)):
        step = int(run[1] or len(run[2]))  # the numbers run x, y, z, x, y, z
        rows = [[row[0] for row in rows[first : first + step]] for first in range(0, len(rows), step)]
    orders = {key: list(v) for key, v in beside.items() if key not in DETAILS and (_is_list(v) or v in _AXIS_ORDERS)}
    orders |= {line: [name.strip("#%/*()[] ") for name in line.split(",")] for line in notes.splitlines()}
    for key, names in orders.items():  # such as "columns": ["y", "x"], or "# (r, phi)"
        if len(names) == len(rows[0]) > 1 and is_number(rows[0][0]) and find_header([Row(0, names)]) is not None:
            rows = [names, *rows]
            beside.pop(key, None)
    if re.search("(?i)polar|spher|angle|azim|theta|phi", path) and is_number(rows[0][-1]):
        raise InputError(f"{path!r:.40} seems to hold angles; give lists named radius and azimuth_deg")
    if not all(map(any, rows)):
        raise InputError(f"an entry of the list {path!r:.40} has no position")
    units = [f"unit: {unit}" for unit in UNIT_SUFFIX.findall(path)] + take_unit_notes(beside)
    with blaming(f"the list {path:.40}".strip()):
        numbered = [Row(line, cells) for line, cells in enumerate(rows, 1)]
        description = from_rows(numbered, default_unit, "\n".join([path, notes, *units]), is_list=True)
    description = take_details(beside, description, folder)
    columns = [] if any(map(is_number, rows[0])) else zip(*rows, strict=False)
    unread = [key for key, *cells in columns if read_heading(key).role in ("", "other") or not any(cells)]
    return description, [*beside, *unread]


def _candidates(tree: Tree) -> list[_Found]:
    return [found for found in _tables(tree, "", {}) if any(is_number(cell) for row in found.rows for cell in row)]


def _the_microphones(found: list[_Found]) -> _Found:
    found = [table for table in found if not _OF_OTHERS.search(table.path)] or found
    for pattern in (_OF_MICROPHONES, _OF_POSITIONS):
        found = [table for table in found if pattern.search(table.path)] or found
    if not found:
        raise InputError("no list of positions found")
    if len(found) > 1:
        names = " and ".join(repr(table.path or "the first list") for table in found[:4])
        raise InputError(f"{names:.200} could each be the positions; keep only the microphones'")
    return found[0]


def _tables(tree: Tree, path: str, beside: dict[str, Tree]) -> Iterator[_Found]:
    """Yield everything that has the form of a table."""
    if _is_list(tree):  # a line, if its name says so
        if not path or (not path[-1].isdigit() and (_OF_MICROPHONES.search(path) or _OF_POSITIONS.search(path))):
            yield _Found(path, [[cell] for cell in tree], beside)
    elif rows := _rows(tree):
        used = {*rows[0], *(row[0] for row in rows)}
        yield _Found(path, rows, beside | (_without(tree, used) if isinstance(tree, dict) else {}))
    elif isinstance(tree, dict):
        for key, branch in tree.items():
            if read_heading(key).role not in WIRING:
                yield from _tables(branch, f"{path} {key}".strip(), beside | _without(tree, {key}))
    elif isinstance(tree, list):
        for branch in tree:
            if len(tree) == 1 or not _is_list(branch):
                yield from _tables(branch, path, beside)


def _without(entries: dict[str, Tree], keys: set[str]) -> dict[str, Tree]:
    return {key: value for key, value in entries.items() if key not in keys}


def _rows(tree: Tree) -> list[list[str]]:
    if isinstance(tree, list):
        if len(tree) > 1 and all(isinstance(item, dict) for item in tree):
            return _records([_flat(item) for item in tree])
        rows = [_cells(item) for item in tree]
        return rows if len(rows) > 1 and all(rows) else []
    if not isinstance(tree, dict):
        return []
    if tree.keys() & set(AXES):  # pandas writes a column as {"0": …, "1": …}
        tree = {key: list(part.values()) if _is_indexed(part) else part for key, part in tree.items()}
    lists = {key: value for key, value in tree.items() if _is_list(value) and key != "invert"}
    columns = {key: value for key, value in lists.items() if read_heading(key).role and not _OF_OTHERS.search(key)}
    roles = {read_heading(key).role for key in columns}
    if wanted := AXES if roles & set(AXES) else ("radius", "z") if roles & set(ANGLES) else ():
        alone = {key: value for key, value in tree.items() if isinstance(value, str) and is_number(value)}
        count = max(map(len, columns.values()))  # a lone z, or radius, holds for all
        columns |= {key: [value] * count for key, value in alone.items() if read_heading(key).role in wanted}
        if len(set(map(len, columns.values()))) > 1:
            raise InputError(f"the lists {', '.join(columns):.200} differ in length")
        if wanted == AXES or any(read_heading(key).role == "radius" for key in columns):
            return [list(columns), *map(list, zip(*columns.values(), strict=True))]
    named = {key: value for key, value in tree.items() if not isinstance(value, str) and not _is_about_others(key)}
    if len(named) > 1 and all(isinstance(value, dict) for value in named.values()):
        return _records([{"name": key} | _flat(value) for key, value in named.items()])
    if len(named) > 1 and all(key in lists and len(value) <= 3 for key, value in named.items()):
        stems = {re.sub(r"\d", "", key) for key in named}
        if lost := next((key for key in tree.keys() - named if re.sub(r"\d", "", key) in stems), None):
            raise InputError(f"the position of {lost!r:.40} is not understood")
        if 1 < len(stems) < len(named) and not all(re.search(r"\d", key) for key in named):
            raise InputError(f"not all of {', '.join(named):.200} are named alike; keep only the microphones")
        label = "channel" if stems <= {"ch", "channel"} else "name"
        return _records([{label: key} | dict(zip(AXES, value, strict=False)) for key, value in named.items()])
    return []


def _is_about_others(key: str) -> bool:
    about_wiring = read_heading(key).role in WIRING and not re.search(r"\d", key)
    is_other = (is_caption(key) or key == "src") and not _OF_MICROPHONES.search(key)
    return about_wiring or is_other or key in DETAILS


def _is_list(tree: Tree) -> bool:
    return isinstance(tree, list) and len(tree) > 1 and all(isinstance(item, str) for item in tree)


def _is_indexed(tree: Tree) -> bool:
    return isinstance(tree, dict) and list(tree) == [str(index) for index in range(len(tree))]


def _cells(tree: Tree) -> list[str]:
    """Flatten a row such as ["M1", [0, 1]]. A matrix is no row."""
    if not isinstance(tree, list) or sum(not isinstance(item, str) for item in tree) > 1:
        return []
    cells = [cell for item in tree for cell in (item if isinstance(item, list) else [item])]
    return cells if all(isinstance(cell, str) for cell in cells) else []


def _flat(record: dict[str, Tree], unit: str = "") -> dict[str, str]:
    """Give a microphone's entries one level, with its position as x, y and z."""
    cells: dict[str, str] = {}
    for key, value in record.items():
        heading = read_heading(key)
        if isinstance(value, str):
            cells[f"{key} {unit}".strip()] = value
        elif _OF_POSITIONS.search(key) or heading.role == "position" or (len(record) == 1 and not unit):
            unit_word = heading.unit or "".join(re.findall(r"_([cm]?m)$", key))
            if isinstance(value, list):
                value = dict(zip(AXES, value, strict=False)) if len(value) <= len(AXES) else {"x": str(value)}
            cells |= _flat(value, unit_word) | ({"name": key} if len(record) == 1 else {})
        else:
            cells[key] = ""
    return cells


def _records(records: list[dict[str, str]]) -> list[list[str]]:
    names = list(dict.fromkeys(name for record in records for name in record))
    if not any(read_heading(name).role in (*AXES, "radius", "position") for name in names):
        return []
    return [names, *([record.get(name, "") for name in names] for record in records)]
