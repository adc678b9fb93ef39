"""Each track's sound, live: the one separation behind `Separator`, the window's listening and the audio streams."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from beamscope.pipeline.results import Result
from beamscope.plan.plan import Plan
from beamscope.separation.causal import Unmixer

_DELAY_S = 0.16  # the sound waits for its tracks, which are found late. With blocks of 40 ms, that makes 0.2 s


@dataclass(frozen=True, eq=False)
class Piece:
    """The input's samples from `start` up to `stop`, separated."""

    start: int
    stop: int
    sample_rate: float
    signals: dict[int, np.ndarray] = field(repr=False)  # mono float32, for each of the result's tracks
    result: Result = field(repr=False)  # the latest when the piece fell due, and so a little ahead of its sound

    def signal(self, source_id: int | None) -> np.ndarray:
        """Return a track's sound, or silence if there is no such track."""
        return self.signals.get(source_id or 0, np.zeros(self.stop - self.start, np.float32))


class Voices:
    """Pieces have fixed places, and take only the results known by a fixed time. So the blocks' sizes do not matter."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._unmixer = plan, Unmixer(plan.array, plan.sample_rate, plan.settings)
        self.delay = max(int(_DELAY_S * plan.sample_rate), self._unmixer.step + self._unmixer.overhang)
        self._results: deque[tuple[int, Result]] = deque()  # with the sample that completed each
        self._waiting = np.zeros((0, 0), np.float32)  # (microphones, samples) from `_next` on
        self._first = self._next = self._end = 0

    def adapts_to(self, plan: Plan) -> bool:
        """Take other settings of the analysis, unless they change what the microphones give."""
        old, new = self._plan.settings, plan.settings
        if fits := plan.array is self._plan.array and (old.focus_m, old.left_out) == (new.focus_m, new.left_out):
            self._plan = plan
        return fits

    def process(self, first: int, samples: np.ndarray, results: Iterable[Result]) -> list[Piece]:
        """Take (samples, channels) from index `first` on, with their results, and return the pieces that fall due.

        A gap ends the sound before it, and keeps what was learnt.
        """
        if not len(samples):
            return []
        plan, signals = self._plan, self._unmixer.microphones.pick(samples)
        pieces = [] if first == self._end else self.finish()
        if not self._waiting.size:  # the first frames reach further back; a held value gives an offset no step
            self._first, self._next = first, first - self._unmixer.overhang
            self._waiting = np.repeat(signals[:, :1], self._unmixer.overhang, axis=1)
        self._waiting, self._end = np.concatenate([self._waiting, signals], axis=1), first + len(samples)
        half_update = (plan.frame_size + (plan.frames_per_update - 1) * plan.hop) / 2
        self._results.extend((round(result.time_s * plan.sample_rate + half_update), result) for result in results)
        return pieces + self._pieces(self._end - self.delay + 1)

    def finish(self) -> list[Piece]:
        """Return the sound that still waits."""
        if not self._waiting.size:
            return []
        self._waiting = np.pad(self._waiting, ((0, 0), (0, self._unmixer.step + self._unmixer.overhang)), "edge")
        pieces = self._pieces(self._end)
        self._waiting = self._waiting[:, :0]
        return pieces

    def _pieces(self, before: int) -> list[Piece]:
        pieces, unmixer = [], self._unmixer
        while self._next < before and self._results:
            while len(self._results) > 1 and self._results[1][0] <= self._next + self.delay:
                self._results.popleft()
            _, result = self._results[0]
            signals = unmixer.separate(self._waiting[:, : unmixer.step + unmixer.overhang], result.tracks)
            start, stop = max(self._next, self._first), min(self._next + unmixer.step, self._end)
            if start < stop:
                signals = {number: own[start - self._next : stop - self._next] for number, own in signals.items()}
                pieces.append(Piece(start, stop, self._plan.sample_rate, signals, result))
            self._next, self._waiting = self._next + unmixer.step, self._waiting[:, unmixer.step :]
        return pieces
