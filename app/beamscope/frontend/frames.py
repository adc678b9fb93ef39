"""From a stream, cut anyhow, to snapshots: calibrated spectra shaped (frames, microphones, bins)."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from beamkernels.frontend.stft import Stft
from beamscope.base.errors import InputError
from beamscope.frontend.calibration import calibration
from beamscope.frontend.window import power_window
from beamscope.geometry.array import MAX_CHANNELS
from beamscope.plan.plan import Plan


class Frames:
    """Snapshots are scaled so that their squares, summed over bins, give the band's mean square."""

    def __init__(self, plan: Plan, start_s: float = 0.0) -> None:
        self._plan = plan
        self._stft = Stft(power_window(plan.frame_size), plan.hop, plan.frames_per_update, plan.bins, len(plan.kept))
        self._calibration = calibration(plan.array, plan.kept, plan.steering.frequencies_hz)
        self.channel_count, self._columns = -1, plan.kept  # of the last block
        self.restart(start_s)

    def restart(self, start_s: float) -> None:
        """Drop what is held. The next sample belongs to `start_s`."""
        self._start_s = start_s
        self._passed = 0  # samples before the first that is held
        self._held = 0  # negative while samples between frames are skipped

    @property
    def now_s(self) -> float:
        """The time of the next sample."""
        return self._start_s + (self._passed + self._held) / self._plan.sample_rate

    def updates(self, samples: np.ndarray) -> Iterator[tuple[float, np.ndarray]]:
        """Yield the middle time and the snapshots of each update that these samples complete."""
        plan, held = self._plan, self._stft.samples
        if samples.shape[1] != self.channel_count:
            self.channel_count, self._columns = samples.shape[1], plan.array.columns(samples.shape[1])[plan.kept]
        columns, capacity, stride = self._columns, held.shape[1], plan.hop * plan.frames_per_update
        while len(samples):
            count = min(len(samples), capacity - self._held if self._held >= 0 else -self._held)
            if self._held >= 0:
                self._stft.put(samples[:count], columns, self._held)
            samples, self._held = samples[count:], self._held + count
            if self._held == capacity:
                update = self._update(plan.frames_per_update)
                self._stft.drop(stride)
                self._passed, self._held = self._passed + stride, capacity - stride
                yield update

    def unfinished(self) -> tuple[float, np.ndarray] | None:
        """Return the whole frames that wait for their update, if there are any."""
        frames = (self._held - self._plan.frame_size) // self._plan.hop + 1
        return self._update(frames) if frames > 0 else None

    def _update(self, frames: int) -> tuple[float, np.ndarray]:
        plan, snapshots = self._plan, self._stft.spectra(frames)
        if self._calibration is not None:
            snapshots *= self._calibration
        middle = self._passed + (plan.frame_size + (frames - 1) * plan.hop) / 2
        return self._start_s + middle / plan.sample_rate, snapshots


def as_samples(block: ArrayLike) -> np.ndarray:
    """Check a block, and return it as contiguous float32 with full scale at ±1."""
    samples = np.asarray(block)
    kind = samples.dtype.kind
    if samples.ndim != 2 or kind not in "fiu":
        raise InputError(f"a block holds real numbers shaped (samples, channels), not {samples.dtype} {samples.shape}")
    if samples.shape[1] > MAX_CHANNELS:
        raise InputError(f"a block has at most {MAX_CHANNELS} channels; transpose this one, {samples.shape}")
    if kind != "f" and samples.itemsize <= 4:  # PCM; an unsigned offset is only DC
        return np.multiply(samples, 2.0 ** (1 - 8 * samples.itemsize), dtype=np.float32, order="C")
    return np.ascontiguousarray(samples, np.float32)
