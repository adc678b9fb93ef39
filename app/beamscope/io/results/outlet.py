"""Writing to a reader that may be absent, slow or restarted, without ever holding the analysis up."""

import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager

from beamscope.io.results.send_formats import Format, Line, Parcel
from beamscope.pipeline.voices import Piece

_MOST_WAITING = 2048  # updates: about a minute, and enough for the bursts of a fast pipe
_RETRY_S = 0.5  # between tries to connect
_CALM_S = 2.0  # without a loss before a fault counts as over, so that one that comes and goes is told once
_SILENCE_BYTES = 2**15  # written at once, so that a long gap takes no memory

Write = Callable[[bytes], object]


class Outlet(ABC):
    """Connects at the first update, from a thread of its own. `on_news` is told when dropping starts and stops."""

    retries = True
    patience_s = 1.0  # at the end, for each of the last updates to leave

    def __init__(self, name: str, form: Format, on_news: Callable[[str], None]) -> None:
        self.name, self.format, self._on_news = name, form, on_news
        self.update_count = self.sent_count = 0
        self.failure: OSError | None = None  # that ended one which never retries
        self._waiting: deque[Parcel] = deque(maxlen=_MOST_WAITING)
        self._changed = threading.Condition()
        self._closing = threading.Event()
        self._failed_s: float | None = None  # the latest loss, while the fault lasts
        self._thread = threading.Thread(target=self._run, name="outlet", daemon=True)

    def put(self, line: Line) -> None:
        """Like `hear`, this returns at once."""
        for parcel in self.format.of_line(line):
            self._post(parcel)

    def hear(self, piece: Piece) -> None:
        for parcel in self.format.of_piece(piece):
            self._post(parcel)

    def close(self) -> None:
        """Let what waits leave, for as long as the reader keeps taking it."""
        with self._changed:
            self._closing.set()
            self._changed.notify()
        sent_count = -1
        while self._thread.is_alive() and sent_count < (sent_count := self.sent_count):
            self._thread.join(self.patience_s)

    @abstractmethod
    def _connect(self) -> AbstractContextManager[Write]:
        """Give a function that writes all of its bytes, however long that takes. Errors are OSError."""

    def _post(self, parcel: Parcel) -> None:
        """If too many wait, the oldest is dropped."""
        with self._changed:
            overflows = len(self._waiting) == _MOST_WAITING
            self._waiting.append(parcel)
            self.update_count += 1
            self._changed.notify()
        if self.update_count == 1:
            self._thread.start()
        if overflows and not self.failure:
            self._fail("it does not keep up")

    def _run(self) -> None:
        while True:
            try:
                with self._connect() as write:
                    self._send(write)
                return
            except OSError as error:
                if not self.retries:
                    self.failure = error
                    self._on_news(f"stopped writing to {self.name}: {error.strerror or error}")
                    return
                with self._changed:
                    self._waiting.clear()  # a reader that comes later wants the present
                self._fail(error.strerror or str(error))
            if self._closing.wait(_RETRY_S):
                return

    def _send(self, write: Write) -> None:
        """Sound that is missing becomes silence. A reader that missed the start begins with what there is."""
        position = 0 if self._failed_s is None else None
        while parcel := self._take():
            if parcel.offset is not None:
                for done in range(parcel.offset if position is None else position, parcel.offset, _SILENCE_BYTES):
                    write(bytes(min(parcel.offset - done, _SILENCE_BYTES)))
                position = parcel.offset + sum(map(len, parcel.messages))
            for message in parcel.messages:
                write(message)
            self.sent_count += 1
            if self._failed_s is not None and time.monotonic() - self._failed_s > _CALM_S:
                self._failed_s = None
                self._on_news(f"{self.name} takes the updates again")

    def _take(self) -> Parcel | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._closing.is_set())
            return self._waiting.popleft() if self._waiting else None

    def _fail(self, cause: str) -> None:
        if self._failed_s is None:
            self._on_news(f"cannot send to {self.name}: {cause}. Updates are dropped until it takes them")
        self._failed_s = time.monotonic()
