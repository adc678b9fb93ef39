"""A result's maps, drawn with matplotlib. It is slow to import, so callers hand over the figure."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from beamscope.base.errors import InputError
from beamscope.base.units import FLOOR_DB, decibels
from beamscope.geometry.array import Array
from beamscope.io.results.camera import OPACITY, Camera
from beamscope.io.results.levels import Unit, map_unit, parts_unit
from beamscope.io.results.listing import caption, distinct_sides
from beamscope.io.results.lookup import Lookup
from beamscope.io.results.projection import AngleMap, Bounds, Disc, FrontView, Projection, projection_of, views_of
from beamscope.pipeline.results import Result, Side

_TITLES = {"approx": "Approximate", "exact": "Exact", "both": "Both sides: one exact computation"}
_PENS = {"approx": ("#E69F00", "-"), "exact": ("#0072B2", "--"), "both": ("#0072B2", "-")}
_LINE_RANGE_DB = 40
_MAP_RANGE_DB = 20
_PARTS_RANGE_DB = 30  # there are no lobes to hide
_PHOTO_RANGE_DB = 10  # any more, and a small array's main lobe covers the photo
_COLUMNS = 480  # of a map's image
_MOST_CAPTIONS = 6
_MAPS_INCHES = 5.2
_LINE_INCHES = 0.16  # of a caption
_HORIZON_DEG = 90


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

    def check(self, array: Array) -> None:
        if self.photo is not None and array.axes.kind != "flat":
            raise InputError("a map can lie over a photo only for a flat array, which faces one way as a camera does")
        if self.view and self.view not in (views := views_of(array.axes)):
            raise InputError(f"this array has no {self.view} view; choose from {', '.join(views)}")

    def projection(self, result: Result) -> Projection:
        if self.photo is not None:
            return self.camera.projection(result.grid.axes, *self.photo.shape[1::-1])
        return projection_of(result.grid, self.view or (result.array.best_view if result.array else "map"))


def draw(figure: Any, result: Result, title: str, look: Look | None = None) -> Any:
    """Fill a figure with both sides' spectra and sources, and return it."""
    most = max(len(side.sources) for side in result.sides.values())
    heights = _MAPS_INCHES, _LINE_INCHES * (2 + min(max(most, 1), _MOST_CAPTIONS + 1))
    figure.set(size_inches=(10, sum(heights)), layout_engine="constrained")
    figure.suptitle(f"{title}\n{result.method}".strip(), parse_math=False)
    maps, strip = figure.subfigures(2, height_ratios=heights)
    draw_spectra(maps, result, look or Look())
    _draw_captions(strip, result)
    return figure


def draw_spectra(figure: Any, result: Result, look: Look) -> None:
    """Fill a figure or a subfigure. Sources are marked by their place in the list."""
    sides = distinct_sides(result)
    parts = {name: side.parts for name, side in sides.items() if side.parts and look.deconvolved}
    powers = {name: parts[name].on(result.grid) if parts else side.spectrum for name, side in sides.items()}
    unit = parts_unit(result) if parts else map_unit(result)
    levels_db = {name: decibels(each) + unit.offset_db for name, each in powers.items()}
    label = f"{'Deconvolved level' if parts else 'Relative power' if unit.name == 'dB' else 'Level'} ({unit.name})"
    if result.grid.axes.kind == "line":
        _draw_line(figure, result, levels_db, label)
        return
    range_db = _PARTS_RANGE_DB if parts else _MAP_RANGE_DB if look.photo is None else _PHOTO_RANGE_DB
    scale_db = _scale_db(np.array([each[result.grid.visible] for each in levels_db.values()]), range_db, look, unit)
    projection = look.projection(result)
    shape = (len(sides), 1) if isinstance(projection, AngleMap) else (1, len(sides))
    panels = figure.subplots(*shape, squeeze=False, sharex=True, sharey=True).ravel()
    for axes, (name, side) in zip(panels, sides.items(), strict=True):
        image = _draw_map(axes, result, levels_db[name], scale_db, look)
        _mark(axes, projection, side)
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


def _draw_map(axes: Any, result: Result, levels_db: np.ndarray, scale_db: tuple[float, float], look: Look) -> Any:
    """Return the image, for its colour bar."""
    projection, (lowest, highest) = look.projection(result), scale_db
    bounds = look.bounds or projection.bounds
    places = bounds.cells(_COLUMNS, max(round(_COLUMNS * bounds.size[1] / bounds.size[0]), 1))
    pixels_db = Lookup(result.grid, projection.vectors(places)).read(levels_db)
    pixels_db[~projection.bounds.holds(places)] = -np.inf
    opacity = None
    if look.photo is not None:
        axes.imshow(look.photo, extent=projection.bounds)
        opacity = look.opacity * np.sqrt(((pixels_db - lowest) / (highest - lowest)).clip(0, 1))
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


def _mark(axes: Any, projection: Projection, side: Side) -> None:
    badge = {"boxstyle": "round,pad=0.2", "facecolor": "white", "linewidth": 0, "alpha": 0.85}
    for number, source in enumerate(side.sources, 1):
        if np.isfinite(place := projection.places(source.vector)).all():
            axes.plot(*place, "o", markersize=11, fillstyle="none", color="white", markeredgewidth=1.2)
            axes.annotate(str(number), place, (7, 7), textcoords="offset points", fontsize="small", bbox=badge)


def _draw_captions(strip: Any, result: Result) -> None:
    sides = distinct_sides(result)
    for column, (name, side) in enumerate(sides.items()):
        lines = [f"{number}:  {caption(result, source)}" for number, source in enumerate(side.sources, 1)]
        more = [f"and {len(lines) - _MOST_CAPTIONS} more"] if len(lines) > _MOST_CAPTIONS else []
        text = "\n".join([_TITLES[name], *(lines[:_MOST_CAPTIONS] or ["No source"]), *more]).replace("-", "−")
        strip.text((column + 0.5) / len(sides), 0.95, text, ha="center", ma="left", va="top", fontsize="small")
