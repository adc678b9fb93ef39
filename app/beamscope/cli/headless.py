"""`live --headless`: the engine's lines on standard output, and its faults on standard error."""

import itertools
import json
import threading
from collections import deque
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial

from beamscope.base.errors import InputError
from beamscope.base.messages import warn
from beamscope.cli.faults import FaultPrinter, ending_on_signals
from beamscope.cli.progress import compile_notice
from beamscope.engine import Engine, Input, Playback, Snapshot
from beamscope.engine.snapshot import KEPT
from beamscope.geometry.array import Array
from beamscope.io.results.outlet import Outlet
from beamscope.io.results.send_formats import Line
from beamscope.pipeline.voices import Piece
from beamscope.plan.settings import Settings

_POLL_S = 0.05  # for faults, which no result announces


def run_headless(
    source: Input, array: Array, settings: Settings, playback: Playback, seconds: float, audio: Outlet | None = None
) -> None:
    """Print a line for each update in the first `seconds`, or until the input ends.

    If `audio` has standard output, nothing is printed, and the run ends when its reader goes.
    """
    printer, arrived = _Printer(seconds, playback.on_line, quiet=audio is not None), threading.Event()
    on_piece = playback.on_piece and partial(_hand_on_until, seconds, playback.on_piece)
    playback = playback._replace(on_line=printer.put, on_piece=on_piece)
    with ending_on_signals(), compile_notice():
        engine = Engine(source, array, settings, playback, recent_s=0, on_result=arrived.set)
        with closing(engine):
            last = _follow(engine, printer, arrived, seconds, audio)
        printer.print(last)
    if last.state == "ended" and not last.reading_count:
        raise InputError(f"{last.name} is too short to analyse")


def _hand_on_until(seconds: float, on_piece: Callable[[Piece], None], piece: Piece) -> None:
    stop = round(min(piece.stop, seconds * piece.sample_rate))
    if stop > piece.start:
        signals = {number: own[: stop - piece.start] for number, own in piece.signals.items()}
        on_piece(replace(piece, stop=stop, signals=signals))


def _follow(
    engine: Engine, printer: "_Printer", arrived: threading.Event, seconds: float, audio: Outlet | None
) -> Snapshot:
    before: Snapshot | None = None
    faults = FaultPrinter(engine.snapshot().sample_rate)
    while not before or (before.position_s < seconds and before.state != "ended" and not (audio and audio.failure)):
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

    def __init__(self, seconds: float, also: Callable[[Line], None] | None, quiet: bool) -> None:
        self._seconds, self._also, self._quiet = seconds, also, quiet
        self._waiting: deque[tuple[int, Line]] = deque(maxlen=4 * KEPT)  # a pipe is held back before it fills this
        self._numbers, self._printed = itertools.count(), 0

    def put(self, line: Line) -> None:
        if line["time_s"] <= self._seconds:
            if not self._quiet:
                self._waiting.append((next(self._numbers), line))
            if self._also:
                self._also(line)

    def print(self, snapshot: Snapshot) -> None:
        for _ in range(len(self._waiting)):
            number, line = self._waiting.popleft()
            unread = (number - self._printed) * snapshot.update_samples
            print(json.dumps(line | {"dropped_frames": line["dropped_frames"] + unread}), flush=True)
            self._printed += 1
