"""Drawing in a plot's own units, by the means that Qt's software renderer does quickly."""

import math
from functools import lru_cache

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QImage, QPainter, QPen, QPixmap, QPolygonF, QTransform

from beamscope.gui.common import theme
from beamscope.io.results.camera import opacities

Colour = str | QColor


class Canvas:
    """A painter, and the mapping from plot units to pixels."""

    def __init__(self, painter: QPainter, area: QRectF, x_range: list[float], y_range: list[float]) -> None:
        self.painter, self.area = painter, area
        self.x_range, self.y_range = (x_range[0], x_range[1]), (y_range[0], y_range[1])
        across, down = area.width() / (x_range[1] - x_range[0]), -area.height() / (y_range[1] - y_range[0])
        origin = area.left() - across * x_range[0], area.bottom() - down * y_range[0]
        self._to_pixels = QTransform(across, 0, 0, down, *origin)
        self._ratio = device.devicePixelRatioF() if (device := painter.device()) else 1.0

    def point(self, x: float, y: float) -> QPointF:
        return self._to_pixels.map(QPointF(x, y))

    def position(self, pixel: QPointF) -> tuple[float, float]:
        point = self._to_pixels.inverted()[0].map(pixel)
        return point.x(), point.y()

    def line(self, x: ArrayLike, y: ArrayLike, colour: Colour, *, bold: bool = False, dashed: bool = False) -> None:
        """Draw a smooth line. A bold one is hairlines side by side: a wide smooth pen is ten times slower."""
        polygon, ratio = self._polygon(x, y), self._ratio
        pen = QPen(QColor(colour), 0)
        if dashed:
            pen.setDashPattern([7 * ratio, 7 * ratio])
        self._prepare(pen, smooth=True)
        self.painter.drawPolyline(polygon)
        for step in range(1, round(ratio) + 1 if bold else 1):
            self.painter.drawPolyline(polygon.translated(0.8 * step / ratio, 0))
            self.painter.drawPolyline(polygon.translated(0, 0.8 * step / ratio))

    def fill(self, x: ArrayLike, y: ArrayLike, colour: Colour) -> None:
        self._prepare(Qt.PenStyle.NoPen, colour)
        self.painter.drawPolygon(self._polygon(x, y))

    def box(self, left: float, right: float, low: float, high: float, colour: Colour) -> None:
        self.painter.fillRect(QRectF(self.point(left, high), self.point(right, low)), QColor(colour))

    def dots(self, x: ArrayLike, y: ArrayLike, colour: Colour, size_px: float = 2) -> None:
        self._prepare(QPen(QColor(colour), size_px))
        self.painter.drawPoints(self._polygon(x, y))

    def disc(self, centre: QPointF, radius_px: float, fill: Colour | None, edge: Colour | None = None) -> None:
        self._prepare(QPen(QColor(edge), 1) if edge else Qt.PenStyle.NoPen, fill, smooth=True)
        self.painter.drawEllipse(centre, radius_px, radius_px)

    def marker(self, centre: QPointF, radius_px: float, fill: str, label: str = "", *, diamond: bool = False) -> None:
        """Stamp a disc or a diamond with a dark edge. Smoothing one afresh for each frame costs more than a curve."""
        stamp = _stamp(radius_px, fill, label, diamond, self._ratio)
        half_px = stamp.width() / self._ratio / 2
        self.painter.drawPixmap(centre - QPointF(half_px, half_px), stamp)

    def text(self, at: QPointF, text: str, colour: Colour, *, align: float = 0.5) -> QRectF:
        """Write `text` level with `at`: starting there (`align` 0), centred on it, or ending there (1)."""
        metrics = self.painter.fontMetrics()
        width, height = metrics.horizontalAdvance(text), metrics.height()
        box = QRectF(round(at.x() - align * width), round(at.y() - height / 2), width, height)
        self.painter.setPen(QColor(colour))
        self.painter.drawText(QPointF(box.left(), box.top() + metrics.ascent()), text)
        return box

    def heat(
        self,
        values: np.ndarray,
        low: float,
        high: float,
        target: QRectF,
        *,
        smooth: bool = True,
        opacity: float | None = None,
    ) -> None:
        """Colour `values` from `low` to `high` and stretch them over `target`, row 0 on top; −inf stays blank.

        With an `opacity`, what lies beneath shows through, and wholly so where the values are low.
        """
        scaled = (values - low) * (254 / (high - low))
        codes = scaled.clip(0, 254, out=scaled).astype(np.uint8, order="C")
        codes += values > -np.inf
        rows, columns = codes.shape
        image = QImage(codes.data, columns, rows, columns, QImage.Format.Format_Indexed8)
        image.setColorTable(_palette(opacity))
        self.painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        self.painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, smooth)
        fastest = QImage.Format.Format_RGB32 if opacity is None else QImage.Format.Format_ARGB32_Premultiplied
        self.painter.drawImage(target, image.convertToFormat(fastest))

    def sampled_heat(self, values: np.ndarray, low: float, high: float) -> None:
        """Fill the plot with values whose first and last columns lie on its very edges."""
        spill_x = self.area.width() / (values.shape[1] - 1) / 2
        self.painter.setClipRect(self.area.toRect())
        self.heat(values, low, high, self.area.adjusted(-spill_x, 0, spill_x, 0))
        self.painter.setClipping(False)

    def _prepare(self, pen: QPen | Qt.PenStyle, fill: Colour | None = None, *, smooth: bool = False) -> None:
        self.painter.setRenderHint(QPainter.RenderHint.Antialiasing, smooth)
        self.painter.setPen(pen)
        self.painter.setBrush(QColor(fill) if fill else Qt.BrushStyle.NoBrush)

    def _polygon(self, x: ArrayLike, y: ArrayLike) -> QPolygonF:
        polygon = pg.functions.create_qpolygonf(np.size(x))
        if len(polygon):
            points = pg.functions.ndarray_from_qpolygonf(polygon)
            points[:, 0], points[:, 1] = x, y
        return self._to_pixels.map(polygon)


@lru_cache(maxsize=256)
def _stamp(radius_px: float, fill: str, label: str, diamond: bool, ratio: float) -> QPixmap:
    side = math.ceil((2 * radius_px + 2) * ratio)
    stamp = QPixmap(side, side)
    stamp.setDevicePixelRatio(ratio)
    stamp.fill(Qt.GlobalColor.transparent)
    with QPainter(stamp) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(side / ratio / 2, side / ratio / 2)
        painter.setPen(QColor(theme.BACKGROUND))
        painter.setBrush(QColor(fill))
        bounds = QRectF(-radius_px, -radius_px, 2 * radius_px, 2 * radius_px)
        if diamond:
            painter.drawPolygon(QPolygonF([QPointF(x, y) * radius_px for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))]))
        else:
            painter.drawEllipse(bounds)
        font = painter.font()
        font.setPixelSize(11)
        painter.setFont(font)
        painter.drawText(bounds, int(Qt.AlignmentFlag.AlignCenter), label)
    return stamp


@lru_cache(maxsize=4)
def _palette(opacity: float | None) -> list[int]:
    """The background, then 255 steps of the colour map, as 0xAARRGGBB."""
    colours = [QColor(theme.BACKGROUND), *(QColor(*rgb) for rgb in theme.colour_table()[1:].tolist())]
    if opacity is not None:
        for colour, alpha in zip(colours, opacities(np.arange(-1, 255) / 254, opacity), strict=True):
            colour.setAlphaF(alpha)
    return [colour.rgba() for colour in colours]
