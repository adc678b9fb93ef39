"""Preparing other settings on a thread of their own, while the old ones keep running."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from beamscope.engine.board import Board
from beamscope.frontend.recording import Recording
from beamscope.geometry.array import Array
from beamscope.pipeline.stream import Pipeline
from beamscope.plan.settings import Settings

Change = dict[str, Any]  # fields of Settings, and "array"


@dataclass(frozen=True)
class Setup:
    array: Array
    settings: Settings
    pipeline: Pipeline


class Builder:
    """Calls `deliver` with each setup that is ready to run, and returns from it before it stops being busy."""

    def __init__(self, board: Board, deliver: Callable[[Setup], None], background: Recording | None) -> None:
        self._board, self._deliver, self._background = board, deliver, background
        self._array, self._settings = board.latest.array, board.latest.settings
        self._waiting: list[Change] = []
        self._working = self._delivered = False
        self._lock = threading.Lock()

    def request(self, change: Change) -> None:
        with self._lock:
            self._waiting.append(change)
            self._board.post(busy=True)
            if not self._working:
                self._working = True
                threading.Thread(target=self._work, name="builder", daemon=True).start()

    def _work(self) -> None:
        while changes := self._take():
            if len(changes) == 1 or self._build(changes):  # a dragged control's many changes cost one build
                for change in changes:  # one bad change must not take the good ones with it
                    if error := self._build([change]):
                        self._board.report(error, **({} if self._delivered else {"state": "failed"}))

    def _take(self) -> list[Change]:
        with self._lock:
            changes, self._waiting = self._waiting, []
            self._working = bool(changes)
            self._board.post(busy=self._working)
            return changes

    def _build(self, changes: list[Change]) -> Exception | None:
        try:
            array, settings = self._array, self._settings
            for change in changes:
                array, settings = _changed(array, settings, change)
            array.columns(self._board.latest.channel_count)
            pipeline = Pipeline(array, self._board.latest.sample_rate, settings)
            pipeline.warm_up()
            background, self._background = self._background, None  # later setups adopt it from this one
            if background:
                pipeline.background.learn_from(background)
        except Exception as error:
            return error
        self._array, self._settings, self._delivered = array, settings, True
        self._deliver(Setup(array, settings, pipeline))
        return None


def _changed(array: Array, settings: Settings, change: Change) -> tuple[Array, Settings]:
    """Apply a change. Microphone numbers, sectors and a plane are dropped where they would mean something else."""
    fields = dict(change)
    new_array = fields.pop("array", array)
    if array.carrier_hz and not new_array.carrier_hz:  # it belongs to the input
        new_array = replace(new_array, carrier_hz=array.carrier_hz)
    if new_array is not array:
        fields.setdefault("left_out", ())
    if new_array.axes.keys != array.axes.keys:
        fields = {"ignored_sectors_deg": (), "step_deg": None} | fields
    if new_array.axes.kind != "flat":
        fields.setdefault("plane_m", None)
    return new_array, replace(settings, **fields)
