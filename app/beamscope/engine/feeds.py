"""Samples at the pace of the clock, from a recording or from a device."""

import time

from beamscope.dsp.recording import Recording
from beamscope.io.devices.blocks import Block, BlockQueue, joined
from beamscope.io.devices.capture import Capture

LOOK_BACK_S = 1.0  # the most that is analysed again to show a change while paused

_STEP_S, _LONGEST_WAIT_S = 0.02, 0.05
_MOST_BEHIND_S = 0.5


class ReplayFeed:
    """Never skips: an analysis that is too slow slows the replay."""

    skipped_frames = 0

    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self.position = 0
        self.speed = 1.0
        self.missed_frames = 0.0  # by which the replay has fallen behind the clock for good
        self._due_s = 0.0

    @property
    def ended(self) -> bool:
        return self.position >= self.recording.sample_count

    def start(self) -> None:
        self._due_s = time.monotonic()

    def pause(self) -> None:
        """Nothing arrives unasked."""

    def seek(self, seconds: float) -> None:
        self.position = round(min(max(0.0, seconds * self.recording.sample_rate), self.recording.sample_count))

    def take(self, needed_end: int) -> list[Block]:
        """Wait a moment for the next samples."""
        now_s = time.monotonic()
        time.sleep(max(self._due_s - now_s, 0))
        frames_per_s, given_up_s = self.recording.sample_rate * self.speed, max(now_s - _MOST_BEHIND_S - self._due_s, 0)
        self._due_s += given_up_s
        self.missed_frames += given_up_s * frames_per_s
        count = max(round(_STEP_S * frames_per_s), 1)
        block = Block(self.position, self.recording.read(self.position, count))
        self._due_s += len(block.samples) / frames_per_s
        self.position = block.end
        return [block]

    def look_back(self, count: int) -> list[Block]:
        """Return what leads up to the position; near the start, what follows it as well."""
        first = max(self.position - count, 0)
        return [Block(first, self.recording.read(first, count))]

    def close(self) -> None:
        self.recording.close()


class LiveFeed:
    """Never lags: an analysis that is too slow jumps to the present."""

    ended = False
    speed = 1.0

    def __init__(self, capture: Capture) -> None:
        self._capture = capture
        self._arriving = BlockQueue(_MOST_BEHIND_S * capture.device.sample_rate, catch_up=True)
        self._past = BlockQueue(LOOK_BACK_S * capture.device.sample_rate)
        self.position = 0

    @property
    def skipped_frames(self) -> int:
        return self._arriving.discarded_frames

    missed_frames = skipped_frames

    def start(self) -> None:
        self._capture.add_sink(self._arriving.put)
        self._capture.start()

    def pause(self) -> None:
        self._capture.remove_sink(self._arriving.put)
        self._arriving.take()

    def take(self, needed_end: int) -> list[Block]:
        """Wait a moment for the samples up to `needed_end`: waking for each small block costs more than its work."""
        blocks = joined(self._arriving.take(_LONGEST_WAIT_S, needed_end))
        for block in blocks:
            self._past.put(block)
            self.position = block.end
        return blocks

    def look_back(self, count: int) -> list[Block]:
        """Return the latest samples that have no gap between them."""
        heard = [block for block in joined(self._past.peek()) if len(block.samples)]
        return [Block(max(block.end - count, block.first), block.samples[-count:]) for block in heard[-1:]]

    def close(self) -> None:
        """The capture outlives a stalled analysis, so the engine closes it."""
