"""Positions from a CSV file or pasted text."""

import re
from itertools import zip_longest

import numpy as np

from beamscope.array_files.cells import METRES_PER_UNIT, Row, is_number, read_number, split_rows, unit_in, unit_named
from beamscope.array_files.description import Description, check_count
from beamscope.array_files.headings import AXES, Heading, find_header, read_header, read_heading, stated_unit
from beamscope.array_files.prose import between_prose, is_remark
from beamscope.base.documents import blaming
from beamscope.base.errors import InputError

_ADD_HEADER = "add a header such as mic,x_mm,y_mm,z_mm"
_CALIBRATION_UNITS = {"gain": {"db": 1.0}, "delay": {"s": 1.0, "ms": 1e-3, "us": 1e-6}}


def parse_table(text: str, origin: str = "table", default_unit: str = "m") -> Description:
    """Read one microphone a row, in `default_unit` unless the text gives one. `origin` names the text in messages."""
    with blaming(origin):
        rows = _upright(split_rows(text))
        header = find_header(rows)
        body = [row for row in rows[0 if header is None else header + 1 :] if not is_remark(row)]
        if header is None:
            body = between_prose(body)
            headings = _guessed_headings(body, [row for row in rows if row.line < body[0].line])
        else:
            headings, body = _named_headings(rows[header], body)
        check_count(len(body))
        lines = {row.line for row in body}
        prose = [row for index, row in enumerate(rows) if row.line not in lines and index != header]
        return _array(headings, _in_numbered_order(headings, body), prose, default_unit)


def _upright(rows: list[Row]) -> list[Row]:
    """Turn a table that has one microphone a column: its rows are labelled x and y, or there are few, and long."""
    numeric = [row for row in rows if sum(map(is_number, row.cells)) > 1 and not is_remark(row)]
    roles = [read_heading(row.cells[0]).role for row in numeric]
    labelled = "x" in roles and len(numeric) <= 6
    wide = 1 <= len(numeric) <= 3 and all(len(row.cells) > 3 and all(map(is_number, row.cells)) for row in numeric)
    if wide and len(numeric) > 1 and len(numeric[0].cells) == 4:  # unless they are a number, x, y and z
        wide = len({cell for cell in _column(numeric, 0) if cell.isdigit()}) < len(numeric)
    if not labelled and not (wide and find_header(rows) is None):
        return rows
    columns = zip_longest(*(row.cells for row in numeric), fillvalue="")
    prose = [row for row in rows if row.line < numeric[0].line]
    return prose + [Row(numeric[0].line, list(cells)) for cells in columns if any(cells)]


def _named_headings(header: Row, body: list[Row]) -> tuple[list[Heading], list[Row]]:
    cells = header.cells[1:] if header.cells[0] in ("#", "%") and _width(body) < _width([header]) else header.cells
    headings = read_header(cells)
    body = [row for row in body if row.cells != header.cells and not re.fullmatch("[-=:]+", "".join(row.cells))]
    units = [cell.strip("[]()") for cell in body[0].cells] if body else []
    if any(map(unit_named, units)) and not any(map(is_number, units)):  # a row of units under the names
        units += [""] * len(headings)
        headings = [Heading(h.role, h.unit or unit.lower()) for h, unit in zip(headings, units, strict=False)]
        body = body[1:]
    if not any(heading.role in AXES for heading in headings):
        headings = [Heading("x", h.unit) if h.role == "position" else h for h in headings]
    roles = [heading.role for heading in headings]
    for role in (*AXES, "channel"):
        if roles.count(role) > 1:
            raise InputError(f"line {header.line} has more than one column for {role}; keep one")
    body = between_prose(body)
    width = _width([Row(0, cells)])
    if all(_width([row]) == width + 1 for row in body) and (_counts(_column(body, 0)) or _is_text(_column(body, 0))):
        return [Heading("number"), *headings], body  # R and pandas give the row names no heading
    longest = max(len(row.cells) for row in body)
    if set(roles[longest:]) & set(AXES) and set(roles[:longest]) - set(AXES):
        raise InputError(f"line {header.line} has more names than the table has columns; give each column one word")
    for row in body:
        if any(map(is_number, row.cells[width:])):
            raise InputError(f"line {row.line} has more numbers than the header has names; are decimals split in two?")
    for index, heading in enumerate(headings):  # a misspelt axis must not flatten the array
        values = set(_column(body, index))
        follows_axis = index and roles[index - 1] in AXES[:2]
        unnamed = not heading.role and follows_axis and len(values) > 1 and all(map(is_number, values))
        if unnamed and (missing := AXES[AXES.index(roles[index - 1]) + 1]) not in roles:
            raise InputError(f"the column {cells[index]!r} may be {missing}; name it {missing}, or add or move columns")
    return headings, body


