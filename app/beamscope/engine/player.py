"""The work of the engine's thread: samples in, snapshots out."""

import time
from collections.abc import Callable, Collection, Sequence

from beamscope.base.iq import in_phase
from beamscope.check.verdict import Verdict
from beamscope.engine.board import Board
from beamscope.engine.builder import Setup
from beamscope.engine.feeds import LONGEST_WAIT_S, LOOK_BACK_S, Feed
from beamscope.engine.listener import Listener
from beamscope.engine.pace import Pace
from beamscope.engine.snapshot import State
from beamscope.engine.spectrum import SpectrumMeter
from beamscope.engine.taps import TapDetector
from beamscope.engine.voicing import Voicing
from beamscope.frontend.health import ChannelHealth
from beamscope.io.devices.blocks import Block
from beamscope.pipeline.results import Result
from beamscope.pipeline.voices import Piece

_METERED_IQ_HZ = 48_000  # of I/Q's samples, about so many a second reach the channels' meters
_MOST_IQ_AGAIN = 2**18  # samples that are analysed again


class Player:
    """Exists once there is a setup to run. For one thread."""

    def __init__(self, feed: Feed, board: Board, setup: Setup, on_piece: Callable[[Piece], None] | None) -> None:
        first = board.latest
        self._feed, self._board, self._sample_rate = feed, board, first.sample_rate
        self._simulator = feed.simulator
        self.listener = Listener(setup.pipeline.plan, first.listening)
        self._voicing = Voicing(on_piece, feed.live)
        self.state: State = "paused"
        self._loop, self._epoch, self._posted_epoch = first.loop, 0, 0
        self._jump_count = 0
        self._taps: TapDetector | None = None
        self._next_frame: int | None = None  # where the analysis has got to
        self._due_frame = 0  # no reading can come before this
        self._missed_frames = 0.0
        self._stale = True  # what shows does not match the settings or the position
        self._is_iq = bool(setup.pipeline.plan.carrier_hz)
        self._metered = max(int(self._sample_rate // _METERED_IQ_HZ), 1) if self._is_iq else 1  # every nth sample
        self._setup, self._health = setup, ChannelHealth(setup.array, self._sample_rate / self._metered)
        self.install(setup)

    def install(self, setup: Setup) -> None:
        if setup.array is not self._setup.array:
            self._health = ChannelHealth(setup.array, self._sample_rate / self._metered)
        if setup is not self._setup:
            setup.pipeline.adopt(self._setup.pipeline)
        self._setup, self._pace = setup, Pace()
        self._health.leave_out(setup.settings.left_out)
        in_use = setup.array.columns(self._board.latest.channel_count, setup.settings.left_out)
        self._spectrum = SpectrumMeter(
            in_use, self._sample_rate, setup.pipeline.plan.carrier_hz, setup.settings.swap_iq
        )
        self.listener.configure(setup.pipeline.plan)
        self._break_off(keep_tracks=True)

    def close(self) -> None:
        self._voicing.finish()
        self.listener.close()

    def play(self) -> None:
        if self._feed.ended:
            self.seek(0)
        self._feed.start()
        self.state = "playing"

    def pause(self, state: State = "paused") -> None:
        if self.state == "playing" or state == "failed":
            self._feed.pause()
            self.state = state

    def seek(self, seconds: float) -> None:
        if not self._feed.live:
            self._feed.seek(seconds)
            self.state = "playing" if self.state == "playing" else "paused"
            self._break_off()

    def set_loop(self, loop: bool) -> None:
        self._loop = loop

    def set_speed(self, speed: float) -> None:
        self._feed.set_speed(speed)
        self._pace = Pace()

    def learn_background(self) -> None:
        self._setup.pipeline.background.learn()

    def forget_background(self) -> None:
        self._setup.pipeline.background.forget()
        self._stale = True

    def move_source(self, index: int, direction: tuple[float, ...]) -> None:
        if self._simulator:
            self._simulator.move_source(index, direction)
            self._stale = True

    def detect_taps(self, channels: Collection[int]) -> None:
        self._taps = TapDetector(channels, self._sample_rate) if channels else None

    def advance(self) -> None:
        """Analyse the next samples; while paused, the latest ones again if anything has changed."""
        stale, self._stale = self._stale, False
        self.listener.release_if_idle()
        if self.state == "playing":
            self._play_on()
        elif stale:
            self._look_again()

    def post(self, results: Sequence[Result] = ()) -> None:
        setup, position_s = self._setup, self._feed.position / self._sample_rate
        verdict = setup.pipeline.watch.check.verdict if setup.pipeline.watch else Verdict()
        earlier = {} if self._epoch == self._posted_epoch else {"results": ()}
        self._posted_epoch = self._epoch
        self._board.post(
            results,
            **earlier,
            array=setup.array,
            settings=setup.settings,
            band_hz=setup.pipeline.band_hz,
            update_samples=setup.pipeline.update_samples,
            background=setup.pipeline.background.state,
            background_sound=setup.pipeline.background.sound,
            source_warnings=self._feed.warnings,
            simulated=self._feed.simulated,
            state=self.state,
            epoch=self._epoch,
            jump_count=self._jump_count,
            position_s=position_s,
            speed=self._feed.speed,
            loop=self._loop,
            spectrum=self._spectrum.latest,
            health=self._health.report(verdict.explains),
            tap=self._taps and self._taps.latest,
            listening=self.listener.state,
            source_directions=tuple(self._simulator.directions_at(position_s)) if self._simulator else (),
            skipped_frames=self._feed.skipped_frames,
            pace=self._pace.share if self.state == "playing" else 1.0,
            lag_s=self._feed.lag_s if self.state == "playing" else 0.0,
        )

    def _play_on(self) -> None:
        if self._feed.ended and (rest := self._setup.pipeline.rest()):
            self.post(rest)
        if self._feed.ended and self._loop and not self._feed.live:
            self.seek(0)
        elif self._feed.ended:
            self._voicing.finish()
            self.pause("ended")
            self._stale = self._next_frame is None  # a seek to the very end has shown nothing yet
            self.post()
            return
        if self._feed.waits_for_reader and not self._board.has_room(LONGEST_WAIT_S):
            return
        for block in self._feed.take(0 if self.listener.state.audible else self._due_frame):
            missed_before, self._missed_frames = self._missed_frames, self._feed.missed_frames
            self._pace.note(time.monotonic(), len(block.samples), self._missed_frames - missed_before)
            self.post(results := self._analyse(block))
            self._voicing.hear(block, results, self._setup.pipeline.plan)
            if self._taps:
                self._taps.feed(in_phase(block.samples))
            if self._feed.speed == 1:
                try:
                    self.listener.hear(block, results)
                except Exception as error:  # the analysis does without a loudspeaker
                    self._board.report(error, listening=self.listener.state)

    def _look_again(self) -> None:
        settling_s = min(max(3 * self._setup.settings.averaging_s, LOOK_BACK_S / 4), LOOK_BACK_S)
        pipeline = self._setup.pipeline
        count = max(round(settling_s * self._sample_rate), pipeline.frame_size + 2 * pipeline.update_samples)
        for block in self._feed.look_back(min(count, _MOST_IQ_AGAIN) if self._is_iq else count):
            self._break_off(keep_tracks=True)
            self.post((self._analyse(block) or pipeline.rest())[-1:])
        self._stale = False

    def _analyse(self, block: Block) -> list[Result]:
        pipeline = self._setup.pipeline
        if self._next_frame is not None and block.first < self._next_frame:  # a look ahead from the very start
            self._break_off(keep_tracks=True)
        if self._next_frame is None:
            pipeline.restart(block.first / self._sample_rate, keep_tracks=True)
        elif block.first > self._next_frame:
            pipeline.skip(block.first - self._next_frame)
        self._next_frame = block.end
        if not len(block.samples):
            return []
        self._health.feed(in_phase(block.samples[:: self._metered]))
        self._spectrum.feed(block.samples)
        if results := pipeline.process(block.samples):
            self.listener.see(results[-1].tracks)
            next_middle = round(results[-1].time_s * self._sample_rate) + pipeline.update_samples
            self._due_frame = next_middle + max(pipeline.frame_size, pipeline.update_samples) // 2
        return results

    def _break_off(self, keep_tracks: bool = False) -> None:
        """What comes next does not continue what came before."""
        self._next_frame, self._due_frame = None, 0
        self._epoch += 1
        self._stale = True
        if not keep_tracks:
            self._jump_count += 1
            self._setup.pipeline.restart(0.0)
            self._voicing.finish()
            self.listener.forget_tracks()
