"""Reading one typed number: decimal commas, fractions, and a unit after it."""

import re
from collections.abc import Sequence
from functools import lru_cache

from beamscope.base.errors import InputError

METRES_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
FRACTION = r"\d\d?/(?:2|3|4|8|16|32|64)(?![\d/.])"  # as on a ruler; other denominators are more likely dates

_SPELLINGS = {
    "m": r"m|met(?:er|re)[sn]?",
    "cm": r"cm|[cz]entimet(?:er|re)[sn]?",
    "mm": r"mm|millimet(?:er|re)[sn]?",
    "in": r'in\.?|inch(?:es)?|zoll|pouces?|pulgadas?|"',
    "ft": r"ft|feet|foot|'",
    "deg": r"deg|degrees?|°",
    "rad": r"rad|radians?",
}
_DIGITS = r"\d+(?:\.\d*|,\d+)?|\.\d+|\d{1,3}(?:,\d{3})+\.\d+|\d{1,3}(?:\.\d{3})+,\d+"
_NUMBER = re.compile(
    rf"(?P<sign>[-+]?)(?:(?:(?P<whole>[1-9]\d*)[ -])?(?P<fraction>{FRACTION})|(?P<digits>(?:{_DIGITS})(?:e[-+]?\d+)?))"
    rf" ?(?P<unit>{'|'.join(_SPELLINGS.values())})?",
    re.I | re.ASCII,
)
_MAYBE_THOUSANDS = re.compile(r"[1-9][.,]\d{3}")  # an array with 12,500 mm in it has such a number too
_LONGEST = 50


def unit_named(word: str) -> str | None:
    """Return the short name of a unit of length or angle."""
    return next((unit for unit, spelling in _SPELLINGS.items() if re.fullmatch(spelling, word, re.I)), None)


def length_unit(word: str) -> str:
    """As `unit_named`, for a word that must be a unit of length."""
    if (unit := unit_named(word.strip()) or "") not in METRES_PER_UNIT:
        raise InputError(f"unknown unit {word!r:.40}; choose from {', '.join(METRES_PER_UNIT)}")
    return unit


@lru_cache(4096)  # every rule asks this of every cell
def is_number(cell: str) -> bool:
    """Say whether a cell holds a number, perhaps with a unit after it."""
    return len(cell) < _LONGEST and bool(_NUMBER.fullmatch(cell))


def unit_in(cell: str) -> str | None:
    """Return the unit that follows a cell's number."""
    return unit_named(_part(cell, "unit"))


def decimal_mark(cell: str) -> str:
    return re.sub("[^.,]", "", _part(cell, "digits"))[-1:]


def unambiguous(value: object) -> str:
    """Return a value that a program wrote as a cell, in which 1.250 cannot be taken for more than a thousand."""
    return f"{value}0" if re.fullmatch(r"[-+]?[1-9]\.\d{3}", str(value)) else str(value)


def read_number(cell: str, neighbours: Sequence[str] = (), unit: str = "m") -> float:
    """Read a cell that `is_number`. Its neighbours decide whether 1,250 is more than a thousand."""
    sign, digits = -1 if cell.startswith("-") else 1, _part(cell, "digits")
    if not digits:
        above, below = _part(cell, "fraction").split("/")
        return sign * (int(_part(cell, "whole") or 0) + int(above) / int(below))
    if _MAYBE_THOUSANDS.fullmatch(digits):
        mark, others = digits[-4], [_part(other, "digits") for other in neighbours]
        proven = {decimal_mark(other) for other in others if not _MAYBE_THOUSANDS.fullmatch(other)} - {""}
        large = any(re.fullmatch(r"\d{3,}", other) for other in others)
        if mark not in proven and (proven or large or (mark, unit) == (",", "mm")):
            raise InputError(f"{cell!r} may be a decimal or {digits.replace(mark, '')}; drop thousands separators")
    grouping = "." if decimal_mark(digits) == "," else ","
    return sign * float(digits.replace(grouping, "").replace(",", "."))


def counts_rows(cells: list[str]) -> bool:
    """Say whether a column numbers its rows, from 0 or 1, in any order; or as 1/3, 2/3, 3/3."""
    if cells == [f"{number + 1}/{len(cells)}" for number in range(len(cells))]:
        return True
    numbers = sorted(read_number(cell) for cell in cells if is_number(cell) and not unit_in(cell))
    return any(numbers == list(range(first, first + len(cells))) for first in (0, 1))


def are_names(cells: list[str]) -> bool:
    """Spot whole numbers that lie close together, such as the channels 2, 3, 5, 6; or serial numbers."""
    if not all(re.fullmatch("[0-9]+", cell) for cell in cells):
        return counts_rows(cells)
    return max(map(int, cells)) - min(map(int, cells)) < 1.5 * len(cells) or min(map(len, cells)) > 3


def refuse_decimal_commas(lists: str, may_be_ragged: bool = False) -> None:
    """[4,2, 0] is a valid list, but its spacing says that 4.2 was meant, unless the other rows are as long."""
    rows = [row for row in re.findall(r"[\[({;]([^][(){};]*)(?=[])};])", lists) if re.search(r"\d", row)]
    uneven = len({len(row.strip().strip(",").split(",")) for row in rows}) > 1
    glued = [row for row in rows if re.search(r"(?<![.\d])\d+,\d+(?![.\d])", row)]
    suspects = [row for row in glued if re.search(r"\d,?[ \t]+[-+]?\d|,0\d", row)]
    if uneven and may_be_ragged:
        suspects = suspects or [row for row in glued if re.fullmatch(r"\s*[-+]?\d+,0*[1-9]\d*\s*", row)]
    if suspects and (uneven or len(suspects) == len(rows)):
        raise InputError(
            f"the position [{suspects[0].strip():.60}] seems to have a decimal comma; "
            "write decimals with a point, or put a space after every comma"
        )


def _part(cell: str, name: str) -> str:
    return (found[name] or "") if (found := _NUMBER.fullmatch(cell)) else ""
