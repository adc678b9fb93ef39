"""A result's maps, drawn with matplotlib. It is slow to import, so callers hand over the figure."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from beamscope.base.errors import InputError
from beamscope.base.units import FLOOR_DB, decibels
from beamscope.geometry.array import Array
from beamscope.geometry.plane import Plane
from beamscope.io.results.camera import OPACITY, Camera, opacities
from beamscope.io.results.levels import PARTS_RANGE_DB, Unit, map_unit, parts_unit, region_level_db
from beamscope.io.results.listing import caption, distinct_sides
from beamscope.io.results.lookup import Lookup
from beamscope.io.results.projection import AngleMap, Bounds, Disc, FrontView, Projection, projection_of, views_of
from beamscope.pipeline.results import Result, Side

_TITLES = {"approx": "Approximate", "exact": "Exact", "both": "Both sides: one exact computation"}
_PENS = {"approx": ("#E69F00", "-"), "exact": ("#0072B2", "--"), "both": ("#0072B2", "-")}
_LINE_RANGE_DB = 40
_MAP_RANGE_DB = 20
_PHOTO_RANGE_DB = 10  # any more, and a small array's main lobe covers the photo
_COLUMNS = 480  # of a map's image
_MOST_CAPTIONS = 6
_MAPS_INCHES = 5.2
_LINE_INCHES = 0.16  # of a caption
_HORIZON_DEG = 90
_FAR_SHARE = 0.93  # of the picture: beyond it, a source's number is written on its other side
_BADGE = {"boxstyle": "round,pad=0.2", "facecolor": "white", "linewidth": 0, "alpha": 0.85}


@dataclass(frozen=True, eq=False)
class Look:
    """How a map is shown. The defaults suit the array."""

    view: str = ""  # one of `projection.views_of`
    photo: np.ndarray | None = None  # (rows, columns, 3) bytes; the map is then seen through `camera`
    camera: Camera = field(default_factory=Camera)
    opacity: float = OPACITY
    scale_db: tuple[float, float] | None = None  # the colours' ends, re full scale
    bounds: Bounds | None = None  # the part of the view to show
    deconvolved: bool = True  # if the result was
    region: Bounds | None = None  # whose level is written on the map; that takes a deconvolved result

    def check(self, array: Array) -> None:
        if self.photo is not None and array.axes.kind != "flat":
            raise InputError("a map can lie over a photo only for a flat array, which faces one way as a camera does")
        if self.view and self.view not in (views := views_of(array.axes)):
            raise InputError(f"this array has no {self.view} view; choose from {', '.join(views)}")

    def projection(self, result: Result) -> Projection:
        if self.photo is not None:
            return self.camera.projection(result.grid.axes, *self.photo.shape[1::-1])
        return projection_of(result.grid, self.view or (result.array.best_view if result.array else "map"))

    def is_in_degrees_from_behind(self, result: Result) -> bool:
        if result.grid.axes.kind != "flat" or isinstance(result.grid, Plane):
            return False
        return self.photo is not None or isinstance(self.projection(result), FrontView)


def draw(figure: Any, result: Result, title: str, look: Look | None = None) -> Any:
    """Fill a figure with both sides' spectra and sources, and return it."""
    most = max(len(side.sources) for side in result.sides.values())
    heights = _MAPS_INCHES, _LINE_INCHES * (2 + min(max(most, 1), _MOST_CAPTIONS + 1))
    figure.set(size_inches=(10, sum(heights)), layout_engine="constrained")
    figure.suptitle(f"{title}\n{result.method}".strip(), parse_math=False)
    maps, strip = figure.subfigures(2, height_ratios=heights)
    look = look or Look()
    draw_spectra(maps, result, look)
    _draw_captions(strip, result, look.is_in_degrees_from_behind(result))
    return figure


def draw_spectra(figure: Any, result: Result, look: Look) -> None:
    """Fill a figure or a subfigure. Sources are marked by their place in the list."""
    sides = distinct_sides(result)
    parts = {name: side.parts for name, side in sides.items() if side.parts and look.deconvolved}
    powers = {name: parts[name].on(result.grid) if parts else side.spectrum for name, side in sides.items()}
    unit = parts_unit(result) if parts else map_unit(result)
    levels_db = {name: decibels(each) + unit.offset_db for name, each in powers.items()}
    label = f"{'Deconvolved level' if parts else 'Relative power' if unit.is_relative else 'Level'} ({unit.name})"
    if result.grid.axes.kind == "line":
        _draw_line(figure, result, levels_db, label)
        return
    projection = look.projection(result)
    bounds = look.bounds or projection.bounds
    places = bounds.cells(_COLUMNS, max(round(_COLUMNS * bounds.size[1] / bounds.size[0]), 1))
    lookup, within = Lookup(result.grid, projection.vectors(places)), projection.bounds.holds(places)
    pixels_db = {name: np.where(within, lookup.read(each), -np.inf) for name, each in levels_db.items()}
    shown_db = np.array([each[result.grid.visible] for each in levels_db.values()])
    range_db = PARTS_RANGE_DB if parts else _MAP_RANGE_DB
    if look.photo is not None and not parts:  # leave half of the photo clear
        range_db = float(np.clip(shown_db.max() - np.median(list(pixels_db.values())), 1, _PHOTO_RANGE_DB))
    scale_db = _scale_db(shown_db, range_db, look, unit)
    shape = (len(sides), 1) if isinstance(projection, AngleMap) else (1, len(sides))
    panels = figure.subplots(*shape, squeeze=False, sharex=True, sharey=True).ravel()
    for axes, (name, side) in zip(panels, sides.items(), strict=True):
        image = _draw_map(axes, projection, pixels_db[name], scale_db, look)
        _mark(axes, projection, bounds, side)
        if look.region:
            _draw_region(axes, projection, look.region, side, parts_unit(result))
        axes.set_title(_TITLES[name], fontsize="medium")
        axes.label_outer()
    if isinstance(projection, AngleMap):
        figure.colorbar(image, ax=panels, label=label, pad=0.02)
    else:  # beside the picture, however much room its shape leaves
        figure.colorbar(image, cax=panels[-1].inset_axes((1.04, 0, 0.04, 1)), label=label)