def _guessed_headings(body: list[Row], titles: list[Row]) -> list[Heading]:
    if titles and any(read_heading(cell).role == "polar" for cell in titles[-1].cells):
        raise InputError(f"line {titles[-1].line} names angles or radii; convert them to x, y and z")
    columns = [_column(body, index) for index in range(_width(body))]
    numeric = [index for index, column in enumerate(columns) if not _is_text(column)]
    named = [cell and read_heading(cell).role for cell in titles[-1].cells] if titles else []
    roles = dict.fromkeys(range(numeric[0]), "number")
    if roles and all(re.fullmatch(r"(?i)ch(annel)?[ _]?\d+", cell) for cell in columns[0]):
        roles[0] = "channel"
    if len(named) == len(columns):
        roles |= {index: "other" for index, role in enumerate(named) if role == "other"}
    if len(numeric) > 1 and len(named) == len(columns) and named[numeric[0]] in ("number", "channel"):
        roles[numeric[0]] = named[numeric[0]]
    elif len(numeric) > 1 and _counts(columns[numeric[0]]):
        others = [columns[index] for index in numeric[1:]]
        varied = any(len(set(column)) > 1 for column in others)
        whole = all(re.fullmatch(r"[-+]?\d", cell) for column in others for cell in column)
        if varied and whole and len(numeric) < 4:
            raise InputError(f"the first column may number the microphones or be x; {_ADD_HEADER}")
        if varied:
            roles[numeric[0]] = "number"
    elif len(numeric) > 1 and _may_be_channels(columns[numeric[0]], [columns[index] for index in numeric[1:]]):
        raise InputError(f"the first column may hold channels or x; {_ADD_HEADER}")
    axes = [index for index in numeric if index not in roles]
    if len(axes) > 3:
        raise InputError(f"there are {len(axes)} columns of numbers, and any could be x, y or z; {_ADD_HEADER}")
    roles |= dict(zip(axes, AXES, strict=False))
    return [Heading(roles.get(index, "")) for index in range(len(columns))]


def _in_numbered_order(headings: list[Heading], body: list[Row]) -> list[Row]:
    """Undo a sort of the sheet: with no channel column, the microphones' numbers give their order."""
    if all(heading.role != "channel" for heading in headings):
        for index in reversed([index for index, heading in enumerate(headings) if heading.role == "number"]):
            found = [re.fullmatch(r"(\D*)(\d{1,9})", cell) for cell in _column(body, index)]
            numbers = [int(match[2]) for match in found if match]
            if len(set(numbers)) == len(body) and len({match[1] for match in found if match}) == 1:
                return [body[position] for position in np.argsort(numbers)]
    return body


def _array(headings: list[Heading], body: list[Row], prose: list[Row], default_unit: str) -> Description:
    columns = {h.role: (h.unit, _column(body, index)) for index, h in enumerate(headings) if any(_column(body, index))}
    for role in (*AXES, "gain", "delay"):
        for row, cell in zip(body, columns.get(role, ("", []))[1], strict=False):
            if not is_number(cell):
                raise InputError(
                    f"line {row.line}: {role} is " + (f"{cell!r:.40}, not a number" if cell else "missing")
                )
    axes = {axis: columns[axis] for axis in AXES if axis in columns}
    everything = [cell for _, cells in axes.values() for cell in cells]
    stated = {_known(unit) for unit, _ in axes.values() if unit} or set(filter(None, map(unit_in, everything)))
    usual = next(iter(stated)) if len(stated) == 1 else None if stated else stated_unit(prose) or default_unit
    row_units = columns.get("unit", ("", [""] * len(body)))[1]
    positions = np.zeros((len(body), 3))
    for axis, (column_unit, cells) in axes.items():
        for index, cell in enumerate(cells):
            with blaming(f"line {body[index].line}"):
                unit = _known(unit_in(cell) or row_units[index] or column_unit or usual)
                positions[index, AXES.index(axis)] = read_number(cell, everything, unit) * METRES_PER_UNIT[unit]
    gains_db, delays_s = (_calibration(role, *columns[role]) if role in columns else None for role in ("gain", "delay"))
    channels = _channels(columns["channel"][1]) if "channel" in columns else None
    return {
        "positions": positions.clip(-1e9, 1e9).round(12),
        "channels": channels,
        "gains_db": gains_db,
        "delays_s": delays_s,
    }


def _known(unit: str | None) -> str:
    if not unit:
        raise InputError("the table mixes units, and this line leaves one out")
    if not (known := unit_named(unit)):
        raise InputError(f"unknown unit {unit!r}; choose from {', '.join(METRES_PER_UNIT)}")
    return known


def _calibration(role: str, unit: str, cells: list[str]) -> list[float]:
    factors = _CALIBRATION_UNITS[role]
    if unit not in factors:
        raise InputError(f"the {role} column needs its unit; name it {' or '.join(f'{role}_{u}' for u in factors)}")
    return [read_number(cell, cells) * factors[unit] for cell in cells]


def _channels(cells: list[str]) -> list[int]:
    """Read 3 or "ch3". A column that has a channel 0 counts from 0."""
    numbers = []
    for cell in cells:
        if not (found := re.fullmatch(r"[a-zA-Z _]*(\d{1,9})([.,]0*)?", cell)):
            raise InputError(f"the channel {cell!r:.40} is not a whole number")
        numbers.append(int(found[1]))
    return [number + (0 in numbers) for number in numbers]


def _column(rows: list[Row], index: int) -> list[str]:
    return [row.cells[index] if index < len(row.cells) else "" for row in rows]


def _width(rows: list[Row]) -> int:
    return max((index + 1 for row in rows for index, cell in enumerate(row.cells) if cell), default=0)


def _is_text(cells: list[str]) -> bool:
    return not any(map(is_number, cells))


def _counts(cells: list[str]) -> bool:
    """Say whether a column numbers its rows, from 0 or 1, in any order."""
    if not all(map(is_number, cells)) or any(map(unit_in, cells)):
        return False
    numbers = sorted(read_number(cell) for cell in cells)
    return numbers[0] in (0, 1) and numbers == [numbers[0] + step for step in range(len(cells))]


def _may_be_channels(first: list[str], others: list[list[str]]) -> bool:
    """Spot distinct whole numbers, such as 2, 3, 4, 5, that nearly count, beside columns that vary."""
    if not all(re.fullmatch("[0-9]{1,4}", cell) for cell in first) or len(set(first)) < len(first):
        return False
    numbers = sorted(map(int, first))
    return numbers[-1] - numbers[0] < 1.5 * len(first) and any(len(set(column)) > 1 for column in others)
