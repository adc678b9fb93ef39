"""A result's sources and regions in words, for the terminal and the printed page."""

import re
from collections.abc import Callable, Mapping, Sequence
from string import ascii_lowercase
from typing import NamedTuple

from beamscope.base.units import FLOOR_DB
from beamscope.doa.source import Source
from beamscope.geometry.array import Array
from beamscope.geometry.plane import Plane
from beamscope.io.results.colours import track_colour
from beamscope.io.results.levels import level_unit
from beamscope.io.results.projection import FrontView
from beamscope.pipeline.results import RegionLevel, Result, Side

Cell = Callable[[Source], str]
Tracks = Mapping[Source, tuple[int, str]]  # the number and the name that the window shows beside a source

_UNTRACKED = "#444444"


class Label(NamedTuple):
    """What stands for a source in a page's picture, tables and charts."""

    mark: str
    name: str
    colour: str

    @property
    def text(self) -> str:
        return f"{self.mark} {self.name}".strip()


def labels_of(sources: Sequence[Source], tracks: Tracks | None) -> list[Label]:
    """Number the sources by level, or as the window does; those to which it gives no number then get letters."""
    if tracks is None:
        tracks = {source: (number, "") for number, source in enumerate(sources, 1)}
    labels, untracked = [], [source for source in sources if source not in tracks]
    for source in sources:
        if source in tracks:
            number, name = tracks[source]
            labels.append(Label(str(number), name, track_colour(number, on_paper=True)))
        else:
            labels.append(Label(ascii_lowercase[untracked.index(source) % len(ascii_lowercase)], "", _UNTRACKED))
    return labels


def array_text(array: Array) -> str:
    """Add the number of microphones, unless the name has it: one that comes from a file may be just "array"."""
    if str(len(array)) in re.findall(r"\d+", array.name):
        return array.name
    return ", ".join(filter(None, [array.name, array.worded(f"{len(array)} microphones")]))


def distinct_sides(result: Result) -> dict[str, Side]:
    """Return the sides by name, or "both" alone where one computation stands for the two."""
    sides = result.sides
    return {"both": sides["exact"]} if result.same_sides and len(sides) > 1 else sides


def source_rows(result: Result, sources: Sequence[Source], *, from_behind: bool = False) -> list[list[str]]:
    """Return the headings, and a row for each source. A column that would say nothing is left out."""
    columns = (_front_columns if from_behind else _place_columns)(result) | _level_columns(result)
    if any(source.distance_m for source in sources):
        columns["distance"] = lambda source: f"{source.distance_m:.2f} m" if source.distance_m else "far"
    if any(source.confidence is not None for source in sources):
        columns["confidence"] = lambda source: "" if source.confidence is None else f"{source.confidence:.2f}"
    return [list(columns), *([cell(source) for cell in columns.values()] for source in sources)]


def ranked(regions: Sequence[RegionLevel]) -> list[RegionLevel]:
    return sorted(regions, key=lambda region: -region.level_db)


def region_rows(result: Result, regions: Sequence[RegionLevel]) -> list[list[str]]:
    """Return the headings, and a row for each region."""
    rows = [["region", "level", *["A-weighted"] * (result.full_scale_db_spl is not None)]]
    for region in regions:
        weighted = [] if region.spl_dba is None else [f"{region.spl_dba:.1f} dB(A)" * (region.level_db > FLOOR_DB)]
        rows.append([region.name, level_text(result, region.level_db), *weighted])
    return rows


def level_text(result: Result, level_db: float) -> str:
    """Write a level re full scale in the result's unit."""
    unit = level_unit(result)
    return f"{level_db + unit.offset_db:.1f} {unit.name}" if level_db > FLOOR_DB else "no sound"


def summary_lines(result: Result) -> list[str]:
    """Return the sources, and then any regions, as tables in plain text."""
    sides = distinct_sides(result)
    numbered = [[name, str(number + 1)] for name, side in sides.items() for number in range(len(side.sources))]
    rows = source_rows(result, [source for side in sides.values() for source in side.sources])
    lines = aligned([first + row for first, row in zip([["side", "source"], *numbered], rows, strict=True)])
    lines += [f"  {name:6}  no source" for name, side in sides.items() if not side.sources]
    names = [name for name, side in sides.items() for _ in side.regions]
    rows = region_rows(result, [region for side in sides.values() for region in ranked(side.regions)])
    return lines + aligned([[name, *row] for name, row in zip(["side", *names], rows, strict=True)])


def aligned(rows: list[list[str]]) -> list[str]:
    """Set a table in plain text. One with headings alone is left out."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = [f"  {name:{first}}  {'  '.join(map(str.rjust, cells, widths))}".rstrip() for name, *cells in rows]
    return lines if len(rows) > 1 else []


def place_of(source: Source) -> dict[str, float]:
    """Return its direction, and its point on a plane, under the output's keys."""
    point = zip(("x_m", "y_m", "z_m"), source.point_m or (), strict=False)
    return source.direction_dict() | {key: round(metres, 4) + 0.0 for key, metres in point}


def place_words(result: Result, source: Source, *, from_behind: bool = False) -> str:
    columns = _front_columns(result) if from_behind else _place_columns(result)
    return ", ".join(f"{name} {text}" for name, cell in columns.items() if (text := cell(source)))


def caption(result: Result, source: Source, *, from_behind: bool) -> str:
    """Return a source's place and own level on one line."""
    return f"{place_words(result, source, from_behind=from_behind)}, {_level_columns(result)['own level'](source)}"


def _front_columns(result: Result) -> dict[str, Cell]:
    """Azimuth and elevation are hard to find in a picture that is seen from behind the array."""
    places = FrontView(result.grid.axes).places
    return {
        "right": lambda source: f"{round(places(source.vector)[0], 1) + 0.0:.1f}°",
        "up": lambda source: f"{round(places(source.vector)[1], 1) + 0.0:.1f}°",
    }


def _place_columns(result: Result) -> dict[str, Cell]:
    if isinstance(result.grid, Plane):
        return {axis: _coordinate(f"{axis}_m") for axis in "xyz"}
    if result.grid.axes.kind == "line":
        return {"angle": lambda source: f"{source.direction_dict()['angle_deg']:.2f}°"}
    return {
        "azimuth": lambda source: f"{source.direction_dict()['azimuth_deg']:.2f}°" if source.azimuth_matters else "",
        "elevation": lambda source: f"{source.direction_dict()['elevation_deg']:.2f}°",
    }


def _coordinate(key: str) -> Cell:
    return lambda source: f"{round(getattr(source, key), 3) + 0.0:.3f} m"


def _level_columns(result: Result) -> dict[str, Cell]:
    unit = level_unit(result)
    columns: dict[str, Cell] = {"own level": lambda source: f"{source.own_level_db + unit.offset_db:.1f} {unit.name}"}
    if result.full_scale_db_spl is not None:
        columns["A-weighted"] = lambda source: f"{source.spl_dba:.1f} dB(A)"
    return columns
