"""The beam pattern round the array: a half circle for a line, a compass otherwise."""

import numpy as np
from numpy.typing import ArrayLike
from PyQt5.QtCore import QPointF

from beamscope.geometry.axes import Direction
from beamscope.gui.common import theme
from beamscope.gui.common.wording import number, short_number
from beamscope.gui.plots.canvas import Canvas
from beamscope.gui.plots.directions import TRAIL_S
from beamscope.gui.plots.pattern import PatternPlot
from beamscope.gui.plots.plot import HEADER_PX
from beamscope.gui.state.history import History

_HUB = 0.24  # a compass keeps this much of its radius for the drawing of the array


class PolarPlot(PatternPlot):
    """A line's 0° points up, with positive angles to the right. A compass shows +x to the right and +y up."""

    def __init__(self, history: History, name: str, title: str, sides: tuple[str, ...]) -> None:
        super().__init__(history, name, title, sides)
        self.plotItem.hideAxis("left")
        self.plotItem.hideAxis("bottom")
        self.plotItem.setAspectLocked()

    def lay_out(self) -> None:
        self.plotItem.layout.setContentsMargins(40, HEADER_PX + 18, 40, 32 if self.is_line else 22)
        self.plotItem.setRange(xRange=(-1, 1), yRange=(0 if self.is_line else -1, 1), padding=0)

    def place(self, directions_deg: np.ndarray, height: ArrayLike) -> tuple[ArrayLike, ArrayLike]:
        radians = np.radians(directions_deg[..., 0])
        if self.is_line:
            return np.sin(radians) * height, np.cos(radians) * height
        radius = _HUB + np.multiply(height, 1 - _HUB)
        return np.cos(radians) * radius, np.sin(radians) * radius

    def direction_at(self, x: float, y: float) -> Direction:
        return (float(np.degrees(np.arctan2(x, max(y, 0)) if self.is_line else np.arctan2(y, x) % (2 * np.pi))),)

    def trail_heights(self, ages_s: np.ndarray | float) -> ArrayLike:
        return 0.62 - 0.4 * ages_s / TRAIL_S

    def paint_sector(self, canvas: Canvas, low_deg: float, high_deg: float) -> None:
        arc = np.linspace(low_deg, high_deg, 40)
        outline = self.place(np.r_[arc, arc[::-1]][:, None], np.repeat([1.0, 0.0], len(arc)))
        canvas.fill(*outline, theme.translucent(theme.DISABLED, 0.45))

    def paint_backdrop(self, canvas: Canvas) -> None:
        low, high = self.history.angles_deg[[0, -1]]
        for thirds in range(4):
            canvas.line(*self.place(np.linspace(low, high, 181)[:, None], thirds / 3), theme.GRID)
        centre = canvas.point(0, 0)
        radius_px = canvas.point(1, 0).x() - centre.x()
        for angle in np.arange(low, high + self.is_line, 30):
            canvas.line(*self.place(np.full((2, 1), angle), [0, 1]), theme.GRID if angle else theme.DISABLED)
            outward = (self.pixel(canvas, (angle,), 1) - centre) / max(radius_px, 1)
            if radius_px > 70 or angle % 90 == 0:
                at = centre + outward * radius_px + QPointF(outward.x() * 22, outward.y() * 14)
                canvas.text(at, f"{number(angle, 0, signed=self.is_line)}°", theme.MUTED if angle else theme.TEXT)
        self._paint_levels(canvas, radius_px)
        if self.history.marks.array is not None:
            (self._paint_line if self.is_line else self._paint_hub)(canvas, self.history.marks.array.centred_m)

    def _paint_levels(self, canvas: Canvas, radius_px: float) -> None:
        range_db = self.history.range_db
        if not self.is_line:
            scale = f"{short_number(-range_db)} to 0 dB"
            canvas.text(QPointF(self.width() - 8, self.height() - 12), scale, theme.MUTED, align=1)
        elif radius_px > 70:
            for thirds in (1, 2, 3):
                label = "0 dB" if thirds == 3 else short_number(range_db * (thirds / 3 - 1))
                for end in (-1, 1):
                    canvas.text(canvas.point(end * thirds / 3, 0) + QPointF(0, 11), label, theme.MUTED)

    def _paint_line(self, canvas: Canvas, positions_m: np.ndarray) -> None:
        along = positions_m @ self.result.grid.axes.span[0]
        half_px = min(9.0 * len(along), 75, self.width() / 5)
        origin = canvas.point(0, 0) + QPointF(0, 24)
        places = [origin + QPointF(x, 0) for x in along / np.abs(along).max() * half_px]
        for place in places:
            canvas.disc(place, 1.7 if len(along) > 16 else 2.5, theme.MUTED)
        name = "antenna" if self.result.array and self.result.array.wave == "radio" else "mic"
        canvas.text(places[along.argmin()] - QPointF(7, 0), f"{name} {along.argmin() + 1}", theme.MUTED, align=1)
        canvas.text(places[along.argmax()] + QPointF(7, 0), f"{name} {along.argmax() + 1}", theme.MUTED, align=0)

    def _paint_hub(self, canvas: Canvas, positions_m: np.ndarray) -> None:
        points = positions_m[:, :2] / max(np.linalg.norm(positions_m[:, :2], axis=1).max(), 1e-9) * _HUB * 0.7
        for x, y in points[1:]:
            canvas.disc(canvas.point(x, y), 1.2 if len(points) > 16 else 2, theme.MUTED)
        roomy = min(canvas.area.width(), canvas.area.height()) > 140
        canvas.marker(canvas.point(*points[0]), 6.5 if roomy else 3, theme.TEXT, "1" * roomy)
