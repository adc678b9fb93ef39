"""Level against angle or azimuth on straight axes, and the difference between the two sides."""

import numpy as np
from numpy.typing import ArrayLike
from PyQt5.QtCore import QPointF

from beamscope.base.tables import Table
from beamscope.geometry.axes import Direction
from beamscope.gui.common import theme
from beamscope.gui.common.wording import number
from beamscope.gui.plots.canvas import Canvas
from beamscope.gui.plots.directions import TRAIL_S, DirectionPlot
from beamscope.gui.plots.plot import HEADER_PX
from beamscope.gui.sources.readouts import place_text
from beamscope.gui.state.history import History
from beamscope.gui.state.level_scale import AutoRange

DIFFERENCE_RANGES_DB = (0.2, 1, 2, 6, 12, 30, 60)
_FLOOR_DB = 40  # below the peak


class PatternPlot(DirectionPlot):
    """The beam pattern of one side, or of both overlaid."""

    def lay_out(self) -> None:
        self.set_angle_axis()
        self.set_level_axis(-self.history.range_db, 0)

    def paint_data(self, canvas: Canvas) -> None:
        history = self.history
        angles = history.angles_deg.take(np.arange(-1, len(history.angles_deg) + 1), mode="clip")[:, None]  # ends twice
        self.paint_sectors(canvas)
        for side in self.shown_sides:
            colour, heights = theme.SIDE_COLOURS[side], self._heights(side)
            x, y = map(np.asarray, self.place(angles, np.concatenate([[0], heights, [0]])))
            if len(self.sides) == 1:
                canvas.fill(x, y, theme.translucent(colour, 0.16))
            on_top = side != self.shown_sides[0]  # dashed, so that the curve beneath shows where they agree
            canvas.line(x[1:-1], y[1:-1], colour, bold=True, dashed=on_top)
            for source in self.result.sides[side].sources:
                height = np.interp(source.direction[0], history.angles_deg, heights)
                canvas.marker(self.pixel(canvas, source.direction, float(height)), 4, colour)
        dots = history.trail(TRAIL_S)
        self.paint_trails(canvas, *self.place(dots.directions_deg, self.trail_heights(dots.ages_s)), dots.numbers)
        self.paint_listening(canvas)
        self.paint_tracks(canvas)
        self.paint_handles(canvas)
        paint_strongest(self, canvas)

    def trail_heights(self, ages_s: np.ndarray | float) -> ArrayLike:
        """A trail sinks as it ages."""
        return 0.3 * (1 - ages_s / TRAIL_S)

    def track_pixel(self, canvas: Canvas, direction: Direction) -> QPointF:
        return self.pixel(canvas, direction, float(np.asarray(self.trail_heights(0.0))))

    def _heights(self, side: str) -> np.ndarray:
        return (1 + self.history.profiles_db[side] / self.history.range_db).clip(0, 1)


class DifferencePlot(DirectionPlot):
    """Approximate minus exact, along a line's angles."""

    def __init__(self, history: History) -> None:
        super().__init__(history, "difference", "Approximate minus exact", ())
        self._range_db = AutoRange(DIFFERENCE_RANGES_DB)

    def has_data(self) -> bool:
        """Another array's result comes a moment before the pages change."""
        return super().has_data() and self.is_line and len(self.history.levels_db) == 2

    def layout_key(self) -> object:
        return super().layout_key(), self._range_db.follow(np.abs(difference_db(self.history)).max())

    def lay_out(self) -> None:
        self.set_angle_axis()
        self.set_level_axis(-self._range_db.value, self._range_db.value, parts=4)

    def paint_data(self, canvas: Canvas) -> None:
        self.paint_sectors(canvas)
        difference = np.clip(difference_db(self.history), *canvas.y_range)
        canvas.line(self.history.angles_deg, difference, theme.TEXT, bold=True)
        self.paint_listening(canvas)
        self.paint_handles(canvas)

    def readout(self, x: float, y: float) -> str:
        return f"{super().readout(x, y)},  difference {number(difference_db(self.history)[self.column_at(x, y)], 2)} dB"

    def table(self) -> Table:
        return {**super().table(), "difference_db": difference_db(self.history)}


def difference_db(history: History) -> np.ndarray:
    """Compare the sides above a floor: the depth of a null means nothing."""
    approx, exact = (
        np.maximum(history.levels_db[side], -max(history.range_db, _FLOOR_DB)) for side in ("approx", "exact")
    )
    return approx - exact


def paint_strongest(plot: DirectionPlot, canvas: Canvas) -> None:
    """Write the strongest source's direction in the header of a plot of one side."""
    if len(plot.sides) == 1 and plot.shown_sides and (sources := plot.result.sides[plot.sides[0]].sources):
        at = QPointF(plot.width() - 10, HEADER_PX / 2 + 1)
        text = "strongest " * (plot.width() >= 280) + place_text(sources[0].direction, plot.result.grid, "map")
        canvas.text(at, text, theme.TEXT, align=1)
