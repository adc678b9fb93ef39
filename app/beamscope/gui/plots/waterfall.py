"""Angle or azimuth against time, the present on top."""

import numpy as np
from PyQt5.QtCore import QTimer

from beamscope.base.tables import Table
from beamscope.gui import theme
from beamscope.gui.history import ROW_S, ROWS, SPAN_S, History
from beamscope.gui.plots.canvas import Canvas
from beamscope.gui.plots.directions import DirectionPlot, levels_text
from beamscope.gui.wording import number


class WaterfallPlot(DirectionPlot):
    def __init__(self, history: History, side: str) -> None:
        super().__init__(history, f"waterfall-{side}", "over time", (side,))
        self._next_row = QTimer(self)
        self._next_row.setSingleShot(True)
        self._next_row.timeout.connect(self.viewport().update)

    def request_paint(self) -> None:
        """It moves by only a pixel or so in a row's time, so painting it for every frame would be wasted."""
        if not self._next_row.isActive():
            self._next_row.start(round(1000 * ROW_S))

    def lay_out(self) -> None:
        self.set_angle_axis()
        ticks = [(-age, f"{number(-age, 0)} s" if age else "now") for age in np.linspace(0, SPAN_S, 6)]
        self.set_axis("left", -SPAN_S, 0, ticks)

    def paint_backdrop(self, canvas: Canvas) -> None:
        self.paint_colour_bar(canvas, -self.history.range_db, 0)

    def paint_data(self, canvas: Canvas) -> None:
        for side in self.shown_sides:
            canvas.sampled_heat(self.history.past_db[side], -self.history.range_db, 0, rows_at_edges=False)
        self.paint_sectors(canvas)
        ages_s, trail = self.history.trail(SPAN_S)
        canvas.dots(trail[:, 0], -ages_s, theme.TRAIL)
        self.paint_listening(canvas)
        self.paint_tracks(canvas)
        self.paint_handles(canvas)

    def readout(self, x: float, y: float) -> str:
        row, column = int(np.clip(-y / ROW_S, 0, ROWS - 1)), self.column_at(x, y)
        levels = {side: past[row, column] for side, past in self.history.past_db.items()}
        seen = levels_text(levels) if np.isfinite(list(levels.values())).all() else "no data"
        return f"{number(self.history.angles_deg[column])}°, {number(-y)} s ago:  {seen}"

    def table(self) -> Table:
        past = self.history.past_db
        rows = np.flatnonzero(np.isfinite(next(iter(past.values()))[:, 0]))
        ages_s, angles = np.meshgrid(rows * ROW_S, self.history.angles_deg, indexing="ij")
        levels = {f"{side}_relative_db": levels[rows] for side, levels in past.items()}
        return {"seconds_ago": ages_s, self.result.grid.axes.keys[0]: angles, **levels}
