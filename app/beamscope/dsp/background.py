"""Learning a steady background, such as a fan, so that it can be subtracted."""

import numpy as np
from numpy.typing import ArrayLike

from beamscope.dsp.frames import Frames
from beamscope.dsp.statistics import Measure, Statistics, Total
from beamscope.plan.plan import Plan

LEARNING_S = 3.0


class Background:
    """It is kept as samples, so that it outlasts a change of settings."""

    def __init__(self, plan: Plan, measures: set[Measure]) -> None:
        self._plan, self._measures = plan, measures
        self.forget()

    def forget(self) -> None:
        self._blocks: list[np.ndarray] = []
        self._wanted = 0  # samples still to come
        self.statistics: Statistics | None = None

    def learn(self) -> None:
        """Take the next few seconds as the background."""
        self.forget()
        self._wanted = max(round(LEARNING_S * self._plan.sample_rate), self._plan.frame_size)
        self._frames, self._total = Frames(self._plan), Total()

    def adopt(self, other: "Background") -> None:
        """Learn from what `other` heard, on the same input."""
        if other.state != "none":
            self.learn()
            for block in other._blocks:
                self.hear(block)

    @property
    def state(self) -> str:
        return "learning" if self._wanted else "learnt" if self.statistics else "none"

    def hear(self, block: ArrayLike) -> None:
        if not self._wanted:
            return
        samples = np.asarray(block)[: self._wanted].copy()
        for _, snapshots in self._frames.updates(samples):
            self._total.add(Statistics.of(snapshots, self._measures))
        self._blocks.append(samples)
        self._wanted -= len(samples)
        if not self._wanted:
            self.statistics = self._total.mean
