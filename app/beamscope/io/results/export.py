"""A result's spatial spectra as a table or a picture, with no display."""

from pathlib import Path
from typing import Any

import numpy as np

from beamscope.base.outputs import replacing
from beamscope.base.tables import save_csv
from beamscope.base.units import decibels
from beamscope.pipeline.results import Result

PLOT_SUFFIXES = (".png", ".svg", ".pdf")

_SIDES = {"approx": ("Approximate", "#E69F00", "-"), "exact": ("Exact", "#0072B2", "--")}
_LINE_RANGE_DB, _MAP_RANGE_DB = 40, 20


def write_spectrum(path: Path, result: Result) -> None:
    """Write one row for each direction that the array can report."""
    grid = result.grid
    directions = {key: values.round(6) for key, values in grid.columns().items()}
    levels = {f"{name}_db": decibels(side.spectrum[grid.visible]).round(4) for name, side in result.sides.items()}
    save_csv(path, directions | levels)


def write_plot(path: Path, result: Result, title: str) -> None:
    from matplotlib.figure import Figure  # slow to import

    with replacing(path) as draft:
        draw(Figure(), result, title).savefig(draft, dpi=130)


def draw(figure: Any, result: Result, title: str) -> Any:
    """Fill a matplotlib figure, and return it."""
    figure.set(size_inches=(9, 5 if result.grid.axes.kind == "line" else 6.5), layout_engine="constrained")
    figure.suptitle(f"{title}\n{result.method}".strip(), parse_math=False)
    levels_db = {name: decibels(side.spectrum) for name, side in result.sides.items()}
    (_draw_line if result.grid.axes.kind == "line" else _draw_maps)(figure, result, levels_db)
    return figure


def _draw_line(figure: Any, result: Result, levels_db: dict[str, np.ndarray]) -> None:
    axes, angles_deg = figure.subplots(), result.grid.directions_deg[:, 0]
    for name, side in result.sides.items():
        label, colour, style = _SIDES[name]
        found = [source.direction[0] for source in side.sources]
        listed = ", ".join(f"{angle:.1f}°" for angle in found) or "no source"
        axes.plot(angles_deg, levels_db[name], style, color=colour, label=f"{label}: {listed}")
        axes.plot(found, np.interp(found, angles_deg, levels_db[name]), "o", color=colour, fillstyle="none")
    axes.set(xlabel="Angle from broadside (°)", ylabel="Power (dB)", xlim=(-90, 90), xticks=range(-90, 91, 15))
    bottom, top = axes.get_ylim()
    highest = max(levels.max() for levels in levels_db.values())
    if highest - bottom > _LINE_RANGE_DB:
        bottom, top = highest - _LINE_RANGE_DB, highest + 3
    axes.set_ylim(bottom, top)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)


def _draw_maps(figure: Any, result: Result, levels_db: dict[str, np.ndarray]) -> None:
    grid = result.grid
    shown = np.array([levels[grid.visible] for levels in levels_db.values()])
    scale = {"vmin": max(shown.min(), shown.max() - _MAP_RANGE_DB), "vmax": shown.max()}
    panels = figure.subplots(len(result.sides), squeeze=False, sharex=True)[:, 0]
    for axes, (name, side) in zip(panels, result.sides.items(), strict=True):
        levels = np.where(grid.visible, levels_db[name], np.nan)
        image = axes.pcolormesh(*grid.directions_deg.transpose(2, 0, 1), levels, cmap="viridis", **scale)
        for source in side.sources:
            axes.plot(*source.direction, "k+", markersize=12)
        listed = "; ".join("{:.1f}°, {:.1f}°".format(*source.direction) for source in side.sources[:4])
        axes.set(title=f"{_SIDES[name][0]}: {listed or 'no source'}", ylabel="Elevation (°)", xticks=range(0, 360, 30))
    panels[-1].set_xlabel("Azimuth (°)")
    figure.colorbar(image, ax=panels, label="Power (dB)")
