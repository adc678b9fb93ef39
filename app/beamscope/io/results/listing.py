"""A result's sources in words, for the terminal and the printed page."""

import re
from collections.abc import Callable, Mapping

from beamscope.doa.source import Source
from beamscope.geometry.array import Array
from beamscope.geometry.plane import Plane
from beamscope.io.results.levels import level_unit
from beamscope.io.results.projection import FrontView
from beamscope.pipeline.results import Result, Side

Cell = Callable[[Source], str]
Tracks = Mapping[Source, tuple[int, str]]  # the number and the name that the window shows beside a source


def array_text(array: Array) -> str:
    """Add the number of microphones, unless the name has it: one that comes from a file may be just "array"."""
    if str(len(array)) in re.findall(r"\d+", array.name):
        return array.name
    return ", ".join(filter(None, [array.name, f"{len(array)} microphones"]))


def distinct_sides(result: Result) -> dict[str, Side]:
    """Return the sides by name, or "both" alone where one computation stands for the two."""
    sides = result.sides
    return {"both": sides["exact"]} if result.same_sides and len(sides) > 1 else sides


def source_rows(result: Result, tracks: Tracks | None = None, *, from_behind: bool = False) -> list[list[str]]:
    """Return the headings, and a row for each side's each source. A column that would say nothing is left out."""
    sides = distinct_sides(result)
    sources = [source for side in sides.values() for source in side.sources]
    columns = _front_columns(result) if from_behind else {}
    columns |= _place_columns(result) | _level_columns(result)
    if any(source.distance_m for source in sources):
        columns["distance"] = lambda source: f"{source.distance_m:.2f} m" if source.distance_m else "far"
    if any(source.confidence is not None for source in sources):
        columns["confidence"] = lambda source: "" if source.confidence is None else f"{source.confidence:.2f}"
    if tracks:
        columns = {"track": lambda source: "{} {}".format(*tracks.get(source, ("", ""))).strip()} | columns
    rows = [["side", "source", *columns]]
    for name, side in sides.items():
        for number, source in enumerate(side.sources, 1):
            rows.append([name, str(number), *(cell(source) for cell in columns.values())])
    return rows


def summary_lines(result: Result) -> list[str]:
    """Return the sources as a table in plain text."""
    rows = source_rows(result)
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = [f"  {name:{first}}  {'  '.join(map(str.rjust, cells, widths))}" for name, *cells in rows]
    silent = [f"  {name:6}  no source" for name, side in distinct_sides(result).items() if not side.sources]
    return (lines if len(rows) > 1 else []) + silent


def caption(result: Result, source: Source, *, from_behind: bool) -> str:
    """Return a source's place and own level on one line."""
    columns = _front_columns(result) if from_behind else _place_columns(result)
    place = [f"{name} {text}" for name, cell in columns.items() if (text := cell(source))]
    return ", ".join([*place, _level_columns(result)["own level"](source)])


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
