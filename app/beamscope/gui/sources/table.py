"""The list of sources: a row for each, with the figures of the sides that are shown."""

from itertools import accumulate

from PyQt5.QtCore import QPoint, QRect, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QContextMenuEvent, QFont, QMouseEvent, QPainter, QPaintEvent
from PyQt5.QtWidgets import QWidget

from beamscope.geometry.plane import Plane
from beamscope.gui.common import theme
from beamscope.gui.common.widgets import plain_tooltip
from beamscope.gui.sources.readouts import Row, level_lines, place_text, rows_of
from beamscope.gui.state.history import History
from beamscope.gui.state.track_labels import TrackLabels
from beamscope.io.results.colours import track_colour
from beamscope.pipeline.results import Result

_HEADER_PX, _ROW_PX, _LINE_PX, _BADGE_PX = 20, 52, 13, 38
_LEFT = int(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
_CENTRE = int(Qt.AlignmentFlag.AlignCenter)


class Readouts(QWidget):
    """A row a source. `picked` carries the clicked row's track id, or its direction while it has no track."""

    picked = pyqtSignal(object)
    naming_asked = pyqtSignal(int)
    menu_asked = pyqtSignal(QPoint, object)  # on the screen, and the number of the track there, if any

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[Row] = []
        self.view = "map"  # the maps' view, whose terms the list uses
        self._sides = list(theme.SIDE_NAMES)  # that have a column
        self._result: Result | None = None
        self._followed: int | None = None
        self._names: dict[int, str] = {}
        self._steady: set[int] = set()
        self._tops_px = [_HEADER_PX]
        self._fonts: dict[int, QFont] = {}  # by size
        self.setMinimumWidth(236)
        self.setAccessibleName("sources")
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setToolTip(
            plain_tooltip(
                "Where each source is: its angle from broadside, or as the map names it. The level is its own, without "
                "the others' leakage; the percentage is the confidence. "
                "Double-click a source to name it. If it is a sound, click to listen to it and see its spectrum."
            )
        )

    def show_sources(self, history: History, labels: TrackLabels, followed: int | None, only_side: str) -> None:
        result, self._sides = history.result, [only_side] if only_side else list(theme.SIDE_NAMES)
        self.rows, self._result = rows_of(result, history.tracks) if result else [], result
        self.rows = [row for row in self.rows if row.source_id or any(getattr(row, side) for side in self._sides)]
        self._followed = followed
        numbers = [row.source_id for row in self.rows]
        self._names = labels.names.copy()
        self._steady = labels.steady
        weighted = bool(result and result.full_scale_db_spl is not None and not isinstance(result.grid, Plane))
        more_lines = -1 if only_side else weighted  # one side's figures fit on a line
        heights_px = [_ROW_PX + _LINE_PX * (more_lines + (number in self._names)) for number in numbers or [None]]
        self._tops_px = list(accumulate(heights_px, initial=0 if only_side else _HEADER_PX))
        self.setMinimumHeight(self._tops_px[-1])
        self.update()

    def row_rect(self, index: int) -> QRect:
        return QRect(0, self._tops_px[index], self.width(), self._tops_px[index + 1] - self._tops_px[index])

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and event.button() == Qt.MouseButton.LeftButton and (row := self._row_at(event.pos())):
            self.picked.emit(row.direction if row.source_id is None else row.source_id)

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        if event and (row := self._row_at(event.pos())) and row.source_id:
            self.naming_asked.emit(row.source_id)

    def contextMenuEvent(self, event: QContextMenuEvent | None) -> None:
        if event:
            self.menu_asked.emit(event.globalPos(), (row := self._row_at(event.pos())) and row.source_id)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), QColor(theme.BACKGROUND))
        for column, (side, name) in enumerate(theme.SIDE_NAMES.items() if len(self._sides) > 1 else ()):
            self._write(painter, self._cell(column, 0, _HEADER_PX), name, theme.SIDE_COLOURS[side], 12)
        if self._result and not self.rows:
            self._write(painter, self.row_rect(0).adjusted(_BADGE_PX, 0, 0, 0), "No source found", theme.MUTED, 13)
        for index, row in enumerate(self.rows):
            self._paint_row(painter, row, self.row_rect(index))

    def _row_at(self, pixel: QPoint) -> Row | None:
        return next((row for index, row in enumerate(self.rows) if self.row_rect(index).contains(pixel)), None)

    def _paint_row(self, painter: QPainter, row: Row, area: QRect) -> None:
        if row.source_id is not None and row.source_id == self._followed:
            painter.fillRect(area, theme.translucent(theme.GOOD, 0.18))
        painter.fillRect(area.left(), area.top(), area.width(), 1, QColor(theme.GRID))
        heard = any(getattr(row, side) for side in self._sides)
        if row.source_id is not None:
            badge = QRect(9, area.top() + 6, 19, 19)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(track_colour(row.source_id) if heard else theme.DISABLED))
            painter.drawEllipse(badge)
            label = str(row.source_id % 100)
            self._write(painter, badge, label, theme.BACKGROUND, 11, _CENTRE)
        if row.source_id in self._steady:
            self._write(painter, QRect(0, area.top() + 25, _BADGE_PX - 1, 13), "steady", theme.MUTED, 9, _CENTRE)
        if name := self._names.get(row.source_id or 0):
            self._write(painter, QRect(_BADGE_PX, area.top() + 3, self.width() - _BADGE_PX, 15), name, theme.TEXT, 12)
            area = area.adjusted(0, _LINE_PX, 0, 0)
        size_px, result = 20 if len(row.direction) == 1 else 13, self._result
        assert result is not None
        for column, side in enumerate(self._sides):
            colour = theme.SIDE_COLOURS[side]
            if source := getattr(row, side):
                place, lines = place_text(source.direction, result.grid, self.view), level_lines(source, result)
                lines = lines if len(self._sides) > 1 else [",  ".join(filter(None, lines))]
            elif not heard and column == 0:
                place, lines, colour = place_text(row.direction, result.grid, self.view), ["pausing"], theme.DISABLED
            else:
                place, lines, colour = "–", [], theme.DISABLED
            self._write(painter, self._cell(column, area.top() + 2, 23), place, colour, size_px)
            for index, line in enumerate(lines):
                self._write(painter, self._cell(column, area.top() + 24 + _LINE_PX * index, 14), line, theme.MUTED, 11)

    def _cell(self, column: int, top: int, height: int) -> QRect:
        width = (self.width() - _BADGE_PX) // len(self._sides)
        return QRect(_BADGE_PX + column * width, top, width, height)

    def _write(self, painter: QPainter, area: QRect, text: str, colour: str, size_px: int, flags: int = _LEFT) -> None:
        if size_px not in self._fonts:
            self._fonts[size_px] = QFont(self.font())
            self._fonts[size_px].setPixelSize(size_px)
        painter.setFont(self._fonts[size_px])
        painter.setPen(QColor(colour))
        painter.drawText(area, flags, text)
