"""The microphones that a beam uses: their calibrated signals, and when a sound reaches each."""

import math
from dataclasses import dataclass

import numpy as np

from beamscope.base.errors import InputError
from beamscope.base.iq import NO_SOUND_IN_IQ
from beamscope.base.units import LARGEST_SAMPLE, check_sample_rate
from beamscope.frontend.calibration import delays_s, gains
from beamscope.geometry.array import Array
from beamscope.geometry.axes import Axes, Direction
from beamscope.geometry.steering import Steering
from beamscope.plan.plan import kept_microphones
from beamscope.plan.settings import Settings

_LONGEST_FRAME = 2**16


@dataclass(frozen=True, eq=False)
class Arrival:
    """A source's sound at each microphone, relative to the same sound at the array's centre."""

    lags: np.ndarray  # samples; positive is later
    amplitudes: np.ndarray
    breadth_s: float  # the array's RMS size as the source sees it, in travel time: a line end-on has none


class Microphones:
    """Those that the settings do not leave out, at the settings' focus. Frames last at least `frame_s`."""

    def __init__(self, array: Array, sample_rate: float, settings: Settings, frame_s: float) -> None:
        check_sample_rate(sample_rate)
        if array.wave == "radio" or array.carrier_hz or settings.carrier_hz:
            raise InputError(NO_SOUND_IN_IQ)
        self._array, self.sample_rate = array, sample_rate
        self.kept = kept_microphones(array, settings.left_out, fewest=1)
        self.count = len(self.kept)
        self.damaged = False  # whether `pick` has met a damaged sample
        self._gains, self.delays_s = gains(array, self.kept).astype(np.float32), delays_s(array, self.kept)
        positions_m, speed = array.centred_m[self.kept], array.speed_of_sound
        self.spread_s = float(np.linalg.norm(positions_m.std(axis=0))) / speed
        reach_s = np.linalg.norm(positions_m, axis=1).max() / speed + np.abs(self.delays_s).max()
        # Every lag stays within an eighth of a frame, which the filters and the framing rely on.
        self.frame = 2 ** math.ceil(math.log2(max(frame_s * sample_rate, 8 * reach_s * sample_rate, 256)))
        self.hop = self.frame // 2
        if self.frame > _LONGEST_FRAME:
            raise InputError(
                f"the array is too large to steer: its delays reach {reach_s:.3g} s, and the limit at this sample "
                f"rate is {_LONGEST_FRAME / 8 / sample_rate:.3g} s. Are its positions in the right unit?"
            )
        self.steering = Steering(positions_m, np.fft.rfftfreq(self.frame, 1 / sample_rate), speed, settings.focus_m)

    def pick(self, block: np.ndarray, offsets: np.ndarray | float = 0.0) -> np.ndarray:
        """Turn (samples, channels) into calibrated (microphones, samples), less `offsets`; damaged samples become 0."""
        signals = np.array(block.T[self._array.columns(block.shape[1])[self.kept]], dtype=np.float32, order="C")
        damaged = ~(np.abs(signals) < LARGEST_SAMPLE)
        self.damaged |= bool(damaged.any())
        signals[damaged] = 0
        signals *= self._gains[:, None]
        signals -= np.reshape(offsets, (-1, 1))
        signals[damaged] = 0
        return signals

    def arrival(self, direction: Direction) -> Arrival:
        """Return a plane wave's arrival or, with a focus, that of a spherical wave from so far away."""
        check_direction(self._array.axes, direction)
        toward, steering = self._array.axes.vectors(direction), self.steering
        leads_m, amplitudes = steering.arrivals(toward, steering.focus_distances_m(toward))
        speed = steering.speed_of_sound
        breadth_m = float(np.linalg.norm(np.cross(steering.positions_m, toward).std(axis=0)))
        # A microphone whose calibration delays it is one that hears every source that much too early.
        return Arrival(-(leads_m / speed + self.delays_s) * self.sample_rate, amplitudes, breadth_m / speed)


def check_direction(axes: Axes, direction: Direction) -> None:
    if len(direction) != len(axes.keys) or not np.isfinite(direction).all():
        wanted = "one angle" if axes.kind == "line" else "an azimuth and an elevation"
        raise InputError(f"a direction for this array is {wanted}, in degrees, not {direction}")
