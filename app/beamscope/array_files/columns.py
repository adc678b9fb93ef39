"""What each of a table's columns holds."""

import re
from itertools import zip_longest

import numpy as np

from beamscope.array_files.cells import Row, column, width
from beamscope.array_files.headings import ANGLES, AXES, Heading, find_header, read_header, read_heading
from beamscope.array_files.notes import are_places, between_notes, is_label, is_note, is_remark, not_understood
from beamscope.array_files.numbers import is_number, read_number, unit_named
from beamscope.array_files.orientation import ADD_HEADER, check_orientation, counts_rows
from beamscope.base.errors import InputError

_SURVEYED = {"east": "x", "north": "y", "up": "z", "height": "z"}


def header_among(rows: list[Row]) -> int | None:
    """Return the header's index. "Mic positions", cut at its space, is a title unless it stands over names."""
    header = find_header(rows)
    roles = [] if header is None else [heading.role for heading in read_header(rows[header].cells)]
    if header is None or roles[0] != "number" or {*AXES, "radius"} & set(roles):
        return header
    body = [row for row in rows[header + 1 :] if any(map(is_number, row.cells)) and not is_remark(row)]
    are_names = all(_suits(role, column(body, index)) for index, role in enumerate(roles) if role == "number")
    return header if are_names and width(body) <= len(roles) + 1 else None


def named_headings(header: Row, body: list[Row]) -> tuple[list[Heading], list[Row]]:
    """Return the headings in a header, and the microphones among the rows under it."""
    cells = header.cells[1:] if header.cells[0] in ("#", "%") and width(body) < width([header]) else header.cells
    headings = read_header(cells)
    body = [row for row in body if row.cells != header.cells and not re.fullmatch("[-=:+]+", "".join(row.cells))]
    units = [cell.strip("[]()") for cell in body[0].cells] if body else []
    if any(map(unit_named, units)) and not any(map(is_number, units)):  # a row of units under the names
        units += [""] * len(headings)
        headings = [Heading(h.role, h.unit or unit.lower()) for h, unit in zip(headings, units, strict=False)]
        body = body[1:]
    if not any(heading.role in (*AXES, "radius") for heading in headings):
        headings = [Heading("x", h.unit) if h.role == "position" else h for h in headings]
    roles = [heading.role for heading in headings]
    for role in (*AXES, "channel", *(() if "x" in roles else ("radius", *ANGLES))):
        if roles.count(role) > 1:
            advice = "name them azimuth and elevation" if role == "angle" else "keep one"
            raise InputError(f"line {header.line} has more than one column for {role}; {advice}")
    body = between_notes(body)
    named = width([Row(0, cells)])
    if all(width([row]) == named + 1 for row in body) and (counts_rows(column(body, 0)) or _is_text(column(body, 0))):
        headings, roles, cells = [Heading("number"), *headings], ["number", *roles], ["", *cells]  # R and pandas
        named += 1
    longest = max(len(row.cells) for row in body)
    if set(roles[longest:]) & set(AXES) and set(roles[:longest]) - set(AXES):
        raise InputError(f"line {header.line} has more names than the table has columns; give each column one word")
    for row in body:
        if any(map(is_number, row.cells[named:])):
            raise InputError(f"line {row.line} has more numbers than the header has names; are decimals split in two?")
    _check_passed_over(body, range(named, longest), 0, len(set(roles) & set(AXES)))
    for index, heading in enumerate(headings):  # a misspelt axis must not flatten the array
        values = set(column(body, index))
        if heading.role in ("", "position", "elevation") and len(values) > 1 and all(map(is_number, values)):
            for step in (-1, 1):
                beside = roles[index + step] if 0 <= index + step < len(roles) else ""
                missing = dict(zip(AXES[::-step], AXES[::-step][1:], strict=False)).get(beside)
                if missing and missing not in roles and "radius" not in roles and not _are_names(column(body, index)):
                    raise InputError(f"the column {cells[index]!r} may be {missing}; name it {missing}, or move it")
    return headings, body