def _scale_db(shown_db: np.ndarray, range_db: float, look: Look, unit: Unit) -> tuple[float, float]:
    if look.scale_db:
        return look.scale_db[0] + unit.offset_db, look.scale_db[1] + unit.offset_db
    highest = float(shown_db.max())
    if highest <= FLOOR_DB + unit.offset_db:  # silence is dark
        return highest, highest + range_db
    return highest - float(np.clip(np.ptp(shown_db), 1, range_db)), highest


def _draw_line(figure: Any, result: Result, levels_db: dict[str, np.ndarray], label: str) -> None:
    axes, angles_deg = figure.subplots(), result.grid.directions_deg[:, 0]
    for name, side in distinct_sides(result).items():
        (colour, style), found = _PENS[name], [source.direction[0] for source in side.sources]
        axes.plot(angles_deg, levels_db[name], style, color=colour, label=_TITLES[name])
        places = np.column_stack([found, np.interp(found, angles_deg, levels_db[name])])
        axes.plot(*places.T, "o", color=colour, fillstyle="none")
    for number, place in enumerate(places, 1):  # of the last side, as in the table of bands
        axes.annotate(str(number), place, (6, 4), textcoords="offset points", fontsize="small")
    axes.set(xlabel="Angle from broadside (°)", ylabel=label, xlim=(-90, 90), xticks=range(-90, 91, 15))
    highest = max(levels.max() for levels in levels_db.values())
    if highest - axes.get_ylim()[0] > _LINE_RANGE_DB:
        axes.set_ylim(highest - _LINE_RANGE_DB, highest + 3)
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)


def _draw_map(
    axes: Any, projection: Projection, pixels_db: np.ndarray, scale_db: tuple[float, float], look: Look
) -> Any:
    """Return the image, for its colour bar."""
    bounds, (lowest, highest), opacity = look.bounds or projection.bounds, scale_db, None
    if look.photo is not None:
        axes.imshow(look.photo, extent=projection.bounds)
        opacity = opacities((pixels_db - lowest) / (highest - lowest), look.opacity)
    image = axes.imshow(pixels_db, extent=bounds, vmin=lowest, vmax=highest, cmap="viridis", alpha=opacity)
    axes.set(xlim=bounds[:2], ylim=bounds[2:], aspect="auto" if isinstance(projection, AngleMap) else "equal")
    _label(axes, projection, image)
    return image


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


def _mark(axes: Any, projection: Projection, bounds: Bounds, side: Side) -> None:
    """What lies out of sight is put at the edge, so that no source goes unseen."""
    for number, source in enumerate(side.sources, 1):
        if np.isfinite(place := bounds.nearest(projection.places(source.vector))).all():
            axes.plot(*place, "o", markersize=11, fillstyle="none", color="white", markeredgewidth=1.2)
            offset = np.where(place - bounds.corner < _FAR_SHARE * bounds.size, 7, -12)
            axes.annotate(str(number), place, offset, textcoords="offset points", fontsize="small", bbox=_BADGE)


def _draw_region(axes: Any, projection: Projection, region: Bounds, side: Side, unit: Unit) -> None:
    if (level_db := region_level_db(side, lambda vectors: region.holds(projection.places(vectors)))) is not None:
        left, right, bottom, top = region
        axes.plot([left, right, right, left, left], [top, top, bottom, bottom, top], color="white", linewidth=1)
        text = f"{level_db + unit.offset_db:.1f} {unit.name}".replace("-", "−") if level_db > FLOOR_DB else "no sound"
        axes.annotate(text, (left, top), (2, 4), textcoords="offset points", fontsize="small", bbox=_BADGE)


def _draw_captions(strip: Any, result: Result, from_behind: bool) -> None:
    sides = distinct_sides(result)
    for column, (name, side) in enumerate(sides.items()):
        captions = [caption(result, source, from_behind=from_behind) for source in side.sources]
        lines = [f"{number}:  {text}" for number, text in enumerate(captions, 1)]
        more = [f"and {len(lines) - _MOST_CAPTIONS} more"] if len(lines) > _MOST_CAPTIONS else []
        text = "\n".join([_TITLES[name], *(lines[:_MOST_CAPTIONS] or ["No source"]), *more]).replace("-", "−")
        strip.text((column + 0.5) / len(sides), 0.95, text, ha="center", ma="left", va="top", fontsize="small")
