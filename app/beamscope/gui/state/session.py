"""The window's side of the engine: it takes snapshots and hands them on as signals."""

import math
import time
from dataclasses import replace
from typing import Any, cast

import numpy as np
from PyQt5.QtCore import QObject, Qt, QTimer, pyqtSignal

from beamscope.base.errors import InputError
from beamscope.engine import Engine, Input, Playback, Snapshot
from beamscope.engine.review import essential
from beamscope.frontend.recording import Recording, tuned_to
from beamscope.geometry.array import Array
from beamscope.geometry.axes import Direction
from beamscope.gui.state.history import History, Marks
from beamscope.gui.state.preferences import Preferences, portable
from beamscope.gui.state.track_labels import TrackLabels
from beamscope.io.devices.devices import Device
from beamscope.plan.estimators import IQ_ESTIMATORS
from beamscope.plan.settings import Settings
from beamscope.simulate.simulator import Simulator

_FRAME_S = 1 / 32  # the plots are drawn no more often than this on average, whatever the replay's speed
_FIGURES_S = 0.09  # numbers that change faster cannot be read
_IDLE_S = 0.1  # between snapshots, when no reading calls for one sooner


class Session(QObject):
    """One input at a time. Commands given while there is none do nothing."""

    engine_changed = pyqtSignal(object)
    configured = pyqtSignal(object)  # a snapshot whose array or settings may differ from what the controls show
    ticked = pyqtSignal(object)  # a snapshot, ten times a second
    redraw = pyqtSignal()  # `history` has changed
    sought = pyqtSignal()  # the user has gone to another time
    failed = pyqtSignal(str)
    _reading_arrived = pyqtSignal()  # from the engine's thread

    def __init__(self, parent: QObject, preferences: Preferences) -> None:
        super().__init__(parent)
        self.history = History()
        self.engine: Engine | None = None
        self.snapshot: Snapshot | None = None
        self.labels = TrackLabels(Array([0, 1]), None)  # empty, until there is an input
        self.followed: int | None = None  # the number of the track that is listened to
        self.move_count = 0  # of simulated sources, each of which makes it another recording
        self.playback = Playback()  # for the next input
        self._source: Input | None = None
        self._preferences = preferences
        self._undrawn = self._unconfigured = False
        self._frame_due_s = self._figures_due_s = 0.0
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.poll)
        self._reading_arrived.connect(self.poll)

    @property
    def recording(self) -> Recording | None:
        """The input, unless it is live. Only the engine may read it: `reopen` gives a copy."""
        return cast(Recording, self._source) if self.snapshot and not self.snapshot.live else None

    @property
    def is_scene(self) -> bool:
        return isinstance(self._source, Simulator)

    @property
    def is_iq(self) -> bool:
        return bool(self.snapshot and self.snapshot.carrier_hz)

    def open(self, source: Input, array: Array, settings: Settings | None = None) -> None:
        """Play `source` in place of the present input, which stays if `array` does not fit."""
        array.columns(source.channel_count)
        array = tuned_to(source, array)
        settings = settings or self.settings_for(array, source.sample_rate)
        self.close()
        self._source = source
        self.engine = Engine(
            source, array, settings, self.playback, loop=self._preferences.loop, on_result=self._reading_arrived.emit
        )
        self.playback = Playback(on_line=self.playback.on_line)  # the receivers follow the window to other inputs
        self.history.clear()
        self._undrawn = True
        self.engine_changed.emit(self.engine)
        self.poll()

    def close(self) -> None:
        self._timer.stop()
        if engine := self.engine:
            self.engine = self.snapshot = self._source = None
            self.engine_changed.emit(None)
            engine.close()

    def change(self, fields: dict[str, Any]) -> None:
        if self.engine:
            self._unconfigured = True
            self._preferences.remember_settings(fields)
            self.engine.change(**fields)

    def use_array(self, array: Array) -> None:
        """A scene is simulated afresh on the new array. Any other input is only read differently."""
        if not (before := self.snapshot):
            raise InputError("open a recording, a device or a scene first")
        if not isinstance(self._source, Simulator):
            array.columns(before.channel_count)
            self.change({"array": array})
            return
        array = self._source.scene.tuned(array)
        self.open(Simulator(self._source.scene, array), array)
        self.command("seek", before.position_s)
        self.command("set_speed", before.speed)
        if before.state in ("paused", "ended"):
            self.command("pause")

    def ignore_sector(self, start_deg: float, end_deg: float) -> None:
        if self.snapshot:
            self.change({"ignored_sectors_deg": (*self.snapshot.settings.ignored_sectors_deg, (start_deg, end_deg))})

    def toggle_background(self) -> None:
        if self.engine and self.snapshot:
            if self.snapshot.background == "none":
                self.engine.learn_background()
            else:
                self.engine.forget_background()

    def seek(self, seconds: float) -> None:
        self.command("seek", seconds)
        self.sought.emit()

    def move_source(self, index: int, direction: Direction) -> None:
        self.command("move_source", index, direction)
        self.move_count += 1

    def listen(self, target: Direction | int | None) -> None:
        """Listen in a direction, follow the track with that number, or stop. I/Q has nothing to listen to."""
        if self.is_iq:
            return
        self.followed = target if isinstance(target, int) and target in self.labels.latest else None
        if self.followed is None:
            self.command(*(("listen", target) if isinstance(target, tuple) else ("stop_listening",)))
        elif engine_id := self.labels.engine_id_of(self.followed):
            self.command("follow", engine_id)
        else:  # it has not sounded since the last seek
            self.command("listen", self.labels.latest[self.followed].direction)

    def command(self, name: str, *arguments: object) -> None:
        """Call one of the engine's methods, if there is an engine."""
        if self.engine:
            getattr(self.engine, name)(*arguments)

    def request_redraw(self) -> None:
        """Have the plots drawn again with the next frame, though no result has come."""
        self._undrawn = True
        self._timer.start(0)

    def poll(self, at_once: bool = False) -> None:
        """Take the engine's news, and pass on what is due; `at_once`, all of it."""
        if not self.engine:
            return
        self._timer.start(round(1000 * _IDLE_S))
        old, new = self.snapshot, self.engine.snapshot()
        self.snapshot = new
        reconfigured = old is None or (new.array, new.settings, new.band_hz) != (old.array, old.settings, old.band_hz)
        self._remember(old, new, reconfigured)
        self._unconfigured |= reconfigured
        if old is None or (self._unconfigured and not new.busy):  # until then the controls keep what was asked for
            self._unconfigured = False
            if isinstance(self._source, Device):
                self._preferences.device, self._preferences.device_array = new.name, new.array.to_toml()
            self.configured.emit(new)
        now_s = time.monotonic()
        if self._undrawn and (at_once or now_s >= self._frame_due_s):
            self._undrawn, self._frame_due_s = False, max(self._frame_due_s, now_s - _FRAME_S) + _FRAME_S
            self.redraw.emit()
        elif self._undrawn:
            self._timer.start(math.ceil(1000 * (self._frame_due_s - now_s)))
        if at_once or now_s >= self._figures_due_s or old is None or new.state != old.state:
            self._figures_due_s = now_s + _FIGURES_S
            self.ticked.emit(new)
        for message in new.errors_since(old):
            self.failed.emit(message)

    def _remember(self, old: Snapshot | None, new: Snapshot, reconfigured: bool) -> None:
        history, results = self.history, new.results_since(old)
        if old is None or new.array is not old.array:
            self._take_array(old, new)
        elif (reconfigured or new.background != old.background) and _analysis(new) != _analysis(old):
            history.past.mark_change()
        if old and new.jump_count != old.jump_count:
            self.labels.jump()
            history.past.jump(results[0].time_s if results else new.position_s)
        if not history.stretch and (reconfigured or (results and new.state != "playing")):
            history.rescale()
        for result in results:
            history.add(result, self.labels.renumbered(result.time_s, result.tracks, played=new.state != "paused"))
        if results and (engine_id := self.labels.engine_id_of(self.followed or 0)) not in (
            None,
            new.listening.source_id,
        ):
            self.command("follow", engine_id)
        marks = Marks(new.array, new.settings.ignored_sectors_deg, new.listening.direction, new.source_directions)
        self._undrawn |= bool(results) or (marks != history.marks and new.state != "playing")
        history.marks = marks

    def _take_array(self, old: Snapshot | None, new: Snapshot) -> None:
        """Numbers and names outlast only an edit that leaves every direction as it was, such as a calibration."""
        self.history.clear()
        if old and _layout(old.array) == _layout(new.array):
            self.labels.jump()
        else:
            self.labels, self.followed = TrackLabels(new.array, new.duration_s), None

    def settings_for(self, array: Array, sample_rate: float) -> Settings:
        """Keep a band, a focus and sectors only for another input from the same array."""
        if not (before := self.snapshot):
            settings = self._preferences.settings()
        elif sample_rate == before.sample_rate and np.array_equal(array.positions, before.array.positions):
            settings = replace(before.settings, left_out=(), carrier_hz=None)  # a carrier belongs to its capture
        else:
            settings = portable(before.settings)
        if array.takes_iq and settings.estimator not in IQ_ESTIMATORS:
            return replace(settings, estimator=Settings.estimator)
        return settings


def _analysis(snapshot: Snapshot) -> object:
    return essential(snapshot.settings), snapshot.background == "learnt"


def _layout(array: Array) -> object:
    return array.positions.tolist(), array.channels, array.facing, array.best_view
