"""The front end for I/Q. While the band is narrow beside the array's crossing time, each sample is a snapshot."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from beamscope.base.errors import InputError
from beamscope.base.iq import as_complex, compact, is_iq
from beamscope.base.units import LARGEST_SAMPLE
from beamscope.frontend.calibration import calibration
from beamscope.frontend.frames import Frames, Measured
from beamscope.frontend.statistics import POWERS, Measures, Statistics, Total
from beamscope.frontend.window import hann
from beamscope.geometry.array import MAX_CHANNELS
from beamscope.plan.plan import Plan

_INTEGER_VALUES = 2**21  # measured at once; an update can hold far more than is worth keeping
_FLOAT_VALUES = 2**17  # likewise, and few enough to stay in the cache from one step to the next
_SHOWN = 256  # of an update's snapshots are handed on, for the picture of the beams
_INDEPENDENT = 0.5  # of the bins of Hann frames that overlap by half


@dataclass(frozen=True)
class IntegerMeasure:
    """A measure that can also read 16-bit samples as they came, with all channels and no calibration."""

    of_snapshots: Callable[[np.ndarray], np.ndarray]
    of_integers: Callable[[np.ndarray], tuple[np.ndarray, float]]  # gives the antennas' mean power as well

    def __call__(self, snapshots: np.ndarray) -> np.ndarray:
        return self.of_snapshots(snapshots)


def as_iq(block: ArrayLike) -> np.ndarray:
    """Check a block, and return it as complex64 (samples, channels) or as int16 (samples, channels, 2)."""
    samples = np.asarray(block)
    if not is_iq(samples):
        raise InputError(
            "antennas and a carrier need I/Q, complex (samples, channels) or integers (samples, channels, 2), but "
            f"these samples are {'real, like audio' if samples.ndim == 2 else f'{samples.dtype} {samples.shape}'}"
        )
    if samples.shape[1] > MAX_CHANNELS:
        raise InputError(f"a block has at most {MAX_CHANNELS} channels; transpose this one, {samples.shape}")
    return compact(samples)


class Piece:
    """Part of an update. Its samples become floats only if a measure needs them to."""

    def __init__(self, frames: "IqFrames", samples: np.ndarray) -> None:
        self._frames, self._samples = frames, samples

    @cached_property
    def snapshots(self) -> np.ndarray:
        return self._frames.snapshots(self._samples)

    def last_snapshots(self) -> np.ndarray:
        return self.snapshots[-_SHOWN:] if self._frames.filters else self._frames.snapshots(self._samples[-_SHOWN:])

    def statistics(self, measures: Measures) -> Statistics:
        filters, means, power = self._frames.filters, {}, None
        for name, measure in measures.items():
            if isinstance(measure, IntegerMeasure) and self._frames.keeps_integers(self._samples):
                means[name], power = measure.of_integers(self._samples)
            else:
                means[name] = measure(self.snapshots)
        if power is None:
            power = float(np.square(self.snapshots.view(np.float32)).mean()) * 2
        count = _INDEPENDENT * len(self.snapshots) if filters else len(self._samples)
        return Statistics(means | {POWERS: np.array([power], np.float32)}, count, power, power**2 / count)


class IqFrames:
    """Measures a stream piece by piece. With a band, the snapshots are the bins of an STFT that lie within it."""

    def __init__(self, plan: Plan) -> None:
        assert plan.carrier_hz
        self._plan, self.filters = plan, plan.frame_size > 1
        self._columns = cache(lambda width: plan.array.columns(width)[plan.kept])
        self._factors = calibration(plan.array, plan.kept, plan.steering.frequencies_hz)
        frequencies_hz = plan.carrier_hz + np.fft.fftfreq(plan.frame_size, 1 / plan.sample_rate)
        self._bins = np.flatnonzero((frequencies_hz >= plan.band_hz[0]) & (frequencies_hz <= plan.band_hz[1]))
        if self.filters:  # scaled so that a snapshot's mean square is that of the band
            window = hann(plan.frame_size)
            self._window = (window * np.sqrt(len(self._bins) / plan.frame_size / (window @ window))).astype(np.float32)
        self.restart(0.0)

    def restart(self, start_s: float) -> None:
        """Drop what is held. The next sample belongs to `start_s`."""
        self._start_s, self._frames = start_s, 0
        self._held: np.ndarray | None = None  # too few samples for a frame
        self._total, self._shown = Total(), np.zeros(0)

    @property
    def now_s(self) -> float:
        """The time of the next sample."""
        held = 0 if self._held is None else len(self._held)
        return self._start_s + (self._frames * self._plan.hop + held) / self._plan.sample_rate

    def keeps_integers(self, samples: np.ndarray) -> bool:
        return samples.dtype == np.int16 and not self.filters

    def measured(self, samples: np.ndarray, measures: Measures) -> Iterator[Measured]:
        """Yield each update that these samples complete, with its last snapshots."""
        can_read_integers = all(isinstance(each, IntegerMeasure) for each in measures.values())
        most_values = _INTEGER_VALUES if can_read_integers and self.keeps_integers(samples) else _FLOAT_VALUES
        for piece, completes in self.pieces(samples, most_values):
            self._total.add(piece.statistics(measures))
            if completes or not len(self._shown):
                self._shown = piece.last_snapshots()
            if completes and (update := self.measured_rest(measures)):
                yield update

    def measured_rest(self, measures: Measures) -> Measured | None:
        """Hand over what has been measured since the last update."""
        mean, self._total = self._total.mean, Total()
        return (self._middle_s(), self._shown, mean) if mean else None

    def _middle_s(self) -> float:
        plan = self._plan
        frames = (self._frames - 1) % plan.frames_per_update + 1
        middle = (self._frames - frames) * plan.hop + (plan.frame_size + (frames - 1) * plan.hop) / 2
        return self._start_s + middle / plan.sample_rate

    def pieces(self, samples: np.ndarray, most_values: int = _FLOAT_VALUES) -> Iterator[tuple[Piece, bool]]:
        """Yield each piece, and whether it completes an update."""
        plan, size, hop = self._plan, self._plan.frame_size, self._plan.hop
        if self._held is not None and self._held.shape[1] == samples.shape[1]:
            samples = np.concatenate([self._held, as_complex(samples)])
        self._held, most = None, max(most_values // (samples.shape[1] * size), 1)
        while len(samples) >= size:
            due = plan.frames_per_update - self._frames % plan.frames_per_update
            frames = min((len(samples) - size) // hop + 1, due, most)
            piece, samples = Piece(self, samples[: size + (frames - 1) * hop]), samples[frames * hop :]
            self._frames += frames
            yield piece, frames == due
        self._held = as_complex(samples).copy() if len(samples) else None

    def snapshots(self, samples: np.ndarray) -> np.ndarray:
        """Return calibrated complex64 shaped (snapshots, antennas, 1)."""
        plan = self._plan
        values = as_complex(samples).take(self._columns(samples.shape[1]), axis=1)
        parts = values.view(np.float32)
        if not -LARGEST_SAMPLE < parts.min() <= parts.max() < LARGEST_SAMPLE:
            parts[~(np.abs(parts) < LARGEST_SAMPLE)] = 0
        if plan.settings.swap_iq:
            np.conjugate(values, out=values)
        if self.filters:
            frames = np.lib.stride_tricks.sliding_window_view(values, plan.frame_size, axis=0)[:: plan.hop]
            import scipy.fft  # slow to import

            spectra = scipy.fft.fft(frames * self._window, overwrite_x=True)[..., self._bins]
            values = np.ascontiguousarray(spectra.mT).reshape(-1, len(plan.kept))
        if self._factors is not None:
            values *= self._factors[:, 0]
        return values[:, :, None]


def frames_of(plan: Plan) -> Frames | IqFrames:
    return IqFrames(plan) if plan.carrier_hz else Frames.of(plan)
