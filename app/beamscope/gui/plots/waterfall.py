"""Angle or azimuth against time, the present on top."""

import numpy as np
from PyQt5.QtCore import QPointF, QTimer

from beamscope.base.tables import Table
from beamscope.gui.common import theme
from beamscope.gui.common.wording import number
from beamscope.gui.plots.canvas import Canvas
from beamscope.gui.plots.directions import DirectionPlot, levels_text
from beamscope.gui.state.history import History
from beamscope.gui.state.recent_rows import ROW_S, ROWS, SPAN_S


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
        past = self.history.past
        for side in past.levels_db.keys() & self.sides:
            canvas.sampled_heat(past.levels_db[side], -self.history.range_db, 0)
        self._paint_changes(canvas)
        self.paint_sectors(canvas)
        dots = self.history.trail(SPAN_S)
        self.paint_trails(canvas, dots.directions_deg[:, 0], -dots.ages_s, dots.numbers)
        self.paint_listening(canvas)
        self.paint_tracks(canvas)
        self.paint_handles(canvas)

    def readout(self, x: float, y: float) -> str:
        past, row = self.history.past, int(np.clip(-y / ROW_S, 0, ROWS - 1))
        if not (past.levels_db and past.editions[row]):
            return f"{number(-y)} s ago:  no data"
        column = np.abs(past.angles_deg - x).argmin()
        levels = {side: levels_db[row, column] for side, levels_db in past.levels_db.items()}
        return f"{number(past.angles_deg[column])}°, {number(-y)} s ago:  {levels_text(levels)}"

    def table(self) -> Table:
        past = self.history.past
        rows, angles = np.meshgrid(np.flatnonzero(past.editions), past.angles_deg, indexing="ij")
        if not rows.size:
            return {}
        levels = {f"{side}_relative_db": levels_db[rows[:, 0]] for side, levels_db in past.levels_db.items()}
        origin = {"time_s": past.times_s[rows], "settings_number": past.editions[rows]}
        return {"seconds_ago": rows * ROW_S, self.result.grid.axes.keys[0]: angles, **levels, **origin}

    def _paint_changes(self, canvas: Canvas) -> None:
        """Only the latest is labelled: a dragged control makes many."""
        ages_s = self.history.past.changes_s()
        for age_s in ages_s:
            canvas.line(canvas.x_range, [-age_s, -age_s], theme.TEXT, dashed=True)
        if len(ages_s) and (at := canvas.point(canvas.x_range[0], -ages_s[0])).y() < canvas.area.bottom() - 16:
            canvas.text(at + QPointF(4, 9), "settings changed", theme.TEXT, align=0)
