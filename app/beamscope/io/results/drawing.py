"""A result's maps, drawn with matplotlib. It is slow to import, so callers hand over the figure."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from beamscope.base.units import FLOOR_DB
from beamscope.doa.source import Source
from beamscope.io.results.camera import opacities
from beamscope.io.results.levels import PARTS_RANGE_DB, Unit
from beamscope.io.results.listing import Label, Tracks, caption, distinct_sides, labels_of, level_text
from beamscope.io.results.look import Look
from beamscope.io.results.lookup import Lookup
from beamscope.io.results.maps import (
    LEAST_PHOTO_RANGE_DB,
    SOURCES_RANGE_DB,
    available,
    best_map,
    map_db,
    scale_title,
    unit_of,
)
from beamscope.io.results.projection import AngleMap, Disc, FrontView, Projection
from beamscope.io.results.regions import outline
from beamscope.pipeline.results import RegionLevel, Result, Side

_TITLES = {"approx": "Approximate", "exact": "Exact", "both": "Both sides: one exact computation"}
_PENS = {"approx": ("#E69F00", "-"), "exact": ("#0072B2", "--"), "both": ("#0072B2", "-")}
_LINE_RANGE_DB = 40
_RANGES_DB = {"sources": SOURCES_RANGE_DB, "level": 20, "deconvolved": PARTS_RANGE_DB}  # of the colours, at most
_PHOTO_RANGE_DB = 10  # any more, and a small array's main lobe covers the photo
_COLUMNS = 480  # of a map's image
_MOST_CAPTIONS = 6
_MAPS_INCHES = 5.2
_LINE_INCHES = 0.16  # of a caption
_HORIZON_DEG = 90
_FAR_SHARE = 0.93  # of the picture: beyond it, a source's number is written on its other side


class Picture(NamedTuple):
    """Draws any map of a result's scan in one view."""

    result: Result
    look: Look
    projection: Projection
    lookup: Lookup
    within: np.ndarray  # the pixels that the view has

    @classmethod
    def of(cls, result: Result, look: Look, projection: Projection | None = None) -> "Picture":
        projection = projection or look.projection(result)
        bounds = look.bounds or projection.bounds
        places = bounds.cells(_COLUMNS, max(round(_COLUMNS * bounds.size[1] / bounds.size[0]), 1))
        lookup = Lookup(result.grid, projection.vectors(places))
        return cls(result, look, projection, lookup, projection.bounds.holds(places))

    def pixels(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.within, self.lookup.read(values), -np.inf)

    def scale_db(self, maps_db: Sequence[np.ndarray], kind: str, unit: Unit) -> tuple[float, float]:
        """Return the ends of one colour bar for some maps, which are in `unit`."""
        if self.look.scale_db:
            return self.look.scale_db[0] + unit.offset_db, self.look.scale_db[1] + unit.offset_db
        shown_db = np.array([each[self.result.grid.visible] for each in maps_db])
        highest, most = float(shown_db.max()), _RANGES_DB[kind]
        if highest <= FLOOR_DB + unit.offset_db:  # silence is dark
            return highest, highest + most
        if self.look.photo is None or kind != "level":
            return highest - float(np.clip(np.ptp(shown_db), 1, most)), highest
        clear_db = highest - np.median([self.pixels(each) for each in maps_db])  # leaves half of the photo clear
        return highest - float(np.clip(clear_db, LEAST_PHOTO_RANGE_DB, _PHOTO_RANGE_DB)), highest

    def draw(self, axes: Any, values: np.ndarray, scale: tuple[float, float], *, signed: bool = False) -> Any:
        """Return the image, for its colour bar. A signed map is blue below zero and red above."""
        look, projection, pixels, (lowest, highest) = self.look, self.projection, self.pixels(values), scale
        bounds, opacity = look.bounds or projection.bounds, None
        if look.photo is not None:
            axes.imshow(look.photo, extent=projection.bounds)
            heights = np.abs(pixels) / highest if signed else (pixels - lowest) / (highest - lowest)
            opacity = opacities(np.where(np.isfinite(pixels), heights, 0), look.opacity)
        colours = "RdBu_r" if signed else "viridis"
        image = axes.imshow(pixels, extent=bounds, vmin=lowest, vmax=highest, cmap=colours, alpha=opacity)
        axes.set(xlim=bounds[:2], ylim=bounds[2:], aspect="auto" if isinstance(projection, AngleMap) else "equal")
        _label(axes, projection, image)
        return image

    def mark(self, axes: Any, sources: Sequence[Source], labels: Sequence[Label], edge: str = "white") -> None:
        """What lies out of sight is put at the edge, so that no source goes unseen."""
        bounds = self.look.bounds or self.projection.bounds
        for source, label in zip(sources, labels, strict=True):
            if np.isfinite(place := bounds.nearest(self.projection.places(source.vector))).all():
                axes.plot(*place, "o", markersize=9, fillstyle="none", color=edge, markeredgewidth=1.2)
                offset = np.where(place - bounds.corner < _FAR_SHARE * bounds.size, 6, -12)
                _badge(axes, label.text, place, offset, label.colour, "white")

    def frame(self, axes: Any, regions: Sequence[RegionLevel], texts: Sequence[str], colour: str = "white") -> None:
        """Outline the regions, with a text below each."""
        bounds = self.look.bounds or self.projection.bounds
        for region, text in zip(regions, texts, strict=True):
            places = outline(region.corners, self.result.grid, self.projection)
            axes.plot(*places.T, color=colour, linewidth=0.9, scalex=False, scaley=False)
            if text and len(seen := places[bounds.holds(places)]):
                _badge(axes, text, (seen[:, 0].min(), seen[:, 1].min()), (2, -3), "white", "black", va="top")


