"""What may be passed over. Anything else that holds a digit is a microphone's, or stops the reading."""

import re
from collections import Counter, defaultdict

from beamscope.array_files.cells import Row, width
from beamscope.array_files.numbers import is_number, unit_named
from beamscope.base.errors import InputError

_SUMMARY = re.compile(
    r"(grand )?(total[es]?|sum|summe|somme|gesamt|mean|mittelwert|average|avg|min|max|source|src)\W*", re.I
)
_SHEET_ERROR = r"#[A-Z/0]+[!?]|#N/?[AV]|#{4,}"
_NO_VALUE = re.compile(rf"{_SHEET_ERROR}|(?i:[-+]?(nan|inf(inity)?|n/?a|null|none|tbd))|[-?]|\.\.\.")
_WORDY_DATE = re.compile(
    r"(?i)\b(\d\d?\.? )?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.? (\d\d?,? )?(19|20)\d\d(?![\d.])"
)
_NO_LENGTHS = re.compile(  # dates, times, versions and a grid's size
    r"(?<![\d.])(\d{4}-\d\d(-\d\d)?|\d\d?([./-])\d\d?\3\d{2,4}|\d\d?:\d\d(:\d\d)?|\b[vV][\d.]+|\d+ ?[x×] ?\d+)(?![\d.])"
)
_TWO_NUMBERS = re.compile(r"(?<![\w.,])\d[\d.]*+(,\d++)?+([,;]?\s+|[;|,])[-+]?\.?\d")
_COUNTS_AMONG_WORDS = re.compile(r"(?<=[^\W\d_]{3}) [1-9]\d?,? [1-9]\d? (?=[^\W\d_]{3})")  # "Rig 3, 6 microphones"
_CAPTION = re.compile(
    r"speed|spacing|pitch|radius|diameter|aperture|count|date|version|rate|temperature|microphones|mics\b"
    r"|room|source|serial|year|revision|number of|frequency|^fs$|^tel\b|\bphone|^[cnt] ?=",
    re.I,
)
_MARKED_LABEL = re.compile(r"(?m)^ *(\w+) ?[:=] ?(\d+)(?=([,;\t ]+[-+.\d].*))")
_SCALING = re.compile(r"(?i)\b(scale[ds]?|multipl\w+|divide\w*)\W+(\w+\W+)?\d")


def is_remark(row: Row) -> bool:
    """Spot a comment, or a row that is named as something else, such as a total."""
    cells = [cell for cell in row.cells if cell]
    is_numbered = re.fullmatch(r"#\d+", cells[0]) and any(map(is_number, cells[1:]))
    has_failed = re.fullmatch(_SHEET_ERROR, cells[0]) and (cells[1:] or cells[0].strip("#"))
    is_comment = cells[0].startswith(("#", "%", "//")) and not is_numbered and not has_failed
    return is_comment or bool(_SUMMARY.fullmatch(cells[0]))


def is_caption(text: str) -> bool:
    """Spot the name of a quantity that is no microphone's position."""
    return bool(_CAPTION.search(text)) and not re.search(r"\d", text)


def is_note(text: str) -> bool:
    """Say whether text is plainly words: any number in it stands alone, among them."""
    text = _COUNTS_AMONG_WORDS.sub(" ", _NO_LENGTHS.sub("word", _WORDY_DATE.sub("word", text)))
    has_word = any(not unit_named(word) for word in re.findall(r"[^\W\d_]{2,}", text))
    return not re.search(r"\d", text) or (has_word and not _TWO_NUMBERS.search(text) and not _SCALING.search(text))


def is_label(cell: str) -> bool:
    """Say whether a cell plainly names a microphone, as M1, #2, 3b and "left" do."""
    text = _NO_LENGTHS.sub("word", cell)
    holds_position = re.search(r"\d[.,]\d|\d\s+[-+]?\d| -\d|[=:]\s*[-+.]?\d|[(\[{<]\s*[-+]?\d+$", text)
    return not re.search(r"\d", text) or (bool(re.search(r"[^\W\d]|^#|[:)]$", text)) and not holds_position)


