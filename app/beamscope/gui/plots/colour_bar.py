"""The maps' colour bar, in true levels. It follows the sound until it is locked; then its ends can be typed."""

import numpy as np
from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent
from PyQt5.QtWidgets import QAbstractSpinBox, QVBoxLayout, QWidget

from beamscope.gui.common import theme
from beamscope.gui.common.fields import number_field, quietly, tool_button
from beamscope.gui.common.widgets import PlainLabel
from beamscope.gui.common.wording import short_number
from beamscope.gui.plots.canvas import Canvas
from beamscope.gui.plots.viewing import Viewing
from beamscope.gui.state.level_scale import round_ticks
from beamscope.io.results.levels import Unit

_WIDTH_PX, _BAR_PX, _TICK_GAP_PX = 62, 14, 36
_LIMITS_DB = (-300, 400)  # below the floor of all levels, and above the loudest that can be calibrated
_LEAST_RANGE_DB = 0.1  # and the finest step between ticks: a second decimal has no room
_MOST_STEPS = 12  # the ticks slide as the sound swells, and more of them would flicker


class ColourBar(QWidget):
    def __init__(self, viewing: Viewing) -> None:
        super().__init__()
        self._viewing, self._unit = viewing, Unit("dB", 0.0)
        self._shown: object = None
        self.unit, self.ruler = PlainLabel(colour=theme.MUTED), _Ruler()
        self.unit.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.lock = tool_button("Lock", "Hold the colours' levels, to compare one moment with another", checkable=True)
        self.top = number_field(*_LIMITS_DB, 1, "", "The level at the top of the colour bar")
        self.bottom = number_field(*_LIMITS_DB, 1, "", "The level at the bottom of the colour bar")
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 4, 2, 3)
        column.setSpacing(2)
        for widget in (self.unit, self.top, self.ruler, self.bottom, self.lock):
            column.addWidget(widget, widget is self.ruler)
            widget.setFixedWidth(_WIDTH_PX)
        for end in (self.top, self.bottom):
            end.setButtonSymbols(QAbstractSpinBox.ButtonSymbols.NoButtons)
            end.setDecimals(1)
            end.hide()
        self.top.valueChanged.connect(lambda level_db: self._move_end(1, level_db))
        self.bottom.valueChanged.connect(lambda level_db: self._move_end(0, level_db))
        self.lock.clicked.connect(lambda locked: viewing.lock(viewing.scale_db if locked else None))

    def refresh(self) -> None:
        if not self._viewing.history.result:
            return
        self._unit, locked_db = self._viewing.unit, self._viewing.locked_db
        low, high = (end + self._unit.offset_db for end in self._viewing.scale_db)
        self.ruler.show_scale(low, high)
        self.lock.setChecked(locked_db is not None)
        if self._shown != (self._unit, locked_db):  # otherwise typing would be overwritten
            self._shown = self._unit, locked_db
            self.unit.setText(self._unit.name)
            for end, level_db in ((self.top, high), (self.bottom, low)):
                end.setVisible(locked_db is not None)
                with quietly(end):
                    end.setValue(level_db)

    def _move_end(self, index: int, level_db: float) -> None:
        """An end that passes the other takes it along."""
        if not self._viewing.history.result:  # another input is opening, whose unit is not known yet
            self._shown = None
            return
        ends = np.array(self._viewing.scale_db)
        shift_db = level_db - self._unit.offset_db - ends[index]
        ends[index] += shift_db
        if ends[1] - ends[0] < _LEAST_RANGE_DB:
            ends[1 - index] += shift_db
        self._viewing.lock(tuple(ends.tolist()))


class _Ruler(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.scale_db = (0.0, 0.0)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def show_scale(self, low_db: float, high_db: float) -> None:
        pixel_db = (high_db - low_db) / max(self.height(), 1)
        if max(abs(low_db - self.scale_db[0]), abs(high_db - self.scale_db[1])) > pixel_db:
            self.scale_db = low_db, high_db
            self.update()

    def ticks_db(self) -> np.ndarray:
        low_db, high_db = self.scale_db
        most_steps = min(self.height() / _TICK_GAP_PX, _MOST_STEPS, (high_db - low_db) / _LEAST_RANGE_DB)
        return round_ticks(low_db, high_db, most_steps)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.PANEL))
            bar, font = QRectF(4, 7, _BAR_PX, self.height() - 14), self.font()
            if self.scale_db[0] >= self.scale_db[1] or bar.height() < 1:
                return
            font.setPixelSize(11)
            painter.setFont(font)
            canvas = Canvas(painter, bar, [0, 1], list(self.scale_db))
            canvas.heat(np.linspace(1, 0, 255)[:, None], 0, 1, bar, smooth=False)
            for level_db in self.ticks_db():
                at = canvas.point(1, level_db)
                painter.fillRect(QRectF(at.x() - 4, round(at.y()), 4, 1), QColor(theme.PANEL))
                canvas.text(at + QPointF(4, 0), short_number(level_db), theme.TEXT, align=0)
