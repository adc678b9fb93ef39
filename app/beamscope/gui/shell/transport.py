"""Play, pause, seek, loop and speed."""

from PyQt5.QtCore import QObject, Qt
from PyQt5.QtWidgets import QProxyStyle, QSlider, QStyle, QToolBar

from beamscope.engine import Snapshot
from beamscope.gui.common.fields import action, choice_field, quietly
from beamscope.gui.common.icons import icon
from beamscope.gui.common.widgets import ElidedLabel
from beamscope.gui.common.wording import clock
from beamscope.gui.state.preferences import Preferences
from beamscope.gui.state.session import Session

SPEEDS = (0.125, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0)
_SKIP_S = 5.0
_SLIDER_STEPS = 10_000


class Transport(QObject):
    """The commands, for the menu too, and their part of the tool bar. A device can only be paused."""

    def __init__(self, bar: QToolBar, session: Session, preferences: Preferences) -> None:
        super().__init__(bar)
        self._session, self._preferences = session, preferences
        self.play = action(self, "&Play", "Play or pause", "Space")
        self.restart = action(self, "To the &start", "Go to the start", "Ctrl+Home")
        self.back = action(self, f"&Back {_SKIP_S:g} s", keys="Ctrl+Left")
        self.forward = action(self, f"&Forward {_SKIP_S:g} s", keys="Ctrl+Right")
        self.slower, self.faster = action(self, "S&lower", keys="["), action(self, "F&aster", keys="]")
        self.loop = action(self, "L&oop", "Start again at the end", "Ctrl+L", checkable=True)
        self.loop.setChecked(preferences.loop)
        self.speed = choice_field({each: f"{each:g}×" for each in SPEEDS}, "Speed. Listening is silent except at 1×")
        self.speed.setCurrentIndex(SPEEDS.index(1))
        self.position = QSlider(Qt.Orientation.Horizontal)
        self.position.setRange(0, _SLIDER_STEPS)
        self.position.setSingleStep(_SLIDER_STEPS // 100)
        self.position.setToolTip("Position in the recording")  # it stands in for a timeline that is hidden
        self._style = _JumpingSlider("Fusion")
        self.position.setStyle(self._style)
        self.time = ElidedLabel(right=True)
        self.time.setToolTip("Minutes and seconds")
        self.play.setIcon(icon("play"))
        self.restart.setIcon(icon("restart"))

        bar.addActions([self.restart, self.play, self.loop])
        self._replay_only = [self.restart, self.loop, bar.addWidget(self.speed)]
        self._slider = bar.addWidget(self.position)
        self._replay_only += [self.back, self.forward, self.slower, self.faster]
        bar.addWidget(self.time)
        self._connect()

    def _connect(self) -> None:
        command = self._session.command
        self.play.triggered.connect(self._play_or_pause)
        self.restart.triggered.connect(lambda: self._session.seek(0.0))
        self.back.triggered.connect(lambda: self._skip(-_SKIP_S))
        self.forward.triggered.connect(lambda: self._skip(_SKIP_S))
        self.slower.triggered.connect(lambda: self._step_speed(-1))
        self.faster.triggered.connect(lambda: self._step_speed(1))
        self.loop.toggled.connect(self._set_loop)
        self.speed.currentIndexChanged.connect(lambda index: command("set_speed", SPEEDS[index]))
        self.position.valueChanged.connect(self._seek)

    def show_input(self, snapshot: Snapshot) -> None:
        for each in self._replay_only:
            each.setVisible(not snapshot.live)  # type: ignore[union-attr]
        widest = _time_text(snapshot.duration_s or 60_000, snapshot.duration_s)
        self.time.setFixedWidth(self.time.fontMetrics().horizontalAdvance(widest) + 14)

    def show_snapshot(self, snapshot: Snapshot) -> None:
        self._slider.setVisible(not (snapshot.live or self._preferences.timeline))  # type: ignore[union-attr]
        text, symbol = ("&Pause", "pause") if snapshot.state == "playing" else ("&Play", "play")
        if text != self.play.text():
            self.play.setText(text)
            self.play.setIcon(icon(symbol))
        self.time.setText(_time_text(snapshot.position_s, snapshot.duration_s))
        with quietly(self.position, self.speed):
            self.speed.setCurrentIndex(self.speed.findData(float(snapshot.speed)))
            if snapshot.duration_s and not self.position.isSliderDown():
                self.position.setValue(round(snapshot.position_s / snapshot.duration_s * _SLIDER_STEPS))

    def _play_or_pause(self) -> None:
        if snapshot := self._session.snapshot:
            self._session.command("pause" if snapshot.state == "playing" else "play")

    def _skip(self, seconds: float) -> None:
        if snapshot := self._session.snapshot:
            self._session.seek(snapshot.position_s + seconds)

    def _seek(self, step: int) -> None:
        if (snapshot := self._session.snapshot) and snapshot.duration_s:
            self._session.seek(step / _SLIDER_STEPS * snapshot.duration_s)

    def _step_speed(self, steps: int) -> None:
        self.speed.setCurrentIndex(min(max(self.speed.currentIndex() + steps, 0), len(SPEEDS) - 1))

    def _set_loop(self, loop: bool) -> None:
        self._preferences.loop = loop
        self._session.command("set_loop", loop)


class _JumpingSlider(QProxyStyle):
    """A click on the groove goes straight there, as in any player."""

    def styleHint(self, hint, option=None, widget=None, returnData=None) -> int:  # type: ignore[no-untyped-def]
        if hint == QStyle.StyleHint.SH_Slider_AbsoluteSetButtons:
            return int(Qt.MouseButton.LeftButton)
        return super().styleHint(hint, option, widget, returnData)


def _time_text(position_s: float, duration_s: float | None) -> str:
    return clock(position_s) if duration_s is None else f"{clock(position_s)} / {clock(duration_s)}"
