"""Positions from a table: a CSV file, a sheet, or pasted text."""

import re

import numpy as np

from beamscope.array_files.cells import Row, column
from beamscope.array_files.columns import guessed_headings, header_among, named_headings
from beamscope.array_files.description import Description, check_count
from beamscope.array_files.headings import ANGLES, AXES, Heading, find_header, stated_unit
from beamscope.array_files.notes import between_notes, is_remark, not_understood, without_count
from beamscope.array_files.numbers import ANGLE_UNITS, METRES_PER_UNIT, is_number, read_number, unit_in, unit_named
from beamscope.array_files.orientation import upright, without_column_numbers
from beamscope.base.documents import blaming
from beamscope.base.errors import InputError

_CALIBRATION_UNITS = {"gain": {"db": 1.0}, "delay": {"s": 1.0, "ms": 1e-3, "us": 1e-6}}
_FULL_TURN_RAD = 6.3  # 2π, as it may have been rounded

Columns = dict[str, tuple[str, list[str]]]  # by role: the heading's unit, and the cells


def from_rows(
    rows: list[Row], default_unit: str = "m", comments: str = "", may_be_numbered: bool = True
) -> Description:
    """Read one microphone a row, in `default_unit` unless the rows or `comments` give one."""
    rows = without_count(rows)
    if find_header(rows) is None:
        rows = without_column_numbers(rows)
    rows = upright(rows)
    header = header_among(rows)
    body = [row for row in rows[0 if header is None else header + 1 :] if not is_remark(row)]
    if header is None:
        body = between_notes(body)
        headings = guessed_headings(body, rows[: rows.index(body[0])], may_be_numbered)
    else:
        for row in rows[:header]:
            if len(row.cells) > 1 and all(map(is_number, row.cells)):  # a microphone that was sorted above the header
                raise not_understood(row)
        headings, body = named_headings(rows[header], body)
    check_count(len(body))
    notes = [row for index, row in enumerate(rows) if row not in body and index != header]
    notes += [Row(0, [comment]) for comment in comments.splitlines()]
    return _description(headings, _in_numbered_order(headings, body), notes, default_unit)


def _in_numbered_order(headings: list[Heading], body: list[Row]) -> list[Row]:
    """Undo a sort of the sheet: with no channel column, the microphones' numbers give their order."""
    if all(heading.role != "channel" for heading in headings):
        for index in reversed([index for index, heading in enumerate(headings) if heading.role == "number"]):
            found = [re.fullmatch(r"(\D*)(\d{1,9})(\W*)", cell) for cell in column(body, index)]
            numbers = [int(match[2]) for match in found if match]
            if len(set(numbers)) == len(body) and len({match[1] for match in found if match}) == 1:
                return [body[position] for position in np.argsort(numbers)]
    return body


def _description(headings: list[Heading], body: list[Row], notes: list[Row], default_unit: str) -> Description:
    columns = {h.role: (h.unit, column(body, index)) for index, h in enumerate(headings) if any(column(body, index))}
    is_polar = "radius" in columns and columns.keys() & {*ANGLES, "unreadable"} and not {"x", "y"} <= columns.keys()
    lengths: list[str] = [role for role in (("radius", "z") if is_polar else AXES) if role in columns]
    if not lengths:
        raise InputError("the columns for the positions are empty")
    for role in (*lengths, *(ANGLES if is_polar else ()), "gain", "delay"):
        for row, cell in zip(body, columns.get(role, ("", []))[1], strict=False):
            if not is_number(cell):
                fault = f"{cell!r:.40}, not a number" if cell else "missing"
                raise InputError(f"line {row.line}: {role} is {fault}")
    metres = _lengths_m(columns, lengths, body, notes, default_unit)
    if is_polar:
        metres = _from_polar(metres, columns)
    positions = np.column_stack([metres.get(axis, np.zeros(len(body))) for axis in AXES])
    return {
        "positions": positions.round(12),
        "channels": _channels(columns["channel"][1]) if "channel" in columns else None,
        "invert": _inverted(columns),
        "gains_db": _calibration("gain", columns),
        "delays_s": _calibration("delay", columns),
    }