def are_places(cells: list[str]) -> bool:
    """Spot labels that count within groups, such as Mic 1.1, Mic 1.2, Mic 2.1. Measured positions do not."""
    groups = defaultdict(list)
    for cell in cells:
        if not (found := re.fullmatch(r"(\D*|\D*[1-9].*\D)(0|[1-9]\d?)(\D*)", cell)):
            return False
        groups[found[1]].append(int(found[2]))
    counts = [list(range(first, first + len(cells))) for first in (0, 1)]
    return len(groups) < len(cells) and any(all(sorted(g) == c[: len(g)] for g in groups.values()) for c in counts)


def with_plain_labels(text: str) -> str:
    """Write rows that begin "Mic: 1", "Mic: 2" or "1:1", "1:2" with labels that cannot be taken for assignments."""
    found = _MARKED_LABEL.findall(text)
    labels = [f"{name}_{number}" for name, number, _ in found]
    are_serials = all(name.lower() in ("sn", "serial", "id") for name, _, _ in found)
    is_measured = any(re.search(r"\d[.,]?\d", rest) for _, _, rest in found)  # among single digits, a count may be x
    return _MARKED_LABEL.sub(r"\1_\2", text) if is_measured and (are_places(labels) or are_serials) else text


def without_count(rows: list[Row]) -> list[Row]:
    """Drop a first line that gives the number of microphones, as in an XYZ file."""
    count = sum(sum(map(is_number, row.cells)) > 1 and not is_remark(row) for row in rows)
    first = next((row for row in rows if not is_remark(row)), None)
    is_count = first and re.fullmatch(rf"(?i)([nm][ =:]*)?{count}", " ".join(first.cells).strip())
    return [row for row in rows if row is not first] if is_count and count > 1 else rows


def between_notes(rows: list[Row]) -> list[Row]:
    """Drop the titles before the microphones and the notes after them. A faulty microphone stays, to be reported."""
    shapes = [tuple(map(is_number, row.cells[: width([row])])) for row in rows]
    numeric = Counter(filter(any, shapes))
    if not numeric:
        unread = [row for row in rows if not is_note(" ".join(row.cells))]
        raise not_understood(unread[0]) if unread else InputError("no positions found; give x, y, z on each line")
    usual = max(numeric, key=lambda shape: (numeric[shape], sum(shape)))
    stems = {_stem(row) for row, shape in zip(rows, shapes, strict=True) if shape == usual and not usual[0]}

    def may_be_microphone(row: Row, shape: tuple[bool, ...]) -> bool:
        slots = [cell for cell, wanted in zip(row.cells, usual, strict=False) if wanted]
        numbers = sum(map(is_number, slots))
        if (is_caption(row.cells[0]) and numbers < 2) or _WORDY_DATE.fullmatch(" ".join(row.cells).strip()):
            return False
        if shape == usual or numbers > 1 or (row.cells[0] and _stem(row) in stems):
            return True
        is_sentence = len(shape) - sum(shape) > len(usual)  # cut into words
        if is_sentence or row.cells[0].endswith((":", "=")):
            return False
        is_title = usual[0] and not shape[0] and len(shape) != len(usual) and not re.search(r"\d|^$", row.cells[0])
        return any(map(_NO_VALUE.fullmatch, slots)) or (numbers == 1 and not is_title)

    kept = [index for index, row in enumerate(rows) if may_be_microphone(row, shapes[index])] or [0]
    for row in rows[: kept[0]] + rows[kept[-1] + 1 :]:
        if not is_note(" ".join(row.cells)) and not _is_captioned(row):
            raise not_understood(row)
    return rows[kept[0] : kept[-1] + 1]


def not_understood(row: Row, cell: str = "") -> InputError:
    text = cell or " ".join(row.cells).strip()
    return InputError(
        f"line {row.line}: {text!r:.60} is not understood; correct it, or start its line with # if that is a note"
    )


def _is_captioned(row: Row) -> bool:
    return is_caption(re.split(r"\d", " ".join(row.cells))[0])


def _stem(row: Row) -> str:
    return re.sub(r"\d", "", row.cells[0])
