"""The engine as its callers see it."""

import threading
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from beamscope.base.errors import InputError
from beamscope.dsp.recording import Recording
from beamscope.engine.board import Board
from beamscope.engine.builder import Builder, Setup
from beamscope.engine.feeds import LiveFeed, ReplayFeed
from beamscope.engine.listener import Listening
from beamscope.engine.player import Player
from beamscope.engine.recorders import Recorders
from beamscope.engine.snapshot import Snapshot
from beamscope.geometry.array import Array
from beamscope.geometry.axes import Direction
from beamscope.io.devices.capture import Capture
from beamscope.io.devices.devices import Device
from beamscope.io.devices.recorder import RECENT_S
from beamscope.plan.settings import Settings

_IDLE_S = 0.1
_CLOSING_S = 1.0

Command = Callable[[Player], None]


class Engine:
    """Plays a recording or a device through the analysis, and owns it from then on.

    Commands return at once. Their results, and their errors, appear in later snapshots.
    """

    def __init__(
        self,
        source: Recording | Device,
        array: Array,
        settings: Settings,
        *,
        playing: bool = True,
        loop: bool = False,
        recent_s: float = RECENT_S,
        on_result: Callable[[], None] | None = None,
    ) -> None:
        """`recent_s` is how much of a device's past is kept for `hold_recent`.

        `on_reading` is called on the engine's thread when a snapshot has new readings, and must return at once.
        """
        array.columns(source.channel_count)
        self._board = Board(replace(_first_snapshot(source, array, settings), loop=loop), on_result)
        self._capture: Capture | None = None
        self._recorders: Recorders | None = None
        self._feed: ReplayFeed | LiveFeed
        if isinstance(source, Device):
            self._capture = Capture(source)
            self._recorders = Recorders(self._capture, recent_s, self._board.report)
            self._feed = LiveFeed(self._capture)
        else:
            self._feed = ReplayFeed(source)
        self._commands: SimpleQueue[Command] = SimpleQueue()
        self._player: Player | None = None
        self._ready, self._closed = threading.Event(), threading.Event()
        self._do(Player.play if playing else Player.pause)
        self._thread = threading.Thread(target=self._run, name="engine", daemon=True)
        self._thread.start()
        self._builder = Builder(self._board, self._deliver)
        self._builder.request({})

    def snapshot(self) -> Snapshot:
        """Return the present state. A device's part comes straight from it, even if the analysis is stuck."""
        if not (self._capture and self._recorders):
            return self._board.latest
        recording, saving = self._recorders.statuses()
        return replace(self._board.latest, capture=self._capture.status, recording=recording, saving=saving)

    def close(self) -> None:
        """Finish any recording and release the source. A device or an analysis that hangs is left behind."""
        self._board.on_result = None
        self._closed.set()
        self._ready.set()
        self._do(Player.pause)
        if self._capture and self._recorders:
            self._capture.close()
            self._recorders.close()
        self._thread.join(_CLOSING_S)

    def change(self, **fields: Any) -> None:
        """Change fields of the settings, or the `array`. If that is refused, the old ones keep running."""
        self._builder.request(fields)

    def play(self) -> None:
        self._do(Player.play)

    def pause(self) -> None:
        """On a device this holds the analysis only: a recording carries on."""
        self._do(Player.pause)

    def seek(self, seconds: float) -> None:
        self._do(lambda player: player.seek(seconds))

    def set_loop(self, loop: bool) -> None:
        self._do(lambda player: player.set_loop(loop))

    def set_speed(self, speed: float) -> None:
        self._do(lambda player: player.set_speed(speed))

    def learn_background(self) -> None:
        self._do(Player.learn_background)

    def forget_background(self) -> None:
        self._do(Player.forget_background)

    def move_source(self, index: int, direction: Direction) -> None:
        """Hold one of a simulator's sources in a direction."""
        self._do(lambda player: player.move_source(index, direction))

    def detect_taps(self, channels: Collection[int]) -> None:
        """Report taps on these channels, counted from 1. No channels turns that off."""
        self._do(lambda player: player.detect_taps(channels))

    def listen(self, direction: Direction) -> None:
        self._do(lambda player: player.listener.point(tuple(direction)))

    def follow(self, source_id: int) -> None:
        self._do(lambda player: player.listener.follow(source_id))

    def stop_listening(self) -> None:
        self._do(lambda player: player.listener.point(None))

    def set_muted(self, muted: bool) -> None:
        self._do(lambda player: player.listener.set_muted(muted))

    def set_volume(self, gain_db: float) -> None:
        self._do(lambda player: player.listener.set_volume(gain_db))

    def start_recording(self, path: Path, *, overwrite: bool = False) -> None:
        """Record every channel from now on. Raises InputError if the file cannot be made."""
        self._live_recorders().start(path, self._board.latest.array, overwrite)

    def stop_recording(self) -> None:
        if self._recorders:
            self._recorders.stop()

    def hold_recent(self) -> Callable[[Path, bool], None]:
        """Keep the recent past while a name is chosen. Call the result with the path and whether to overwrite."""
        return self._live_recorders().hold_recent(self._board.latest.array)

    def _live_recorders(self) -> Recorders:
        if not self._recorders:
            raise InputError("only a live device can be recorded")
        return self._recorders

    def _do(self, command: Command) -> None:
        self._commands.put(command)

    def _deliver(self, setup: Setup) -> None:
        """Hand over a setup, and wait until it shows, so that `busy` ends with its result."""
        shown = threading.Event()
        if self._player:
            self._do(lambda player: player.install(setup))
        else:
            self._player = Player(self._feed, self._board, setup)
            self._ready.set()
        self._do(lambda player: shown.set())
        while not (shown.wait(_IDLE_S) or self._closed.is_set()):
            pass

    def _run(self) -> None:
        self._ready.wait()
        while (player := self._player) and not self._closed.is_set():
            for command in self._take_commands(0 if player.state == "playing" else _IDLE_S):
                self._attempt(player, command)
            self._attempt(player, Player.advance)
        if self._player:
            self._player.listener.close()
        self._feed.close()

    def _take_commands(self, wait_s: float) -> list[Command]:
        commands = []
        with suppress(Empty):
            commands.append(self._commands.get(timeout=wait_s))
            while True:
                commands.append(self._commands.get_nowait())
        return commands

    def _attempt(self, player: Player, command: Command) -> None:
        try:
            command(player)
            if command is not Player.advance:
                player.post()
        except Exception as error:
            if command in (Player.advance, Player.play):  # it would only fail again; `play` retries
                player.pause("failed")
            self._board.report(error, state=player.state)


def _first_snapshot(source: Recording | Device, array: Array, settings: Settings) -> Snapshot:
    recording = None if isinstance(source, Device) else source
    return Snapshot(
        name=source.name,
        live=recording is None,
        simulated=bool(recording and recording.simulated),
        sample_rate=source.sample_rate,
        channel_count=source.channel_count,
        duration_s=recording.sample_count / source.sample_rate if recording else None,
        source_warnings=tuple(recording.warnings) if recording else (),
        array=array,
        settings=settings,
        listening=Listening(muted=recording is None),  # a live microphone and a loudspeaker can howl
    )