def _lengths_m(
    columns: Columns, roles: list[str], body: list[Row], notes: list[Row], default_unit: str
) -> dict[str, np.ndarray]:
    """A number's unit is its own, or else its row's, its column's, or that of the whole table."""
    everything = [cell for role in roles for cell in columns[role][1]]
    row_units = columns.get("unit", ("", [""] * len(body)))[1]
    stated = {_known(columns[role][0]) for role in roles if columns[role][0]}
    stated = stated or set(filter(None, [*map(unit_in, everything), *map(unit_named, row_units)]))
    usual = next(iter(stated)) if len(stated) == 1 else None if stated else stated_unit(notes)
    if not stated and not usual:
        if fraction := next((cell for cell in everything if "/" in cell), None):
            raise InputError(f"{fraction!r} looks like inches, but no unit is given; add a header such as x (in)")
        usual = default_unit
    metres = {role: np.zeros(len(body)) for role in roles}
    for role in roles:
        column_unit, cells = columns[role]
        for index, cell in enumerate(cells):
            with blaming(f"line {body[index].line}"):
                unit = _known(unit_in(cell) or row_units[index] or column_unit or usual)
                metres[role][index] = np.clip(read_number(cell, everything, unit) * METRES_PER_UNIT[unit], -1e9, 1e9)
    return metres


def _from_polar(metres: dict[str, np.ndarray], columns: Columns) -> dict[str, np.ndarray]:
    """Azimuth runs from +x toward +y, and elevation toward +z, as in the results."""
    roles = [role for role in ANGLES if role in columns]
    if "unreadable" in columns or ("angle" in roles and len(roles) > 1) or ("elevation" in roles and "z" in metres):
        raise InputError("the angles could be meant in several ways; give radius and azimuth, then elevation or z")
    cells = [cell for role in roles for cell in columns[role][1]]
    angles = np.array([read_number(cell) for cell in cells]).clip(-1e9, 1e9)
    units = {unit_named(columns[role][0]) or columns[role][0] for role in roles} | set(map(unit_in, cells))
    units -= {None, ""}
    if not units:
        beyond_a_turn, whole = np.abs(angles).max() > _FULL_TURN_RAD, (angles == angles.round()).all()
        units = {"deg"} if beyond_a_turn else set() if whole else {"rad"}
    if len(units) != 1 or not units <= set(ANGLE_UNITS):
        raise InputError("the angles' unit is unclear; name their columns as in azimuth_deg or azimuth_rad")
    radians = dict(zip(roles, (np.radians(angles) if "deg" in units else angles).reshape(len(roles), -1), strict=True))
    azimuth, elevation = radians.get("azimuth", radians.get("angle", 0.0)), radians.get("elevation", 0.0)
    level = metres["radius"] * np.cos(elevation)
    height = metres.get("z", metres["radius"] * np.sin(elevation))
    return {"x": level * np.cos(azimuth), "y": level * np.sin(azimuth), "z": height}


def _known(unit: str | None) -> str:
    if not unit:
        raise InputError("the table mixes units, and this line leaves one out")
    if (known := unit_named(unit) or "") not in METRES_PER_UNIT:
        raise InputError(f"unknown unit {unit!r:.40}; choose from {', '.join(METRES_PER_UNIT)}")
    return known


def _calibration(role: str, columns: Columns) -> list[float] | None:
    if role not in columns:
        return None
    (unit, cells), factors = columns[role], _CALIBRATION_UNITS[role]
    if unit not in factors or any(map(unit_in, cells)):
        raise InputError(f"the {role} column needs its unit; name it {' or '.join(f'{role}_{u}' for u in factors)}")
    return [read_number(cell, cells) * factors[unit] for cell in cells]


def _inverted(columns: Columns) -> list[int]:
    marks = {"invert": r"(?i)-?1(\.0*)?|x|y|yes|true", "polarity": r"(?i)-(1(\.0*)?)?|(neg|inv|rev)\w*"}
    cells = [(marks[role], *item) for role in marks if role in columns for item in enumerate(columns[role][1], 1)]
    return sorted({number for pattern, number, cell in cells if re.fullmatch(pattern, cell)})


def _channels(cells: list[str]) -> list[int]:
    """Read 3 or "ch3". A column that has a channel 0 counts from 0."""
    numbers = []
    for cell in cells:
        if not (found := re.fullmatch(r"[a-zA-Z _]*(\d{1,9})([.,]0*|:)?", cell)):
            raise InputError(f"the channel {cell!r:.40} is not a whole number")
        numbers.append(int(found[1]))
    return [number + (0 in numbers) for number in numbers]
