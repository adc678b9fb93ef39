"""Results as rows under their output keys, for a CSV file or a workbook. New keys go last, so that no column moves."""

import heapq
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from beamscope.base.errors import InputError
from beamscope.base.messages import printable
from beamscope.base.outputs import replacing
from beamscope.base.tables import Table, save_csv, writing_csv
from beamscope.base.units import decibels
from beamscope.geometry.plane import Plane
from beamscope.io.results.comparison import Comparison
from beamscope.io.results.levels import Unit, band_table, map_unit, measuring_side
from beamscope.io.results.listing import Tracks, place_of
from beamscope.pipeline.results import Result
from beamscope.track.tracking import Track
from beamscope.track.trails import Trail

Rows = list[dict[str, Any]]
Sheets = Mapping[str, Rows]  # by name; a CSV file takes only the first

_OTHER_SPREADSHEETS = (".xls", ".xlsm", ".xlsb", ".ods", ".numbers")
_BAND_KEYS = ("source", "centre_hz", "own_level_db")


def map_columns(maps_db: Mapping[str, np.ndarray], result: Result, unit: Unit) -> Table:
    """Name each side's values, which are re full scale, and add them in dB SPL if they are calibrated levels."""
    columns = {f"{side}_db": values for side, values in maps_db.items()}
    if unit.is_relative or result.full_scale_db_spl is None:
        return columns
    ending = "spl_dba" if result.weighting == "a" else "spl_db"
    return columns | {f"{side}_{ending}": values + unit.offset_db for side, values in maps_db.items()}


def write_spectrum(path: Path, result: Result) -> None:
    """Write one row for each direction that the array can report."""
    grid = result.grid
    maps_db = {name: decibels(side.spectrum[grid.visible]).round(4) for name, side in result.sides.items()}
    directions = {key: values.round(6) for key, values in grid.columns().items()}
    save_csv(path, {**directions, **map_columns(maps_db, result, map_unit(result))})


def source_rows(result: Result, tracks: Tracks | None = None) -> Rows:
    """A row for each side's each source, with the JSON's keys, then its track's number and name, if given."""
    keys = [*result.grid.columns(), "level_db", "own_level_db"]
    keys += [*(["spl_db", "spl_dba"] if result.full_scale_db_spl is not None else []), "distance_m", "confidence"]
    return [
        {"transform": name, "source": number}
        | {key: source.to_dict().get(key) for key in keys}
        | _track(tracks, source)
        for name, side in result.sides.items()
        for number, source in enumerate(side.sources, 1)
    ]


def measurement_sheets(result: Result, chosen_side: str = "", tracks: Tracks | None = None) -> Sheets:
    """One side's sources and regions: in each third octave, and over the band."""
    name, side = measuring_side(result, chosen_side)
    table = band_table(result, [*side.sources, *side.regions])
    owners: Rows = [
        {"source": number} | place_of(source) | _track(tracks, source) for number, source in enumerate(side.sources, 1)
    ]
    owners += [{"region": region.name} for region in side.regions]
    bands = []
    for owner, levels_db in zip(owners, table.levels_db.tolist(), strict=True):
        for band, whole, level_db in zip(table.bands, table.whole, levels_db, strict=True):
            row = {"source": None, "centre_hz": band.centre_hz, "own_level_db": round(level_db, 2)}
            if result.full_scale_db_spl is not None:
                row["spl_db"] = round(level_db + result.full_scale_db_spl, 2)
            row |= {"low_hz": round(band.low_hz, 1), "high_hz": round(band.high_hz, 1), "whole": int(whole)}
            bands.append(row | {"transform": name} | owner)
    return {
        "Third octaves": bands,
        "Sources": [row for row in source_rows(result, tracks) if row["transform"] == name],
        "Regions": [region.to_dict() for region in side.regions],
    }


def comparison_sheets(comparison: Comparison) -> Sheets:
    numbers = comparison.to_dict()
    regions = [{"region": each.pop("name")} | each for each in numbers["regions"]]
    sources = [{"source": number} | each for number, each in enumerate(numbers["sources"], 1)]
    bands = [
        {"region": each.get("region"), "source": each.get("source")} | band
        for each in regions + sources
        for band in each.pop("bands")
    ]
    return {"Third octaves": bands, "Regions": regions, "Sources": sources}


def check_table_name(path: Path) -> None:
    if path.suffix.lower() in _OTHER_SPREADSHEETS:
        raise InputError(f"cannot write a {path.suffix} file; end the name in .xlsx for a workbook, or in .csv")


def write_sheets(path: Path, sheets: Sheets, least_keys: Sequence[str] = _BAND_KEYS) -> None:
    """Write a workbook if the name ends in .xlsx, and else CSV. With no rows, the headings are `least_keys`."""
    check_table_name(path)
    first, *others = sheets
    tables = {name: _with_headings(sheets[name], least_keys) for name in [first, *filter(sheets.get, others)]}
    if path.suffix.lower() == ".xlsx":
        _write_workbook(path, tables)
        return
    with writing_csv(path, tables[first][0]) as write:
        for row in tables[first][1:]:
            write(row)


def write_trails(path: Path, trails: Iterable[Trail], result: Result) -> None:
    """Write a row for each track and update in which it is active, in order of time."""
    grid, axes, full_scale_db = result.grid, result.grid.axes, result.full_scale_db_spl

    def rows(trail: Trail) -> Iterator[list[float]]:
        for time_s, vector, level_db in zip(
            trail.times_s.tolist(), trail.vectors, trail.levels_db.tolist(), strict=True
        ):
            direction = Track(trail.source_id, axes.direction(vector), level_db, True).direction_dict().values()
            row = [round(time_s, 4), trail.source_id, *direction, round(level_db, 2)]
            if full_scale_db is not None:
                row.append(round(level_db + full_scale_db, 2))
            if isinstance(grid, Plane):
                row += (vector * grid.distance_m / (vector @ axes.front)).round(4).tolist()
            yield row

    added = ["spl_db"] * (full_scale_db is not None) + ["x_m", "y_m", "z_m"] * isinstance(grid, Plane)
    with writing_csv(path, ["time_s", "source_id", *axes.keys, "level_db", *added]) as write:
        for row in heapq.merge(*map(rows, trails)):
            write(row)


def _track(tracks: Tracks | None, source: Any) -> dict[str, Any]:
    return dict(zip(("source_id", "name"), tracks.get(source, (None, None)), strict=True)) if tracks else {}


def _with_headings(rows: Rows, least_keys: Sequence[str]) -> list[list[Any]]:
    keys = list({key: None for row in rows for key in row} or least_keys)
    return [keys, *([row.get(key) for key in keys] for row in rows)]


def _write_workbook(path: Path, tables: Mapping[str, list[list[Any]]]) -> None:
    from openpyxl import Workbook  # slow to import
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook()
    book.remove(book.worksheets[0])
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for row in rows:
            sheet.append([re.sub(ILLEGAL_CHARACTERS_RE, "", printable(x)) if isinstance(x, str) else x for x in row])
        for column in sheet.columns:
            sheet.column_dimensions[column[0].column_letter].width = 3 + max(len(str(cell.value)) for cell in column)
            for cell in column:
                if isinstance(cell.value, str):
                    cell.data_type = "s"  # or a name that starts with = would be run as a formula
    book.save(data := io.BytesIO())
    with replacing(path) as draft:
        draft.write_bytes(data.getvalue())
