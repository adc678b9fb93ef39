"""A comparison as pictures and as pages."""

from dataclasses import replace
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from beamscope.io.results import pages
from beamscope.io.results.charts import band_names, band_rows, draw_bands
from beamscope.io.results.comparison import Change, Comparison
from beamscope.io.results.drawing import Picture, colour_bar, set_line_axes
from beamscope.io.results.levels import DEPTH_DB
from beamscope.io.results.look import Look
from beamscope.io.results.lookup import Lookup
from beamscope.io.results.maps import available, map_db, scale_title, unit_of
from beamscope.io.results.origin import Cover, Origin, conditions, opening, warnings_part

TITLE = "Before and after"

_LEAST_CHANGE_DB = 1.0  # at the ends of the change's colour bar, so that no change does not glare
_LINE_DEPTH_DB = 40  # below the peak; the depth of a null means nothing


def comparison_pages(
    comparison: Comparison, origins: tuple[Origin, Origin], look: Look, cover: Cover
) -> list[pages.Page]:
    before, after = comparison.before, comparison.after
    inputs = {"Before": origins[0].input_text(before), "After": origins[1].input_text(after)}
    facts = inputs | conditions(before, origins[0], "exact")
    if comparison.gain_db:
        facts["Calibration"] += f"; after, it is {after.full_scale_db_spl:g} dB SPL"
    simulated = any(each.simulated for each in (before, after, *origins))
    blocks = [*opening(cover, simulated), *pages.facts(facts.items())]
    draw = partial(draw_change_maps, comparison=comparison, look=look, mosaic="BBAA;.CC.")
    blocks.append(pages.Block(4.6, draw, spare_inches=2.0))
    if comparison.regions:
        blocks += [pages.heading("Regions"), *pages.table(comparison.region_rows())]
    rows = comparison.source_rows(from_behind=look.is_in_degrees_from_behind(before))
    blocks += [pages.heading("Sources"), *pages.table(rows, [each.label.colour for each in comparison.sources])]
    blocks += warnings_part(comparison.warnings)
    return pages.paginated(blocks + _bands("Regions", comparison.regions) + _bands("Sources", comparison.sources))


def draw_comparison(figure: Any, comparison: Comparison, look: Look, title: str = "") -> None:
    """Fill a figure with the maps, and the change by band of the regions or else of the sources."""
    figure.set(layout_engine="constrained")
    figure.suptitle(title, parse_math=False, visible=bool(title))
    if comparison.before.carrier_hz:  # I/Q has no third octaves
        draw_change_maps(figure, comparison, look)
        return
    maps, chart = figure.subfigures(2, height_ratios=(2.1, 1))
    draw_change_maps(maps, comparison, look)
    if changes := comparison.regions or comparison.sources:
        _draw_band_changes(changes, chart)


def draw_change_maps(figure: Any, comparison: Comparison, look: Look, mosaic: str = "BAC") -> None:
    """Before and after on one scale, and the change, where `mosaic` puts B, A and C. A source map is no level."""
    before, after, sides = comparison.before, comparison.after, comparison.sides
    kind = available("deconvolved" if look.map == "deconvolved" else "level", sides[0])
    unit, look = unit_of(kind, before), replace(look, scale_db=None)
    maps_db = [
        map_db(kind, each, side) + unit_of(kind, each).offset_db
        for each, side in zip((before, after), sides, strict=True)
    ]
    if before.grid.axes.kind == "line":
        _draw_lines(figure, comparison, maps_db, scale_title(kind, unit))
        return
    if maps_db[0].shape != maps_db[1].shape:  # another sample rate can give another step
        maps_db[1] = before.grid.spread(Lookup(after.grid, before.grid.vectors).read(maps_db[1]))
    picture = Picture.of(before, look)
    scale_db = picture.scale_db(maps_db, kind, unit)
    floor_db = scale_db[0] if kind == "deconvolved" else scale_db[1] - _LINE_DEPTH_DB
    change_db = np.diff(np.maximum(maps_db, floor_db), axis=0)[0]
    most_db = max(float(np.abs(change_db).max()), _LEAST_CHANGE_DB)
    panels = itemgetter(*"BAC")(figure.subplot_mosaic(mosaic))
    images = [picture.draw(axes, levels_db, scale_db) for axes, levels_db in zip(panels, maps_db, strict=False)]
    images.append(picture.draw(panels[2], change_db, (-most_db, most_db), signed=True))
    marked = [(each.place, each.label._replace(name="")) for each in comparison.sources if each.place]
    for axes, title, ink in zip(panels, ("Before", "After", "Change"), ("white", "white", "black"), strict=True):
        picture.mark(axes, [place for place, _ in marked], [label for _, label in marked], ink)
        picture.frame(axes, sides[0].regions, [each.name * (title == "Change") for each in sides[0].regions], ink)
        axes.set_title(title, fontsize="medium")
    panels[1].set_ylabel("")
    colour_bar(panels[1], images[1], scale_title(kind, unit))
    colour_bar(panels[2], images[2], "After less before (dB)")


def _draw_lines(figure: Any, comparison: Comparison, maps_db: list[np.ndarray], title: str) -> None:
    (levels, change), highest_db = figure.subplots(1, 2), max(each.max() for each in maps_db)
    angles_deg = comparison.before.grid.directions_deg[:, 0]
    before_db, after_db = maps_db[0], np.interp(angles_deg, comparison.after.grid.directions_deg[:, 0], maps_db[1])
    levels.plot(angles_deg, before_db, color=pages.GREY, label="Before")
    levels.plot(angles_deg, after_db, color="#0072B2", label="After")
    levels.legend(frameon=False)
    set_line_axes(levels, highest_db, title)
    change_db = np.diff(np.maximum([before_db, after_db], highest_db - _LINE_DEPTH_DB), axis=0)[0]
    change.plot(angles_deg, change_db, color="black")
    set_line_axes(change, -np.inf, "After less before (dB)")


def _draw_band_changes(changes: list[Change], figure: Any) -> None:
    axes, changes_db = figure.subplots(), np.array([each.band_changes_db for each in changes])
    axes.axhline(0, color="black", linewidth=0.6)
    draw_bands(axes, band_names(changes[0].bands), changes_db, [each.label for each in changes], "Change (dB)")


def _bands(title: str, changes: list[Change]) -> list[pages.Block]:
    if not changes or not changes[0].bands.bands:
        return []
    names, changes_db = band_names(changes[0].bands), np.array([each.band_changes_db for each in changes])
    note = f"A dot: over {DEPTH_DB} dB below its loudest band. * Partly analysed."
    return [
        pages.heading(f"{title}: change by third octave", note),
        pages.Block(2.0, partial(_draw_band_changes, changes), spare_inches=1.5, leads=True),
        *band_rows(names, changes_db.round(1) + 0.0, [each.label for each in changes], "%+.1f"),
    ]
