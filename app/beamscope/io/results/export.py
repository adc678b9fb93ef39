"""A result as tables and pictures in files, with no display."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from beamscope.base.messages import printable
from beamscope.base.outputs import replacing
from beamscope.base.tables import save_csv, writing_csv
from beamscope.base.units import decibels
from beamscope.io.results.drawing import Look, draw
from beamscope.io.results.levels import band_table, measuring_side
from beamscope.io.results.listing import Tracks
from beamscope.io.results.sheet import Origin, draw_sheet
from beamscope.pipeline.results import Result

PLOT_SUFFIXES = (".png", ".svg", ".pdf")

_DOTS_PER_INCH = 130
# For names in scripts that matplotlib's own font lacks; each system has some of these.
_SPARE_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "WenQuanYi Micro Hei", "Droid Sans Fallback"),
    *("Arial Unicode MS", "Hiragino Sans", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Nirmala UI"),
)


def write_spectrum(path: Path, result: Result) -> None:
    """Write one row for each direction that the array can report."""
    grid = result.grid
    directions = {key: values.round(6) for key, values in grid.columns().items()}
    levels = {f"{name}_db": decibels(side.spectrum[grid.visible]).round(4) for name, side in result.sides.items()}
    save_csv(path, directions | levels)


def write_sources(path: Path, result: Result, tracks: Tracks | None = None) -> None:
    """Write one row for each side's each source, under the JSON's keys, then its track's number and name, if given."""
    keys = [*result.grid.columns(), "level_db", "own_level_db"]
    keys += [*(["spl_db", "spl_dba"] if result.full_scale_db_spl is not None else []), "distance_m", "confidence"]
    with writing_csv(path, ["transform", "source", *keys, *(["source_id", "name"] if tracks else [])]) as write:
        for name, side in result.sides.items():
            for number, source in enumerate(side.sources, 1):
                write(
                    [name, number, *map(source.to_dict().get, keys), *(tracks.get(source, ("", "")) if tracks else ())]
                )


def write_bands(path: Path, result: Result) -> None:
    """Write one row for each source and third-octave band."""
    (name, side), full_scale_db = measuring_side(result), result.full_scale_db_spl
    table = band_table(result, side.sources)
    offsets_db = {"own_level_db": 0.0} | ({} if full_scale_db is None else {"spl_db": full_scale_db})
    with writing_csv(path, ["source", "centre_hz", *offsets_db, "low_hz", "high_hz", "whole", "transform"]) as write:
        for number, levels_db in enumerate(table.levels_db.tolist(), 1):
            for band, whole, level_db in zip(table.bands, table.whole, levels_db, strict=True):
                levels = [round(level_db + offset_db, 2) for offset_db in offsets_db.values()]
                edges_hz = round(band.low_hz, 1), round(band.high_hz, 1)
                write([number, band.centre_hz, *levels, *edges_hz, int(whole), name])


def write_plot(path: Path, result: Result, title: str, look: Look | None = None) -> None:
    with _saving(path) as figure:
        draw(figure, result, printable(title), look)


def write_report(path: Path, result: Result, origin: Origin, look: Look | None = None) -> None:
    """Write one page to hand to someone: what was measured, the map, the sources and their bands."""
    with _saving(path) as figure:
        draw_sheet(figure, result, origin, look or Look())


@contextmanager
def _saving(path: Path) -> Iterator[Any]:
    """Give a figure to fill. Its text can be searched and copied in a PDF."""
    import matplotlib.figure  # slow to import
    import matplotlib.font_manager

    spares = [name for name in _SPARE_FONTS if name in matplotlib.font_manager.get_font_names()]
    style: Any = {"font.family": ["DejaVu Sans", *spares], "font.size": 9, "pdf.fonttype": 42, "text.usetex": False}
    with replacing(path) as draft, matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield (figure := matplotlib.figure.Figure())
        figure.savefig(draft, dpi=_DOTS_PER_INCH)
