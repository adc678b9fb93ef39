"""A numbered drawing of an array."""

from collections.abc import Sequence

import numpy as np
from PyQt5.QtCore import QPointF, QRectF, QSize, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen
from PyQt5.QtWidgets import QSizePolicy, QWidget

from beamscope.geometry.array import Array
from beamscope.geometry.distances import pair_distances
from beamscope.gui.common import theme

_MARGIN_PX, _FOOTER_PX = 18, 34
_CENTRED = int(Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip)


class ArrayDrawing(QWidget):
    """Microphones numbered from 1 in the array's order. `clicked` gives a microphone's index, from 0."""

    clicked = pyqtSignal(int)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._points_m = np.zeros((0, 2))
        self._axis_names = ("x", "y")
        self._colours: list[str | QColor | None] = []
        self.setMinimumSize(140, 100)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def sizeHint(self) -> QSize:
        return QSize(300, 240)

    def set_array(self, array: Array) -> None:
        """Draw `array` from above, or from the side if it stands upright."""
        extent = np.ptp(array.positions, axis=0)
        hidden = 2 if extent[2] <= extent[:2].min() or array.axes.kind == "solid" else 1 - int(extent[1] > extent[0])
        shown = [axis for axis in range(3) if axis != hidden]
        points = array.positions[:, shown]
        self._points_m = points - (points.min(axis=0) + points.max(axis=0)) / 2
        self._axis_names = ("xyz"[shown[0]], "xyz"[shown[1]])
        self._colours = []
        self.update()

    def set_colours(self, colours: Sequence[str | QColor | None]) -> None:
        """Colour each microphone; None is the plain colour."""
        if list(colours) != self._colours:
            self._colours = list(colours)
            self.update()

    def centres_px(self) -> np.ndarray:
        """Return where each microphone is drawn."""
        return self._points_m * [1, -1] * self._px_per_m() + [self.width() / 2, (self.height() - _FOOTER_PX) / 2]

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and event.button() == Qt.MouseButton.LeftButton and len(self._points_m):
            distances = np.linalg.norm(self.centres_px() - [event.x(), event.y()], axis=1)
            if distances.min() <= _MARGIN_PX:
                self.clicked.emit(int(distances.argmin()))

    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), QColor(theme.BACKGROUND))
        if len(self._points_m) > 1:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            font = painter.font()
            font.setPixelSize(10)
            painter.setFont(font)
            self._paint_footer(painter)
            self._paint_microphones(painter)

    def _px_per_m(self) -> float:
        room = np.array([self.width(), self.height() - _FOOTER_PX]) - 2 * _MARGIN_PX
        return float((room / np.maximum(np.ptp(self._points_m, axis=0), 1e-6)).min())

    def _paint_microphones(self, painter: QPainter) -> None:
        centres = self.centres_px()
        gaps = pair_distances(centres) + np.diag(np.full(len(centres), np.inf))
        radius = float(np.clip(np.median(gaps.min(axis=1)) * 0.46, 2.5, 12))
        taken: list[QRectF] = []
        for index, (x, y) in enumerate(centres):
            colour = QColor((self._colours[index] if index < len(self._colours) else None) or theme.MUTED)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(colour)
            painter.drawEllipse(QPointF(x, y), radius, radius)
            width = painter.fontMetrics().horizontalAdvance(str(index + 1)) + 2
            inside = radius >= 7.5
            box = QRectF(x - width / 2, y - 5 + (0 if inside else (radius + 7) * (1 if index % 2 else -1)), width, 10)
            if inside or not any(box.intersects(other) for other in taken):  # a crowded array shows what fits
                taken.append(box)
                painter.setPen(QColor(theme.BACKGROUND if inside and colour.lightness() > 100 else theme.TEXT))
                painter.drawText(box, _CENTRED, str(index + 1))

    def _paint_footer(self, painter: QPainter) -> None:
        """Draw the axes' directions and a scale bar."""
        left, right, base = 10.0, self.width() - 10.0, self.height() - 8.0
        painter.setPen(QPen(QColor(theme.MUTED), 1))
        painter.drawPolyline(QPointF(left, base - 16), QPointF(left, base), QPointF(left + 16, base))
        painter.drawText(QPointF(left + 20, base + 3), self._axis_names[0])
        painter.drawText(QPointF(left - 3, base - 20), self._axis_names[1])
        longest_m = self.width() / 3 / self._px_per_m()
        decade_m = 10 ** np.floor(np.log10(longest_m))
        bar_m = max(step * decade_m for step in (1, 2, 5) if step == 1 or step * decade_m <= longest_m)
        painter.drawLine(QPointF(right - bar_m * self._px_per_m(), base), QPointF(right, base))
        text = f"{bar_m:g} m" if bar_m >= 1 else f"{bar_m * 100:g} cm"
        painter.drawText(QPointF(right - painter.fontMetrics().horizontalAdvance(text), base - 4), text)
