"""Where the engine's threads post their state."""

import logging
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from beamscope.base.errors import InputError
from beamscope.engine.snapshot import KEPT, Snapshot
from beamscope.pipeline.results import Result


class Board:
    """Holds the latest snapshot. Any thread may read it or post to it."""

    def __init__(self, first: Snapshot, on_results: Callable[[Sequence[Result]], None]) -> None:
        self.latest, self._on_results = first, on_results
        self._lock = threading.Condition()
        self._read_count = 0

    def read(self) -> Snapshot:
        """Return the latest snapshot to the engine's owner."""
        with self._lock:
            self._read_count = self.latest.reading_count
            self._lock.notify()
            return self.latest

    def has_room(self, wait_s: float) -> bool:
        """Say whether more results can be posted before the owner misses one, waiting this long for that."""
        with self._lock:
            return self._lock.wait_for(lambda: self.latest.reading_count - self._read_count < KEPT // 2, wait_s)

    def post(self, new_results: Sequence[Result] = (), **fields: Any) -> None:
        with self._lock:
            results = (*fields.pop("results", self.latest.results), *new_results)[-KEPT:]
            count = self.latest.reading_count + len(new_results)
            self.latest = replace(self.latest, results=results, reading_count=count, **fields)
        if new_results:
            self._on_results(new_results)

    def report(self, error: Exception, **fields: Any) -> None:
        """Post an error, together with the state that it leads to."""
        message = str(error)
        if not isinstance(error, InputError | OSError):
            logging.getLogger("beamscope").error("unexpected error", exc_info=error)
            message = f"unexpected {type(error).__name__}: {error}"
        with self._lock:
            errors = (*self.latest.errors, message)[-KEPT:]
            self.latest = replace(self.latest, errors=errors, error_count=self.latest.error_count + 1, **fields)