def guessed_headings(body: list[Row], titles: list[Row], may_be_numbered: bool) -> list[Heading]:
    """Take a table with no header as an optional name or number, then x, y and z."""
    columns = [column(body, index) for index in range(width(body))]
    numeric = [index for index, cells in enumerate(columns) if not _is_text(cells)]
    if not numeric:
        raise not_understood(body[0])
    if numeric[0] and len(numeric) > 2 and _is_model_number(*columns[numeric[0] : numeric[0] + 2]):
        numeric = numeric[1:]
    above = titles[-1].cells if titles else []
    named = [cell and read_heading(cell).role for cell in above] if len(above) == len(columns) else [""] * len(columns)
    is_polar = re.search(r"(?i)\b(r|rho|ρ|radius|deg|degrees|rad)\b|(?<![n\d])°", " ".join(above)) and len(above) > 1
    if {*ANGLES, "unreadable"} & set(named) or (is_polar and len(above) <= len(columns)):
        raise InputError(f"line {titles[-1].line} names angles or radii; use a header such as radius_mm,azimuth_deg")
    if len(numeric) <= len(AXES):  # the words may be a title's, such as "Ring of six"
        named = [role if _suits(role, cells) else "" for role, cells in zip(named, columns, strict=True)]
    roles = dict.fromkeys(range(numeric[0]), "number") | {i: "other" for i, role in enumerate(named) if role == "other"}
    if numeric[0] and all(re.fullmatch(r"(?i)ch(annel)?[ _]?\d+:?", cell) for cell in columns[0]):
        roles[0] = "channel"
    first, others = columns[numeric[0]], [columns[index] for index in numeric[1:]]
    varied = any(len(set(cells)) > 1 for cells in others)
    if others and named[numeric[0]] in ("number", "channel"):
        roles[numeric[0]] = named[numeric[0]]
    elif varied and counts_rows(first):
        whole = all(re.fullmatch(r"[-+]?\d", cell) for cells in others for cell in cells)
        if (whole or not may_be_numbered) and len(numeric) < 4:
            raise InputError(f"the first column may number the microphones or be x; {ADD_HEADER}")
        roles[numeric[0]] = "number"
    elif varied and _nearly_counts(first):
        raise InputError(f"the first column may hold channels or x; {ADD_HEADER}")
    elif varied and {"1.1", "1.2", "2.1"} <= set(first) and are_places(first):
        if len(numeric) < 4:
            raise InputError(f"the first column may number the microphones or be x; {ADD_HEADER}")
        roles[numeric[0]] = "number"
    axes = [index for index in numeric if index not in roles]
    _check_passed_over(body, [index for index in range(len(columns)) if index not in numeric], numeric[0], len(axes))
    if len(axes) > 3:
        raise InputError(f"there are {len(axes)} columns of numbers, and any could be x, y or z; {ADD_HEADER}")
    if all(is_number(cell) for index in axes for cell in columns[index]):
        matrix = np.array([[read_number(cell) for cell in columns[index]] for index in axes]).T.clip(-1e9, 1e9)
        if len(axes) == len(columns) and not any(named):
            check_orientation(matrix)
        if len(axes) > 1 and _looks_polar(matrix):
            raise InputError("the columns may be a radius and an angle; add a header: x,y or radius,azimuth")
    names = [above[index] for index in axes] if len(above) == len(columns) else []
    roles |= dict(zip(axes, _axes_in(names) or AXES, strict=False))
    return [Heading(roles.get(index, "")) for index in range(len(columns))]


def _suits(role: str, cells: list[str]) -> bool:
    """Say whether a column can be what a word above it says. Coordinates nearly always reach or cross zero."""
    if not any(map(is_number, cells)) or counts_rows(cells):
        return True
    if role in ("number", "channel"):
        return _nearly_counts(cells) or all(re.fullmatch(r"[1-9]\d*(\.[1-9]\d?|\.0*)?|[^\W\d].*", c) for c in cells)
    signs = {np.sign(read_number(cell)) for cell in cells if is_number(cell)}
    return role != "other" or signs in ({1}, {-1}) or (1 in signs and all(len(cell) == 1 for cell in cells))


def _axes_in(names: list[str]) -> list[str]:
    """Return the axes of headings that differ in nothing else, such as py and px, or that are a survey's."""
    names = [name.lower() for name in names]
    differing = [list(letters) for letters in zip_longest(*names) if len(set(letters)) > 1]
    surveyed = [axis for name in names for way, axis in _SURVEYED.items() if name.startswith(way)]
    axes = differing[0] if len(differing) == 1 else surveyed
    return axes if len(axes) > 1 and set(axes) <= set(AXES) and len(set(axes)) == len(names) else []


def _check_passed_over(body: list[Row], indices: range | list[int], first_number: int, axis_count: int) -> None:
    """A column with no heading and no numbers holds labels, or notes to the right of the numbers."""
    for index in indices:
        cells = column(body, index)
        is_spare = axis_count == len(AXES) or len(set(cells)) == 1  # it can hide no coordinate that matters
        is_share = cells == [f"{number}/{len(cells)}" for number in range(1, len(cells) + 1)]
        if are_places(cells) or is_share or _is_model_number(cells, column(body, index + 1)):
            continue
        if is_spare and all(re.search(r"[^\W\d]|^\D*$", cell) for cell in cells):
            continue
        hides_numbers = index > first_number and all(
            re.match(r"[-+]?[\d.]+\s|[^.,]*\d[.,]\d+(?![\d.])", c) for c in cells
        )
        for row, cell in zip(body, cells, strict=True):
            if hides_numbers or not (is_label(cell) or (index > first_number and is_note(cell))):
                raise not_understood(row, cell)


def _is_text(cells: list[str]) -> bool:
    return not any(map(is_number, cells))


def _are_names(cells: list[str]) -> bool:
    """Spot microphones' numbers, and serial numbers."""
    return counts_rows(cells) or all(re.fullmatch(r"\d{4,}", cell) for cell in cells)


def _is_model_number(cells: list[str], following: list[str]) -> bool:
    """Spot the 4958 of "B&K 4958 #1", where spaces have cut the names apart."""
    is_model = len(set(cells)) == 1 and bool(re.fullmatch(r"[1-9]\d{2,}", cells[0]))
    return is_model and _is_text(following) and len(set(following)) == len(cells)


def _nearly_counts(cells: list[str]) -> bool:
    """Spot distinct whole numbers that lie close together, such as the channels 2, 3, 4, 5."""
    if not all(re.fullmatch("[0-9]{1,4}", cell) for cell in cells) or len(set(cells)) < len(cells):
        return False
    numbers = sorted(map(int, cells))
    return numbers[-1] - numbers[0] < 1.5 * len(cells)


def _looks_polar(matrix: np.ndarray) -> bool:
    """Spot one radius beside angles that divide a circle evenly."""
    return any(
        len(angles) > 2 and radii.min() == radii.max() > 0 and np.allclose(np.diff(np.sort(angles)), step, rtol=0.01)
        for radii, angles in (matrix.T[:2], matrix.T[1::-1])
        for step in (360 / len(matrix), 2 * np.pi / len(matrix))
    )
