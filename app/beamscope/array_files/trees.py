"""Positions among nested lists and names, as JSON, YAML, a program or a MATLAB file holds them."""

import re
from collections.abc import Iterator
from itertools import permutations
from typing import Any, NamedTuple

from beamscope.array_files.cells import Row
from beamscope.array_files.description import Description
from beamscope.array_files.headings import ANGLES, AXES, find_header, read_heading
from beamscope.array_files.notes import is_caption
from beamscope.array_files.numbers import METRES_PER_UNIT, is_number, read_number, unit_named
from beamscope.array_files.table import from_rows
from beamscope.base.documents import blaming
from beamscope.base.errors import InputError

Tree = Any  # a cell's text, a list of trees, or a dict of trees by name

UNIT_SUFFIX = re.compile(r"(?:_|(?<=[a-z])(?=[A-Z]))(?i:([cm]?m|(?:milli|centi)?met(?:er|re)s|in|inch|inches|ft))\b")

_OF_MICROPHONES = re.compile(r"mic|sensor|array|geom", re.I)
_OF_POSITIONS = re.compile(r"pos|coord|loc|xy|point", re.I)
_OF_OTHERS = re.compile(r"source|src|speaker|room|target|noise|direction|orient|cent(er|re)|origin|dim|size", re.I)
_AXIS_ORDERS = ["".join(order) for count in (2, 3) for order in permutations(AXES, count)]
_NO_LENGTH = ("", "SI", "Pa", "V", "dB", "Hz", "s")  # units that leave the positions in metres
# These would change the positions or the results, so they cannot be passed over.
_NOT_READ = re.compile(r"scal(e|ing)(_?factor)?|rotation\w*|invert|facing|flip|turn_deg|full_scale_db_spl", re.I)


class _Found(NamedTuple):
    path: str
    rows: list[list[str]]
    beside: dict[str, Tree]  # the entries around it, at every level


def holds_table(tree: Tree) -> bool:
    return any(is_number(cell) for found in _tables(tree, "", {}) for row in found.rows for cell in row)


def from_tree(tree: Tree, notes: str = "", default_unit: str = "m") -> Description:
    """Read the one table in a tree that holds microphones. Its name, or `notes`, may give the unit."""
    path, rows, beside = _the_microphones(list(_tables(tree, "", {})))
    if unread := next(filter(_NOT_READ.fullmatch, beside), None):
        raise InputError(f"{unread!r} is not read from this kind of file; apply it, or write an array file")
    units = [f"unit: {unit}" for unit in (*UNIT_SUFFIX.findall(path), *_units_among(beside))]
    units += [str(beside[key]) for key in ("description", "comment", "note", "notes") if key in beside]
    if len(rows[0]) == 1 and (run := re.search(r"]\[([23])]$|((?<![a-z])xyz?|(?<![A-Z])XYZ?)(?![a-zA-Z])", path)):
        step = int(run[1] or len(run[2]))  # the numbers run x, y, z, x, y, z
        rows = [[row[0] for row in rows[first : first + step]] for first in range(0, len(rows), step)]
    commented = [[name.strip("#%/*()[] ") for name in comment.split(",")] for comment in notes.splitlines()]
    listed_names = [list(value) for value in beside.values() if _is_list(value) or value in _AXIS_ORDERS]
    for names in (*listed_names, *commented):  # such as "columns": ["y", "x"], or "# (r, phi)"
        if len(names) == len(rows[0]) > 1 and is_number(rows[0][0]) and find_header([Row(0, names)]) is not None:
            rows = [names, *rows]
    if re.search("(?i)polar|spher|angle|azim|theta|phi", path) and is_number(rows[0][-1]):
        raise InputError(f"{path!r:.40} seems to hold angles; give lists named radius and azimuth_deg")
    if not all(map(any, rows)):
        raise InputError(f"an entry of the list {path!r:.40} has no position")
    numbered = [Row(line, cells) for line, cells in enumerate(rows, 1)]
    with blaming(f"the list {path:.40}".strip()):
        description = from_rows(numbered, default_unit, "\n".join([path, notes, *units]), may_be_numbered=False)
        _check_all_read(rows, len(description["positions"]))
    for key, value in beside.items():
        heading = read_heading(key)
        if heading.role in ("channel", "gain", "delay") and _is_list(value):
            listed = [Row(0, ["x", key]), *(Row(line, [str(line), cell]) for line, cell in enumerate(value, 1))]
            description |= {name: part for name, part in from_rows(listed).items() if isinstance(part, list) and part}
        elif re.fullmatch(r"(?i)speed_?of_?sound|sound_?speed", key) and isinstance(value, str) and is_number(value):
            description["speed_of_sound"] = read_number(value)
    return description


def _units_among(entries: dict[str, Tree]) -> Iterator[str]:
    """Yield the units that a document states, also in a section such as "meta". Those of time and the like are not."""
    for key, value in entries.items():
        if isinstance(value, dict) and re.search("(?i)meta|info|head|general|setting|config|units", key):
            yield from (unit for unit in value.values() if isinstance(unit, str) and _is_length(unit))
        elif isinstance(value, str) and re.search("(?i)units?$", key):
            is_for_lengths = re.fullmatch(r"(?i)(length|pos\w*|coord\w*)?_?units?", key)
            if is_for_lengths and not (value in _NO_LENGTH or unit_named(value)):
                raise InputError(f"unknown unit {value!r:.40}; choose from {', '.join(METRES_PER_UNIT)}")
            yield value


def _is_length(word: str) -> bool:
    return len(word) > 1 and unit_named(word) in METRES_PER_UNIT


def _check_all_read(rows: list[list[str]], count: int) -> None:
    """A table may have notes around it, but a list holds nothing else."""
    body = rows if any(map(is_number, rows[0])) else rows[1:]
    has_header = len(body) == len(rows) or find_header([Row(0, rows[0])]) is not None
    by_row = count == len(body) and has_header
    by_column = has_header and all(sum(map(is_number, row)) == count for row in body)
    if not by_row and not by_column:
        odd = next((row for row in rows if not all(map(is_number, row))), rows[0])
        raise InputError(f"{', '.join(odd)!r:.60} is not understood as a position")


def _the_microphones(tables: list[_Found]) -> _Found:
    found = [table for table in tables if any(is_number(cell) for row in table.rows for cell in row)]
    if len(found) > 1:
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
        yield _Found(path, rows, beside | (tree if isinstance(tree, dict) else {}))
    elif isinstance(tree, dict):
        for key, branch in tree.items():
            if read_heading(key).role not in ("channel", "gain", "delay"):
                yield from _tables(branch, f"{path} {key}".strip(), beside | tree)
    elif isinstance(tree, list):
        for branch in tree:
            if len(tree) == 1 or not _is_list(branch):
                yield from _tables(branch, path, beside)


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
    lists = {key: value for key, value in tree.items() if _is_list(value)}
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
    about_wiring = read_heading(key).role in ("channel", "gain", "delay") and not re.search(r"\d", key)
    return about_wiring or ((is_caption(key) or key == "src") and not _OF_MICROPHONES.search(key))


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
    return cells


def _records(records: list[dict[str, str]]) -> list[list[str]]:
    names = list(dict.fromkeys(name for record in records for name in record))
    if not any(read_heading(name).role in (*AXES, "radius", "position") for name in names):
        return []
    return [names, *([record.get(name, "") for name in names] for record in records)]
