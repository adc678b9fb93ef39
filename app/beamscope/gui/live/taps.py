"""The tap test: see which microphone a channel is, or build the channel map by tapping each in turn."""

from dataclasses import replace

from PyQt5.QtCore import QTimer, pyqtSignal
from PyQt5.QtGui import QHideEvent, QShowEvent
from PyQt5.QtWidgets import QCheckBox, QDialog, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from beamscope.engine import Engine
from beamscope.gui.common import theme
from beamscope.gui.common.array_drawing import ArrayDrawing
from beamscope.gui.common.widgets import PlainLabel, plain_tooltip

_POLL_MS = 40
_CHECKING = "Tap a microphone with a fingertip. The same one should light up here."


class TapTest(QDialog):
    mapped = pyqtSignal(object)  # the Array with its new channels

    def __init__(self, engine: Engine, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Tap test")
        self.resize(560, 440)
        self._engine = engine
        snapshot = engine.snapshot()
        self._array, self._channel_count, self._tap = snapshot.array, snapshot.channel_count, snapshot.tap
        self._found: list[int] | None = None  # each microphone's channel so far, while a map is being built
        self.lit: int | None = None
        self._timer = QTimer(self)
        self._timer.setInterval(_POLL_MS)
        self._timer.timeout.connect(self._poll)
        self._make_widgets()
        self.drawing.set_array(self._array)
        self._show("")

    def _make_widgets(self) -> None:
        self.instruction, self.outcome = PlainLabel(wrap=True), PlainLabel(wrap=True, colour=theme.MUTED)
        self.outcome.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        self.drawing = ArrayDrawing()
        self.mapped_only = QCheckBox("Listen only to the channels in the present map")
        self.mapped_only.setToolTip(plain_tooltip("For a device whose processed channels answer to every tap"))
        self.mapped_only.setVisible(self._channel_count > len(self._array))
        self.mapped_only.toggled.connect(self._listen)
        self.build, self.back, self.use, close = map(QPushButton, ("", "Undo a tap", "Use this map", "Close"))
        buttons = QHBoxLayout()
        for button, action in (
            (self.build, self._toggle_building),
            (self.back, self._undo),
            (self.use, self._use),
            (close, self.reject),
        ):
            button.setAutoDefault(False)
            button.clicked.connect(action)
            buttons.addWidget(button)
        buttons.insertStretch(3)
        column = QVBoxLayout(self)
        for widget in (self.instruction, self.drawing, self.outcome, self.mapped_only):
            column.addWidget(widget)
        column.addLayout(buttons)

    def showEvent(self, event: QShowEvent | None) -> None:
        super().showEvent(event)
        self._listen()
        self._engine.play()
        self._timer.start()

    def hideEvent(self, event: QHideEvent | None) -> None:
        self._timer.stop()
        self._engine.detect_taps(())

    def _channels(self) -> list[int]:
        return (self._array.columns(self._channel_count) + 1).tolist()

    def _listen(self) -> None:
        every = range(1, self._channel_count + 1)
        self._engine.detect_taps(self._channels() if self.mapped_only.isChecked() else every)

    def _poll(self) -> None:
        snapshot = self._engine.snapshot()
        if snapshot.array is not self._array:
            self._array, self._found, self.lit = snapshot.array, None, None
            self.drawing.set_array(self._array)
            self.mapped_only.setVisible(self._channel_count > len(self._array))
            self._listen()
            self._show(f"Channels in use: {_listed(self._channels())}")
        if snapshot.tap is not self._tap:
            self._tap = snapshot.tap
            if snapshot.tap:
                self._show(self._take(snapshot.tap.channel))

    def _take(self, channel: int | None) -> str:
        known = self._channels() if self._found is None else self._found
        self.lit = known.index(channel) if channel in known else None
        if channel is None:
            return "That was about as loud on several channels. Tap more gently, right on the microphone."
        if self.lit is not None:
            return f"That was channel {channel}, which is microphone {self.lit + 1}."
        if self._found is None or len(self._found) == len(self._array):
            return f"That was channel {channel}, which no microphone in the map uses."
        self._found.append(channel)
        return f"Microphone {len(self._found)} is on channel {channel}."

    def _toggle_building(self) -> None:
        self._found, self.lit = [] if self._found is None else None, None
        self._show("")

    def _undo(self) -> None:
        self._found, self.lit = (self._found or [])[:-1], None
        self._show("")

    def _use(self) -> None:
        self.mapped.emit(replace(self._array, channels=tuple(self._found or ())))

    def _show(self, outcome: str) -> None:
        found, count = self._found, len(self._array)
        colours: list[str | None] = [None] * count
        if found is None:
            instruction = _CHECKING
        elif len(found) < count:
            instruction = f"Tap microphone {len(found) + 1}, marked in yellow."
            colours[len(found)] = theme.WARNING
        else:
            instruction = f"Done. The microphones are on channels {_listed(found)}."
        colours[: len(found or ())] = [theme.ACCENT] * len(found or ())
        if self.lit is not None:
            colours[self.lit] = theme.GOOD
        self.drawing.set_colours(colours)
        self.instruction.setText(instruction)
        self.outcome.setText(outcome)
        self.build.setText("Build the channel map" if found is None else "Stop building")
        self.back.setEnabled(bool(found))
        self.use.setEnabled(len(found or ()) == count)


def _listed(channels: list[int]) -> str:
    return ", ".join(map(str, channels))
