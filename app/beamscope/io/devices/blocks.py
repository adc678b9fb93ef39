"""Samples that know their place in time, so that whatever is lost on the way shows as a gap."""

import threading
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Block(NamedTuple):
    """`samples` is (frames, channels) and is never changed. A block with no frames only says that time has passed."""

    first: int
    samples: np.ndarray

    @property
    def end(self) -> int:
        return self.first + len(self.samples)


class Sinks:
    """Hands each block to whoever wants it. A sink must return at once. Any thread may add or remove one."""

    def __init__(self) -> None:
        self._sinks: dict[Callable[[Block], None], None] = {}

    def add(self, sink: Callable[[Block], None]) -> None:
        self._sinks[sink] = None

    def remove(self, sink: Callable[[Block], None]) -> None:
        self._sinks.pop(sink, None)

    def put(self, block: Block) -> None:
        for sink in self._sinks.copy():
            sink(block)


class BlockQueue:
    """Passes blocks between threads in bounded memory. When full it loses the oldest, or with `catch_up` all."""

    def __init__(self, most_frames: float, *, catch_up: bool = False) -> None:
        self._most_frames, self._catch_up = most_frames, catch_up
        self._blocks: deque[Block] = deque()
        self._filled = threading.Condition()
        self.discarded_frames = 0
        self._frames = self._awaited_end = 0

    def put(self, block: Block) -> None:
        with self._filled:
            if self._blocks and not len(self._blocks[-1].samples):
                self._blocks.pop()
            if self._catch_up and self._frames > self._most_frames:
                while self._blocks:
                    self._discard()
            self._blocks.append(block)
            self._frames += len(block.samples)
            while not self._catch_up and self._frames - len(self._blocks[0].samples) >= self._most_frames:
                self._discard()
            if self._has_awaited():
                self._filled.notify()

    def take(self, wait_s: float = 0.0, end: int = 0) -> list[Block]:
        """Remove and return everything, waiting this long for a block that reaches frame `end`."""
        with self._filled:
            self._awaited_end = end
            self._filled.wait_for(self._has_awaited, wait_s)
            blocks, self._blocks, self._frames = list(self._blocks), deque(), 0
        return blocks

    def peek(self) -> list[Block]:
        with self._filled:
            return list(self._blocks)

    def _has_awaited(self) -> bool:
        return bool(self._blocks) and self._blocks[-1].end >= self._awaited_end

    def _discard(self) -> None:
        count = len(self._blocks.popleft().samples)
        self._frames -= count
        self.discarded_frames += count


def joined(blocks: list[Block]) -> list[Block]:
    """Join the blocks that have no gap between them."""
    runs: list[list[Block]] = []
    for block in blocks:
        if runs and runs[-1][-1].end == block.first:
            runs[-1].append(block)
        else:
            runs.append([block])
    return [run[0] if len(run) == 1 else Block(run[0].first, np.concatenate([b.samples for b in run])) for run in runs]
