"""What each of a table's columns holds. Under a header, the names decide, and any other column is free text."""

import re
from itertools import pairwise, zip_longest

import numpy as np

from beamscope.array_files.cells import Row, column, width
from beamscope.array_files.headings import ANGLES, AXES, Heading, find_header, read_header, read_heading
from beamscope.array_files.notes import is_remark, microphones_among, not_understood
from beamscope.array_files.numbers import are_names, counts_rows, is_number, read_number, unit_named
from beamscope.array_files.orientation import ADD_HEADER
from beamscope.base.errors import InputError

_SURVEYED = {"east": "x", "north": "y", "up": "z", "height": "z"}
_LABEL_THEN_NUMBER = r"(?P<words>.*[\s=:(\[{<]|)(?P<number>[-+]?\d+(?:[.,]\d+)?)[,;]?"
_NUMBER_THEN_NOTE = r"(?P<number>[-+]?\d+(?:[.,]\d+)?)(?P<words>[^-\d.,/:].*)"


def header_among(rows: list[Row]) -> int | None:
    """Return the header's index. "Mic positions", cut at its space, is a title unless it stands over names."""
    header = find_header(rows)
    roles = [] if header is None else [heading.role for heading in read_header(rows[header].cells)]
    if header is None or roles[0] != "number" or {*AXES, "radius"} & set(roles):
        return header
    body = [row for row in rows[header + 1 :] if any(map(is_number, row.cells)) and not is_remark(row)]
    are_named = all(_suits(role, column(body, index)) for index, role in enumerate(roles) if role == "number")
    return header if are_named and width(body) <= len(roles) + 1 else None


def named_headings(header: Row, body: list[Row]) -> tuple[list[Heading], list[Row]]:
    """Return the headings in a header, and the microphones among the rows under it."""
    cells = header.cells[1:] if header.cells[0] in ("#", "%") and width(body) < width([header]) else header.cells
    headings, named = read_header(cells), width([Row(0, cells)])
    body = [row for row in body if row.cells != header.cells and not re.fullmatch("[-=:+ ]+", row.text)]
    units = [cell.strip("[]()") for cell in body[0].cells] if body else []
    if any(map(unit_named, units)) and not any(map(is_number, units)):  # a row of units under the names
        headings = [
            Heading(h.role, h.unit or unit.lower()) for h, unit in zip(headings, units + [""] * named, strict=False)
        ]
        body = body[1:]
    if not any(heading.role in (*AXES, "radius") for heading in headings):
        headings = [Heading("x", h.unit) if h.role == "position" else h for h in headings]
    body = microphones_among(body)
    if all(width([row]) == named + 1 for row in body) and (counts_rows(column(body, 0)) or _is_text(column(body, 0))):
        headings, cells, named = [Heading("number"), *headings], ["", *cells], named + 1  # as R and pandas write it
    _check_header(Row(header.line, cells[:named]), [heading.role for heading in headings], body)
    return headings, body


def guessed_headings(body: list[Row], above: Row, may_be_numbered: bool) -> list[Heading]:
    """Take a table with no header as an optional name or number, then x, y and z. The row `above` may give hints."""
    columns = [column(body, index) for index in range(width(body))]
    numeric = [index for index, cells in enumerate(columns) if not _is_text(cells)]
    if not numeric:
        raise not_understood(body[0])
    first = numeric[0]
    if first and len(numeric) > 2 and first + 1 not in numeric and len(set(columns[first])) == 1:
        first = (numeric := numeric[1:])[0]  # spaces have cut a name such as "B&K 4958 #1" apart
    names = above.cells if len(above.cells) == len(columns) else [""] * len(columns)
    hints = [name and read_heading(name).role for name in names]
    is_polar = re.search(r"(?i)\b(r|rho|ρ|radius|deg|degrees|rad)\b|(?<![n\d])°", re.sub(r"\d \w+", "", above.text))
    if {*ANGLES, "unreadable"} & set(hints) or (is_polar and 1 < len(above.cells) <= len(columns)):
        raise InputError(f"line {above.line} names angles or radii; use a header such as radius_mm,azimuth_deg")
    if len(numeric) <= len(AXES):  # the words may be a title's, such as "Ring of six"
        hints = [role if _suits(role, cells) else "" for role, cells in zip(hints, columns, strict=True)]
    roles = dict.fromkeys(range(first), "number") | {i: "other" for i, role in enumerate(hints) if role == "other"}
    if first and all(re.fullmatch(r"(?i)ch(annel)?[ _]?\d+:?", cell) for cell in columns[0]):
        roles[0] = "channel"
    if numeric[1:] and hints[first] in ("number", "channel"):
        roles[first] = hints[first]
    elif _numbers_the_rows([columns[index] for index in numeric], may_be_numbered):
        roles[first] = "number"
    axes = [index for index in numeric if index not in roles]
    _check_guess(body, axes)
    roles |= dict(zip(axes, _axes_in([names[index] for index in axes]) or AXES, strict=False))
    return [Heading(roles.get(index, "")) for index in range(len(columns))]


