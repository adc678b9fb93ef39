"""The array check as it follows a stream."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from beamscope.check.fit import Arrivals
from beamscope.check.judge import Steps, judge
from beamscope.check.repairs import out_of_step
from beamscope.check.sampler import Sampler
from beamscope.check.verdict import Verdict
from beamscope.check.waves import CoherentCells
from beamscope.geometry.array import Array
from beamscope.geometry.limits import aperture_m, device_warnings

_STEP_CHANNELS = 512  # steps of a judgement in one tick, times the channels: some 20 ms of work at most
_FEWEST_COUNTED = 32  # a step costs about the same for fewer channels
_STEADY_SHARE = 0.25  # of the looks, for noise to be there throughout
_EXCERPTS = 2  # of a sound that never changes, before the search for long offsets gives up
_SEEN_FRAMES = 0.1  # a delay of this much of a frame still shows in the cells


class ArrayCheck:
    """Feed it float blocks shaped (samples, all channels), and read `verdict` at any time.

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
        self._sampler = Sampler(self._array, self._microphones, self._sample_rate, channel_count, self._thorough)
        self._sampler.restart(self._start_s)
        self._judging: Iterator[None] | None = None
        self._noisy_count = self._excerpts = 0
        self._judged = Verdict()
        self.verdict = Verdict()

    def restart(self, start_s: float) -> None:
        """Pass over a gap or a seek. What was learnt of the array stays."""
        self._start_s = start_s
        self._sampler.restart(start_s)

    def feed(self, block: np.ndarray) -> np.ndarray:
        """Return the block, or a copy in which the noisy microphones are silent."""
        if block.shape[1] != self._sampler.channel_count:
            self._begin(block.shape[1])
        return self._sampler.feed(block, self._tick)

    def finish(self) -> Verdict:
        """Judge all that was fed, at the end of a recording."""
        self._sampler.flush()
        for _ in self._judgement() if self._sampler.schedule.unjudged else self._judging or ():
            pass
        self._judging = None
        self._publish()
        return self.verdict

    def _tick(self) -> None:
        sampler = self._sampler
        if not self._judging and sampler.schedule.judgement_is_due(settled=self.verdict.sources > 0):
            self._judging = self._judgement()
        if self._judging:
            steps = max(_STEP_CHANNELS // max(len(sampler.columns), _FEWEST_COUNTED), 1)
            if len(list(islice(self._judging, steps))) < steps:
                self._judging = None
                self._publish()
        if len(sampler.noise.findings) != self._noisy_count:
            self._publish()

    def _judgement(self) -> Iterator[None]:
        sampler = self._sampler
        sampler.schedule.judged()
        if not sampler.looks or sampler.noise.sound.sum() < 2:
            return
        verdict, heard_by_all = yield from self._by_waves()
        worth_a_try = self._excerpts < _EXCERPTS or not all(look.steady for look in sampler.looks)
        if worth_a_try and not (heard_by_all or verdict.moved):
            self._excerpts += 1
            crossing_s = aperture_m(self._array) / self._array.speed_of_sound
            allowed_s = max(_SEEN_FRAMES / sampler.picker.bin_hz, 2 * crossing_s)
            if strays := (yield from sampler.excerpt.strays(allowed_s)):
                verdict = Verdict(sources=1, findings=(out_of_step(self._array, *strays),))
        if verdict.sources or verdict.findings or not self._judged.sources:  # poor sound refutes nothing
            self._judged = verdict

    def _by_waves(self) -> Steps[tuple[Verdict, bool]]:
        """Also return whether every microphone hears the strongest wave."""
        array, sampler, sound = self._array, self._sampler, self._sampler.noise.sound
        steady = bool(np.mean([look.steady for look in sampler.looks]) >= _STEADY_SHARE)
        cells = CoherentCells(
            sampler.looks, sampler.beam_rows(), 2 * np.pi * sampler.picker.bin_hz / array.speed_of_sound
        )
        waves = []
        for wave in cells.waves():
            if wave and wave.heard[sampler.rows[sound]].sum() >= 2:
                waves.append(wave)
            yield
        if not waves:
            return Verdict(), False
        alive = np.zeros(len(array), bool)
        alive[self._microphones] = sampler.alive()[sampler.rows]
        evidence = Arrivals(cells, waves, self._microphones[sound], sampler.columns, sampler.channel_count)
        verdict = yield from judge(array, evidence, steady, alive)
        return verdict, bool(verdict.sources and waves[0].heard[sampler.rows].all())

    def _publish(self) -> None:
        """Join the noisy channels to the judgement. A finding that stands keeps its words, so that it is told once."""
        judged, noisy = self._judged, self._sampler.noise.findings
        if device_warnings(self._array, self._sampler.channel_count) and judged.has("order"):
            judged = Verdict(judged.fit, judged.sources)  # another board's order is no order to restore
        late = {n for finding in judged.findings if finding.kind == "unsynchronised" for n in finding.microphones}
        findings = [*judged.findings, *(finding for index, finding in noisy.items() if index + 1 not in late)]
        now = {(finding.kind, finding.microphones): finding for finding in findings}
        told = {(finding.kind, finding.microphones): finding for finding in self.verdict.findings}
        if judged.moved:  # its words name the new channels
            told = {}
        self.verdict = replace(judged, findings=tuple(told.get(key, finding) for key, finding in now.items()))
        self._noisy_count = len(noisy)
