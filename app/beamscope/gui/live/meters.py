"""A level meter for each microphone. A click leaves it out, or takes it back."""

import math

import numpy as np
from PyQt5.QtCore import QEvent, QPoint, QRect, QSize, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QHelpEvent, QMouseEvent, QPainter, QPaintEvent, QPixmap
from PyQt5.QtWidgets import QToolTip, QWidget

from beamscope.engine import Snapshot
from beamscope.gui.common import theme
from beamscope.gui.common.widgets import plain_tooltip
from beamscope.gui.common.wording import number

_RANGE_DB = 90.0
_NARROWEST_PX, _WIDEST_PX, _LABEL_PX, _MARGIN_PX, _FOOTER_PX = 14, 40, 12, 4, 16
_LOWEST_ROW_PX = 22
_FAULT_COLOURS = {"": theme.GOOD, "clipping": theme.WARNING}


class Meters(QWidget):
    left_out_changed = pyqtSignal(tuple)  # microphones, counted from 1

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._snapshot: Snapshot | None = None
        self._left_out: frozenset[int] = frozenset()
        self._frame, self._frame_key = QPixmap(), object()
        self._bars: list[tuple[QRect, QColor]] = []
        self.setMinimumSize(140, 80)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def sizeHint(self) -> QSize:
        return QSize(250, 170)

    def show_snapshot(self, snapshot: Snapshot) -> None:
        if snapshot is self._snapshot:
            return
        is_other_array = self._snapshot is None or snapshot.array is not self._snapshot.array
        if is_other_array or not snapshot.busy:  # until then the clicks that are on their way count
            self._left_out = frozenset(snapshot.settings.left_out)
        self._snapshot = snapshot
        self.update()

    def cells(self) -> list[QRect]:
        """Return each microphone's place: as many rows as keep the numbers readable, while there is room."""
        if not self._snapshot:
            return []
        count = len(self._snapshot.array)
        width, height = self.width() - 2 * _MARGIN_PX, self.height() - _MARGIN_PX - _FOOTER_PX
        rows = min(math.ceil(count / max(width // _NARROWEST_PX, 1)), max(height // _LOWEST_ROW_PX, 1))
        columns = math.ceil(count / rows)
        across, down = max(min(width // columns, _WIDEST_PX), 1), height // rows
        left = (self.width() - across * columns) // 2
        return [
            QRect(left + i % columns * across, _MARGIN_PX + i // columns * down, across, down) for i in range(count)
        ]

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and event.button() == Qt.MouseButton.LeftButton and (index := self._index_at(event.pos())) is not None:
            self._left_out ^= {index + 1}
            self.left_out_changed.emit(tuple(sorted(self._left_out)))
            self.update()

    def event(self, event: QEvent | None) -> bool:
        if isinstance(event, QHelpEvent) and (index := self._index_at(event.pos())) is not None:
            QToolTip.showText(event.globalPos(), plain_tooltip(self.describe(index)), self, self.cells()[index])
            return True
        return super().event(event)

    def describe(self, index: int) -> str:
        if not (self._snapshot and (health := self._snapshot.health)):
            return ""
        channel = self._snapshot.array.columns(self._snapshot.channel_count)[index] + 1
        levels = f"{number(health.levels_db[index])} dB re full scale, peak {number(health.peaks_db[index])} dB"
        fault = f"\nFault: {health.faults[index]}" if health.faults[index] else ""
        action = "Left out: click to use it again" if index + 1 in self._left_out else "Click to leave it out"
        return self._snapshot.array.worded(f"Microphone {index + 1}, channel {channel}\n{levels}{fault}\n{action}")

    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter = QPainter(self)
        if not (self._snapshot and (health := self._snapshot.health)):
            painter.fillRect(self.rect(), QColor(theme.PANEL))
            return
        if self._frame_key != (key := (self.size(), self.devicePixelRatioF(), health.faults, self._left_out)):
            self._frame_key = key
            self._lay_out(health.faults)
        painter.fillRect(self.rect(), QColor(theme.BACKGROUND))
        shares = np.clip(1 + np.column_stack([health.levels_db, health.peaks_db]) / _RANGE_DB, 0, 1)
        if self._snapshot.capture and self._snapshot.capture.fault:  # the last levels would look like sound
            shares[:] = 0
        for (bar, colour), (level, peak) in zip(self._bars, shares.tolist(), strict=True):
            x, y, width, height = bar.x(), bar.y(), bar.width(), bar.height()
            painter.fillRect(x, y + height - round(level * height), width, round(level * height), colour)
            painter.fillRect(x, y + height - max(round(peak * height), 1), width, 1, colour)
        painter.drawPixmap(0, 0, self._frame)

    def _lay_out(self, faults: tuple[str, ...]) -> None:
        """Draw all that does not move, with holes for the bars: text costs most of a repaint."""
        self._frame, self._bars = QPixmap(self.size() * self.devicePixelRatioF()), []
        self._frame.setDevicePixelRatio(self.devicePixelRatioF())
        self._frame.fill(Qt.GlobalColor.transparent)
        painter, font = QPainter(self._frame), self.font()
        painter.fillRect(self.rect(), QColor(theme.PANEL))
        font.setPixelSize(9)
        painter.setFont(font)
        for index, cell in enumerate(self.cells()):
            self._bars.append(self._frame_meter(painter, cell, index + 1, faults[index]))
        font.setPixelSize(10)
        painter.setFont(font)
        painter.setPen(QColor(theme.MUTED))
        hint = f"{len(self._left_out)} left out" if self._left_out else "Click one to leave it out"
        footer = QRect(_MARGIN_PX, self.height() - _FOOTER_PX, self.width() - 2 * _MARGIN_PX, _FOOTER_PX)
        text = f"−{_RANGE_DB:g} to 0 dB · {hint}"
        fitting = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, footer.width())
        painter.drawText(footer, Qt.AlignmentFlag.AlignCenter, fitting)
        painter.end()

    def _frame_meter(self, painter: QPainter, cell: QRect, microphone: int, fault: str) -> tuple[QRect, QColor]:
        is_out = microphone in self._left_out
        colour = QColor(theme.DISABLED if is_out else _FAULT_COLOURS.get(fault, theme.BAD))
        has_label = cell.width() >= _NARROWEST_PX - 3
        bar = cell.adjusted(0, 0, -min(2, cell.width() // 3), -_LABEL_PX if has_label else -2)
        painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_Clear)
        painter.fillRect(bar, colour)
        painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_SourceOver)
        if is_out:
            painter.setPen(QColor(theme.MUTED))
            painter.drawLine(bar.bottomLeft(), bar.topRight())
        elif fault:  # a mark as well as a colour
            mark = QRect(bar.x(), bar.y(), bar.width(), min(_LABEL_PX, bar.height()))
            painter.fillRect(mark, colour)
            painter.setPen(QColor(theme.BACKGROUND))
            painter.drawText(mark, Qt.AlignmentFlag.AlignCenter, "!")
        if has_label:
            painter.setPen(colour if is_out or fault else QColor(theme.MUTED))
            label = QRect(cell.x() - 3, bar.bottom(), bar.width() + 6, _LABEL_PX)
            painter.drawText(label, Qt.AlignmentFlag.AlignCenter, str(microphone))
        return bar, colour

    def _index_at(self, point: QPoint) -> int | None:
        return next((index for index, cell in enumerate(self.cells()) if cell.contains(point)), None)
