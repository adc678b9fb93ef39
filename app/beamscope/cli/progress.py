"""Telling the user, on standard error, why they are waiting."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from numba.core import event

from beamscope.base.messages import say
from beamscope.cli.head_start import head_start

_QUIET_S = 1.0  # shorter work needs no bar
_BAR = "{percentage:3.0f}% |{bar}| {remaining} left"


@contextmanager
def progress_bar() -> Iterator[Callable[[float], None]]:
    """Give a function that takes the share done. Only a terminal gets a bar."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    from tqdm import tqdm  # slow

    with tqdm(total=1.0, bar_format=_BAR, delay=_QUIET_S, leave=False) as bar:

        def show(share: float) -> None:
            bar.update(min(share, 1.0) - bar.n)

        yield show


class _FirstCompile(event.Listener):
    def __init__(self, stack: ExitStack) -> None:
        self._stack, self._seen = stack, False

    def on_start(self, event: object) -> None:
        if not self._seen:
            self._seen = True
            say("compiling kernels for this CPU; later starts are quicker")
            self._stack.enter_context(head_start())

    def on_end(self, event: object) -> None:
        pass


@contextmanager
def compile_notice() -> Iterator[None]:
    """If Numba has to compile, rather than load from its cache, say so, and give it a head start."""
    with ExitStack() as stack, event.install_listener("numba:compile", _FirstCompile(stack)):
        yield
