"""The answer in figures: each source's direction on both sides, and its level."""

from dataclasses import dataclass

import numpy as np
from PyQt5.QtCore import QPoint, QRect, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QFont, QMouseEvent, QPainter, QPaintEvent
from PyQt5.QtWidgets import QWidget

from beamscope.geometry.axes import Axes, Direction
from beamscope.gui import theme
from beamscope.gui.history import History
from beamscope.gui.widgets import plain_tooltip
from beamscope.gui.wording import direction_text, number
from beamscope.locate.source import Source
from beamscope.locate.tracking import Track
from beamscope.pipeline.results import Result

_SAME_SOURCE_DEG = 15.0
_HEADER_PX, _ROW_PX, _BADGE_PX = 24, 48, 34
_LEFT = int(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)


@dataclass(frozen=True)
class Row:
    """One sound, as the tracker and the two sides see it. Any of the three may have missed it."""

    direction: Direction
    source_id: int | None = None
    approx: Source | None = None
    exact: Source | None = None


def rows_of(result: Result, tracks: list[Track]) -> list[Row]:
    """Pair what the sides found, in the tracks' order: an order by strength would shuffle with every word."""
    axes = result.grid.axes
    tracks = sorted(tracks, key=lambda track: track.source_id)
    directions = [track.direction for track in tracks]
    found: dict[str, dict[int, Source]] = {"approx": {}, "exact": {}}
    for name, side in result.sides.items():
        pairs = sorted(
            (apart_deg(axes, source.direction, direction), index, row)
            for index, source in enumerate(side.sources)
            for row, direction in enumerate(directions)
        )
        unplaced = dict(enumerate(side.sources))
        for distance_deg, index, row in pairs:
            if distance_deg <= _SAME_SOURCE_DEG and index in unplaced and row not in found[name]:
                found[name][row] = unplaced.pop(index)
        for source in unplaced.values():
            found[name][len(directions)] = source
            directions.append(source.direction)
    ids = {row: track.source_id for row, track in enumerate(tracks)}
    return [
        Row(each, ids.get(row), found["approx"].get(row), found["exact"].get(row))
        for row, each in enumerate(directions)
    ]


def apart_deg(axes: Axes, first: Direction, second: Direction) -> float:
    return float(np.degrees(np.arccos(np.clip(np.dot(*axes.vectors([first, second])), -1, 1))))


class Readouts(QWidget):
    """A row a source. `picked` carries the clicked row's track id, or its direction while it has no track."""

    picked = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[Row] = []
        self._axes: Axes | None = None
        self._followed: int | None = None
        self.setMinimumWidth(236)
        self.setAccessibleName("sources")
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setToolTip(
            plain_tooltip(
                "Angle from broadside, or azimuth / elevation, in degrees. Levels are in dB re full scale. "
                "Click a source to listen to it and follow it."
            )
        )

    def show_sources(self, history: History, followed: int | None) -> None:
        result = history.result
        self.rows, self._axes = (rows_of(result, history.tracks), result.grid.axes) if result else ([], None)
        self._followed = followed
        self.setMinimumHeight(_HEADER_PX + _ROW_PX * max(len(self.rows), 1))
        self.update()

    def row_rect(self, index: int) -> QRect:
        return QRect(0, _HEADER_PX + index * _ROW_PX, self.width(), _ROW_PX)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        for index, row in enumerate(self.rows):
            if event and event.button() == Qt.MouseButton.LeftButton and self.row_rect(index).contains(event.pos()):
                self.picked.emit(row.direction if row.source_id is None else row.source_id)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), QColor(theme.BACKGROUND))
        for column, (side, name) in enumerate(theme.SIDE_NAMES.items()):
            self._write(painter, self._cell(column, 0, _HEADER_PX), name, theme.SIDE_COLOURS[side], 12)
        if self._axes and not self.rows:
            self._write(painter, self.row_rect(0).adjusted(_BADGE_PX, 0, 0, 0), "No source found", theme.MUTED, 13)
        for index, row in enumerate(self.rows):
            self._paint_row(painter, row, self.row_rect(index))

    def _paint_row(self, painter: QPainter, row: Row, area: QRect) -> None:
        if row.source_id is not None and row.source_id == self._followed:
            painter.fillRect(area, theme.translucent(theme.GOOD, 0.18))
        painter.fillRect(area.left(), area.top(), area.width(), 1, QColor(theme.GRID))
        heard = row.approx or row.exact
        if row.source_id is not None:
            badge = QRect(QPoint(8, area.top() + 8), QPoint(26, area.top() + 26))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(theme.TRAIL if heard else theme.DISABLED))
            painter.drawEllipse(badge)
            label = str(row.source_id % 100)
            self._write(painter, badge, label, theme.BACKGROUND, 11, int(Qt.AlignmentFlag.AlignCenter))
        size_px = 20 if len(row.direction) == 1 else 13
        for column, (source, colour) in enumerate(((row.approx, theme.APPROX), (row.exact, theme.EXACT))):
            if source:
                direction, level = direction_text(source.direction), f"{number(source.level_db)} dB"
            elif not heard and column == 0:
                direction, level, colour = direction_text(row.direction), "pausing", theme.DISABLED
            else:
                direction, level, colour = "–", "", theme.DISABLED
            self._write(painter, self._cell(column, area.top() + 4, 26), direction, colour, size_px)
            self._write(painter, self._cell(column, area.top() + 29, 15), level, theme.MUTED, 11)

    def _cell(self, column: int, top: int, height: int) -> QRect:
        width = (self.width() - _BADGE_PX) // 2
        return QRect(_BADGE_PX + column * width, top, width, height)

    def _write(self, painter: QPainter, area: QRect, text: str, colour: str, size_px: int, flags: int = _LEFT) -> None:
        font = QFont(self.font())
        font.setPixelSize(size_px)
        painter.setFont(font)
        painter.setPen(QColor(colour))
        painter.drawText(area, flags, text)
