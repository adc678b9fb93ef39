"""Telling which microphone was tapped."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

_SLICE_S = 0.01
_TAP_SLICES, _REST_SLICES, _SETTLING_SLICES = 6, 25, 10
_BACKGROUND_SHARE = 0.02  # half a second's memory
_RISE = 30.0  # 15 dB over the background
_LEAD = 4.0  # 6 dB over every other channel: a sound through the air is about as loud on all
_FAINTEST = 1e-6  # −60 dB


@dataclass(frozen=True)
class Tap:
    number: int  # counts the taps, so that a second one on the same channel is news
    channel: int | None  # from 1; None when several were about as loud


class TapDetector:
    def __init__(self, channels: Collection[int], sample_rate: float) -> None:
        self._columns = np.array(sorted(channels)) - 1
        self._slice = max(round(_SLICE_S * sample_rate), 2)
        self._waiting = np.zeros((0, len(channels)))
        self._background, self._energy = np.zeros((2, len(channels)))
        self._slice_count = 0
        self._age = _REST_SLICES  # slices since a tap began
        self.latest: Tap | None = None

    def feed(self, block: np.ndarray) -> None:
        """Take samples shaped (frames, all channels)."""
        signals = np.concatenate([self._waiting, np.nan_to_num(block[:, self._columns], posinf=0, neginf=0)])
        whole = len(signals) - len(signals) % self._slice
        self._waiting = signals[whole:]
        for power in signals[:whole].reshape(-1, self._slice, len(self._columns)).var(axis=1):
            self._hear(power)

    def _hear(self, power: np.ndarray) -> None:
        self._slice_count += 1
        self._age += 1
        rises = (power > np.maximum(_RISE * self._background, _FAINTEST)).any()
        if rises and self._age > _REST_SLICES and self._slice_count > _SETTLING_SLICES:
            self._age, self._energy = 0, np.zeros_like(power)
        if self._age < _TAP_SLICES:
            self._energy += np.maximum(power - self._background, 0)
            return
        if self._age == _TAP_SLICES:
            clear = (self._energy * _LEAD > self._energy.max()).sum() == 1
            channel = int(self._columns[self._energy.argmax()]) + 1 if clear else None
            self.latest = Tap(self.latest.number + 1 if self.latest else 1, channel)
        self._background += max(_BACKGROUND_SHARE, 1 / self._slice_count) * (power - self._background)
