"""A result's sources in words, for the terminal and the printed page."""

from collections.abc import Callable, Mapping

from beamscope.geometry.array import Array
from beamscope.io.results.levels import level_unit
from beamscope.locate.source import Source
from beamscope.pipeline.results import Result, Side

Cell = Callable[[Source], str]


def array_text(array: Array) -> str:
    """An array named after its file may be called no more than "array"."""
    count = f"{len(array)} microphones"
    return array.name if any(map(str.isdigit, array.name)) else f"{array.name}, {count}" if array.name else count


def distinct_sides(result: Result) -> dict[str, Side]:
    """Return the sides by name, or "both" alone where one computation stands for the two."""
    sides = result.sides
    return {"both": sides["exact"]} if result.same_sides and len(sides) > 1 else sides


def source_rows(result: Result, names: Mapping[Source, str] | None = None) -> list[list[str]]:
    """Return the headings, and a row for each side's each source. A column that would say nothing is left out."""
    sides = distinct_sides(result)
    sources = [source for side in sides.values() for source in side.sources]
    columns = _place_columns(result) | _level_columns(result)
    if any(source.distance_m for source in sources):
        columns["distance"] = lambda source: f"{source.distance_m:.2f} m" if source.distance_m else "far"
    if any(source.confidence is not None for source in sources):
        columns["confidence"] = lambda source: "" if source.confidence is None else f"{source.confidence:.2f}"
    if names:
        columns = {"name": lambda source: names.get(source, "")} | columns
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


def caption(result: Result, source: Source) -> str:
    """Return a source's place and own level on one line."""
    place = [f"{name} {text}" for name, cell in _place_columns(result).items() if (text := cell(source))]
    return ", ".join([*place, _level_columns(result)["own level"](source)])


def _place_columns(result: Result) -> dict[str, Cell]:
    if "x_m" in result.grid.columns():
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
