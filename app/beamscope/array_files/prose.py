"""Telling a table's microphones from the titles, comments and notes around them."""

import re
from collections import Counter

from beamscope.array_files.cells import Row, is_number
from beamscope.base.errors import InputError

_SUMMARY = re.compile(r"(grand )?(total[es]?|sum|summe|somme|gesamt|mean|mittelwert|average|avg|min|max)\W*", re.I)
_SHEET_ERROR = r"#[A-Z/0]+[!?]|#N/?[AV]|#{4,}"
_FAILED_NUMBER = re.compile(
    rf"{_SHEET_ERROR}|(?i:[-+]?(nan|inf|n/?a|null|none|tbd))|[-?]|\W{{0,2}}[\dO]*[.,]?[\dO]+\W?"
)
_CAPTION = re.compile(
    r"[:=]$|speed|spacing|pitch|radius|diameter|count|date|version|rate|temperature|microphones", re.I
)


def is_remark(row: Row) -> bool:
    """Spot a comment, or a total under the columns."""
    cells = [cell for cell in row.cells if cell]
    is_data = re.fullmatch(rf"#\d+|{_SHEET_ERROR}", cells[0]) and any(map(is_number, cells[1:]))
    return (cells[0].startswith(("#", "%", "//")) and not is_data) or bool(_SUMMARY.fullmatch(cells[0]))


def between_prose(rows: list[Row]) -> list[Row]:
    """Drop the titles before the numbers and the notes after them. A faulty microphone stays, to be reported."""
    shapes = [_shape(row) for row in rows]
    numeric = Counter(filter(any, shapes))
    if not numeric:
        raise InputError("no positions found; give one microphone a line, as x, y, z")
    usual = max(numeric, key=lambda shape: (numeric[shape], sum(shape)))
    labels = {_label(row) for row, shape in zip(rows, shapes, strict=True) if shape == usual and not usual[0]}

    def is_microphone(row: Row, shape: tuple[bool, ...], below: bool) -> bool:
        if shape == usual or (row.cells[0] and _label(row) in labels):
            return True
        slots = [cell for cell, wanted in zip(row.cells, usual, strict=False) if wanted]
        numbers = sum(map(is_number, slots))
        if numbers > 1:
            return True
        if _CAPTION.search(row.cells[0]) or len(shape) - sum(shape) > len(usual):  # or a sentence, cut into words
            return False
        if any(_FAILED_NUMBER.fullmatch(cell) and not is_number(cell) for cell in slots):
            return True
        if usual[0] and not shape[0]:  # a number should come first: this is a title, unless it has a digit or nothing
            return numbers == 1 and (not row.cells[0] or (len(shape) == len(usual) and _label(row) != row.cells[0]))
        return numbers == 1 and (usual[0] or below or len(row.cells) >= len(usual))

    first = shapes.index(usual)
    kept = [index for index, row in enumerate(rows) if is_microphone(row, shapes[index], index > first)]
    return rows[kept[0] : kept[-1] + 1]


def _shape(row: Row) -> tuple[bool, ...]:
    """Say which cells hold numbers, up to the last that holds anything."""
    return tuple(map(is_number, row.cells[: max(index + 1 for index, cell in enumerate(row.cells) if cell)]))


def _label(row: Row) -> str:
    return re.sub(r"\d", "", row.cells[0])
