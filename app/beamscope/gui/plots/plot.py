"""What all plots share: pyqtgraph's axes, a cached backdrop, a cursor readout and export."""

from collections.abc import Iterable

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QEvent, QPoint, QPointF, QRect, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QFont, QMouseEvent, QPainter, QPaintEvent, QPixmap, QRegion, QResizeEvent

from beamscope.base.tables import Table
from beamscope.gui.common import theme
from beamscope.gui.common.wording import short_number
from beamscope.gui.plots.canvas import Canvas
from beamscope.gui.saving.plot_export import add_export_actions

HEADER_PX = 26
Ticks = Iterable[tuple[float, str]]


class Plot(pg.PlotWidget):
    """A plot in two layers. The backdrop and axes are painted once; only `paint_data` runs for each frame.

    Scene items for curves and markers cost several times as much, which a window of many plots cannot afford.
    """

    hovered = pyqtSignal(str)
    saved_alone = True  # or else with its page

    def __init__(self, name: str, title: str, sides: tuple[str, ...] = ()) -> None:
        super().__init__(enableMenu=False)
        self.heading, self.sides = title, sides
        self._layout_key: object = None
        self._cursor_px: QPoint | None = None
        self._free_px = 0.0, 0.0  # the part of the header that nothing has taken yet
        self._backdrop: QPixmap | None = None
        self._mapping: tuple[QRectF, list[float], list[float]]  # of the backdrop; pyqtgraph is slow to tell
        self._ticks: dict[str, list[tuple[float, str]]] = {"bottom": [], "left": []}
        self.small_font = QFont(self.font())
        self.small_font.setPixelSize(11)
        self.setObjectName(name)
        self.setAccessibleName(name.replace("-", " "))
        self.setMinimumSize(120, 100)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.plotItem.setMouseEnabled(False, False)
        self.plotItem.hideButtons()
        self.plotItem.layout.setContentsMargins(2, HEADER_PX + 4, 20, 3)
        for edge in self._ticks:
            axis = self.plotItem.getAxis(edge)
            axis.setStyle(tickFont=self.small_font, tickLength=3, hideOverlappingLabels=False)
            axis.setPen(theme.GRID)
            axis.setTextPen(theme.MUTED)
            axis.setTicks([[]])
        self.plotItem.getAxis("left").setWidth(42)
        self.viewport().setAutoFillBackground(False)  # the backdrop covers it all
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setCacheMode(self.CacheModeFlag.CacheNone)
        self.scene().changed.connect(self.resetCachedContent)
        if self.saved_alone:
            add_export_actions(self, name, lambda: self.table() if self.has_data() else {})
        else:
            self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)  # which leaves it to the page

    # What a plot defines

    def has_data(self) -> bool:
        raise NotImplementedError

    def layout_key(self) -> object:
        """Return all that the axes and backdrop depend on. They are made again when it changes."""
        raise NotImplementedError

    def lay_out(self) -> None:
        """Set the axes."""
        raise NotImplementedError

    def side_name(self, side: str) -> str:
        return theme.SIDE_NAMES[side]

    def paint_backdrop(self, canvas: Canvas) -> None:
        for x, _ in self._ticks["bottom"]:
            canvas.line([x, x], canvas.y_range, theme.GRID)
        for y, _ in self._ticks["left"]:
            canvas.line(canvas.x_range, [y, y], theme.GRID)

    def paint_data(self, canvas: Canvas) -> None:
        raise NotImplementedError

    def covered(self) -> QRect:
        """Return the pixels that `paint_data` hides, where copying the backdrop would be wasted."""
        return QRect()

    def readout(self, x: float, y: float) -> str:
        """Describe the data under the cursor."""
        raise NotImplementedError

    def table(self) -> Table:
        raise NotImplementedError

    # What it gets

    def refresh(self) -> None:
        """Show the present data. A hidden plot costs nothing."""
        if not self.isVisible():
            return
        key = self.layout_key() if self.has_data() else None
        if key != self._layout_key:
            self._layout_key = key
            if key is not None:
                self.lay_out()
            self.resetCachedContent()
        self.request_paint()
        self._report_cursor()

    def request_paint(self) -> None:
        self.viewport().update()

    def set_axis(self, edge: str, low: float, high: float, ticks: Ticks) -> None:
        self._ticks[edge] = list(ticks)
        self.plotItem.getAxis(edge).setTicks([self._ticks[edge]])
        (self.plotItem.setXRange if edge == "bottom" else self.plotItem.setYRange)(low, high, padding=0)

    def set_level_axis(self, low_db: float, high_db: float, parts: int = 3) -> None:
        levels = np.linspace(low_db, high_db, parts + 1)
        labels = list(map(short_number, levels))
        self.set_axis("left", low_db, high_db, zip(levels, [*labels[:-1], f"{labels[-1]} dB"], strict=True))

    def paint_colour_bar(self, canvas: Canvas, low_db: float, high_db: float) -> None:
        """Put the scale in the header, where it comes before the heading."""
        low, high = short_number(low_db), f"{short_number(high_db)} dB"
        start_px = self.width() - 70 - canvas.painter.fontMetrics().horizontalAdvance(low + high)
        if start_px >= self._free_px[0]:
            label = canvas.text(QPointF(start_px, HEADER_PX / 2 + 1), low, theme.MUTED, align=0)
            bar = QRectF(label.right() + 5, label.center().y() - 4, 50, 8)
            canvas.heat(np.linspace(0, 1, 50)[None], 0, 1, bar)
            canvas.text(QPointF(bar.right() + 5, HEADER_PX / 2 + 1), high, theme.MUTED, align=0)
            self._free_px = self._free_px[0], start_px - 8

    def canvas(self, painter: QPainter | None = None) -> Canvas:
        """Return the mapping to pixels, with a painter if there is something to draw."""
        return Canvas(painter or QPainter(), *self.mapping())

    def position(self, pixel: QPoint) -> tuple[float, float]:
        return self.canvas().position(QPointF(pixel))

    def mapping(self) -> tuple[QRectF, list[float], list[float]]:
        """Return the pixels that the data take, and the ranges of x and y that they span."""
        view = self.plotItem.vb
        return view.mapRectToScene(view.rect()), *view.viewRange()

    # Qt's events

    def drawBackground(self, painter: QPainter, rect: QRectF) -> None:
        super().drawBackground(painter, rect)
        painter.save()  # the scene's items would paint with our brush
        canvas = self.canvas(painter)
        font = QFont(self.small_font)
        font.setPixelSize(12)
        painter.setFont(font)
        at = QPointF(10, HEADER_PX / 2 + 1)
        for side in self.sides:
            at.setX(canvas.text(at, self.side_name(side), theme.SIDE_COLOURS[side], align=0).right() + 10)
        self._free_px = at.x(), self.width() - 4
        if self._layout_key is not None and self.has_data():
            painter.setFont(self.small_font)
            self.paint_backdrop(canvas)
        painter.setFont(font)
        if at.x() + painter.fontMetrics().horizontalAdvance(self.heading) <= self._free_px[1]:
            canvas.text(at, self.heading, theme.MUTED, align=0)
        painter.restore()

    def resetCachedContent(self) -> None:
        self._backdrop = None
        self.viewport().update()

    def paintEvent(self, event: QPaintEvent) -> None:
        ratio = self.devicePixelRatioF()
        if self._backdrop is None or self._backdrop.size() != self.viewport().size() * ratio:
            self._backdrop = backdrop = QPixmap(self.viewport().size() * ratio)
            backdrop.setDevicePixelRatio(ratio)
            backdrop.fill(QColor(theme.BACKGROUND))
            with QPainter(backdrop) as painter:
                self.render(painter, QRectF(self.viewport().rect()), self.viewport().rect())
            self._mapping = self.mapping()
        with QPainter(self.viewport()) as painter:
            has_data = self._layout_key is not None and self.has_data()
            painter.setClipRegion(QRegion(self.viewport().rect()) - QRegion(self.covered() if has_data else QRect()))
            painter.drawPixmap(0, 0, self._backdrop)
            painter.setClipping(False)
            if has_data:
                painter.setFont(self.small_font)
                self.paint_data(Canvas(painter, *self._mapping))

    def showEvent(self, event: QEvent) -> None:
        super().showEvent(event)
        self.refresh()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if event is not None and self.has_data():  # the ticks depend on the size
            self.refresh()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        self._cursor_px = event.pos()
        self._report_cursor()

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self._cursor_px = None
        self.hovered.emit("")

    def _report_cursor(self) -> None:
        if self._cursor_px is not None:
            inside = self.has_data() and self.canvas().area.contains(QPointF(self._cursor_px))
            self.hovered.emit(self.readout(*self.position(self._cursor_px)) if inside else "")
