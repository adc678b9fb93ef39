"""The engine as its callers see it."""

import threading
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from beamscope.base.errors import InputError
from beamscope.engine.board import Board
from beamscope.engine.builder import Builder, Setup
from beamscope.engine.feeds import Input, feed_for
from beamscope.engine.lines import live_line
from beamscope.engine.listener import Listening
from beamscope.engine.player import Player
from beamscope.engine.recorders import Recorders
from beamscope.engine.snapshot import Snapshot
from beamscope.frontend.recording import Recording, tuned_to
from beamscope.geometry.array import Array
from beamscope.geometry.axes import Direction
from beamscope.io.devices.recorder import RECENT_S
from beamscope.io.results.regions import Region, with_regions
from beamscope.io.results.send_formats import Line
from beamscope.pipeline.results import Result
from beamscope.pipeline.voices import Piece
from beamscope.plan.settings import Settings

_IDLE_S = 0.1
_CLOSING_S = 1.0

Command = Callable[[Player], None]


class Playback(NamedTuple):
    """What a command line asks for besides the settings."""

    start_s: float = 0.0  # in a recording
    background: Recording | None = None  # to subtract; it stays the caller's to close
    on_line: Callable[[Line], None] | None = None  # gets each update that is played, and must return at once
    on_piece: Callable[[Piece], None] | None = None  # likewise, the tracks' sound
    regions: tuple[Region, ...] = ()  # whose levels the lines carry, while the settings deconvolve


class Engine:
    """Plays an input through the analysis, and owns it from then on.

    Commands return at once. Their results, and their errors, appear in later snapshots.
    """

    def __init__(
        self,
        source: Input,
        array: Array,
        settings: Settings,
        playback: Playback | None = None,
        *,
        playing: bool = True,
        loop: bool = False,
        recent_s: float = RECENT_S,
        on_result: Callable[[], None] | None = None,
    ) -> None:
        """`recent_s` is how much of a live input's past is kept for `hold_recent`.

        `on_result` is called on the engine's thread when a snapshot has new results, and must return at once.
        """
        array.columns(source.channel_count)
        array, playback = tuned_to(source, array), playback or Playback()
        self._feed = feed = feed_for(source)
        feed.seek(playback.start_s)
        first = Snapshot(
            name=source.name,
            live=feed.live,
            simulated=feed.simulated,
            sample_rate=source.sample_rate,
            channel_count=source.channel_count,
            duration_s=feed.duration_s,
            source_warnings=feed.warnings,
            array=array,
            settings=settings,
            position_s=feed.position / source.sample_rate,
            loop=loop,
            listening=Listening(muted=feed.live),  # a live microphone and a loudspeaker can howl
        )
        self._on_result, self._on_line = on_result, playback.on_line
        self._regions = playback.regions
        self._on_piece = playback.on_piece
        self._board = Board(first, self._announce)
        self._recorders = feed.recorders(0 if first.carrier_hz else recent_s, self._board.report)
        self._commands: SimpleQueue[Command] = SimpleQueue()
        self._player: Player | None = None
        self._ready, self._closed = threading.Event(), threading.Event()
        self._do(Player.play if playing else Player.pause)
        self._thread = threading.Thread(target=self._run, name="engine", daemon=True)
        self._thread.start()
        self._builder = Builder(self._board, self._deliver, playback.background)
        self._builder.request({})

    def snapshot(self) -> Snapshot:
        """Return the present state. A live input's part comes straight from it, even if the analysis is stuck."""
        return self._completed(self._board.read())

    def close(self) -> None:
        """Finish any recording and release the source. A device or an analysis that hangs is left behind."""
        self._on_result = None
        self._closed.set()
        self._ready.set()
        self._do(Player.pause)
        self._feed.stop()
        if self._recorders:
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

    def _completed(self, snapshot: Snapshot) -> Snapshot:
        if not self._recorders:
            return snapshot
        recording, saving = self._recorders.statuses()
        return replace(snapshot, capture=self._feed.status(), recording=recording, saving=saving)

    def _announce(self, results: Sequence[Result]) -> None:
        if self._on_line and (snapshot := self._completed(self._board.latest)).state == "playing":
            for result in results:
                self._on_line(live_line(with_regions(result, self._regions), snapshot))
        if on_result := self._on_result:
            on_result()

    def _live_recorders(self) -> Recorders:
        if self._board.latest.carrier_hz:
            raise InputError("I/Q cannot be recorded as WAV; keep a copy of the pipe with `tee`")
        if not self._recorders:
            raise InputError("only a live input can be recorded")
        return self._recorders

    def _do(self, command: Command) -> None:
        self._commands.put(command)

    def _deliver(self, setup: Setup) -> None:
        """Hand over a setup, and wait until it shows, so that `busy` ends with its result."""
        shown = threading.Event()
        if self._player:
            self._do(lambda player: player.install(setup))
        elif not self._closed.is_set():
            self._player = Player(self._feed, self._board, setup, self._on_piece)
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
            self._player.close()
        self._player = None  # an engine is in reference cycles, and its pipeline is too large to wait for the collector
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
