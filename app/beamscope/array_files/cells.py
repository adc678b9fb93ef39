"""Cutting a table's text into cells and reading their numbers, in whatever style a spreadsheet saved them."""

import csv
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from beamscope.array_files.description import MAX_MICROPHONES
from beamscope.base.errors import InputError

MAX_LINES, MAX_CHARACTERS = 2000, 100_000

_SPELLINGS = {
    "m": r"m|met(?:er|re)[sn]?",
    "cm": r"cm|[cz]entimet(?:er|re)[sn]?",
    "mm": r"mm|millimet(?:er|re)[sn]?",
    "in": r"in|inch(?:es)?",
    "ft": r"ft|feet",
}
_OTHER_SCRIPTS = {"мм": "mm", "см": "cm", "м": "m", "毫米": "mm", "厘米": "cm", "米": "m"}
METRES_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}

_DIGITS = r"\d+[.,]?\d*|[.,]\d+|\d{1,3}(?:,\d{3})+\.\d+|\d{1,3}(?:\.\d{3})+,\d+"
_NUMBER = re.compile(rf"([-+]?(?:{_DIGITS})(?:e[-+]?\d+)?) ?({'|'.join(_SPELLINGS.values())})?", re.I | re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][.,]\d{3}")  # an array with 12,500 mm in it has such a number too
_PLAIN = str.maketrans(dict.fromkeys("−–‐", "-") | dict.fromkeys("\ufeff\u200b\u200e\u200f"))
_SEPARATORS = ("\t", ";", "|", ",", " ")


class Row(NamedTuple):
    line: int
    cells: list[str]


def unit_named(word: str) -> str | None:
    """Return the short name of a unit of length."""
    return next((unit for unit, spelling in _SPELLINGS.items() if re.fullmatch(spelling, word, re.I)), None)


def is_number(cell: str) -> bool:
    """Say whether a cell holds a number, perhaps with a unit of length after it."""
    return len(cell) < 50 and bool(_NUMBER.fullmatch(cell)) and not cell.startswith(",") and "," not in cell[-1]


def unit_in(cell: str) -> str | None:
    """Return the unit that follows a cell's number."""
    return unit_named(re.sub(r".*[\d.] ?", "", cell))


def split_rows(text: str) -> list[Row]:
    """Split at the separator that makes most sense of the numbers, and drop what is empty."""
    lines = [line if line.strip(",;| \t") else "" for line in _plain_lines(text)]  # sheets end in many empty rows
    filled = [line.strip(",;| \t") for line in lines if line]
    if len(filled) > MAX_LINES or sum(map(len, filled)) > MAX_CHARACTERS:
        raise InputError(
            f"too long for a table of up to {MAX_MICROPHONES} microphones: "
            f"the limit is {MAX_LINES} lines and {MAX_CHARACTERS} characters"
        )
    readings = {separator: _split(lines, separator) for separator in _SEPARATORS}
    splitting = [
        s for s, rows in readings.items() if any(cells[1:] and any(map(is_number, cells)) for _, cells in rows)
    ]
    best = max(splitting, key=lambda separator: _sense(readings[separator]), default=";")
    if _sense(readings[best]) < _sense(readings[";"]):  # only a title was split
        best = ";"
    if best == "," and _has_split_decimals(readings[","]):
        if any(len(row.cells) > 2 for row in readings[","] if is_number(row.cells[0])):
            raise InputError("commas seem to separate both columns and decimals; separate columns with semicolons")
        best = ";"  # one column with decimal commas
    rows = readings[best]
    used = sorted({index for row in rows for index, cell in enumerate(row.cells) if cell})
    return [Row(row.line, [row.cells[index] for index in used if index < len(row.cells)]) for row in rows]


def read_number(cell: str, neighbours: Sequence[str] = (), unit: str = "m") -> float:
    """Read a cell that `is_number`. Its neighbours decide whether 1,250 is more than a thousand."""
    digits = _digits(cell)
    if _MAYBE_THOUSANDS.fullmatch(digits):
        mark, others = digits[-4], [_digits(other) for other in neighbours]
        proven = {_decimal_mark(other) for other in others if not _MAYBE_THOUSANDS.fullmatch(other)} - {""}
        large = any(re.fullmatch(r"[-+]?\d{3,}", other) for other in others)
        if mark not in proven and (proven or large or (mark, unit) == (",", "mm")):
            raise InputError(f"{cell!r} may be a decimal or {digits.replace(mark, '')}; drop thousands separators")
    grouping = "." if _decimal_mark(digits) == "," else ","
    return float(digits.replace(grouping, "").replace(",", "."))