def _check_header(header: Row, roles: list[str], body: list[Row]) -> None:
    for role in (*AXES, "channel", *(() if "x" in roles else ("radius", *ANGLES))):
        if roles.count(role) > 1:
            advice = "name them azimuth and elevation" if role == "angle" else "keep one"
            raise InputError(f"line {header.line} has more than one column for {role}; {advice}")
    longest = max(len(row.cells) for row in body)
    if set(roles[longest:]) & set(AXES) and set(roles[:longest]) - set(AXES):
        raise InputError(f"line {header.line} has more names than the table has columns; give each column one word")
    for row in body:
        if any(map(is_number, row.cells[len(header.cells) :])):
            raise InputError(f"line {row.line} has more numbers than the header has names; are decimals split in two?")
    for axis, missing in (*pairwise(AXES), *pairwise(AXES[::-1])):  # a misspelt axis must not flatten the array
        index = roles.index(axis) + (1 if missing > axis else -1) if axis in roles else -1
        if not {missing, "radius"} & set(roles) and 0 <= index < len(header.cells):
            cells, is_unknown = column(body, index), roles[index] in ("", "position", "elevation")
            if is_unknown and len(set(cells)) > 1 and all(map(is_number, cells)) and not are_names(cells):
                raise InputError(f"the column {header.cells[index]!r} may be {missing}; name it {missing}, or move it")


def _numbers_the_rows(columns: list[list[str]], may_be_numbered: bool) -> bool:
    """Say whether the first column of numbers is no coordinate, and refuse it if it may be either."""
    first, *others = columns
    if not any(len(set(cells)) > 1 for cells in others):
        return False
    is_grouped = {"1.1", "1.2", "2.1"} <= set(first) and all(re.fullmatch(r"[1-9]\d?\.[1-9]\d?", c) for c in first)
    if not counts_rows(first) and not is_grouped:
        if are_names(first) and len(set(first)) == len(first) and max(map(len, first)) < 4:
            raise InputError(f"the first column may hold channels or x; {ADD_HEADER}")
        return False
    are_digits = all(re.fullmatch(r"[-+]?\d", cell) for cells in others for cell in cells)
    if len(others) < len(AXES) and (are_digits or is_grouped or not may_be_numbered):
        raise InputError(f"the first column may number the microphones or be x; {ADD_HEADER}")
    return True


def _check_guess(body: list[Row], axes: list[int]) -> None:
    if len(axes) > len(AXES):
        raise InputError(f"there are {len(axes)} columns of numbers, and any could be x, y or z; {ADD_HEADER}")
    beside = {min(axes) - 1: _LABEL_THEN_NUMBER, max(axes) + 1: _NUMBER_THEN_NOTE} if 0 < len(axes) < 3 else {}
    for index, pattern in beside.items():
        if index >= 0 and _hides_an_axis(cells := column(body, index), pattern):
            raise not_understood(Row(body[0].line, cells[:1]))
    if len(axes) > 1 and len(body) > 2 and all(map(is_number, cells := column(body, axes[0]) + column(body, axes[1]))):
        pair = np.reshape(list(map(read_number, cells)), (2, -1)).clip(-1e9, 1e9)
        for radii, angles in (pair, pair[::-1]):
            turn = np.diff(np.sort(angles)) * len(body)
            if radii.min() == radii.max() > 0 and any(np.allclose(turn, full, rtol=0.01) for full in (360, 2 * np.pi)):
                raise InputError("the columns may be a radius and an angle; add a header: x,y or radius,azimuth")


def _hides_an_axis(cells: list[str], pattern: str) -> bool:
    """Spot a coordinate that no separator parts from text: it reaches zero, or the texts differ without it."""
    found = [match for cell in cells if (match := re.fullmatch(pattern, cell))]
    numbers = [match["number"] for match in found]
    if 2 * len(found) <= len(cells) or len(set(numbers)) == 1 or are_names(numbers):
        return False
    reaches_zero = any(re.match(r"-|\+?0(?!\d)", number) for number in numbers)
    return reaches_zero or len({match["words"] for match in found}) == len(found) or found[0]["words"].endswith(": ")


def _suits(role: str, cells: list[str]) -> bool:
    """Say whether a column can be what a word above it says. Coordinates nearly always reach or cross zero."""
    if _is_text(cells) or are_names(cells):
        return True
    if role in ("number", "channel"):
        return all(re.fullmatch(r"[1-9]\d*(\.[1-9]\d?|\.0*)?|[^\W\d].*", cell) for cell in cells)
    signs = {np.sign(read_number(cell)) for cell in cells if is_number(cell)}
    return role != "other" or signs in ({1}, {-1}) or (1 in signs and all(len(cell) == 1 for cell in cells))


def _axes_in(names: list[str]) -> list[str]:
    """Return the axes of headings that differ in nothing else, such as py and px, or that are a survey's."""
    names = [name.lower() for name in names]
    differing = [list(letters) for letters in zip_longest(*names) if len(set(letters)) > 1]
    surveyed = [axis for name in names for way, axis in _SURVEYED.items() if name.startswith(way)]
    axes = differing[0] if len(differing) == 1 else surveyed
    return axes if len(axes) > 1 and set(axes) <= set(AXES) and len(set(axes)) == len(names) else []


def _is_text(cells: list[str]) -> bool:
    return not any(map(is_number, cells))
