"""Telling the user, on standard error, why they are waiting."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event

from beamscope.base.messages import say, show

_QUIET_S = 1.0  # shorter work needs no bar
_WIDTH = 30


@contextmanager
def progress_bar() -> Iterator[Callable[[float], None]]:
    """Give a function that takes the share done. A terminal gets one bar; a log gets a line now and then."""
    terminal = sys.stderr.isatty()
    due_s, shown = time.monotonic() + _QUIET_S, False

    def update(share: float) -> None:
        nonlocal due_s, shown
        if time.monotonic() >= due_s:
            due_s, shown = time.monotonic() + (0.1 if terminal else 5), True
            bar = f"[{'#' * round(share * _WIDTH):.<{_WIDTH}}] {share:4.0%}"
            show(bar + ("\r" if terminal else "\n"))

    try:
        yield update
    finally:
        if shown and terminal:
            show(" " * (_WIDTH + 7) + "\r")


class _Notice(event.Listener):
    given = False

    def on_start(self, event: object) -> None:
        if not self.given:
            self.given = True
            say("compiling kernels for this CPU; later starts are quicker")

    def on_end(self, event: object) -> None:
        pass


@contextmanager
def compile_notice() -> Iterator[None]:
    """Say so if Numba has to compile, rather than load from its cache."""
    with event.install_listener("numba:compile", _Notice()):
        yield
