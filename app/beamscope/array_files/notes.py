"""Which of a table's rows are microphones. The rest are notes, which may say anything."""

import re
from collections import Counter
from itertools import pairwise

from beamscope.array_files.cells import Row, width
from beamscope.array_files.numbers import is_number, unit_named
from beamscope.base.errors import InputError

_SUMMARY = r"(?i)(grand )?(total[es]?|sum|summe|somme|gesamt|mean|mittelwert|average|avg|min|max|source|src)\W*"
_SOURCE = r"(?i)(source|src|(loud)?speaker|talker|target)[\W_]*\d*\W*"
_SHEET_ERROR = r"#[A-Z/0]+[!?]|#N/?[AV]|#{4,}"
_NO_VALUE = re.compile(rf"{_SHEET_ERROR}|(?i:[-+]?(nan|inf(inity)?|n/?a|null|none|tbd))|[-?]|\.\.\.")
_CAPTION = re.compile(
    r"speed|spacing|pitch|radius|diameter|aperture|count|date|version|rate|temperature|microphones|mics\b"
    r"|room|source|serial|year|revision|number of|frequency|^fs$|^tel\b|\bphone|^[cnt] ?=",
    re.I,
)
_DATE = r"(?i)(\d\d?\.? )?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.? (\d\d?,? )?\d{4}"
_MISTYPED = r"(?![^\W\d]).*(?<![\d.])(0(?!\d)|\d*[.,]\d+(?![.\d]))"  # a zero or a decimal, but no date or version
_SCALING = r"(?i)\b(scale[ds]?|multipl\w+|divide\w*)\W+([a-z]+\W+)?\d++(?![.\d]* ?(:|dB))|\d ?\*$"


def is_remark(row: Row) -> bool:
    """Spot a comment, or a row that is named as something else, such as a total."""
    first, *others = filter(None, row.cells)
    is_numbered = re.fullmatch(r"#\d+", first) and any(map(is_number, others))
    has_failed = re.fullmatch(_SHEET_ERROR, first) and (others or first.strip("#"))
    is_comment = first.startswith(("#", "%", "//")) and not is_numbered and not has_failed
    return is_comment or bool(re.fullmatch(_SUMMARY, first))


def is_caption(text: str) -> bool:
    """Spot the name of a quantity that is no microphone's position."""
    return bool(_CAPTION.search(text)) and (not re.search(r"\d", text) or len(text.split()) > 2)


def microphones_among(rows: list[Row]) -> list[Row]:
    """Drop the titles before the microphones and the notes after them. A faulty microphone stays, to be reported."""
    sources = [row for row in rows if re.fullmatch(_SOURCE, row.cells[0])]
    rows = [row for row in rows if row not in sources or 2 * len(sources) > len(rows)]
    shapes = [tuple(map(is_number, row.cells[: width([row])])) for row in rows]
    if not (numeric := Counter(filter(any, shapes))):
        unread = [row for row in rows if re.search(r"\d", row.text)]
        raise not_understood(unread[0]) if unread else InputError("no positions found; give x, y, z on each line")
    usual = max(numeric, key=lambda shape: (numeric[shape], sum(shape)))
    stems = Counter(_stem(row) for row, shape in zip(rows, shapes, strict=True) if shape == usual and not usual[0])

    def may_be_microphone(row: Row, shape: tuple[bool, ...]) -> bool:
        first, slots = row.cells[0], [cell for cell, wanted in zip(row.cells, usual, strict=False) if wanted]
        numbers = sum(map(is_number, slots))
        is_count = sum(usual) > 1 and re.fullmatch(rf"(?i)([nm][ =:]*)?{numeric[usual]}", row.text)  # as in XYZ files
        is_quantity = is_caption(first) and numbers < 2 and stems[_stem(row)] < 3  # it may stand above and below
        if is_quantity or re.fullmatch(_DATE, row.text) or (is_count and row is rows[0]):
            return False
        if shape == usual or numbers > 1 or (first and _stem(row) in stems):
            return True
        is_sentence = len(first.split()) > 2 or len(shape) - sum(shape) > len(usual)  # whole, or cut into words
        if is_sentence or first.endswith((":", "=")):
            return False
        is_one_fault = len(shape) == len(usual) and sum(shape) == sum(usual) - 1
        is_title = usual[0] and not is_one_fault and not re.search(r"\d|^$", first)
        return any(map(_NO_VALUE.fullmatch, slots)) or (numbers == 1 and not is_title)

    kept = [index for index, row in enumerate(rows) if may_be_microphone(row, shapes[index])] or [0]
    return rows[kept[0] : kept[-1] + 1]


def note_warnings(notes: list[Row]) -> list[str]:
    """Name the notes that hold what may be a position. Refuse one that is nothing else, or that scales the table."""
    warnings = []
    for row in (row for row in notes if not is_remark(row)):
        words = re.split(r"[\s;|()\[\]<>,]+" if "." in row.text else r",?[\s;|()\[\]<>]+", row.text)
        adjacent = [word for pair in pairwise(words) if all(map(is_number, pair)) for word in pair]
        is_measured = not all(re.fullmatch(r"0*[1-9]\d*", word) for word in adjacent)
        is_bare = all(map(unit_named, re.findall(r"[^\W\d_]{2,}", row.text)))
        if (is_bare and (is_measured or re.match(_MISTYPED, row.text))) or re.search(_SCALING, row.text):
            raise not_understood(row)
        if (adjacent and (is_measured or is_bare)) or (re.fullmatch(_SOURCE, row.cells[0]) and row.cells[1:]):
            warnings.append(f"line {row.line}, {row.text!r:.60}, is taken for a note and not a microphone")
    return warnings


def not_understood(row: Row) -> InputError:
    return InputError(f"line {row.line}: {row.text!r:.60} is not understood; correct it, or start a note with #")


def _stem(row: Row) -> str:
    return re.sub(r"\d", "", row.cells[0])