def shown_sides(result: Result, look: Look) -> dict[str, Side]:
    sides = distinct_sides(result)
    return {look.side: sides[look.side]} if look.side in sides else sides


def draw(figure: Any, result: Result, title: str, look: Look | None = None) -> Any:
    """Fill a figure with the sides' maps and sources, and return it."""
    look = look or Look()
    most = max(len(side.sources) for side in result.sides.values())
    heights = _MAPS_INCHES, _LINE_INCHES * (2 + min(max(most, 1), _MOST_CAPTIONS + 1))
    figure.set(size_inches=(10, sum(heights)), layout_engine="constrained")
    figure.suptitle(f"{title}\n{result.method}".strip(), parse_math=False)
    maps, strip = figure.subfigures(2, height_ratios=heights)
    draw_maps(maps, result, look)
    _draw_captions(strip, result, look)
    return figure


def draw_maps(figure: Any, result: Result, look: Look, tracks: Tracks | None = None) -> None:
    """Fill a figure or a subfigure. Sources are marked as `labels_of` names them."""
    sides = shown_sides(result, look)
    kind = available(look.map or best_map(result), next(iter(sides.values())))
    unit, maps_db = unit_of(kind, result), {name: map_db(kind, result, side) for name, side in sides.items()}
    maps_db, title = {name: each + unit.offset_db for name, each in maps_db.items()}, scale_title(kind, unit)
    if result.grid.axes.kind == "line":
        _draw_line(figure, result, sides, maps_db, title, tracks)
        return
    picture = Picture.of(result, look)
    scale_db, is_wide = picture.scale_db(list(maps_db.values()), kind, unit), isinstance(picture.projection, AngleMap)
    shape = (len(sides), 1) if is_wide else (1, len(sides))
    panels = figure.subplots(*shape, squeeze=False, sharex=True, sharey=True).ravel()
    for axes, (name, side) in zip(panels, sides.items(), strict=True):
        image = picture.draw(axes, maps_db[name], scale_db)
        picture.mark(axes, side.sources, labels_of(side.sources, tracks))
        levels = [f"{each.name}\n{level_text(result, each.level_db).replace('-', '−')}" for each in side.regions]
        picture.frame(axes, side.regions, levels)
        axes.set_title(_TITLES[name], fontsize="medium")
        axes.label_outer()
    if is_wide:
        figure.colorbar(image, ax=panels, label=title, pad=0.02)
    else:
        colour_bar(panels[-1], image, title)


def colour_bar(axes: Any, image: Any, title: str = "") -> None:
    """Put it beside the picture, however much room the picture's shape leaves."""
    axes.figure.colorbar(image, cax=axes.inset_axes((1.04, 0, 0.04, 1)), label=title)


