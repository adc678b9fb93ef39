"""A recording's steady tones, from frames several times as long as the analysis's own.

Whatever lasts shows in a few frames as well as in all. So only a few are kept, spread evenly over the recording, and a
long one costs hardly more than a short one. Speech and claps are in too few of them to count.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from beamscope.frontend.frames import Frames
from beamscope.plan.plan import Plan

_FRAME_S = 0.17  # bins about 6 Hz apart
_FEWEST_FRAMES, _MOST_FRAMES = 3, 16
_AROUND_BINS = 16  # to either side, whose median is the noise beneath a tone
_PROMINENCE = 20.0  # over that noise
_FAINTEST = 0.003  # of the band's power
_POWER_ERROR = 0.1  # a bin that the tones explain this nearly is all theirs


class Tone(NamedTuple):
    frequency_hz: float
    power: float  # the microphones' mean square
    plan: Plan  # of the long frames, with only the three bins of its peak
    snapshots: np.ndarray  # in those bins


class ToneBins(NamedTuple):
    """Where the tones lie among the analysis's own bins, over which each spreads."""

    frequencies_hz: np.ndarray
    shares: np.ndarray  # (tones, bins): of each bin's power
    within_band: np.ndarray  # of each tone's power: the rest spreads into bins that are not analysed

    @classmethod
    def of(cls, tones: list[Tone], plan: Plan, mean_powers: np.ndarray) -> "ToneBins":
        frequencies_hz, powers = np.array([tone[:2] for tone in tones]).T
        off = (plan.steering.frequencies_hz - frequencies_hz[:, None]) / plan.bin_hz
        lobes = (np.sinc(off) + (np.sinc(off - 1) + np.sinc(off + 1)) / 2) ** 2 / 1.5  # Hann's; each sums to 1
        parts = powers[:, None] * lobes
        whole = np.maximum(parts.sum(axis=0), (1 - _POWER_ERROR) * mean_powers)
        return cls(frequencies_hz, parts / (whole + 1e-30), lobes.sum(axis=1))


class ToneFinder:
    """It follows one recording."""

    def __init__(self, plan: Plan) -> None:
        size = _long_frame_size(plan)
        low, high = (edge_hz * size / plan.sample_rate for edge_hz in plan.band_hz)
        bins = range(max(math.floor(low) - 1, 1), min(math.ceil(high) + 2, size // 2))
        self._plan = _with_bins(replace(plan, frame_size=size, hop=size, frames_per_update=1), bins)
        self._frames = Frames.of(self._plan)
        self._kept: list[np.ndarray] = []
        self._passed, self._stride = 0, 1  # samples so far; frames from one that is kept to the next

    @staticmethod
    def suits(plan: Plan) -> bool:
        return not plan.carrier_hz and plan.frame_size < _long_frame_size(plan)

    def add(self, samples: np.ndarray) -> None:
        size = self._plan.frame_size
        while len(samples):
            number, within = divmod(self._passed, size)
            piece, samples = samples[: size - within], samples[size - within :]
            self._passed += len(piece)
            if number % self._stride == 0:
                self._kept += [snapshots[0] for _, snapshots in self._frames.updates(piece)]
            if len(self._kept) > _MOST_FRAMES:
                self._kept, self._stride = self._kept[::2], 2 * self._stride

    def tones(self) -> list[Tone]:
        """Return them in order of frequency."""
        if len(self._kept) < _FEWEST_FRAMES:
            return []
        powers = np.median([np.mean(np.abs(frame) ** 2, axis=0) for frame in self._kept], axis=0)
        around = np.lib.stride_tricks.sliding_window_view(np.pad(powers, _AROUND_BINS, "reflect"), 2 * _AROUND_BINS + 1)
        least = np.maximum(_PROMINENCE * np.median(around, axis=1), _FAINTEST * powers.sum())
        is_peak = (powers[1:-1] > np.maximum(powers[:-2], least[1:-1])) & (powers[1:-1] >= powers[2:])
        tones = [self._tone(slice(first, first + 3), powers) for first in np.flatnonzero(is_peak)]
        low_hz, high_hz = self._plan.band_hz
        return [tone for tone in tones if low_hz <= tone.frequency_hz <= high_hz]

    def _tone(self, peak: slice, powers: np.ndarray) -> Tone:
        plan = _with_bins(self._plan, self._plan.bins[peak])
        frequency_hz = float(np.average(plan.steering.frequencies_hz, weights=powers[peak]))
        return Tone(frequency_hz, float(powers[peak].sum()), plan, np.array([frame[:, peak] for frame in self._kept]))


def _long_frame_size(plan: Plan) -> int:
    return 2 ** min(max(round(math.log2(_FRAME_S * plan.sample_rate)), 4), 16)


def _with_bins(plan: Plan, bins: range) -> Plan:
    return replace(plan, bins=bins, steering=replace(plan.steering, frequencies_hz=np.array(bins) * plan.bin_hz))
