"""The bench's plots: 32 beam patterns, and the distance that each expansion factor gives."""

import numpy as np
from PyQt5.QtCore import QPointF, Qt, pyqtSignal
from PyQt5.QtGui import QMouseEvent
from PyQt5.QtWidgets import QSizePolicy

from beamkernels import design
from beamscope.base.tables import Table
from beamscope.base.units import decibels
from beamscope.gui.common import theme
from beamscope.gui.common.wording import number
from beamscope.gui.plots.canvas import Canvas, Colour
from beamscope.gui.plots.plot import HEADER_PX, Plot
from beamscope.study.beams import Comparison
from beamscope.study.matrices import EXPANSIONS, distances

FLOOR_DB = -30


class AnglePlot(Plot):
    """Gain against the angles of a cut."""

    def set_axes(self, whole: bool) -> None:
        end = 180 if whole else 90
        angles = np.linspace(-end, end, 7 if self.width() > 300 else 3)
        self.set_axis("bottom", -end, end, [(angle, f"{number(angle, 0)}°") for angle in angles])
        self.set_level_axis(FLOOR_DB, 0)

    def paint_power(
        self, canvas: Canvas, angles_deg: np.ndarray, power: np.ndarray, colour: Colour, bold: bool = False
    ) -> None:
        """Draw about a point a pixel, each the highest of its neighbours, so that no lobe is missed."""
        starts = np.arange(0, len(power), max(len(power) // self.width(), 1))
        levels_db = np.clip(decibels(np.maximum.reduceat(power, starts)), FLOOR_DB - 1, 0)
        centres = (starts + np.append(starts[1:], len(power)) - 1) // 2
        canvas.painter.setClipRect(canvas.area.adjusted(0, -2, 0, 0))  # or all the nulls pile up along the floor
        canvas.line(angles_deg[centres], levels_db, colour, bold=bold)
        canvas.painter.setClipping(False)


class PatternsPlot(AnglePlot):
    """One side's 32 patterns. The chosen beam stands out, over the other side's same beam."""

    beam_clicked = pyqtSignal(int)
    comparison: Comparison | None = None
    beam = 0

    def __init__(self, side: str) -> None:
        super().__init__(f"patterns-{side}", "32 beams", (side,))
        self._side = side
        # A scroll area would otherwise grant each plot the 480 pixels that pyqtgraph asks for.
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)

    def has_data(self) -> bool:
        return self.comparison is not None

    def layout_key(self) -> object:
        return self.comparison, self.width()

    def lay_out(self) -> None:
        assert self.comparison
        self.set_axes(self.comparison.layout.cut.whole)

    def paint_backdrop(self, canvas: Canvas) -> None:
        assert self.comparison
        super().paint_backdrop(canvas)
        angles, faint = self.comparison.layout.cut.angles_deg, theme.translucent(theme.SIDE_COLOURS[self._side], 0.22)
        for power in self.comparison.sides[self._side].power:
            self.paint_power(canvas, angles, power, colour=faint)

    def paint_data(self, canvas: Canvas) -> None:
        assert self.comparison
        angles = self.comparison.layout.cut.angles_deg
        for side, beams in self.comparison.sides.items():
            if self._side in (side, "approx"):  # the exact beam is the yardstick in both plots
                bold = side == self._side
                self.paint_power(canvas, angles, beams.power[self.beam], colour=theme.SIDE_COLOURS[side], bold=bold)
        canvas.text(QPointF(self.width() - 10, HEADER_PX / 2 + 1), f"beam {self.beam}", theme.TEXT, align=1)

    def readout(self, x: float, y: float) -> str:
        assert self.comparison
        levels = (
            f"{theme.SIDE_NAMES[side].lower()} {number(float(decibels(beams.power[self.beam, self._column(x)])))} dB"
            for side, beams in self.comparison.sides.items()
        )
        return f"beam {self.beam} at {number(x)}°:  {',  '.join(levels)}"

    def table(self) -> Table:
        assert self.comparison
        levels_db = decibels(self.comparison.sides[self._side].power)
        beams = {f"beam_{beam}_db": row for beam, row in enumerate(levels_db)}
        return {"angle_deg": self.comparison.layout.cut.angles_deg, **beams}

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.comparison and event.button() == Qt.MouseButton.LeftButton:
            column = self._column(self.position(event.pos())[0])
            self.beam_clicked.emit(int(self.comparison.exact.power[:, column].argmax()))

    def _column(self, angle_deg: float) -> int:
        assert self.comparison
        return int(np.abs(self.comparison.layout.cut.angles_deg - angle_deg).argmin())


class DistancePlot(Plot):
    """The Frobenius distance against the expansion factor, with the paper's range shaded."""

    expansion = 1.0

    def __init__(self) -> None:
        super().__init__("distance", "Frobenius distance")
        self._best = design.search()

    def has_data(self) -> bool:
        return True

    def layout_key(self) -> object:
        return ()

    def lay_out(self) -> None:
        top = int(np.ceil(distances().max()))
        self.set_axis("bottom", 0.5, 2.5, [(value, f"{value:g}") for value in (0.5, 1.5, 2.5)])
        self.set_axis("left", 0, top, [(value, str(value)) for value in range(top + 1)])
        self.plotItem.getAxis("left").setWidth(22)

    def paint_backdrop(self, canvas: Canvas) -> None:
        canvas.box(self._best.lowest_expansion, self._best.highest_expansion, *canvas.y_range, theme.CONTROL)
        super().paint_backdrop(canvas)
        canvas.line(EXPANSIONS, distances(), theme.APPROX, bold=True)

    def paint_data(self, canvas: Canvas) -> None:
        canvas.disc(
            canvas.point(self.expansion, float(np.interp(self.expansion, EXPANSIONS, distances()))), 4, theme.TEXT
        )

    def readout(self, x: float, y: float) -> str:
        nearest = np.abs(EXPANSIONS - x).argmin()
        return f"expansion {EXPANSIONS[nearest]:.2f}:  distance {distances()[nearest]:.4f}"

    def table(self) -> Table:
        return {"expansion": EXPANSIONS, "frobenius_distance": distances()}
