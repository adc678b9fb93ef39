"""Keeping time true across lost input. PortAudio says that frames were lost, but only the clock says how many."""

from collections import deque

import numpy as np

from beamscope.io.devices.blocks import Block

_SETTLING_S = 0.1
_MEMORY_S = 2.0  # short against the drift between the device's clock and ours


class Timeline:
    """Numbers the frames. A block can arrive late but never early, so the least lag shows where the stream stands."""

    def __init__(self, sample_rate: float) -> None:
        self._sample_rate = sample_rate
        self._lags: deque[tuple[float, float]] = deque()  # (arrival, arrival less the block's end in stream time)
        self._held: list[tuple[np.ndarray, float]] = []
        self.position = 0
        self.lost_frames = 0

    def place(self, samples: np.ndarray, arrival_s: float, after_loss: bool) -> list[Block]:
        """Return the blocks whose place is now known. After a loss they wait a moment, for a prompt one to come."""
        placed = self.flush() if after_loss else []
        if not (after_loss or self._held):
            return [self._append(samples, arrival_s)]
        self._held.append((samples, arrival_s))
        return placed + (self.flush() if arrival_s - self._held[0][1] >= _SETTLING_S else [])

    def flush(self) -> list[Block]:
        """Place the blocks that wait."""
        held, self._held = self._held, []
        if held and self._lags:
            ends = np.cumsum([len(samples) for samples, _ in held])
            first = min(self._frame_at(arrival_s) - int(end) for (_, arrival_s), end in zip(held, ends, strict=True))
            self._lose(max(first - self.position, 1))
        return [self._append(*entry) for entry in held]

    def pass_time(self, now_s: float) -> None:
        """Count everything up to now as lost, while there is no stream."""
        if not self._lags:  # there never was one
            self._lags.append((now_s, now_s))
        self._lose(max(self._frame_at(now_s) - self.position, 0))

    def _frame_at(self, time_s: float) -> int:
        return round((time_s - min(lag_s for _, lag_s in self._lags)) * self._sample_rate)

    def _lose(self, count: int) -> None:
        self.position += count
        self.lost_frames += count

    def _append(self, samples: np.ndarray, arrival_s: float) -> Block:
        block = Block(self.position, samples)
        self.position = block.end
        self._lags.append((arrival_s, arrival_s - block.end / self._sample_rate))
        while self._lags[0][0] < arrival_s - _MEMORY_S:
            self._lags.popleft()
        return block
