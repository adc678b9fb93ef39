"""Telling the user, on standard error, why they are waiting."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event

_QUIET_S = 1.0  # shorter work needs no bar
_WIDTH = 30


@contextmanager
def progress_bar() -> Iterator[Callable[[float], None]]:
    """Give a function that takes the share done. A terminal gets one bar; a log gets a line now and then."""
    terminal = sys.stderr.isatty()
    due_s, shown = time.monotonic() + _QUIET_S, False

    def show(share: float) -> None:
        nonlocal due_s, shown
        if time.monotonic() >= due_s:
            due_s, shown = time.monotonic() + (0.1 if terminal else 5), True
            bar = f"[{'#' * round(share * _WIDTH):.<{_WIDTH}}] {share:4.0%}"
            print(bar, end="\r" if terminal else "\n", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if shown and terminal:
            print(" " * (_WIDTH + 7), end="\r", file=sys.stderr)


class _Notice(event.Listener):
    given = False

    def on_start(self, event: object) -> None:
        if not self.given:
            self.given = True
            print("beamscope: compiling kernels for this CPU; later starts are quicker", file=sys.stderr, flush=True)

    def on_end(self, event: object) -> None:
        pass


@contextmanager
def compile_notice() -> Iterator[None]:
    """Say so if Numba has to compile, rather than load from its cache."""
    with event.install_listener("numba:compile", _Notice()):
        yield
