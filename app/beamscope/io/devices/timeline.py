"""Keeping time true across lost input. PortAudio may say that samples were lost, but only the clock says how many.

A block's *lag* is its arrival less its end in the stream's own time. A block can arrive late but never early, so the
least lag shows where the stream stands. After a hold-up, a backlog comes in a rush and the lag falls back. After a
loss it stays up, by the length of what is missing. That also reveals the losses that WASAPI and DirectSound never flag.
"""

from collections import deque

import numpy as np

from beamscope.io.devices.blocks import Block

_MEMORY_BLOCKS = 128  # about 2 s: short against the drift between the device's clock and ours
_SETTLING_S = 0.1  # after a flagged loss, time enough for one prompt block to come
_LEAST_HIDDEN_S = 0.03  # the lag moves by up to a block, 20 ms, as blocks slide past the driver's periods
_MOST_DRIFT = 0.005  # crystals differ by a fiftieth of this, but cheap boards divide theirs to a rate that is only near
_STEADY_S = 0.5  # a backlog would have been delivered by then
_STEADY_PARTS = 4  # hold-ups can leave the lag at one level twice by chance, but not this often
_JITTER_S = 0.01  # lags this close count as the same
_LONGEST_HOLD_S = 8.0  # losses in quick succession never let the lag settle


class Timeline:
    """Numbers the samples. Blocks wait while it is in doubt where they belong."""

    def __init__(self, sample_rate: float) -> None:
        self._sample_rate = sample_rate
        self._lags: deque[tuple[float, float]] = deque(maxlen=_MEMORY_BLOCKS)  # (lag, arrival) of the placed blocks
        self._held: list[tuple[np.ndarray, float]] = []  # (samples, arrival)
        self._flagged = False  # a loss is known to lie before the held blocks
        self.position = 0
        self.lost_frames = 0
        self.hidden_count = 0  # losses that nobody flagged

    def place(self, samples: np.ndarray, arrival_s: float, after_loss: bool) -> list[Block]:
        """Return the blocks whose place is now known."""
        placed = self.flush() if after_loss else []
        self._held.append((samples, arrival_s))
        self._flagged |= after_loss
        if not self._lags or (not self._flagged and self._is_prompt()):
            return placed + self._release(len(self._held))
        settled = self._has_stopped_falling(_SETTLING_S if self._flagged else _LONGEST_HOLD_S)
        return placed + (self._after_gap() if settled or self._is_steady(_STEADY_S) else [])

    def flush(self) -> list[Block]:
        """Place the blocks that wait, on the evidence that there is."""
        placed = self._after_gap() if self._held and (self._flagged or self._is_steady(_STEADY_S / 2)) else []
        return placed + self._release(len(self._held))

    def pass_time(self, now_s: float) -> None:
        """Count everything up to now as lost, while there is no stream."""
        if not self._lags:  # there never was one
            self._lags.append((now_s, now_s))
        self._lose(max(self._shortfall(now_s - self.position / self._sample_rate), 0))

    def _is_prompt(self) -> bool:
        """Say whether the latest block shows that nothing is missing before it."""
        (least_s, least_at_s), arrival_s = min(self._lags), self._held[-1][1]
        return bool(self._held_lags()[-1] - least_s < _LEAST_HIDDEN_S + _MOST_DRIFT * (arrival_s - least_at_s))

    def _is_steady(self, span_s: float) -> bool:
        """Say whether the lag has come down to the same level in every part of the latest span."""
        ages_s = self._held[-1][1] - np.array([arrival_s for _, arrival_s in self._held])
        parts, lags_s = ages_s // (span_s / _STEADY_PARTS), self._held_lags()
        least_s = [lags_s[parts == part].min(initial=np.inf) for part in range(_STEADY_PARTS)]
        return bool(max(least_s) < min(least_s) + _JITTER_S)

    def _has_stopped_falling(self, span_s: float) -> bool:
        """Say whether blocks have been held for this long, and half as much sound has come since the least late."""
        since = self._held[self._held_lags().argmin() + 1 :]
        since_s = sum(len(samples) for samples, _ in since) / self._sample_rate
        return self._held[-1][1] - self._held[0][1] >= span_s and since_s >= span_s / 2

    def _after_gap(self) -> list[Block]:
        """Put a gap before the held blocks, and return those that it explains. Another may lie before the rest."""
        lags_s = self._held_lags()
        self.hidden_count += not self._flagged
        self._lose(max(self._shortfall(lags_s.min()), 1))
        return self._release(np.flatnonzero(lags_s < lags_s.min() + _LEAST_HIDDEN_S)[-1] + 1)

    def _held_lags(self) -> np.ndarray:
        ends = self.position + np.cumsum([len(samples) for samples, _ in self._held])
        return np.array([arrival_s for _, arrival_s in self._held]) - ends / self._sample_rate

    def _shortfall(self, lag_s: float) -> int:
        return round((lag_s - min(self._lags)[0]) * self._sample_rate)

    def _lose(self, count: int) -> None:
        self.position += count
        self.lost_frames += count

    def _release(self, count: int) -> list[Block]:
        blocks = []
        for samples, arrival_s in self._held[:count]:
            blocks.append(Block(self.position, samples))
            self.position += len(samples)
            self._lags.append((arrival_s - self.position / self._sample_rate, arrival_s))
        del self._held[:count]
        self._flagged = False
        return blocks
