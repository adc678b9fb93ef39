"""Record, and save the last half minute."""

import time
from pathlib import Path

from PyQt5.QtCore import QObject
from PyQt5.QtWidgets import QAction, QWidget

from beamscope.base.errors import InputError
from beamscope.engine import Engine, Snapshot
from beamscope.gui.common import theme
from beamscope.gui.common.widgets import PlainLabel, ask_save_path, plain_tooltip, show_error
from beamscope.io.devices.recorder import RECENT_S, RecorderStatus

_LONGEST_NAME = 28


class RecordControls(QObject):
    """Two actions for a menu or a tool bar, and a label for the status bar. Write errors come through the engine."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._window = parent
        self._engine: Engine | None = None
        self._ended: Engine | None = None  # the one before, if its closing ended a recording
        self._folder = Path.cwd()
        self._shows_save = False
        self.record = QAction("Record…", self)
        self.record.setCheckable(True)
        self.record.setShortcut("Ctrl+R")
        self.record.setToolTip(plain_tooltip("Record every channel of the device to a WAV file (Ctrl+R)"))
        self.record.triggered.connect(self._toggle)
        self.save_recent = QAction(f"Save the last {RECENT_S:g} s…", self)
        self.save_recent.setShortcut("Ctrl+Shift+R")
        self.save_recent.setToolTip(plain_tooltip("Save what has just happened, on every channel (Ctrl+Shift+R)"))
        self.save_recent.triggered.connect(self._save_recent)
        self.status = PlainLabel()
        self.set_engine(None)

    def set_engine(self, engine: Engine | None) -> None:
        if self._engine:
            self._ended = self._engine if self.record.isChecked() else None
        self._engine = engine
        self._show(False, None, None)

    def show_snapshot(self, snapshot: Snapshot) -> None:
        recording = snapshot.recording or (self._ended.snapshot().recording if self._ended else None)
        self._show(snapshot.live and snapshot.position_s > 0, recording, snapshot.saving)

    def _show(self, has_input: bool, recording: RecorderStatus | None, saving: RecorderStatus | None) -> None:
        running = bool(recording and recording.running)
        self.record.setEnabled(has_input)
        self.record.setChecked(running)
        self.record.setText("Stop recording" if running else "Record…")
        self.save_recent.setEnabled(has_input)
        text, colour = _describe(saving if self._shows_save and not running else recording)
        if text != self.status.text():
            self.status.setText(text)
            self.status.set_colour(colour)

    def _toggle(self, on: bool) -> None:
        if not (engine := self._engine):
            return
        self._shows_save = False
        try:
            if not on:
                engine.stop_recording()
            elif (path := self._ask("Record to", "recording")) and engine is self._engine:
                engine.start_recording(path, overwrite=True)  # the dialog has asked
        except InputError as error:
            show_error(self._window, str(error))
        self.show_snapshot(engine.snapshot())

    def _save_recent(self) -> None:
        if not self._engine:
            return
        try:
            save = self._engine.hold_recent()  # before the dialog, or choosing a name would cost the start
            if path := self._ask(f"Save the last {RECENT_S:g} s", "recent"):
                save(path, True)
                self._shows_save = True
        except InputError as error:
            show_error(self._window, str(error))

    def _ask(self, title: str, stem: str) -> Path | None:
        if path := ask_save_path(self._window, title, self._folder / time.strftime(f"{stem}-%Y%m%d-%H%M%S.wav")):
            self._folder = path.parent
        return path


def _describe(status: RecorderStatus | None) -> tuple[str, str]:
    if status is None:
        return "", theme.MUTED
    name = status.path.name if len(status.path.name) <= _LONGEST_NAME else f"…{status.path.name[1 - _LONGEST_NAME :]}"
    minutes, seconds = divmod(round(status.seconds), 60)
    summary = f"{minutes}:{seconds:02d} {name}" + " (with gaps)" * bool(status.dropped_frames)
    if status.error:
        return f"Stopped by an error: {summary}", theme.WARNING
    if status.running:
        return f"● {summary}", theme.BAD
    return f"Saved {summary}" if status.seconds else "Nothing was recorded", theme.MUTED
