"""The array check as it follows a stream."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from beamscope.check.fit import Arrivals
from beamscope.check.judge import Steps, judge
from beamscope.check.offsets import Excerpt
from beamscope.check.repairs import out_of_step
from beamscope.check.sampler import Sampler
from beamscope.check.tdoa import TdoaEstimator, Wave
from beamscope.check.tuning import SAMPLING
from beamscope.check.verdict import Verdict
from beamscope.geometry.array import Array
from beamscope.geometry.limits import aperture_m, device_warnings


class ArrayCheck:
    """Feed it contiguous float32 blocks shaped (samples, all channels), and read `verdict` at any time.

    A `thorough` check looks at all of the sound, and judges only when it is finished.
    """

    def __init__(
        self, array: Array, sample_rate: float, left_out: Collection[int] = (), thorough: bool = False
    ) -> None:
        self._array, self._sample_rate, self._thorough = array, sample_rate, thorough
        self._microphones = np.array([index for index in range(len(array)) if index + 1 not in left_out])
        self._start_s = 0.0
        self._begin(array.least_channels)

    def _begin(self, channel_count: int) -> None:
        self._channel_count = channel_count
        self._sampler = Sampler(self._array, self._microphones, self._sample_rate, channel_count, self._thorough)
        self._sampler.restart(self._start_s)
        self._excerpt = Excerpt(self._microphones, self._sampler.channels, self._sample_rate)
        self._judging: Iterator[None] | None = None
        self._judged_segments, self._due_segments = 0, SAMPLING.first_segments
        self._noisy_count = self._excerpts = 0
        self._judged = self.verdict = Verdict()

    def restart(self, start_s: float) -> None:
        """Pass over a gap or a seek. What was learnt of the array stays."""
        self._start_s = start_s
        self._sampler.restart(start_s)

    def passes_over(self, count: int) -> bool:
        """Skip so many samples in place of a `feed`, if it has no use for them."""
        stretches = self._sampler.stretches
        if count > stretches.skip or self._excerpt.room or self._sampler.noise.muted:
            return False
        stretches.skip -= count
        return True

    def feed(self, block: np.ndarray) -> np.ndarray:
        """Return the block, or a copy in which the noisy microphones are silent."""
        if block.shape[1] != self._channel_count:
            self._begin(block.shape[1])
        sampler, cleaned, rest = self._sampler, block, block
        while True:
            count, stretch = sampler.stretches.take(rest)
            if self._excerpt.room:
                self._excerpt.feed(rest[:count])
            if sampler.noise.muted:
                cleaned = block.copy() if cleaned is block else cleaned
                cleaned[len(block) - len(rest) :][:count, sampler.noise.muted] = 0
            if stretch is None:
                return cleaned
            sampler.read(stretch)
            self._work()
            rest = rest[count:]

    def finish(self) -> Verdict:
        """Judge all that was fed, at the end of a recording."""
        self._sampler.flush()
        for _ in self._judgement() if self._sampler.taken > self._judged_segments else self._judging or ():
            pass
        self._judging = None
        self._publish()
        return self.verdict

    def _work(self) -> None:
        """Take a judgement some steps further: 20 ms of work at most."""
        if not self._judging and not self._thorough and self._sampler.taken >= self._due_segments:
            self._judging = self._judgement()
        if self._judging:
            steps = int(np.clip(512 // self._channel_count, 1, 16))
            if len(list(islice(self._judging, steps))) < steps:
                self._judging = None
                self._publish()
        if len(self._sampler.noise.findings) != self._noisy_count:
            self._publish()

    def _judgement(self) -> Iterator[None]:
        array, sampler = self._array, self._sampler
        self._judged_segments = sampler.taken
        steady = [selection.steady for selection in sampler.selections]
        if not steady or np.sum(~sampler.noise.noisy) < 2:
            return
        arrivals = yield from self._arrivals()
        first = arrivals.waves[0] if arrivals.waves else None
        verdict = (yield from judge(array, arrivals, steady=bool(np.mean(steady) >= 0.25))) if first else Verdict()
        heard_by_all = first and verdict.sources and first.heard[sampler.channels].all()
        worth_a_try = self._excerpts < 2 or not all(steady)  # sound that never changes shows nothing new
        if worth_a_try and not (heard_by_all or verdict.moved):
            self._excerpts += 1
            seen_s = 0.1 / sampler.analyser.bin_hz  # a delay of this much of a frame still shows in its bins
            allowed_s = max(seen_s, 2 * aperture_m(array) / array.speed_of_sound)
            if strays := (yield from self._excerpt.strays(allowed_s, exempt=first.shadowed if first else ())):
                verdict = Verdict(sources=1, findings=(out_of_step(array, *strays),))
        if verdict.sources or verdict.findings or not self._judged.sources:  # poor sound refutes nothing
            self._judged = verdict

    def _arrivals(self) -> Steps[Arrivals]:
        sampler = self._sampler
        bin_wavenumber = 2 * np.pi * sampler.analyser.bin_hz / self._array.speed_of_sound
        estimator, waves = TdoaEstimator(sampler.selections, sampler.sounding(), bin_wavenumber), list[Wave]()
        arrivals = Arrivals(estimator, waves, self._microphones[~sampler.noise.noisy], sampler.alive())
        for wave in estimator.waves():
            if wave:
                waves.append(arrivals.with_shadow(self._array, wave))
            yield
        return arrivals

    def _publish(self) -> None:
        """Join the noisy channels to the judgement, and set the pace by the result."""
        judged, noisy = self._judged, self._sampler.noise.findings
        if device_warnings(self._array, self._channel_count) and judged.has("order"):
            judged = Verdict(judged.fit, judged.sources)  # another board's order is no order to restore
        late = {n for finding in judged.findings if finding.kind == "unsynchronised" for n in finding.microphones}
        findings = [*judged.findings, *(finding for index, finding in noisy.items() if index + 1 not in late)]
        now = {(finding.kind, finding.microphones): finding for finding in findings}
        # A finding that stands keeps its words, so that it is told once; but those of a move name the new channels.
        told = {(each.kind, each.microphones): each for each in self.verdict.findings if not judged.moved}
        self.verdict = replace(judged, findings=tuple(told.get(key, finding) for key, finding in now.items()))
        self._noisy_count = len(noisy)

        schedule, done = self._sampler.schedule, self._judged_segments
        schedule.judged = judged.sources > 0
        schedule.fitted = schedule.judged and not findings
        more = (3 if schedule.judged else 1) * done
        self._due_segments = done + int(np.clip(more, SAMPLING.first_segments, SAMPLING.kept_segments))
