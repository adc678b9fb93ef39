"""What the words above a table's columns mean."""

import re
from typing import NamedTuple

from beamscope.errors import InputError
from beamscope.geometry.cells import Row, is_number, unit_named

AXES = ("x", "y", "z")

_FILLERS = (
    r"pos|positions?|coords?|coordinates?|koordinaten?|axis|achse|mic|microphone|mikrofon|sensor|loc|location|offset"
)
_NUMBER = "no|nr|num|number|nummer|id|idx|index"
_ROLES = {
    "channel": rf"(input |audio |usb |device |mic )?(ch|chan|channel|kanal|canal|canale|input)( ?({_NUMBER}))?",
    "number": rf"((mic|micro|microphone|mikrofon|mikro|sensor|element|point) ?)?({_NUMBER}|n|name|label)?",
    "gain": r"gains?( \w+)?",
    "delay": r"delays?( \w+)?",
    "unit": r"units?|einheit",
    "polar": r"(r|rho|radius|theta|phi|angle|azimuth|az|elevation|winkel|lat|latitude|lon|longitude)( \w+)?",
}


class Heading(NamedTuple):
    role: str  # an axis, a key of _ROLES, "position" for an axis that is not named, or "" for anything else
    unit: str = ""  # as written, so perhaps not one that is known


def read_heading(cell: str) -> Heading:
    spaced = re.sub(r"(?<=[a-z])(?=[XYZ]\b)|(?<=\b[xyzXYZ])(?=[Pp]os|[Cc]oord|mm\b|cm\b)", " ", cell.replace("_", " "))
    words = re.findall(r"[^\W_]+", spaced.lower().replace("µ", "u").replace("μ", "u"))
    rest = [word for word in words if not re.fullmatch(_FILLERS, word)]
    if len(rest) > 1 and rest[-2] == "in":  # "x in mm"
        del rest[-2]
    axes = [word for word in rest if word in AXES]
    if len(axes) == 1 and len(rest) <= 2:
        return Heading(axes[0], "".join(word for word in rest if word not in AXES))
    for role, pattern in _ROLES.items():
        if re.fullmatch(pattern, " ".join(words)):
            return Heading(role, words[1] if role in ("gain", "delay") and len(words) > 1 else "")
    if len(rest) < len(words) and all(map(unit_named, rest)):
        return Heading("position", "".join(rest))
    return Heading("")


def find_header(rows: list[Row]) -> int | None:
    """Return the index of the first row that names most axes and holds no numbers."""
    scores = [0 if any(map(is_number, row.cells)) else _score(row) for row in rows]
    best = max(scores, default=0)
    if not best:
        return None
    first = scores.index(best)
    while scores[first + 1 : first + 2] == [best]:  # a title can look like a header
        first += 1
    return first


def stated_unit(rows: list[Row]) -> str | None:
    """Find a unit declared in titles or notes: "positions in mm", but not "30 mm apart"."""
    units = set()
    for row in rows:
        text = " ".join(row.cells)
        for before, word in re.findall(r"(?=(?:^|(\d ?|[\W_]))([a-zA-Z]+)(?![^\W_]|/))", text):
            declared = word.lower() not in ("m", "in") or re.search(rf"([\[(]|\bin |[Uu]nits?\W+){word}\b(?!/)", text)
            measure = re.search(rf"\d ?{word}\b", text) and not re.search(rf"(?<![\d ]) ?\b{word}\b", text)
            if declared and not measure and not before[:1].isdigit() and (unit := unit_named(word)):
                units.add(unit)
    if len(units) > 1:
        raise InputError(f"the text names the units {' and '.join(sorted(units))}; use a header such as x_mm,y_mm")
    return units.pop() if units else None


def _score(row: Row) -> int:
    roles = [read_heading(cell).role for cell in row.cells if cell]
    axes = len(set(roles) & set(AXES))
    if axes == 1 and len(roles) > 4 and not any(roles[: roles.index(next(r for r in roles if r in AXES))]):
        return 0  # a sentence with an x in it
    return 2 * axes or int("position" in roles and len(roles) > 1 and all(roles))
