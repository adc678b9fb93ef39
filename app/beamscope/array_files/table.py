"""Positions from a table: a CSV file, a sheet, or pasted text."""

import re

import numpy as np

from beamscope.array_files.cells import Row, column
from beamscope.array_files.columns import guessed_headings, header_among, named_headings
from beamscope.array_files.description import Description, check_count
from beamscope.array_files.headings import ANGLES, AXES, Heading, find_header, stated_unit
from beamscope.array_files.notes import is_remark, microphones_among, note_warnings
from beamscope.array_files.numbers import METRES_PER_UNIT, is_number, length_unit, read_number, unit_in, unit_named
from beamscope.array_files.orientation import orientation_warnings, upright, without_column_numbers
from beamscope.base.documents import blaming
from beamscope.base.errors import InputError

_CALIBRATION = {"gain": ("gains_db", {"db": 1.0}), "delay": ("delays_s", {"s": 1.0, "ms": 1e-3, "us": 1e-6})}
_INVERTED = {"invert": r"(?i)-?1(\.0*)?|x|y|yes|true", "polarity": r"(?i)-(1(\.0*)?)?|(neg|inv|rev)\w*"}
_FULL_TURN_RAD = 6.3  # 2π, as it may have been rounded

Columns = dict[str, tuple[str, list[str]]]  # by role: the heading's unit, and the cells


def from_rows(rows: list[Row], default_unit: str = "m", comments: str = "", is_list: bool = False) -> Description:
    """Read one microphone a row, in `default_unit` unless the rows or `comments` give one. A list has no notes."""
    if not is_list and find_header(rows) is None:
        rows = without_column_numbers(rows)
    rows, notes = upright(rows)
    header = header_among(rows)
    body = [row for row in rows[0 if header is None else header + 1 :] if not is_remark(row)]
    if header is None:
        body = microphones_among(body)
        headings = guessed_headings(body, [Row(0, []), *rows][rows.index(body[0])], may_be_numbered=not is_list)
    else:
        headings, body = named_headings(rows[header], body)
    check_count(len(body))
    notes += [row for index, row in enumerate(rows) if row not in body and index != header]
    if is_list and notes:
        raise InputError(f"{', '.join(notes[0].cells)!r:.60} is not understood as a position")
    warnings, texts = note_warnings(notes), [*(row.text for row in notes), comments]
    description = _description(headings, _in_numbered_order(headings, body), texts, default_unit)
    if header is None and [heading.role for heading in headings] == list(AXES):
        warnings += orientation_warnings(description["positions"])
    return description | {"warnings": warnings}


def _in_numbered_order(headings: list[Heading], body: list[Row]) -> list[Row]:
    """Undo a sort of the sheet: with no channel column, the microphones' numbers give their order."""
    if all(heading.role != "channel" for heading in headings):
        for index in reversed([index for index, heading in enumerate(headings) if heading.role == "number"]):
            found = [re.fullmatch(r"(\D*)(\d{1,9})(\W*)", cell) for cell in column(body, index)]
            numbers = [int(match[2]) for match in found if match]
            if len(set(numbers)) == len(body) and len({match[1] for match in found if match}) == 1:
                return [body[position] for position in np.argsort(numbers)]
    return body


def _description(headings: list[Heading], body: list[Row], notes: list[str], default_unit: str) -> Description:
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
    return {"positions": positions.round(12)} | wiring(columns)


def wiring(columns: Columns) -> Description:
    """Read the channels, polarities, gains and delays that there are columns for."""
    description: Description = {"channels": _channels(columns["channel"][1])} if "channel" in columns else {}
    for role, (unit, cells) in columns.items():
        if role in _INVERTED:
            marked = {number for number, cell in enumerate(cells, 1) if re.fullmatch(_INVERTED[role], cell)}
            description["invert"] = sorted(marked.union(description.get("invert", ())))
        elif role in _CALIBRATION:
            key, factors = _CALIBRATION[role]
            if unit not in factors or not all(is_number(cell) and not unit_in(cell) for cell in cells):
                raise InputError(f"give each {role} as a number, under {' or '.join(f'{role}_{u}' for u in factors)}")
            description[key] = [read_number(cell, cells) * factors[unit] for cell in cells]
    return description


def _lengths_m(
    columns: Columns, roles: list[str], body: list[Row], notes: list[str], default_unit: str
) -> dict[str, np.ndarray]:
    """A number's unit is its own, or else its row's, its column's, or that of the whole table."""
    everything = [cell for role in roles for cell in columns[role][1]]
    row_units = columns.get("unit", ("", [""] * len(body)))[1]
    stated = {length_unit(columns[role][0]) for role in roles if columns[role][0]}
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
                if not (given := unit_in(cell) or row_units[index] or column_unit or usual):
                    raise InputError("the table mixes units, and this line leaves one out")
                unit = length_unit(given)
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
    if len(units) != 1 or not units <= {"deg", "rad"}:
        raise InputError("the angles' unit is unclear; name their columns as in azimuth_deg or azimuth_rad")
    radians = dict(zip(roles, (np.radians(angles) if "deg" in units else angles).reshape(len(roles), -1), strict=True))
    azimuth, elevation = radians.get("azimuth", radians.get("angle", 0.0)), radians.get("elevation", 0.0)
    level = metres["radius"] * np.cos(elevation)
    height = metres.get("z", metres["radius"] * np.sin(elevation))
    return {"x": level * np.cos(azimuth), "y": level * np.sin(azimuth), "z": height}


def _channels(cells: list[str]) -> list[int]:
    """Read 3 or "ch3". A column that has a channel 0 counts from 0."""
    numbers = []
    for cell in cells:
        if not (found := re.fullmatch(r"[a-zA-Z _]*(\d{1,9})([.,]0*|:)?", cell)):
            raise InputError(f"the channel {cell!r:.40} is not a whole number")
        numbers.append(int(found[1]))
    return [number + (0 in numbers) for number in numbers]
