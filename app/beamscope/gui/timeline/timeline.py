"""The timeline under the mouse: seeking, selecting, zooming, and picking a track."""

from PyQt5.QtCore import QEvent, QPoint, Qt, pyqtSignal
from PyQt5.QtGui import QContextMenuEvent, QMouseEvent, QWheelEvent

from beamscope.gui.state.session import Session
from beamscope.gui.timeline.reviewer import Reviewer
from beamscope.gui.timeline.strip import Strip

_DRAG_PX = 4  # a press that moves less is a click, and one as near to a selection's end takes hold of it
_BOX_PX = 8  # the least height of a box: a hand that drags sideways wanders less
_NOTCH = 120  # of the wheel, in Qt's units
_ZOOM_PER_NOTCH, _PAN_PER_NOTCH = 1.4, 0.2
_LEAST_IN_SIGHT_S = 1.0


class Timeline(Strip):
    naming_asked = pyqtSignal(int)
    menu_asked = pyqtSignal(QPoint, object)  # on the screen, and the number of the track there, if any

    def __init__(self, session: Session, reviewer: Reviewer) -> None:
        super().__init__(session, reviewer)
        self._press: tuple[int, float] | None = None  # its pixel, and the time of the end that stays
        self._pressed_y = 0
        self.setMouseTracking(True)
        session.engine_changed.connect(self._let_go)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if not event or event.button() != Qt.MouseButton.LeftButton:
            return
        if self._is_over_time(event.pos()):
            other_end_s, self._pressed_y = self._other_end_s(event.x()), event.y()
            self._press = event.x(), self.places.time_s(event.x()) if other_end_s is None else other_end_s
        elif source_id := self.places.number_at(event.pos()):
            self.session.listen(source_id)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if not event:
            return
        if self._press and (self.swept or abs(event.x() - self._press[0]) >= _DRAG_PX):
            start_s, end_s = sorted((self._press[1], self.places.time_s(event.x())))
            self.swept, self.swept_y = (start_s, end_s), self._box_y(event.y())
            self.refresh()
            self.update()
        self.setCursor(self._cursor_at(event.pos()))
        self.hovered.emit(self.readout(event.pos()))

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        if self._press and event and event.button() == Qt.MouseButton.LeftButton:
            swept, swept_y = self.swept, self.swept_y
            self._let_go()
            if swept and self.places.x(swept[1]) - self.places.x(swept[0]) >= _DRAG_PX / 2:
                self._choose_band(swept_y)
                self.reviewer.select(*swept)
            else:
                self.session.seek(self.places.time_s(event.x()))

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        if event and not self._is_over_time(event.pos()) and (source_id := self.places.number_at(event.pos())):
            self.naming_asked.emit(source_id)
        else:
            self.mousePressEvent(event)

    def contextMenuEvent(self, event: QContextMenuEvent | None) -> None:
        if event:
            self.menu_asked.emit(event.globalPos(), self.places.number_at(event.pos()))

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        """Over time it zooms, or pans with Shift or sideways. Over the names it scrolls the lanes."""
        if not event:
            return
        (start_s, end_s), turn = self.places.in_sight, event.angleDelta()
        if not self._is_over_time(event.pos()):
            self.scroll_bar.setValue(self.scroll_bar.value() - (turn.y() > 0) + (turn.y() < 0))
        elif abs(turn.x()) > abs(turn.y()) or event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self.zoom(start_s - _PAN_PER_NOTCH * (turn.x() + turn.y()) / _NOTCH * (end_s - start_s), end_s - start_s)
        else:
            held_s = self.places.time_s(event.x())
            seconds = max((end_s - start_s) / _ZOOM_PER_NOTCH ** (turn.y() / _NOTCH), _LEAST_IN_SIGHT_S)
            self.zoom(held_s - (held_s - start_s) * seconds / (end_s - start_s), seconds)
        self.refresh()

    def leaveEvent(self, event: QEvent | None) -> None:
        self.hovered.emit("")

    def _let_go(self) -> None:
        self._press = self.swept = self.swept_y = None
        self.update()

    def _box_y(self, y: int) -> tuple[int, int] | None:
        """A level drag, or one that starts on the lanes, leaves the band as it is."""
        area = self.places.overview
        top, bottom = sorted((self._pressed_y, min(max(y, area.top()), area.bottom())))
        is_box = self.spectrogram.isChecked() and self._pressed_y <= area.bottom() and bottom - top >= _BOX_PX
        return (top, bottom) if is_box else None

    def _choose_band(self, box_y: tuple[int, int] | None) -> None:
        if box_y and (overview := self.reviewer.overview):
            high_hz, low_hz = (float(f"{overview.spectrogram.frequency_at(self.places.depth(y)):.2g}") for y in box_y)
            self.session.change({"band": (low_hz, min(high_hz, overview.spectrogram.band_hz[1]))})

    def _is_over_time(self, pixel: QPoint) -> bool:
        return self.session.recording is not None and pixel.x() >= self.places.area.left() - _DRAG_PX

    def _other_end_s(self, x: int) -> float | None:
        """If a pixel is at one end of the selection, return the other."""
        ends_s = self.reviewer.stretch or ()
        return next(
            (ends_s[1 - n] for n, end_s in enumerate(ends_s) if abs(self.places.x(end_s) - x) <= _DRAG_PX), None
        )

    def _cursor_at(self, pixel: QPoint) -> Qt.CursorShape:
        if not self._is_over_time(pixel):
            return Qt.CursorShape.PointingHandCursor if self.places.number_at(pixel) else Qt.CursorShape.ArrowCursor
        return Qt.CursorShape.IBeamCursor if self._other_end_s(pixel.x()) is None else Qt.CursorShape.SizeHorCursor
