"""What the words above a table's columns mean."""

import re
from functools import lru_cache
from typing import NamedTuple

from beamscope.array_files.cells import Row
from beamscope.array_files.numbers import METRES_PER_UNIT, is_number, unit_named
from beamscope.base.errors import InputError

AXES = ("x", "y", "z")
ANGLES = ("azimuth", "elevation", "angle")
WIRING = ("channel", "gain", "delay")

_FILLERS = (
    r"pos|positions?|coords?|coordinates?|koordinaten?|axis|achse|mic|microphone|mikrofon|sensor|loc|location|offset"
)
_NUMBER = "no|nr|num|number|nummer|id|idx|index"
_CHANNEL = "ch|chan|channels?|kanal|kanaal|canal|canale|voie|канал|通道"
_ROLES = {
    "channel": rf"({_CHANNEL}|input)( ?({_NUMBER}))?",
    "number": rf"((mic|micro|microphone|mikrofon|mikro|sensor|element|point) ?)?({_NUMBER}|n|name|label)?",
    "gain": r"gains?( \w+)?",
    "delay": r"delays?( \w+)?",
    "invert": r"invert(ed)?",
    "polarity": "polarity",
    "unit": r"units?|einheit",
}
_POLAR = {
    "radius": "r|rho|ρ|radius|rayon|radio|dist|distance|abstand",
    "azimuth": "az|azi|azim|azimuth?s?|angles?|ang|winkel|ángulo|angulo",
    "elevation": "el|elev|elevations?",
    "angle": "theta|θ|phi|φ|alpha|α",  # alone, the azimuth; two of them follow no one convention
    "unreadable": "lat|latitude|lon|lng|longitude|colatitude|inclination|zenith|bearing|diameter|cw|clockwise",
}
_ACCURACY = r"err|error|std|sigma|tol|tolerance|uncertainty"
_OTHER = r"weights?|sens|sensitivity|empfindlichkeit|serial|group|gruppe|arm|ring|row|column"
_UNIT_LIKE = r"[kundp]m|px|yd|yards?|mils?|thou|micro(ns?|met\w+)|pixels?|lambda|λ|wavelengths?"


class Heading(NamedTuple):
    role: str  # an axis, a key of _ROLES or _POLAR, "position" for an unnamed axis, "other", or "" if unknown
    unit: str = ""  # as written, so perhaps not one that is known
    wordy: bool = False  # the role is named among other words, so a plainer heading has a better claim to it


@lru_cache(4096)
def read_heading(cell: str) -> Heading:
    spaced = re.sub(r"(?<=[a-z])(?=[XYZ]\b)|(?<=\b[xyzXYZ])(?=[Pp]os|[Cc]oord|[MmCc]m\b)", " ", cell.replace("_", " "))
    spaced = re.sub(r"(?<![Nn])°", " deg", spaced).replace('"', " in")
    spaced = re.sub(r"(?i)(counter|anti)\W?clockwise", "", spaced)
    words = re.findall(r"[^\W_]+", spaced.lower().replace("μ", "u"))
    for role, pattern in _ROLES.items():
        if re.fullmatch(pattern, " ".join(words)) and not _has(words, "[xyz]"):
            return Heading(role, words[1] if role in ("gain", "delay") and len(words) > 1 else "")
    if _has(words, _ACCURACY) or (_has(words, _OTHER) and not _has(words, "[xyz]")):
        return Heading("other")
    words = [word for index, word in enumerate(words, 1) if word != "in" or index == len(words)]  # "x in mm"
    units = [word for word in words if unit_named(word) or re.fullmatch(_UNIT_LIKE, word)]
    rest = [word for word in words if word not in units and not re.fullmatch(_FILLERS, word)]
    if len(axes := [word for word in rest if word in AXES]) == 1:
        scaled = re.search(r"(?<![\w.])(10+|1e\S+|0[.,]0*1)\b", spaced.replace("x1", "x 1"))  # as in "x (0.1 mm)"
        return Heading(axes[0], cell if scaled else "".join(units[-1:]), wordy=len(rest) > 1)
    for role in reversed(_POLAR):
        if _has(rest, _POLAR[role]) and (role != "angle" or not _has(rest, "azimuth|elevation")):
            return Heading(role, "".join(units[-1:]), wordy=len(rest) > 2)
    if not rest and len(units) < len(words):
        return Heading("position", "".join(units[-1:]))
    if _has(words, _CHANNEL) and not _has(words, "name|label|gain|delay"):
        return Heading("channel", wordy=True)
    return Heading("")


def read_header(cells: list[str]) -> list[Heading]:
    """Read a row of headings. Beside "x", the column "x before repair" is not x."""
    headings = [read_heading(cell) for cell in cells]
    plain = {heading.role for heading in headings if not heading.wordy}
    return [Heading("other") if heading.wordy and heading.role in plain else heading for heading in headings]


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


def stated_unit(notes: list[str]) -> str | None:
    """Find a unit declared in titles or notes: "positions in mm", but not "30 mm apart"."""
    text = "\n".join(notes).replace("_", " ").replace("μ", "u")
    declared = re.findall(r"(?=(?:\b(?i:in |units?\W+)|[\[(])(?!in [a-z])([^\W\d]+)\b(?!/| [A-Z][a-z]))", text)
    unmistakable = re.findall(r"(?<!\d )\b([cm]m|[a-zA-Z]{4,})\b(?!/)", text)
    unmistakable += re.findall(r"(?m)^[^a-z\n]*(?<!\d )\b([CM]M)$", text)
    units = {unit_named(word) or "" for word in declared + unmistakable} & METRES_PER_UNIT.keys()
    units |= {word for word in declared if re.fullmatch(_UNIT_LIKE, word, re.I)}
    if len(units) > 1:
        raise InputError(f"the text names the units {' and '.join(sorted(units))}; use a header such as x_mm,y_mm")
    return units.pop() if units else None


def _has(words: list[str], pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words)


def _score(row: Row) -> int:
    headings = [read_heading(cell) for cell in row.cells if cell]
    if len(headings) == 1 and headings[0].wordy:
        return 0  # a title with an x in it
    roles = [heading.role for heading in headings]
    axes = len(set(roles) & set(AXES))
    if axes == 1 and len(roles) > 4 and not any(roles[: roles.index(next(r for r in roles if r in AXES))]):
        return 0  # a sentence with an x in it
    if "radius" in roles and set(roles) & set(ANGLES) and axes < 2:
        return 3  # more than one axis, less than two
    return 2 * axes or int("position" in roles and len(roles) > 1 and all(roles))
