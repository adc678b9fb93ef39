"""Azimuth-elevation maps, for flat and 3-D arrays."""

import numpy as np
from numpy.typing import ArrayLike
from PyQt5.QtCore import QPointF

from beamscope.base.tables import Table
from beamscope.geometry.axes import Direction
from beamscope.gui import theme
from beamscope.gui.history import History
from beamscope.gui.plots.canvas import Canvas
from beamscope.gui.plots.directions import TRAIL_S, DirectionPlot, map_readout
from beamscope.gui.plots.pattern import DIFFERENCE_RANGES_DB, difference_db
from beamscope.gui.scale import AutoRange
from beamscope.gui.wording import number


class MapPlot(DirectionPlot):
    """One side's level in every direction."""

    def has_data(self) -> bool:
        return super().has_data() and not self.is_line

    def scale_db(self) -> tuple[float, float]:
        return -self.history.range_db, 0

    def values_db(self) -> np.ndarray | None:
        return self.history.levels_db.get(self.sides[0])

    def lay_out(self) -> None:
        self.set_angle_axis()
        lowest = self.result.grid.directions_deg[0, 0, 1]
        ticks = np.arange(lowest, 91, 45 if lowest else 30)
        self.set_axis("left", lowest, 90, [(elevation, f"{number(elevation, 0)}°") for elevation in ticks])

    def place(self, directions_deg: np.ndarray, height: ArrayLike) -> tuple[ArrayLike, ArrayLike]:
        return directions_deg[..., 0], np.maximum(directions_deg[..., 1], self.result.grid.directions_deg[0, 0, 1])

    def direction_at(self, x: float, y: float) -> Direction:
        return float(np.clip(x, 0, 360)), float(np.clip(y, self.result.grid.directions_deg[0, 0, 1], 90))

    def track_pixel(self, canvas: Canvas, direction: Direction) -> QPointF:
        return self.pixel(canvas, direction, 1) + QPointF(
            14 if direction[0] < 330 else -14, -14 if direction[1] < 75 else 14
        )

    def paint_backdrop(self, canvas: Canvas) -> None:
        self.paint_colour_bar(canvas, *self.scale_db())

    def paint_data(self, canvas: Canvas) -> None:
        if (values := self.values_db()) is None:
            return
        values = np.where(self.result.grid.visible, values, -np.inf)[::-1]
        canvas.sampled_heat(np.hstack([values, values[:, :1]]), *self.scale_db(), rows_at_edges=True)
        self.paint_sectors(canvas)
        canvas.dots(*self.place(self.history.trail(TRAIL_S)[1], 1), theme.TRAIL)
        if listening := self.history.marks.listening:
            for radius_px in (11, 12):
                canvas.disc(self.pixel(canvas, listening, 1), radius_px, None, theme.TEXT)
        self.paint_handles(canvas)
        for side in self.shown_sides:
            for source in self.result.sides[side].sources:
                canvas.marker(self.pixel(canvas, source.direction, 1), 4, theme.SIDE_COLOURS[side])
        self.paint_tracks(canvas)

    def readout(self, x: float, y: float) -> str:
        return map_readout(self.history, self.direction_at(x, y))

    def table(self) -> Table:
        history, grid = self.history, self.result.grid
        levels = {f"{side}_db": each[grid.visible] + history.reference_db for side, each in history.levels_db.items()}
        return {**dict(zip(grid.axes.keys, grid.directions_deg[grid.visible].T, strict=True)), **levels}


class DifferenceMap(MapPlot):
    """How far the two sides are apart in every direction."""

    def __init__(self, history: History) -> None:
        super().__init__(history, "difference-map", "Size of the difference, by azimuth and elevation", ())
        self._range_db = AutoRange(DIFFERENCE_RANGES_DB)

    def has_data(self) -> bool:
        return super().has_data() and len(self.history.levels_db) == 2

    def layout_key(self) -> object:
        return super().layout_key(), self._range_db.follow(self.values_db().max())

    def scale_db(self) -> tuple[float, float]:
        return 0, self._range_db.value

    def values_db(self) -> np.ndarray:
        return np.abs(difference_db(self.history))

    def table(self) -> Table:
        return {**super().table(), "difference_db": difference_db(self.history)[self.result.grid.visible]}
