"""The report of a measurement: one side's picture, its sources and regions, their spectra, and maps by octave."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from beamscope.doa.source import Source
from beamscope.frontend.bands import OCTAVES
from beamscope.io.results import pages
from beamscope.io.results.charts import band_names, band_rows, draw_bands
from beamscope.io.results.colours import track_colour
from beamscope.io.results.drawing import Picture, colour_bar, draw_maps, set_line_axes
from beamscope.io.results.levels import DEPTH_DB, band_table, level_unit, map_unit, measuring_side
from beamscope.io.results.listing import Label, labels_of, level_text, ranked, region_rows, source_rows
from beamscope.io.results.look import Look
from beamscope.io.results.maps import map_db
from beamscope.io.results.octaves import Octaves
from beamscope.io.results.origin import Cover, Origin, conditions, opening, warnings_part
from beamscope.pipeline.results import RegionLevel, Result, Side

TITLE = "Sound source measurement"

_PICTURE_INCHES, _CHART_INCHES = 4.4, 2.2  # at the least
_OCTAVE_INCHES = 2.3  # a row of maps
_OCTAVE_COLUMNS, _MOST_OCTAVE_ROWS = 2, 4


def report_pages(result: Result, origin: Origin, look: Look, cover: Cover, octaves: Octaves) -> list[pages.Page]:
    name, side = measuring_side(result, look.side)
    look, regions, labels = replace(look, side=name), ranked(side.regions), labels_of(side.sources, origin.tracks)
    first = [
        *opening(cover, origin.simulated or bool(result.simulated)),
        *pages.facts(({"Recording": origin.input_text(result)} | conditions(result, origin, name)).items()),
        pages.Block(_PICTURE_INCHES, lambda strip: draw_maps(strip, result, look, origin.tracks), spare_inches=2.5),
        *_sources(result, side, labels, look),
        *_regions(result, regions),
        *warnings_part(result.warnings),
    ]
    spectra = _spectra("Sources", result, side.sources, labels)
    spectra += _spectra("Regions", result, regions, region_labels(regions, side.regions))
    return pages.paginated(first + spectra + _octave_maps(result, side, labels, look, octaves))


def region_labels(regions: Sequence[RegionLevel], as_given: Sequence[RegionLevel]) -> list[Label]:
    """A region keeps its colour from one report to the next, whatever its rank."""
    return [Label("", each.name, track_colour(as_given.index(each) + 1, on_paper=True)) for each in regions]


def _sources(result: Result, side: Side, labels: list[Label], look: Look) -> list[pages.Block]:
    rows = source_rows(result, side.sources, from_behind=look.is_in_degrees_from_behind(result))
    rows = [[name, *row] for name, row in zip(["source", *(label.text for label in labels)], rows, strict=True)]
    for name, level_db in (
        ("Unexplained", side.unexplained_level_db),
        ("Total", side.total_level_db),
    ):
        rows.append([name, *(level_text(result, level_db) * (heading == "own level") for heading in rows[0][1:])])
    note = "Loudest first. Each one's own level at the array's centre." if side.sources else "None was found."
    return [pages.heading("Sources", note), *pages.table(rows, [label.colour for label in labels])]


def _regions(result: Result, regions: list[RegionLevel]) -> list[pages.Block]:
    note = "Loudest first. All the sound from within each outline."
    return [pages.heading("Regions", note), *pages.table(region_rows(result, regions))] if regions else []


def _spectra(
    title: str, result: Result, sounds: Sequence[Source | RegionLevel], labels: list[Label]
) -> list[pages.Block]:
    table, unit = band_table(result, sounds), level_unit(result)
    if not table.levels_db.size:
        return []
    names, levels_db = band_names(table), table.clear_db + unit.offset_db
    note = f"A dot: over {DEPTH_DB} dB below its loudest band." + " * Partly analysed." * (not all(table.whole))

    def draw(strip: Any) -> None:
        draw_bands(strip.subplots(), names, levels_db, labels, f"Level ({unit.name})")

    chart = pages.Block(_CHART_INCHES, draw, spare_inches=2.0, leads=True)
    return [pages.heading(f"{title} by third octave", note), chart, *band_rows(names, levels_db, labels)]


def _octave_maps(result: Result, side: Side, labels: list[Label], look: Look, octaves: Octaves) -> list[pages.Block]:
    blocks, most = [], _OCTAVE_COLUMNS * _MOST_OCTAVE_ROWS
    for first in range(0, len(octaves), most):
        some = dict(list(octaves.items())[first : first + most])
        rows = math.ceil(len(some) / _OCTAVE_COLUMNS)
        draw = partial(_draw_octaves, result, side, [label._replace(name="") for label in labels], look, some)
        note = f"Delay-and-sum, in {map_unit(next(iter(some.values()))).name}. Each has a scale of its own."
        blocks += [pages.heading("Maps by octave", note), pages.Block(rows * _OCTAVE_INCHES, draw, spare_inches=rows)]
    return blocks


def _draw_octaves(result: Result, side: Side, labels: list[Label], look: Look, octaves: Octaves, strip: Any) -> None:
    """The whole band's sources and regions are marked on each."""
    look, rows = replace(look, scale_db=None), math.ceil(len(octaves) / _OCTAVE_COLUMNS)
    for number, (band, octave) in enumerate(octaves.items(), 1):
        axes, unit = strip.add_subplot(rows, _OCTAVE_COLUMNS, number), map_unit(octave)
        levels_db = map_db("level", octave, measuring_side(octave)[1]) + unit.offset_db
        if octave.grid.axes.kind == "line":
            axes.plot(octave.grid.directions_deg[:, 0], levels_db, color="black", linewidth=1)
            for source, label in zip(side.sources, labels, strict=True):
                axes.axvline(source.direction[0], color=label.colour, linewidth=0.8)
            set_line_axes(axes, levels_db.max(), "")
        else:
            picture = Picture.of(octave, look, look.projection(result))
            colour_bar(axes, picture.draw(axes, levels_db, picture.scale_db([levels_db], "level", unit)))
            picture.mark(axes, side.sources, labels)
            picture.frame(axes, side.regions, [""] * len(side.regions))
        part = "" if band in OCTAVES else f": only {band.low_hz:.0f} to {band.high_hz:.0f} Hz"
        axes.set_title(band.label + part, fontsize="medium")