def _plain_lines(text: str) -> list[str]:
    """Undo typography, and the brackets and comments of numbers copied from a program."""
    text = unicodedata.normalize("NFKC", text).translate(_PLAIN)
    for word, unit in _OTHER_SCRIPTS.items():
        text = re.sub(rf"\b{word}\b", unit, text)
    text = re.sub(r'\(["′]+\)', "(in)", text)
    text = re.sub(r"(?m)^ *(\w+) *= *[\[(]([-+.\deE, ]*,[-+.\deE ]+)[])];?", r"\1,\2", text)  # x = [0, 1]
    lines = []
    for line in re.split(r"\r*\n|\r", text):
        if re.match(r"\s*(\[[\[(\s]*[-+.\d]|\(\s*[-+.\d]+[, ])", line):
            lines += [re.sub(r"[][()]", "", part) for part in re.split(r"[])]\s*,?\s*[\[(]", line)]
        else:
            lines.append(re.sub(r"(?<=[\d,;]) +(#|//) .*", "", line) if re.match(r"\s*[-+.\d]", line) else line)
    return lines


def _digits(cell: str) -> str:
    return re.sub(r" ?[a-zA-Z]+$", "", cell)


def _decimal_mark(digits: str) -> str:
    return re.sub("[^.,]", "", digits)[-1:]


def _split(lines: list[str], separator: str) -> list[Row]:
    if separator == " ":
        lines = [_one_word_headings(" ".join(line.split())) for line in lines]
    rows, previous_line = [], 0
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=separator != "\t")
    try:
        for cells in reader:
            if cells and "\n" in cells[-1] and reader.line_num == len(lines) and cells[-1].endswith("\n"):
                raise InputError(f"line {previous_line + 1} opens a quote that is never closed")
            cells = [" ".join(cell.split()).strip("'").removeprefix("=").strip('"') for cell in cells]
            if any(cells):
                rows.append(Row(previous_line + 1, cells))
            previous_line = reader.line_num
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} cannot be split into cells: {error}") from None
    return rows


def _one_word_headings(line: str) -> str:
    """Where spaces separate columns, keep "x pos (mm)" together, and a number with its unit."""
    line = re.sub(r"(?i)(?<=\b[xyz]) (pos|position|coord|coordinate)\b|(?<=\bmic) (no|nr|number|id)\b\.?", "", line)
    line = re.sub(r"(?i)(?<=\b[xyz]) in (mm|cm|m)\b", r"(\1)", line)
    return re.sub(r"(?<=\w) (?=[\[(])|(?<=[\dxyzXYZ]) (?=(mm|cm|m)\b)", "", line)


def _sense(rows: list[Row]) -> int:
    """Count the rows that hold a number and no run of numbers left unsplit."""
    return sum(
        any(map(is_number, row.cells))
        and not any(re.fullmatch(r"[-+\d.,;| ]*\d[-+\d.,;| ]*", cell) and not _is_whole(cell) for cell in row.cells)
        for row in rows
    )


def _is_whole(cell: str) -> bool:
    return is_number(cell) or not re.search("[,;| ]", cell)


def _has_split_decimals(rows: list[Row]) -> bool:
    """Spot 0,03 read as the two cells 0 and 03."""
    numeric = [row.cells for row in rows if all(re.fullmatch(r"(?i)[-+]?\d+(e[-+]\d+)?", cell) for cell in row.cells)]
    if any(_decimal_mark(cell) for row in rows for cell in row.cells if is_number(cell)):
        return False
    if any(cells[0] == "-0" or any(re.match(r"0\d|\d\d+[eE]", cell) for cell in cells[1:]) for cells in numeric):
        return True
    widths = [len(cells) for cells in numeric]
    if max(widths, default=0) != 2:
        return False
    first = [row.cells for row in rows].index(numeric[0])
    above = rows[first - 1].cells if first else [""]
    if len(above) == 1 and re.fullmatch(r"(?i)(x|pos\w*)([\W_]+\w+\W*){0,2}", above[0]):
        return True
    if len(above) > 1 and re.search(r"(?i)(?<![a-z])[xyz](?![a-z])|pos", " ".join(above)):  # a header of two columns
        return False
    ragged, below_one = 1 in widths, all(cells[0] == "0" for cells in numeric)
    if ragged != below_one:
        raise InputError("the commas may separate columns or decimals; add a header such as x_m, or x_mm,y_mm")
    return ragged
