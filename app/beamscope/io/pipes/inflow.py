"""Draining a pipe on a thread of its own, so that a recorder at its other end is not kept waiting."""

import io
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from beamscope.base.errors import InputError

STANDARD = "-"  # standard input or output, where a file's name would stand

_MOST_WAITING_BYTES = 2**25  # 10 s of 16 channels at 48 kHz; beyond that the writer is held up
_READ_BYTES = 2**16  # what a pipe holds on Linux
_WIDEST_PIPE_BYTES = 2**20  # what Linux lets any user ask for
_STALL_S = 2.0  # arecord delivers every 0.125 s, and a network can hold a second back
_POLL_S = 0.1  # Windows notices Ctrl-C only between waits


def is_pipe(name: str | Path) -> bool:
    return str(name) == STANDARD or Path(name).is_fifo()


def widen_standard_input() -> None:
    """Give a recorder room to write while our modules load, which takes longer than its own buffer lasts."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):  # it may be no pipe
            fcntl.fcntl(0, fcntl.F_SETPIPE_SZ, _WIDEST_PIPE_BYTES)


class Inflow:
    """A pipe's bytes. `on_stall` is told when a reader that cannot do without them is kept waiting."""

    def __init__(self, name: str | Path, on_stall: Callable[[str], None]) -> None:
        path = None if str(name) == STANDARD else Path(name)
        if path is None and (sys.stdin is None or sys.stdin.isatty()):
            raise InputError("nothing is piped into standard input; try `arecord … | beamscope live -`")
        self.name = str(path or "standard input")
        self.error = ""  # why it ended, if not because the writer had finished
        self._on_stall = on_stall
        self._waiting = bytearray()
        self._changed = threading.Condition()
        self._offset = 0  # of the first byte that waits
        self._over = False
        self._asked_s: float | None = None  # since when the writer has been awaited
        threading.Thread(target=self._run, args=[path or os.dup(sys.stdin.fileno())], name="pipe", daemon=True).start()

    @property
    def stall(self) -> str:
        """Say why nothing arrives, for as long as that lasts."""
        asked_s = self._asked_s
        stalled = asked_s is not None and time.monotonic() - asked_s > _STALL_S
        return f"{self.name} has stalled: it is open, but no sound arrives. Waiting for more" if stalled else ""

    def wait(self, count: int, wait_s: float | None = None) -> bool:
        """Wait until `count` bytes are there or no more can come, and say whether that is so."""
        told = False
        while True:
            with self._changed:
                if self._changed.wait_for(lambda: self._over or len(self._waiting) >= count, wait_s or _POLL_S):
                    return True
            if wait_s is not None:
                return False
            stall = self.stall
            if stall and not told:
                self._on_stall(stall)
            told = bool(stall)

    def peek(self, most: int) -> bytes:
        with self._changed:
            return bytes(self._waiting[:most])

    def take(self, most: int, unit: int = 1) -> bytes:
        """Remove and return as many whole units as are there, up to `most` bytes."""
        with self._changed:
            count = min(most, len(self._waiting)) // unit * unit
            taken = bytes(self._waiting[:count])
            del self._waiting[:count]
            self._offset += count
            self._changed.notify_all()
        return taken

    def read(self, count: int) -> bytes:
        """Return `count` bytes: fewer only at the end."""
        self.wait(count)
        return self.take(count)

    def seek(self, offset: int) -> None:
        """Pass over the bytes up to `offset`, which cannot lie behind."""
        while self._offset < offset and self.read(min(offset - self._offset, _READ_BYTES)):
            pass

    def close(self) -> None:
        """A thread that waits for the writer is left behind, and ends with the next byte."""
        with self._changed:
            self._over = True
            self._waiting.clear()
            self._changed.notify_all()

    def _run(self, path_or_descriptor: Path | int) -> None:
        self._asked_s = time.monotonic()  # opening a FIFO waits for its writer
        try:
            with io.FileIO(path_or_descriptor) as file:
                while not self._over and self._keep(file.fileno()):
                    pass
        except OSError as error:
            self.error = error.strerror or str(error)
        with self._changed:
            self._over, self._asked_s = True, None
            self._changed.notify_all()

    def _keep(self, descriptor: int) -> bool:
        """Keep what comes next, and say whether more may follow."""
        self._asked_s = self._asked_s or time.monotonic()
        try:
            data = os.read(descriptor, _READ_BYTES)
        except BlockingIOError:  # some programs hand down a pipe that does not wait
            time.sleep(_POLL_S / 10)
            return True
        with self._changed:
            self._asked_s = None
            self._waiting += data
            self._changed.notify_all()
            self._changed.wait_for(lambda: len(self._waiting) < _MOST_WAITING_BYTES)
        return bool(data)
