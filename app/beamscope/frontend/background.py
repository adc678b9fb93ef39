"""Learning a steady background, such as a fan, so that it can be subtracted."""

from collections.abc import Callable, Iterator

import numpy as np

from beamscope.base.errors import InputError
from beamscope.frontend.frames import Frames, as_samples
from beamscope.frontend.iq import IqFrames, as_iq, frames_of
from beamscope.frontend.recording import Stream, blocks
from beamscope.frontend.statistics import Measures, Statistics, Total
from beamscope.plan.plan import Plan

LEARNING_S = 3.0
_LONGEST_S = 10.0  # of a recording: its samples are kept, and more would steady the mean little
_MOST_IQ = 2**17  # samples, likewise


class Background:
    """It is kept as samples, so that it outlasts a change of settings."""

    def __init__(self, plan: Plan, measures: Callable[[], Measures]) -> None:
        self._plan, self._new_measures = plan, measures
        self.forget()

    def forget(self) -> None:
        self._blocks: list[np.ndarray] = []
        self._wanted = 0  # samples still to come
        self.statistics: Statistics | None = None

    def learn(self, sample_count: int | None = None) -> None:
        """Take the next samples, by default a few seconds of them, as the background."""
        self.forget()
        self._wanted = sample_count or max(round(LEARNING_S * self._plan.sample_rate), self._plan.frame_size)
        if self._plan.carrier_hz:
            self._wanted = min(self._wanted, _MOST_IQ)
        self._frames, self._measures, self._total = frames_of(self._plan), self._new_measures(), Total()

    def learn_from(self, stream: Stream) -> None:
        """Take the start of a recording, made with the same array and sample rate, as the background."""
        plan = self._plan
        if stream.sample_rate != plan.sample_rate:
            rates = f"{stream.sample_rate:g} Hz, and the sound's {plan.sample_rate:g} Hz"
            raise InputError(f"the background {stream.name} has a sample rate of {rates}")
        heard = list(blocks(stream, 0, _MOST_IQ if plan.carrier_hz else round(_LONGEST_S * plan.sample_rate)))
        self.learn(sum(map(len, heard)))
        try:
            for block in heard:
                self.hear(as_iq(block) if plan.carrier_hz else as_samples(block))
            if self.statistics is None:
                raise InputError("it is too short")
        except InputError as error:
            self.forget()
            raise InputError(f"the background {stream.name}: {error}") from None

    def adopt(self, other: "Background") -> None:
        """Learn from what `other` heard, on the same input."""
        if other.state != "none":
            self.learn(other._wanted + sum(map(len, other._blocks)))
            for block in other._blocks:
                self.hear(block)

    @property
    def state(self) -> str:
        return "learning" if self._wanted else "learnt" if self.statistics else "none"

    @property
    def sound(self) -> tuple[np.ndarray, ...]:
        """The blocks from which it was learnt."""
        return tuple(self._blocks) if self.statistics else ()

    def hear(self, block: np.ndarray) -> None:
        if not self._wanted:
            return
        samples = block[: self._wanted].copy()
        for *_, latest in self._frames.measured(samples, self._measures):
            self._total.add(latest)
        self._blocks.append(samples)
        self._wanted -= len(samples)
        if not self._wanted:
            if isinstance(self._frames, IqFrames) and (rest := self._frames.measured_rest(self._measures)):
                self._total.add(rest[2])
            self.statistics = self._total.mean

    def snapshots(self) -> Iterator[np.ndarray]:
        """Yield its updates' snapshots again."""
        frames = Frames.of(self._plan)
        return (snapshots for block in self._blocks for _, snapshots in frames.updates(block))
