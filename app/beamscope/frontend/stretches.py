"""Cutting short stretches out of a stream, and passing over the rest at almost no cost."""

import numpy as np


class Stretches:
    """Gives the first `size` samples, and then whatever `ask` names. How the blocks are cut changes nothing."""

    def __init__(self, size: int) -> None:
        self.parts: list[np.ndarray] = []  # of the stretch that is not yet whole
        self.ask(0, size)

    def ask(self, skip: int, size: int) -> None:
        """Want `size` samples, after the next `skip`."""
        self.skip, self._size = skip, size  # both count down

    def take(self, block: np.ndarray) -> tuple[int, np.ndarray | None]:
        """Read the block up to the stretch's end. Return how many samples that was, and the stretch if it is whole."""
        start, stop, count = self.skip, self.skip + self._size, len(block)
        if count <= start:
            self.skip -= count
            return count, None
        if count < stop:
            self.parts.append(block[start:].copy())
            self.skip, self._size = 0, stop - count
            return count, None
        if not self.parts:
            return stop, block[start:stop]
        parts, self.parts = self.parts, []
        return stop, np.concatenate([*parts, block[:stop]])
