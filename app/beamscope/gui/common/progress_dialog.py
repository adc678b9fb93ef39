"""A dialog that shows long work's progress and can cancel it. The window plays on behind it."""

from collections.abc import Callable
from typing import Any

from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtWidgets import QDialog, QDialogButtonBox, QProgressBar, QVBoxLayout, QWidget

from beamscope.engine.jobs import Job
from beamscope.gui.common.widgets import PlainLabel, errors_shown

_LOOK_MS = 50
_UNSEEN_LOOKS = 6  # work that is over sooner shows no dialog
_CLEANING_S = 10.0  # for a cancelled job to take its unfinished files away


class ProgressDialog(QDialog):
    """Once `waiting` gives None in place of a share, it runs the job that `start` gives, and reports to `finish`."""

    def __init__(
        self,
        window: QWidget,
        text: str,
        start: Callable[[], Job[Any] | None],
        finish: Callable[[Any], None] | None = None,
        waiting: Callable[[], float | None] = lambda: None,
    ) -> None:
        super().__init__(window)
        self._window, self._text, self._start, self._finish, self._waiting = window, text, start, finish, waiting
        self.job: Job[Any] | None = None
        self._looks = 0
        self.label, self.bar = PlainLabel(text), QProgressBar()
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        buttons.rejected.connect(self.reject)
        column = QVBoxLayout(self)
        for widget in (self.label, self.bar, buttons):
            column.addWidget(widget)
        self.setWindowTitle("Beamscope")
        self.setMinimumWidth(360)
        self.setWindowModality(Qt.WindowModality.WindowModal)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._look)
        self._timer.start(_LOOK_MS)
        self._look()

    @property
    def is_running(self) -> bool:
        return self._timer.isActive()

    @property
    def is_waiting(self) -> bool:
        return self.is_running and self.job is None

    def done(self, code: int) -> None:
        self._timer.stop()
        if self.job:
            self.job.cancel()
        super().done(code)
        self.deleteLater()

    def abandon(self) -> None:
        """Cancel, and wait for the job to clean up, as the program is about to end."""
        self.reject()
        if self.job:
            self.job.cancel(_CLEANING_S)

    def _look(self) -> None:
        self._looks += 1
        if self.job is None and (share := self._waiting()) is not None:
            self._show("Finding who sounded when…", share)
        elif self.job is None:
            try:
                with errors_shown(self._window):
                    self.job = self._start()
            finally:
                if self.job is None:
                    self.accept()
        elif self.job.outcome.done():
            self.accept()
            with errors_shown(self._window):
                outcome = self.job.outcome.result()
                if self._finish:
                    self._finish(outcome)
        else:
            self._show(self._text, self.job.share)

    def _show(self, text: str, share: float) -> None:
        self.label.setText(text)
        self.bar.setMaximum(100 if share else 0)  # with none, the bar only shows that work goes on
        self.bar.setValue(round(100 * share))
        if self._looks > _UNSEEN_LOOKS:
            self.show()