def set_line_axes(axes: Any, highest_db: float, title: str) -> None:
    """Finish a plot of a line's patterns."""
    axes.set(xlabel="Angle from broadside (°)", ylabel=title, xlim=(-90, 90), xticks=range(-90, 91, 30))
    if highest_db - axes.get_ylim()[0] > _LINE_RANGE_DB:
        axes.set_ylim(highest_db - _LINE_RANGE_DB, highest_db + 3)
    axes.grid(alpha=0.3)


def _badge(axes: Any, text: str, place: Any, offset_pt: Any, fill: str, ink: str, va: str = "baseline") -> None:
    box = {"boxstyle": "round,pad=0.2", "facecolor": fill, "linewidth": 0, "alpha": 0.85}
    style = {"fontsize": "small", "color": ink, "bbox": box, "parse_math": False, "in_layout": False}
    axes.annotate(text, place, offset_pt, textcoords="offset points", va=va, **style)


def _draw_line(
    figure: Any,
    result: Result,
    sides: dict[str, Side],
    maps_db: dict[str, np.ndarray],
    title: str,
    tracks: Tracks | None,
) -> None:
    axes, angles_deg = figure.subplots(), result.grid.directions_deg[:, 0]
    for name, side in sides.items():
        (colour, style), found = _PENS[name], [source.direction[0] for source in side.sources]
        axes.plot(angles_deg, maps_db[name], style if len(sides) > 1 else "-", color=colour, label=_TITLES[name])
        places = np.column_stack([found, np.interp(found, angles_deg, maps_db[name])])
        axes.plot(*places.T, "o", color=colour, fillstyle="none")
    for label, place in zip(labels_of(side.sources, tracks), places, strict=True):  # the last side's
        _badge(axes, label.text, place, (7, 0), label.colour, "white")
    set_line_axes(axes, max(each.max() for each in maps_db.values()), title)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)


def _label(axes: Any, projection: Projection, image: Any) -> None:
    if not projection.rulers:
        axes.set_axis_off()
    for axis, ruler in zip((axes.xaxis, axes.yaxis), projection.rulers, strict=False):
        axis.set_label_text(f"{ruler.name if len(ruler.name) == 1 else ruler.name.capitalize()} ({ruler.unit})")
        axis.set_major_formatter(lambda place, _, sign=ruler.sign: f"{round(sign * place, 9) + 0:g}".replace("-", "−"))
        if isinstance(projection, AngleMap | FrontView):
            axis.get_major_locator().set_params(steps=[1, 1.5, 3, 4.5, 6, 10], nbins=7)
    if isinstance(projection, Disc):
        _draw_compass(axes, image)


def _draw_compass(axes: Any, image: Any) -> None:
    """Rings every 30° of elevation, and the azimuths around the rim."""
    from matplotlib.patches import Circle

    image.set_clip_path(Circle((0, 0), _HORIZON_DEG, transform=axes.transData))
    for radius in (30, 60):
        axes.add_patch(Circle((0, 0), radius, fill=False, color="white", alpha=0.35, linewidth=0.6))
    for azimuth_deg in range(0, 360, 45):
        place = 1.12 * _HORIZON_DEG * np.exp(1j * np.radians(azimuth_deg))
        axes.text(place.real, place.imag, f"{azimuth_deg}°", ha="center", va="center", fontsize="small", clip_on=True)
    if axes.get_xlim() == (-_HORIZON_DEG, _HORIZON_DEG):
        axes.set(xlim=(-110, 110), ylim=(-110, 110))


def _draw_captions(strip: Any, result: Result, look: Look) -> None:
    sides, from_behind = shown_sides(result, look), look.is_in_degrees_from_behind(result)
    for column, (name, side) in enumerate(sides.items()):
        captions = [caption(result, source, from_behind=from_behind) for source in side.sources]
        lines = [f"{number}:  {text}" for number, text in enumerate(captions, 1)]
        more = [f"and {len(lines) - _MOST_CAPTIONS} more"] if len(lines) > _MOST_CAPTIONS else []
        text = "\n".join([_TITLES[name], *(lines[:_MOST_CAPTIONS] or ["No source"]), *more]).replace("-", "−")
        strip.text((column + 0.5) / len(sides), 0.95, text, ha="center", ma="left", va="top", fontsize="small")
