"""Sampling a stream for the check: frequent probes of its levels, and a few segments for their bins."""

import math

import numpy as np

from beamkernels.frontend.channels import probe
from beamscope.check.noise import NoiseWatch
from beamscope.check.segments import LEAST_FRAMES, Segments, Selection
from beamscope.check.tuning import NOISE, SAMPLING, TINY
from beamscope.frontend.csm import DEAD_SHARE
from beamscope.frontend.stretches import Stretches
from beamscope.geometry.array import Array


class Schedule:
    """When to take a segment: often at first and in doubt. A token bucket limits the rate, whatever the sound."""

    def __init__(self) -> None:
        self._tokens, self._floor, self._waited_s = float(SAMPLING.kept_segments), math.inf, 0.0
        self.judged = self.fitted = False  # whether a judgement had a clear sound; and found no fault

    def wants(self, passed_s: float, power: float, doubt: bool, taken: int) -> bool:
        """Take a probe's loudest power, whether a channel is in doubt, and the count of segments so far."""
        refill_s = SAMPLING.refill_s[self.fitted]
        self._tokens = min(self._tokens + passed_s / refill_s, SAMPLING.kept_segments)
        self._waited_s += passed_s
        self._floor = min(self._floor * SAMPLING.floor_rise + TINY, power)
        sounds = power > NOISE.loud * self._floor
        if doubt:
            wanted = self._tokens > -SAMPLING.kept_segments / 2
        elif self.judged:
            wanted = self._tokens >= 1 and self._waited_s > (SAMPLING.gap_s if sounds else refill_s)
        else:
            wanted = self._tokens >= 1 and (sounds or taken < 2 * SAMPLING.first_segments or self._waited_s > refill_s)
        if wanted := wanted and (doubt or power > 0):
            self._tokens, self._waited_s = self._tokens - 1, 0.0
        return wanted


class Sampler:
    """Keeps the best segments of an input with a fixed number of channels. A `thorough` one tries them all."""

    def __init__(
        self, array: Array, microphones: np.ndarray, sample_rate: float, channel_count: int, thorough: bool
    ) -> None:
        self._sample_rate, self._thorough = sample_rate, thorough
        self.channels = array.columns(channel_count)[microphones]
        self._left_out = np.delete(array.columns(channel_count), microphones)
        self.analyser, self.schedule = Segments(array, sample_rate), Schedule()
        self.noise = NoiseWatch(array, microphones, self.channels, self.analyser)
        self.selections: list[Selection] = []
        self._worths: list[float] = []
        self.taken = 0
        self._energies = np.zeros(channel_count)
        self._period = max(round(SAMPLING.probe_s * sample_rate), SAMPLING.probe_size)
        self._segment_size = (SAMPLING.segment_frames + 1) * self.analyser.hop
        probe(np.zeros((1, channel_count), np.float32), self.channels, self._energies, self.noise.levels.copy())
        self.restart(0.0)

    def restart(self, start_s: float) -> None:
        self._start_s, self._passed = start_s, 0  # samples before the stretch
        self.stretches, self._opening = Stretches(SAMPLING.probe_size), list[np.ndarray]()

    def read(self, stretch: np.ndarray) -> None:
        """Take what `stretches` gave: a probe, or the rest of a segment that began with one."""
        size, period = len(stretch), self._period * (2 if self.schedule.fitted and not self.noise.doubt else 1)
        if self._opening:
            segment = np.concatenate([self._opening.pop(), stretch])
            size = len(segment)
            for start in range(period, size - SAMPLING.probe_size, period):
                self._probe(segment[start : start + SAMPLING.probe_size], start)
            self._select(segment)
        else:
            loudest = self._probe(stretch, 0)
            if self._thorough or self.schedule.wants(period / self._sample_rate, loudest, self.noise.doubt, self.taken):
                self._opening.append(stretch.copy())
                self.stretches.ask(0, self._segment_size - size)
                return
        skip = -size % period
        self._passed += size + skip
        self.stretches.ask(skip, SAMPLING.probe_size)

    def flush(self) -> None:
        """Use a segment that the end of the input cut short."""
        parts = self._opening + self.stretches.parts
        size = sum(map(len, parts))
        if size >= (LEAST_FRAMES + 1) * self.analyser.hop:
            self._select(np.concatenate(parts))
        self.restart(self._time_s(size))

    def alive(self) -> np.ndarray:
        """Tell which channels have had a signal."""
        return self._energies > DEAD_SHARE * self._median_energy()

    def sounding(self) -> np.ndarray:
        """Return the channels that carry the sound: the microphones', unless some are dead or others far louder."""
        loudest = np.argsort(self._energies)[-len(self.channels) :]
        if self._energies[loudest[0]] > NOISE.loud**2 * self._median_energy():
            return np.sort(loudest)
        usable, own = self.alive(), self.channels[~self.noise.noisy]
        usable[self._left_out] = usable[self.channels[self.noise.noisy]] = False
        return own if usable[own].all() or usable.sum() < 2 else np.flatnonzero(usable)

    def _probe(self, samples: np.ndarray, start: int) -> float:
        loudest, rise = probe(samples, self.channels, self._energies, self.noise.levels)
        if rise > NOISE.loud or self.noise.doubt or self.noise.findings:
            self.noise.hear_levels(self._time_s(start))
        return loudest

    def _select(self, samples: np.ndarray) -> None:
        channels = self.sounding()
        guide = channels[np.argsort(self._energies[channels])[len(channels) // 2]]
        selection = self.analyser.select(samples, channels, guide)
        self.noise.hear_segment(self._time_s(0), samples, selection)
        self.taken += 1
        if (weight := float(selection.weights.sum())) > 0:
            freshness = 0 if self._thorough else self.taken / (2 * SAMPLING.kept_segments)
            self.selections.append(selection)
            self._worths.append(math.log(weight) + freshness)
        if len(self.selections) > SAMPLING.kept_segments * (4 if self._thorough else 1):
            worst = int(np.argmin(self._worths))
            del self.selections[worst], self._worths[worst]

    def _median_energy(self) -> float:
        return np.sort(self._energies[self.channels])[len(self.channels) // 2]

    def _time_s(self, start: int) -> float:
        return self._start_s + (self._passed + start) / self._sample_rate
