"""Where the engine's threads post their state."""

import logging
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from beamscope.beamforming.results import Reading
from beamscope.engine.snapshot import KEPT, Snapshot
from beamscope.errors import InputError


class Board:
    """Holds the latest snapshot. Any thread may read it or post to it."""

    def __init__(self, first: Snapshot, on_reading: Callable[[], None] | None) -> None:
        self.latest, self.on_reading = first, on_reading
        self._lock = threading.Lock()

    def post(self, new_readings: Sequence[Reading] = (), **fields: Any) -> None:
        with self._lock:
            readings = (*fields.pop("readings", self.latest.readings), *new_readings)[-KEPT:]
            count = self.latest.reading_count + len(new_readings)
            self.latest = replace(self.latest, readings=readings, reading_count=count, **fields)
        if new_readings and (on_reading := self.on_reading):
            on_reading()

    def report(self, error: Exception, **fields: Any) -> None:
        """Post an error, together with the state that it leads to."""
        message = str(error)
        if not isinstance(error, InputError | OSError):
            logging.getLogger("beamscope").error("unexpected error", exc_info=error)
            message = f"unexpected {type(error).__name__}: {error}"
        with self._lock:
            errors = (*self.latest.errors, message)[-KEPT:]
            self.latest = replace(self.latest, errors=errors, error_count=self.latest.error_count + 1, **fields)
