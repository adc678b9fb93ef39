"""`live --headless`: the engine's lines on standard output, and its faults on standard error."""

import itertools
import json
import threading
from collections import deque
from collections.abc import Callable
from contextlib import closing

from beamscope.base.errors import InputError
from beamscope.base.messages import warn
from beamscope.cli.faults import FaultPrinter, ending_on_signals
from beamscope.cli.progress import compile_notice
from beamscope.engine import Engine, Input, Playback, Snapshot
from beamscope.engine.snapshot import KEPT
from beamscope.geometry.array import Array
from beamscope.io.results.send_formats import Line
from beamscope.plan.settings import Settings

_POLL_S = 0.05  # for faults, which no result announces


def run_headless(source: Input, array: Array, settings: Settings, playback: Playback, seconds: float) -> None:
    """Print a line for each update in the first `seconds`, or until the input ends."""
    printer, arrived = _Printer(seconds, playback.on_line), threading.Event()
    playback = playback._replace(on_line=printer.put)
    with ending_on_signals(), compile_notice():
        engine = Engine(source, array, settings, playback, recent_s=0, on_result=arrived.set)
        with closing(engine):
            last = _follow(engine, printer, arrived, seconds)
        printer.print(last)
    if last.state == "ended" and not last.reading_count:
        raise InputError(f"{last.name} is too short to analyse")


def _follow(engine: Engine, printer: "_Printer", arrived: threading.Event, seconds: float) -> Snapshot:
    before: Snapshot | None = None
    faults = FaultPrinter(engine.snapshot().sample_rate)
    while not before or (before.position_s < seconds and before.state != "ended"):
        arrived.wait(_POLL_S)
        arrived.clear()
        now = engine.snapshot()
        printer.print(now)
        for error in now.errors_since(before):
            raise InputError(error)
        if now.capture:
            faults.show(now.capture, now.warnings)
        if before and now.skipped_frames and not before.skipped_frames:
            warn(["the analysis fell behind and skipped to the present; dropped_frames counts what it passes over"])
        before = now
    return before


class _Printer:
    """Keeps the engine's thread from waiting for our reader. Lines that wait too long are dropped, and counted."""

    def __init__(self, seconds: float, also: Callable[[Line], None] | None) -> None:
        self._seconds, self._also = seconds, also
        self._waiting: deque[tuple[int, Line]] = deque(maxlen=4 * KEPT)  # a pipe is held back before it fills this
        self._numbers, self._printed = itertools.count(), 0

    def put(self, line: Line) -> None:
        if line["time_s"] <= self._seconds:
            self._waiting.append((next(self._numbers), line))
            if self._also:
                self._also(line)

    def print(self, snapshot: Snapshot) -> None:
        for _ in range(len(self._waiting)):
            number, line = self._waiting.popleft()
            unread = (number - self._printed) * snapshot.update_samples
            print(json.dumps(line | {"dropped_frames": line["dropped_frames"] + unread}), flush=True)
            self._printed += 1
