"""From a stream, cut anyhow, to snapshots: calibrated spectra shaped (frames, microphones, bins)."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from beamkernels.frontend.stft import Stft
from beamkernels.vector.jit import FLOAT32
from beamscope.base.errors import InputError
from beamscope.base.iq import is_iq
from beamscope.frontend.calibration import calibration
from beamscope.frontend.statistics import Measures, Statistics
from beamscope.frontend.window import power_window
from beamscope.geometry.array import MAX_CHANNELS
from beamscope.plan.plan import Plan


class Framing(NamedTuple):
    """How a stream is cut. Sizes are in samples."""

    sample_rate: float
    frame_size: int
    hop: int
    frames_per_update: int
    bins: range


Measured = tuple[float, np.ndarray, Statistics]  # an update's middle time, its snapshots and their means


class Frames:
    """Snapshots are scaled so that their squares, summed over bins, give the band's mean square."""

    def __init__(
        self, framing: Framing, channels: int, columns: Callable[[int], np.ndarray], factors: np.ndarray | None = None
    ) -> None:
        """`columns` picks the `channels` from an input of a given width. `factors`, (channels, bins), calibrate."""
        self._framing, self._columns_of, self._factors = framing, columns, factors
        window = power_window(framing.frame_size)
        self._stft = Stft(window, framing.hop, framing.frames_per_update, framing.bins, channels)
        self._capacity, self._stride = self._stft.samples.shape[1], framing.hop * framing.frames_per_update
        self._width = -1  # of the last block
        self.restart(0.0)

    @classmethod
    def of(cls, plan: Plan) -> "Frames":
        """Return the calibrated frames of the microphones in use."""
        framing = Framing(plan.sample_rate, plan.frame_size, plan.hop, plan.frames_per_update, plan.bins)
        factors = calibration(plan.array, plan.kept, plan.steering.frequencies_hz)
        return cls(framing, len(plan.kept), lambda width: plan.array.columns(width)[plan.kept], factors)

    def restart(self, start_s: float) -> None:
        """Drop what is held. The next sample belongs to `start_s`."""
        self._start_s = start_s
        self._passed = 0  # samples before the first that is held
        self._held = 0  # negative while samples between frames are skipped

    @property
    def now_s(self) -> float:
        """The time of the next sample."""
        return self._start_s + (self._passed + self._held) / self._framing.sample_rate

    def updates(self, samples: np.ndarray) -> Iterator[tuple[float, np.ndarray]]:
        """Yield the middle time and the snapshots of each update that these samples complete."""
        count, width = samples.shape
        if width != self._width:
            self._width, self._put = width, partial(self._stft.put, np.array(self._columns_of(width), np.int64))
        samples, done = np.ascontiguousarray(samples, FLOAT32), 0
        while done < count:
            taken = self._put(samples, done, self._held)
            done, self._held = done + taken, self._held + taken
            if self._held == self._capacity:
                update = self._update(self._framing.frames_per_update, self._stride)
                self._passed, self._held = self._passed + self._stride, self._capacity - self._stride
                yield update

    def unfinished(self) -> tuple[float, np.ndarray] | None:
        """Return the whole frames that wait for their update, if there are any."""
        frames = (self._held - self._framing.frame_size) // self._framing.hop + 1
        return self._update(frames) if frames > 0 else None

    def measured(self, samples: np.ndarray, measures: Measures) -> Iterator[Measured]:
        for time_s, snapshots in self.updates(samples):
            yield time_s, snapshots, Statistics.of(snapshots, measures)

    def _update(self, frames: int, dropped: int = 0) -> tuple[float, np.ndarray]:
        sample_rate, frame_size, hop, _, _ = self._framing
        snapshots = self._stft.spectra(frames, dropped)
        if self._factors is not None:
            snapshots *= self._factors
        return self._start_s + (self._passed + (frame_size + (frames - 1) * hop) / 2) / sample_rate, snapshots


def as_samples(block: ArrayLike) -> np.ndarray:
    """Check a block, and return it as contiguous float32 with full scale at ±1."""
    samples = np.asarray(block)
    kind = samples.dtype.kind
    if samples.ndim != 2 or kind not in "fiu":
        if is_iq(samples):
            raise InputError(
                "these samples are I/Q, not real numbers, so they need their carrier: give --carrier HZ (carrier_hz), "
                "the frequency that the receivers were tuned to"
            )
        raise InputError(f"a block holds real numbers shaped (samples, channels), not {samples.dtype} {samples.shape}")
    if samples.shape[1] > MAX_CHANNELS:
        raise InputError(f"a block has at most {MAX_CHANNELS} channels; transpose this one, {samples.shape}")
    if kind != "f" and samples.itemsize <= 4:  # PCM; an unsigned offset is only DC
        return np.multiply(samples, 2.0 ** (1 - 8 * samples.itemsize), dtype=np.float32, order="C")
    return np.ascontiguousarray(samples, FLOAT32)
