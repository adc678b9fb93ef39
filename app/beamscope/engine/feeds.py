"""How the engine gets blocks from each kind of input."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable

from beamscope.engine.recorders import Recorders
from beamscope.frontend.recording import Recording
from beamscope.io.devices.blocks import Block, BlockQueue, Sinks, joined
from beamscope.io.devices.capture import Capture, CaptureStatus
from beamscope.io.devices.devices import Device
from beamscope.io.pipes.pipe import Pipe
from beamscope.simulate.simulator import Simulator

Input = Recording | Device | Pipe

LOOK_BACK_S = 1.0  # the most that is analysed again to show a change while paused
LONGEST_WAIT_S = 0.05  # commands wait while the engine waits for samples
SPEED_RANGE = (1 / 16, 16.0)

_STEP_S = 0.02  # of the clock for each block of a replay: shorter than an update, so that none comes late
_MOST_BEHIND_S = 0.5  # a picture that lags by more no longer seems live
_MOST_VALUES = 2**24  # held at once; a second of I/Q can fill the memory
_LONGEST_PIPE_BLOCK_S = 0.25  # its results must fit well within those that a snapshot keeps


def feed_for(source: Input) -> "Feed":
    """The one place that tells the kinds of input apart."""
    if isinstance(source, Device):
        return DeviceFeed(source)
    return PipeFeed(source) if isinstance(source, Pipe) else ReplayFeed(source)


class Feed(ABC):
    """A stream of blocks. What an input cannot do, such as seeking on a device, does nothing."""

    live = False  # it has no known length and cannot seek
    waits_for_reader = False  # it can outrun whoever takes the snapshots, and must not
    simulated = False
    simulator: Simulator | None = None
    duration_s: float | None = None
    warnings: tuple[str, ...] = ()
    position = 0
    speed = 1.0
    ended = False
    skipped_frames = 0  # passed over to catch up
    lag_s = 0.0  # behind the clock, for now
    missed_frames = 0.0  # by which the analysis has fallen behind the clock for good

    @abstractmethod
    def take(self, needed_end: int) -> list[Block]:
        """Wait a moment for the samples up to `needed_end`: waking for each small block costs more than its work."""

    @abstractmethod
    def look_back(self, count: int) -> list[Block]:
        """Return what leads up to the position."""

    def status(self) -> CaptureStatus | None:
        """For any thread."""
        return None

    def recorders(self, recent_s: float, on_error: Callable[[Exception], None]) -> Recorders | None:
        return None

    def start(self) -> None:
        return

    def pause(self) -> None:
        return

    def seek(self, seconds: float) -> None:
        return

    def set_speed(self, speed: float) -> None:
        return

    def stop(self) -> None:
        """End a live input. For any thread, since the engine's own may be stuck in the analysis."""
        return

    def close(self) -> None:
        """Release what the engine's thread reads."""
        return


class ReplayFeed(Feed):
    """At the pace of the clock. It never skips: an analysis that is too slow slows the replay."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self.simulated, self.warnings = recording.simulated, tuple(recording.warnings)
        self.simulator = recording if isinstance(recording, Simulator) else None
        self.duration_s = recording.sample_count / recording.sample_rate
        self._due_s = 0.0

    def start(self) -> None:
        self._due_s = time.monotonic()

    def seek(self, seconds: float) -> None:
        self._move_to(round(min(max(0.0, seconds * self._recording.sample_rate), self._recording.sample_count)))

    def set_speed(self, speed: float) -> None:
        self.speed = min(max(SPEED_RANGE[0], speed), SPEED_RANGE[1])

    def take(self, needed_end: int) -> list[Block]:
        now_s = time.monotonic()
        self.lag_s = max(now_s - self._due_s, 0)
        time.sleep(max(self._due_s - now_s, 0))
        samples_per_s, given_up_s = (
            self._recording.sample_rate * self.speed,
            max(now_s - _MOST_BEHIND_S - self._due_s, 0),
        )
        self._due_s += given_up_s
        self.missed_frames += given_up_s * samples_per_s
        count = max(round(min(_STEP_S * samples_per_s, _MOST_VALUES / self._recording.channel_count)), 1)
        block = Block(self.position, self._recording.read(self.position, count))
        self._due_s += len(block.samples) / samples_per_s
        self._move_to(block.end)
        return [block]

    def look_back(self, count: int) -> list[Block]:
        """Near the start, it gives what follows the position as well."""
        first = max(self.position - count, 0)
        return [Block(first, self._recording.read(first, count))]

    def close(self) -> None:
        self._recording.close()

    def _move_to(self, position: int) -> None:
        self.position, self.ended = position, position >= self._recording.sample_count


class LiveFeed(Feed):
    """An input that cannot be read again, so that its past must be kept, or recorded as it passes through `sinks`."""

    live = True

    def __init__(self, device: Device, sinks: Sinks) -> None:
        self._device, self._sinks = device, sinks
        self._past = BlockQueue(min(LOOK_BACK_S * device.sample_rate, _MOST_VALUES / device.channel_count))

    def recorders(self, recent_s: float, on_error: Callable[[Exception], None]) -> Recorders:
        return Recorders(self._device, self._sinks, recent_s, on_error)

    def look_back(self, count: int) -> list[Block]:
        """It gives the latest samples that have no gap between them."""
        heard = [block for block in joined(self._past.peek()) if len(block.samples)]
        return [Block(max(block.end - count, block.first), block.samples[-count:]) for block in heard[-1:]]

    def _passed(self, blocks: list[Block]) -> list[Block]:
        for block in blocks:
            self._past.put(block)
            self.position = block.end
        return blocks


class DeviceFeed(LiveFeed):
    """Never lags: an analysis that is too slow jumps to the present."""

    def __init__(self, device: Device) -> None:
        self._capture = Capture(device)
        super().__init__(device, self._capture.sinks)
        self._arriving = BlockQueue(_MOST_BEHIND_S * device.sample_rate, catch_up=True)

    def status(self) -> CaptureStatus:
        return self._capture.status

    def start(self) -> None:
        self._sinks.add(self._arriving.put)
        self._capture.start()

    def pause(self) -> None:
        self._sinks.remove(self._arriving.put)
        self._arriving.take()

    def take(self, needed_end: int) -> list[Block]:
        blocks = joined(self._arriving.take(LONGEST_WAIT_S, needed_end))
        self.missed_frames = self.skipped_frames = self._arriving.discarded_frames
        return self._passed(blocks)

    def stop(self) -> None:
        self._capture.close()


class PipeFeed(LiveFeed):
    """As fast as the samples come. It never skips: an analysis that is too slow holds the pipe's writer up."""

    waits_for_reader = True

    def __init__(self, pipe: Pipe) -> None:
        super().__init__(Device(pipe.name, "pipe", pipe.channel_count, pipe.sample_rate), Sinks())
        self._pipe = pipe
        self.simulated, self.warnings = pipe.simulated, tuple(pipe.warnings)

    def status(self) -> CaptureStatus:
        return CaptureStatus(self._pipe.news)

    def take(self, needed_end: int) -> list[Block]:
        most = round(_LONGEST_PIPE_BLOCK_S * self._pipe.sample_rate)
        block = Block(self.position, self._pipe.take(needed_end - self.position, most, LONGEST_WAIT_S))
        self.ended, self.simulated, self.warnings = self._pipe.ended, self._pipe.simulated, tuple(self._pipe.warnings)
        self._sinks.put(block)
        return self._passed([block] if len(block.samples) else [])

    def close(self) -> None:
        self._pipe.close()
