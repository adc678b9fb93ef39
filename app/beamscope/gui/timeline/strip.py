"""The timeline's widget. It is painted into a picture when something changes; a tick only moves the playhead."""

import time
from collections.abc import Sequence
from dataclasses import replace

from PyQt5.QtCore import QEvent, QPoint, QRect, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QPainter, QPaintEvent, QPixmap
from PyQt5.QtWidgets import QScrollBar, QToolButton, QWidget

from beamscope.base.units import hertz_text
from beamscope.engine import Snapshot
from beamscope.engine.review import Stretch
from beamscope.gui.common import theme
from beamscope.gui.common.fields import action, quietly
from beamscope.gui.common.wording import clock, number
from beamscope.gui.state.session import Session
from beamscope.gui.timeline import drawing
from beamscope.gui.timeline.layout import LANE_PX, LEAST_OVERVIEW_PX, MARGIN_PX, RULER_PX, Layout
from beamscope.gui.timeline.reviewer import Reviewer
from beamscope.io.results.levels import level_unit
from beamscope.track.turns import Turn

LIVE_SPAN_S = 120.0
_GROWING_S = 0.3  # between two pictures, while there is more to show at every tick
_SHORTEST_S = 0.01  # in sight, for a recording that is as good as empty


class Strip(QWidget):
    hovered = pyqtSignal(str)

    def __init__(self, session: Session, reviewer: Reviewer) -> None:
        super().__init__()
        self.session, self.reviewer = session, reviewer
        self.zoomed: Stretch | None = None  # what is in sight of a recording, unless all is
        self.swept: Stretch | None = None  # while the mouse selects it
        self.swept_y: tuple[int, int] | None = None  # the top and the bottom of a box on the spectrogram, likewise
        tip = "Show frequencies in place of directions. A box dragged there chooses the stretch and the band"
        self.spectrogram = action(self, "Spectro&gram", tip, checkable=True)
        self.spectrogram.toggled.connect(self.refresh)
        self._switch = QToolButton(self)
        self._switch.setDefaultAction(self.spectrogram)
        self._switch.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.places = Layout(self.width(), self.height(), (0, 1), False, ())
        self.scroll_bar = QScrollBar(Qt.Orientation.Vertical, self)
        self.scroll_bar.valueChanged.connect(self.refresh)
        self.scroll_bar.hide()
        self._turns: Sequence[Turn] = ()
        self._picture, self._picture_key, self._growth_due_s = QPixmap(), object(), 0.0
        self._playhead_x, self._selected_x = 0, (0, 0)
        font = self.font()
        font.setPixelSize(11)
        self.setFont(font)
        self._switch.setFont(font)
        self.setAccessibleName("timeline")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumHeight(LEAST_OVERVIEW_PX + LANE_PX + RULER_PX + 2)
        session.engine_changed.connect(lambda: setattr(self, "zoomed", None))
        session.ticked.connect(self.refresh)

    def refresh(self) -> None:
        if not (snapshot := self.session.snapshot) or not self.isVisible():
            return
        self._keep_playhead_in_sight(snapshot)
        session, reviewer, labels = self.session, self.reviewer, self.session.labels
        key: object = (self.size(), self.devicePixelRatioF(), self.zoomed, self.scroll_bar.value(), session.followed)
        key = key, labels, id(labels.trails), dict(labels.names), reviewer.overview, reviewer.survey_fault
        key = key, self.spectrogram.isChecked() and snapshot.band_hz
        if key != self._picture_key or (labels.trails is None and time.monotonic() >= self._growth_due_s):
            self._picture_key, self._growth_due_s = key, time.monotonic() + _GROWING_S
            self._lay_out(snapshot)
            self._paint_picture(snapshot)
            self.update()
        stretch, x = self.swept or reviewer.stretch, self.places.x
        if (selected_x := (x(stretch[0]), x(stretch[1]) + 1) if stretch else (0, 0)) != self._selected_x:
            self._selected_x = selected_x
            self.update()
        if not snapshot.live and (playhead_x := x(snapshot.position_s)) != self._playhead_x:
            self.update(
                QRect(
                    QPoint(min(playhead_x, self._playhead_x), 0),
                    QPoint(max(playhead_x, self._playhead_x), self.height()),
                )
            )
            self._playhead_x = playhead_x

    def readout(self, pixel: QPoint) -> str:
        """Describe what lies under the cursor."""
        places, overview, result = self.places, self.reviewer.overview, self.session.history.result
        if (source_id := places.number_at(pixel)) and source_id in self.session.labels.latest:
            label, time_s = self.session.labels.label(source_id), places.time_s(pixel.x())
            if pixel.x() < places.area.left():
                listening = "" if self.session.is_iq else f"Click to listen to {label}. "
                return listening + "Double-click to name it."
            within = (
                turn for turn in self._turns if turn.source_id == source_id and turn.start_s <= time_s <= turn.end_s
            )
            if turn := next(within, None):
                return f"{clock(turn.start_s)} to {clock(turn.end_s)}:  {label}"
        if not (overview and result and places.area.left() <= pixel.x()):
            return ""
        time_s, unit = places.time_s(pixel.x()), level_unit(result)
        parts = []
        if (level_db := float(overview.levels_db[overview.column_at(time_s)])) > -float("inf"):
            parts.append(overview.array.worded(f"{number(level_db + unit.offset_db)} {unit.name} at the microphones"))
        if self.spectrogram.isChecked() and places.overview.contains(pixel):
            parts.append(
                f"{hertz_text(round(overview.spectrogram.frequency_at(places.depth(pixel.y()))))} under the cursor"
            )
        elif (angle_deg := overview.loudest_deg(time_s)) is not None:
            parts.append(f"loudest near {number(angle_deg, 0)}°")
        return f"{clock(time_s)}:  {',  '.join(parts)}.  Click to go there, drag to select, turn the wheel to zoom."

    def event(self, event: QEvent | None) -> bool:
        if event and event.type() in (QEvent.Type.Resize, QEvent.Type.Show):
            self.refresh()
        return super().event(event)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            if not (snapshot := self.session.snapshot) or self._picture.isNull():
                painter.fillRect(self.rect(), QColor(theme.BACKGROUND))
                return
            painter.drawPixmap(0, 0, self._picture)
            area, (left, right) = self.places.area, self._selected_x
            painter.setClipRect(area.adjusted(0, 0, 1, 0))
            if right > left and self.swept_y:
                painter.setPen(QColor(theme.TEXT))
                painter.drawRect(QRect(QPoint(left, self.swept_y[0]), QPoint(right - 2, self.swept_y[1])))
            elif right > left:
                painter.fillRect(left, 0, right - left, self.height(), theme.translucent(theme.TEXT, 0.16))
                for x in (left, right - 1):
                    painter.fillRect(x, 0, 1, self.height(), QColor(theme.MUTED))
            if not snapshot.live:
                painter.fillRect(self._playhead_x, 0, 1, self.height(), QColor(theme.TEXT))

    def _keep_playhead_in_sight(self, snapshot: Snapshot) -> None:
        """Turn the page when it leaves. One who has zoomed in on another place is left there."""
        area, zoomed = self.places.area, self.zoomed
        was_in_sight = zoomed == self.places.in_sight and area.left() <= self._playhead_x <= area.right() + 1
        if zoomed and was_in_sight and not self.swept and not zoomed[0] <= snapshot.position_s <= zoomed[1]:
            self.zoom(snapshot.position_s, zoomed[1] - zoomed[0])

    def zoom(self, start_s: float, seconds: float) -> None:
        """Put a stretch in sight, as far as the recording has it."""
        duration_s = (self.session.snapshot and self.session.snapshot.duration_s) or 0
        start_s = min(max(start_s, 0), duration_s - seconds)
        self.zoomed = (start_s, start_s + seconds) if seconds < duration_s else None

    def _lay_out(self, snapshot: Snapshot) -> None:
        """Live, only those who have lately sounded keep a lane."""
        self._turns = self.session.labels.turns
        if snapshot.live:
            end_s = max(snapshot.position_s, LIVE_SPAN_S)
            in_sight = end_s - LIVE_SPAN_S, end_s
            self._turns = [turn for turn in self._turns if turn.end_s >= in_sight[0]]
        else:
            in_sight = self.zoomed or (0, max(snapshot.duration_s or 0, _SHORTEST_S))
        numbers = tuple(sorted({turn.source_id for turn in self._turns}))
        places = Layout(self.width(), self.height(), in_sight, not snapshot.live, numbers)
        with quietly(self.scroll_bar):
            self.scroll_bar.setMaximum(len(numbers) - places.lane_count)
            self.scroll_bar.setPageStep(places.lane_count)
        self.scroll_bar.setGeometry(self.width() - MARGIN_PX + 2, 0, MARGIN_PX - 2, self.height() - RULER_PX)
        self.scroll_bar.setVisible(self.scroll_bar.maximum() > 0)
        self._switch.setGeometry(4, 17, 90, 17)
        self._switch.setVisible(not snapshot.live)
        self.places = replace(places, first_lane=self.scroll_bar.value())

    def _paint_picture(self, snapshot: Snapshot) -> None:
        ratio, places, reviewer = self.devicePixelRatioF(), self.places, self.reviewer
        self._picture = QPixmap(self.size() * ratio)
        self._picture.setDevicePixelRatio(ratio)
        self._picture.fill(QColor(theme.BACKGROUND))
        with QPainter(self._picture) as painter:
            painter.setFont(self.font())
            if reviewer.overview and self.spectrogram.isChecked():
                drawing.paint_spectrogram(painter, places, reviewer.overview, snapshot.band_hz)
            elif reviewer.overview:
                drawing.paint_overview(painter, places, reviewer.overview, self.session.labels.trails or ())
            drawing.paint_lanes(painter, places, self.session.labels, self._turns, self.session.followed)
            drawing.paint_ruler(painter, places)
            if reviewer.is_surveying:
                corner = QRect(8, self.height() - RULER_PX + 1, places.area.left() - 20, RULER_PX - 1)
                drawing.write(painter, corner, reviewer.progress_text, theme.MUTED)
            elif reviewer.survey_fault:
                drawing.write(painter, places.overview, f" No overview: {reviewer.survey_fault}", theme.WARNING)
            elif snapshot.live and not places.numbers:
                drawing.write(painter, places.area, "Each source's turns will appear here.", theme.MUTED)
