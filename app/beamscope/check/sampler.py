"""Sampling a stream for the check: cheap glances at its levels, and a few closer looks."""

import math
from collections.abc import Callable

import numpy as np

from beamscope.base.units import LARGEST_SAMPLE
from beamscope.check.cells import LEAST_FRAMES, CellPicker, Look
from beamscope.check.noise import NoiseWatch
from beamscope.check.offsets import Excerpt
from beamscope.check.schedule import Schedule
from beamscope.frontend.csm import DEAD_SHARE
from beamscope.geometry.array import Array

_TICK_S = 0.1  # between glances
_GLANCE = 128  # samples
_WINDOW_FRAMES = 11  # for a look: two ticks, at the usual frame size
_KEPT_LOOKS, _THOROUGH_LOOKS = 24, 96
_MEMORY_LOOKS = 60  # a look this much older must be e times as good to stay
_SPARE_CHANNELS = 8  # beyond twice the microphones; a larger input is no board whose channels move


class Sampler:
    """Keeps a bounded sample of an input with a fixed number of channels. How the blocks are cut changes nothing."""

    def __init__(
        self, array: Array, microphones: np.ndarray, sample_rate: float, channel_count: int, thorough: bool
    ) -> None:
        self._sample_rate, self._thorough, self.channel_count = sample_rate, thorough, channel_count
        self._mapped = mapped = array.columns(channel_count)
        whole = channel_count <= 2 * len(array) + _SPARE_CHANNELS
        self.columns = np.arange(channel_count) if whole else np.sort(mapped[microphones])  # those that are sampled
        self._taken = slice(None) if whole else self.columns
        self.rows = np.searchsorted(self.columns, mapped[microphones])  # each microphone's place among them
        self._left_out = np.isin(self.columns, np.delete(mapped, microphones))
        self.picker = CellPicker(array, sample_rate)
        self.schedule = Schedule(thorough, self.picker.frame_size * len(self.columns))
        self.noise = NoiseWatch(array, microphones, self.picker)
        self.excerpt = Excerpt(microphones, mapped[microphones], sample_rate)
        self.looks: list[Look] = []
        self._worths: list[float] = []
        self._energies = np.zeros(len(self.columns))
        self._tick = max(round(_TICK_S * sample_rate), _GLANCE)
        self._window = np.empty(((_WINDOW_FRAMES + 1) * self.picker.frame_size // 2, len(self.columns)), np.float32)
        self.restart(0.0)

    def restart(self, start_s: float) -> None:
        self._start_s, self._passed = start_s, 0  # samples before the first that is held
        self._held, self._wanted = 0, _GLANCE  # negative while samples are skipped

    def feed(self, block: np.ndarray, on_tick: Callable[[], None]) -> np.ndarray:
        """Return the block, or a copy in which the noisy microphones are silent."""
        cleaned, start = block, 0
        while start < len(block):
            end = min(len(block), start + (self._wanted - self._held if self._held >= 0 else -self._held))
            if self.excerpt.room:
                self.excerpt.feed(block[start:end])
            if self._held >= 0:
                self._window[self._held : self._held + end - start] = block[start:end, self._taken]
            if self.noise.muted:
                cleaned = block.copy() if cleaned is block else cleaned
                cleaned[start:end, self._mapped[self.noise.muted]] = 0
            start, self._held = end, self._held + end - start
            if self._held == self._wanted and self._step():
                on_tick()
        return cleaned

    def flush(self) -> None:
        """Look at a window that the end of the input cut short."""
        if self._held >= (LEAST_FRAMES + 1) * self.picker.frame_size // 2:
            self._look(self._window[: self._held])
        self.restart(self._time_s(self._held))

    def alive(self) -> np.ndarray:
        """Tell which of the sampled channels have had a signal."""
        return self._energies > DEAD_SHARE * np.sort(self._energies[self.rows])[len(self.rows) // 2]

    def beam_rows(self) -> np.ndarray:
        """Return the channels that carry the sound: the microphones', or any where some of those are dead."""
        usable, sound = self.alive() & ~self._left_out, self.noise.sound
        usable[self.rows[~sound]] = False
        if usable[self.rows[sound]].all() or usable.sum() < 2:
            return self.rows[sound]
        return np.flatnonzero(usable)

    def _step(self) -> bool:
        """Use what is held. Return False if that was a glance which now grows into a window."""
        if self._wanted == len(self._window):
            for start in range(self._tick, self._wanted - _GLANCE, self._tick):
                self._glance(start)
            self._look(self._window)
        elif self._glance(0):
            self._wanted = len(self._window)
            return False
        stride = math.ceil(self._wanted / self._tick) * self._tick
        self._passed, self._held, self._wanted = self._passed + stride, self._wanted - stride, _GLANCE
        return True

    def _glance(self, start: int) -> bool:
        """Measure the levels. Return whether a look is wanted."""
        samples = self._window[start : start + _GLANCE]
        with np.errstate(all="ignore"):
            slopes = samples[1:] - samples[:-1]  # with no offset or rumble
            powers = np.einsum("ij,ij->j", slopes, slopes)
        if not (loudest := float(powers.max())) < LARGEST_SAMPLE**2:
            powers = np.where(powers < LARGEST_SAMPLE**2, powers, 0)
            loudest = float(powers.max())
        self._energies += powers
        doubt = self.noise.hear_levels(self._time_s(start), powers[self.rows])
        return self.schedule.wants_look(self._tick / self._sample_rate, loudest, doubt)

    def _look(self, window: np.ndarray) -> None:
        if not -LARGEST_SAMPLE < window.min() <= window.max() < LARGEST_SAMPLE:
            window = np.where(np.abs(window) < LARGEST_SAMPLE, window, 0)
        rows = self.beam_rows()
        look = self.picker.look(window, rows, guide=rows[np.argsort(self._energies[rows])[len(rows) // 2]])
        self.schedule.looked(doubt=self.noise.hear_window(self._time_s(0), window, self.rows, look))
        if (weight := float(look.weights.sum())) > 0:
            self.looks.append(look)
            self._worths.append(math.log(weight) + (0 if self._thorough else self.schedule.looks / _MEMORY_LOOKS))
        if len(self.looks) > (_THOROUGH_LOOKS if self._thorough else _KEPT_LOOKS):
            worst = self._worths.index(min(self._worths))
            del self.looks[worst], self._worths[worst]

    def _time_s(self, start: int) -> float:
        return self._start_s + (self._passed + start) / self._sample_rate
