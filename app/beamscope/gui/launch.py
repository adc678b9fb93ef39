"""Running the window as a program: it always ends when asked to, and a fault is a dialog rather than a crash."""

import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import TracebackType

from PyQt5 import sip
from PyQt5.QtCore import QEvent, QObject, Qt, QTimer
from PyQt5.QtGui import QPixmap
from PyQt5.QtWidgets import QApplication
from threadpoolctl import threadpool_limits

from beamscope.base.errors import InputError
from beamscope.engine import Input, Playback, Snapshot
from beamscope.geometry.array import Array
from beamscope.gui.common import theme
from beamscope.gui.common.widgets import show_error
from beamscope.gui.main_window import MainWindow
from beamscope.gui.opening.request import Request
from beamscope.gui.saving.plot_export import save_png
from beamscope.io.results.setups import Setup
from beamscope.plan.settings import Settings

_SIGNAL_CHECK_MS = 200
_LONGEST_TIMER_MS = 2**31 - 1


@cache  # the application must outlive every widget
def application() -> QApplication:
    """Return the styled application."""
    if not isinstance(app := QApplication.instance(), QApplication):
        QApplication.setAttribute(Qt.ApplicationAttribute.AA_EnableHighDpiScaling)
        QApplication.setAttribute(Qt.ApplicationAttribute.AA_UseHighDpiPixmaps)
        app = QApplication(["beamscope"])
    theme.apply(app)
    return app


def run_window(
    source: Input | None,
    array: Array | None,
    settings: Settings | None,
    *,
    request: Request | None = None,
    setup: Setup | None = None,
    playback: Playback | None = None,
    seconds: float | None = None,
    screenshot: Path | None = None,
) -> int:
    """Show `source`, or with none the device picker, and return the exit status.

    Without `settings` the remembered ones are used. `request` joins the recent files, and `setup` gives the regions and
    the photo.
    """
    app = application()
    window = MainWindow()
    window.session.playback = playback or Playback()
    run = _Run(window, seconds)
    with run.catching_signals_and_faults(), threadpool_limits(1):  # BLAS's spare threads would only spin
        try:
            window.show()
            if source and array:
                window.session.open(source, array, settings)
            else:
                window.opener.ask_device(array)
                run.start_clock()
            if setup:
                window.views.show_setup(setup)
            if request:
                window.preferences.remember_recent(request.to_dict())
            app.exec()
        finally:
            window.close()
    sip.delete(window)  # left to the garbage collector, its parts would go in an order that crashes Qt
    if screenshot and run.last_picture:
        save_png(screenshot, run.last_picture)
    if run.failure:
        raise InputError(run.failure)
    return run.status


class _Run(QObject):
    """Decides when the window stops, and with which status."""

    def __init__(self, window: MainWindow, seconds: float | None) -> None:
        super().__init__(window)
        self._window, self._seconds = window, seconds
        self.status, self.failure = 0, ""
        self.last_picture: QPixmap | None = None
        self._clock, self._pulse = QTimer(self), QTimer(self)
        self._clock.setTimerType(Qt.TimerType.PreciseTimer)
        self._clock.timeout.connect(self._stop)
        self._pulse.timeout.connect(self._check_signals)  # Python runs signal handlers only while it runs itself
        self._pulse.start(_SIGNAL_CHECK_MS)
        window.session.ticked.connect(self._watch)
        window.installEventFilter(self)

    def start_clock(self) -> None:
        if self._seconds and not self._clock.isActive():
            self._clock.start(min(round(self._seconds * 1000), _LONGEST_TIMER_MS))

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event and event.type() == QEvent.Type.Close and self.last_picture is None:
            self._clock.stop()
            self._pulse.stop()
            self._window.session.poll(at_once=True)
            self.last_picture = self._window.grab()
            QApplication.exit()  # whatever dialogs are open
        return False

    @contextmanager
    def catching_signals_and_faults(self) -> Iterator[None]:
        handlers = {number: signal.signal(number, self._interrupted) for number in (signal.SIGINT, signal.SIGTERM)}
        hook, sys.excepthook = sys.excepthook, self._show_fault
        try:
            yield
        finally:
            sys.excepthook = hook
            for number, handler in handlers.items():
                signal.signal(number, handler)

    def _watch(self, snapshot: Snapshot) -> None:
        """The clock starts with the analysis, not while it compiles. A timed run has nobody to read a dialog."""
        if snapshot.state != "starting":
            self.start_clock()
        if self._seconds and snapshot.state == "failed" and snapshot.errors and not self.failure:
            self.failure = snapshot.errors[-1]
            self._clock.start(0)

    def _interrupted(self, number: int, _frame: object) -> None:
        self.status = 128 + number
        signal.signal(number, signal.SIG_DFL)  # a second one does not wait for anything

    def _check_signals(self) -> None:
        if self.status:
            self._stop()

    def _stop(self) -> None:
        self._window.close()

    def _show_fault(self, kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        message = str(error)
        if not isinstance(error, InputError | OSError):
            traceback.print_exception(kind, error, trace)
            message = f"Something went wrong in Beamscope ({kind.__name__}: {error}). The terminal has the details."
        QTimer.singleShot(0, lambda: show_error(self._window, message))  # not from inside a paint event
