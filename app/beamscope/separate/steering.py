"""How a sound from one direction reaches each microphone."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from beamscope.base.errors import InputError
from beamscope.base.units import LARGEST_SAMPLE, check_sample_rate
from beamscope.geometry.array import Array
from beamscope.geometry.axes import Direction
from beamscope.plan.settings import FOCUS_RANGE_M

_LONGEST_FRAME = 2**16


@dataclass(frozen=True, eq=False)
class Arrival:
    """A source's sound at each microphone, relative to the same sound at the array's centre."""

    lags: np.ndarray  # samples; positive is later
    amplitudes: np.ndarray
    breadth_s: float  # the array's RMS size as the source sees it, in travel time: a line end-on has none


class Steering:
    """The microphones in use, at one sample rate and focus. Frames last at least `frame_s`."""

    def __init__(
        self, array: Array, sample_rate: float, focus_m: float | None, left_out: Collection[int], frame_s: float
    ) -> None:
        check_sample_rate(sample_rate)
        nearest_m, farthest_m = FOCUS_RANGE_M
        if focus_m is not None and not nearest_m <= focus_m <= farthest_m:
            raise InputError(f"the focus must be a distance from {nearest_m:g} to {farthest_m:g} m, not {focus_m}")
        numbers = range(1, len(array) + 1)
        if unknown := [number for number in left_out if number not in numbers]:
            raise InputError(f"cannot leave out microphone {unknown[0]}: the array has 1 to {len(array)}")
        self._used = np.array([number - 1 for number in numbers if number not in left_out], dtype=int)
        if not len(self._used):
            raise InputError("every microphone is left out")

        self._array, self._focus_m = array, focus_m
        self.sample_rate = sample_rate
        self.numbers, self.count = self._used + 1, len(self._used)
        self.damaged = False  # whether `pick` has met a damaged sample
        self._positions_m = array.centred_m[self._used]
        self._gains = (10 ** (np.array(array.gains_db or [0.0] * len(array)) / 20))[self._used].astype(np.float32)
        self._delays_s = np.array(array.delays_s or [0.0] * len(array))[self._used]
        self.spread_s = float(np.linalg.norm(self._positions_m.std(axis=0))) / array.speed_of_sound

        reach_s = np.linalg.norm(self._positions_m, axis=1).max() / array.speed_of_sound + np.abs(self._delays_s).max()
        # Every lag stays within an eighth of a frame, which the filters and the framing rely on.
        self.frame = 2 ** math.ceil(math.log2(max(frame_s * sample_rate, 8 * reach_s * sample_rate, 256)))
        self.hop = self.frame // 2
        if self.frame > _LONGEST_FRAME:
            raise InputError(
                f"the array is too large to steer: its delays reach {reach_s:.3g} s, and the limit at this sample "
                f"rate is {_LONGEST_FRAME / 8 / sample_rate:.3g} s. Are its positions in the right unit?"
            )

    def pick(self, block: np.ndarray, offsets: np.ndarray | float = 0.0) -> np.ndarray:
        """Turn (frames, channels) into calibrated (microphones, frames), less `offsets`; damaged samples become 0."""
        if block.ndim != 2:
            raise InputError(f"a block must be shaped (frames, channels), not {block.shape}")
        signals = np.array(block.T[self._array.columns(block.shape[1])[self._used]], dtype=np.float32, order="C")
        damaged = ~(np.abs(signals) < LARGEST_SAMPLE)
        self.damaged |= bool(damaged.any())
        signals[damaged] = 0
        signals *= self._gains[:, None]
        signals -= np.reshape(offsets, (-1, 1))
        signals[damaged] = 0
        return signals

    def arrival(self, direction: Direction) -> Arrival:
        """Return a plane wave's arrival or, with a focus, that of a spherical wave from so far away."""
        axes = self._array.axes
        if len(direction) != len(axes.keys) or not np.isfinite(direction).all():
            wanted = "one angle" if axes.kind == "line" else "an azimuth and an elevation"
            raise InputError(f"a direction for this array is {wanted}, in degrees")
        toward = axes.vectors(direction)
        along_m, speed = self._positions_m @ toward, self._array.speed_of_sound
        if self._focus_m is None:
            paths_m, amplitudes = -along_m, np.ones(self.count)
        else:
            squares = np.sum(self._positions_m**2, axis=1)
            ratios = np.linalg.norm(toward - self._positions_m / self._focus_m, axis=1)
            paths_m = (squares / self._focus_m - 2 * along_m) / (ratios + 1)  # stays exact for a distant focus
            amplitudes = 1 / np.maximum(ratios, 0.1)
        breadth_m = float(np.linalg.norm(np.cross(self._positions_m, toward).std(axis=0)))
        # A microphone whose calibration delays it is one that hears every source that much too early.
        return Arrival((paths_m / speed - self._delays_s) * self.sample_rate, amplitudes, breadth_m / speed)
