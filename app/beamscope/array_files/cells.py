"""Cutting a table's text into cells, in whatever style a spreadsheet saved them."""

import csv
import re
import unicodedata
from collections import Counter
from typing import NamedTuple

from beamscope.array_files.description import MAX_MICROPHONES
from beamscope.array_files.numbers import FRACTION, decimal_mark, is_number
from beamscope.base.errors import InputError

MAX_LINES, MAX_CHARACTERS = 2000, 100_000
ROW_COMMENT = re.compile(r"(?m)^([ \t]*[-+.\d].*?[\d,;]) +(?:#|//|%) (.*)")  # after a row of numbers

_OTHER_SCRIPTS = {"мм": "mm", "см": "cm", "м": "m", "毫米": "mm", "厘米": "cm", "米": "m"}
_PLAIN = str.maketrans("−–‐⁄′’”“º", "---/''\"\"°", "\ufeff\u200b\u200e\u200f")
_SEPARATORS = {"\t": 4, ";": 4, "|": 4, ",": 3, " ": 2}  # weighted: commas and spaces also cut notes and labels


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def text(self) -> str:
        return " ".join(self.cells).strip()


def column(rows: list[Row], index: int) -> list[str]:
    return [row.cells[index] if index < len(row.cells) else "" for row in rows]


def width(rows: list[Row]) -> int:
    """Count the columns, up to the last that holds anything."""
    return max((index + 1 for row in rows for index, cell in enumerate(row.cells) if cell), default=0)


def plain(text: str) -> str:
    """Undo typography, and refuse a text that is too long to be a list of microphones."""
    text = re.sub(r"(?<=\d)(?=[¼-¾⅓-⅞])", " ", text)  # 1½ is not 11/2
    text = unicodedata.normalize("NFKC", text.translate(_PLAIN)).translate(_PLAIN)
    text = re.sub(r"\r*\n|\r", "\n", text)
    filled = list(filter(None, (line.strip(",;| \t") for line in text.split("\n"))))  # sheets end in many empty rows
    if len(filled) > MAX_LINES or sum(map(len, filled)) > MAX_CHARACTERS:
        raise InputError(
            f"too long for a table of up to {MAX_MICROPHONES} microphones: "
            f"the limit is {MAX_LINES} lines and {MAX_CHARACTERS} characters"
        )
    for word, unit in _OTHER_SCRIPTS.items():
        text = re.sub(rf"\b{word}\b", unit, text)
    text = re.sub(r"""[\[(](""?|'')[])]""", "(in)", text)
    return re.sub(r"[\[(]'[])]", "(ft)", re.sub(r"(?<=\d)''", '"', text))


def without_empty(rows: list[Row]) -> list[Row]:
    """Drop the empty rows and columns."""
    used = sorted({index for row in rows for index, cell in enumerate(row.cells) if cell})
    return [Row(line, [cells[index] for index in used if index < len(cells)]) for line, cells in rows if any(cells)]


def split_rows(text: str) -> list[Row]:
    """Split `plain` text at the separator that makes most sense of the numbers."""
    if not re.search(r";[^\n]", text) and re.search(r"(?m)(\.\d*,|,.*[,.]|\d[ \t]).*\d;$", text):
        text = text.replace(";", "")  # they only end the rows
    lines = [line if line.strip(",;| \t") else "" for line in ROW_COMMENT.sub(r"\1", text).split("\n")]
    readings = {separator: _split(lines, separator) for separator in _SEPARATORS}
    splitting = [
        s for s, rows in readings.items() if any(row.cells[1:] and any(map(is_number, row.cells)) for row in rows)
    ]
    best = max(splitting, key=lambda s: max(_shapes(readings[s]), default=0) * _SEPARATORS[s], default=";")
    if best == "," and _has_split_decimals(readings[","]):
        if any(len(row.cells) > 2 for row in readings[","] if is_number(row.cells[0])):
            raise InputError("commas seem to separate both columns and decimals; separate columns with semicolons")
        best = ";"  # one column with decimal commas
    # One column is likelier, if only a title was split.
    return without_empty(max(readings[best], readings[";"], key=lambda rows: sum(_shapes(rows))))


def _split(lines: list[str], separator: str) -> list[Row]:
    if separator == " ":
        lines = [_one_word_headings(" ".join(line.split())) for line in lines]
    rows, previous_line = [], 0
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=separator != "\t")
    try:
        for cells in reader:
            if cells and "\n" in cells[-1] and reader.line_num == len(lines) and cells[-1].endswith("\n"):
                raise InputError(f"line {previous_line + 1} opens a quote that is never closed")
            cells = [_unquoted(" ".join(cell.split())) for cell in cells]
            if any(cells):
                rows.append(Row(previous_line + 1, cells))
            previous_line = reader.line_num
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} cannot be split into cells: {error}") from None
    return rows


def _unquoted(cell: str) -> str:
    """Drop the marks that make a number text in a spreadsheet. A quote that only ends a cell means inches or feet."""
    return re.sub(r"""^=?(['"])(.*?)\1?$""", r"\2", cell).removeprefix("=")


def _one_word_headings(line: str) -> str:
    """Where spaces separate columns, keep "x pos (mm)" together, and a number with its unit."""
    line = re.sub(r"(?i)(?<=\b[xyz]) (pos|position|coord|coordinate)\b|(?<=\bmic) (no|nr|number|id)\b\.?", "", line)
    line = re.sub(r"(?i)\b(mic|microphone|sensor|ch|channel) #(?= )", r"\1", line)
    line = re.sub(r"(?<=\d) of (?=\d)", "_of_", line)
    line = re.sub(r"(?i)(?<=\b[xyz]) in (mm|cm|m)\b", r"(\1)", line)
    line = re.sub(rf"(?<![\d./])([1-9]\d*) (?={FRACTION})", r"\1-", line)
    line = re.sub(r"""(?<=\d') (?=[-\d./]+")""", "", line)  # 1' 6" is one length, not two
    return re.sub(r"(?<=\w) (?=[\[(°])|(?<=[\dxyzXYZ]) (?=[cm]?m\b)|(?<=\d) (?=(in|ft|deg|rad)\b)", "", line)


def _shapes(rows: list[Row]) -> list[int]:
    """Count the rows with numbers in each set of columns. Those with a run of numbers left unsplit do not count."""
    shapes = Counter(
        tuple(index for index, cell in enumerate(row.cells) if is_number(cell))
        for row in rows
        if not any(re.fullmatch(r"(?=.*\d)(?=.*[,;| ])[-+\d.,;| ]+", c) and not is_number(c) for c in row.cells)
    )
    return [count for shape, count in shapes.items() if shape]


def _has_split_decimals(rows: list[Row]) -> bool:
    """Spot 0,03 read as the two cells 0 and 03."""
    numeric = [row.cells for row in rows if re.fullmatch(r"(?i)[-+]?\d[-+e\d,]*(?<!,)( ?[cm]?m)?", ",".join(row.cells))]
    if any(decimal_mark(cell) for row in rows for cell in row.cells):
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
