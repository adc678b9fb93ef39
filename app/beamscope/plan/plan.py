"""The settings, with every open choice decided for one array and sample rate."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamscope.array_files.description import MIN_MICROPHONES
from beamscope.base.errors import InputError
from beamscope.base.units import check_sample_rate
from beamscope.geometry.array import Array
from beamscope.geometry.grid import Grid
from beamscope.geometry.lattice import Lattice, find_lattice
from beamscope.geometry.limits import aperture_m, typical_spacing_m
from beamscope.geometry.plane import Plane
from beamscope.geometry.scan import Scan
from beamscope.geometry.steering import Steering
from beamscope.plan import iq
from beamscope.plan.estimators import ESTIMATORS, IQ_ESTIMATORS, Entry
from beamscope.plan.settings import Settings

_MAX_DIRECTIONS = 300_000
_MAX_VALUES = 2**26  # in an update's samples, or in the CSMs
_MAX_WEIGHTS = 2**24  # directions × microphones: more take gigabytes, and minutes for each second of sound
_FRAME_S, _LONGEST_FRAME_S = 0.026, 0.3
_FIRST_BIN = 2  # a DC offset leaks into the two below
_TAPER_PEDESTALS = {"none": 1.0, "hann": 0.0, "hamming": 0.08}


@dataclass(frozen=True, eq=False)
class Plan:
    """Everything that stays fixed while samples flow."""

    array: Array
    settings: Settings
    sample_rate: float
    kept: np.ndarray  # the microphones in use, from 0
    band_hz: tuple[float, float]
    frame_size: int
    hop: int
    frames_per_update: int
    bins: range
    grid: Scan
    lattice: Lattice | None
    steering: Steering
    taper: np.ndarray  # for each microphone in use; the mean is 1
    resolution: float  # the shortest wavelength over the aperture: about a beam's width, in radians
    carrier_hz: float | None = None  # of I/Q, which has one bin, in the middle of the band

    @classmethod
    def of(cls, array: Array, sample_rate: float, settings: Settings) -> "Plan":
        check_sample_rate(sample_rate)
        kept = kept_microphones(array, settings.left_out)
        if carrier_hz := iq.carrier_of(array, settings):
            return cls._of_iq(array, sample_rate, settings, kept, carrier_hz)
        band_hz = _band_hz(array, sample_rate, settings)
        frame_size = settings.frame_size or _frame_size(array, sample_rate, band_hz)
        hop = settings.hop or frame_size // 2
        entry = ESTIMATORS[settings.estimator]
        lattice = find_lattice(array, band_hz[1], small=entry.pruned)
        update_s = entry.update_s(len(kept), lattice is not None)
        frames = settings.frames_per_update or max(round(update_s * sample_rate / hop), 1)
        bins = _bins(band_hz, sample_rate, frame_size)
        resolution = array.speed_of_sound / band_hz[1] / aperture_m(array)
        grid = _grid(array, settings, resolution)
        _check_work(grid, array, len(kept))
        for count, remedy in (
            (frame_size + frames * max(hop, len(bins)), "use fewer frames per update"),
            (len(bins) * len(kept), "use a narrower band or a smaller frame size"),
        ):
            if count * len(kept) > _MAX_VALUES:
                raise InputError(f"these settings need too much memory for {len(kept)} microphones: {remedy}")
        frequencies_hz = np.array(bins) * sample_rate / frame_size
        steering = _steering(array, settings, kept, frequencies_hz)
        taper = _taper(array, settings.taper)[kept]
        return cls(
            array, settings, sample_rate, kept, band_hz, frame_size, hop, frames, bins, grid,
            lattice, steering, taper / taper.mean(), resolution,
        )  # fmt: skip

    @classmethod
    def _of_iq(
        cls, array: Array, sample_rate: float, settings: Settings, kept: np.ndarray, carrier_hz: float
    ) -> "Plan":
        if not (entry := IQ_ESTIMATORS.get(settings.estimator)):
            raise InputError(f"{settings.estimator} is for talkers; for I/Q choose from {', '.join(IQ_ESTIMATORS)}")
        band_hz, frame_size = iq.band_and_frame(carrier_hz, sample_rate, settings)
        hop, middle_hz = max(frame_size // 2, 1), carrier_hz if frame_size == 1 else sum(band_hz) / 2
        lattice = None if settings.focus_m or settings.plane_m else find_lattice(array, middle_hz)
        update_s = entry.update_s(len(kept), lattice is not None)
        frames = settings.frames_per_update or max(round(update_s * sample_rate / hop), 1)
        resolution = array.speed_of_sound / middle_hz / aperture_m(array)
        grid, taper = _grid(array, settings, resolution), _taper(array, settings.taper)[kept]
        _check_work(grid, array, len(kept))
        return cls(
            array, settings, sample_rate, kept, band_hz, frame_size, hop, frames, range(1), grid, lattice,
            _steering(array, settings, kept, np.array([middle_hz])), taper / taper.mean(), resolution, carrier_hz,
        )  # fmt: skip

    @property
    def steered_hz(self) -> tuple[float, float]:
        """The lowest and highest frequency at which beams are formed."""
        middle_hz = float(self.steering.frequencies_hz[0])
        return (middle_hz, middle_hz) if self.carrier_hz else self.band_hz

    @property
    def path(self) -> str:
        return "fast" if self.lattice else "rounded"

    @property
    def estimator(self) -> Entry:
        return (IQ_ESTIMATORS if self.carrier_hz else ESTIMATORS)[self.settings.estimator]

    @cached_property
    def spread_m(self) -> float:
        """The rms distance of the microphones in use from their middle, along the array's longest axis."""
        return float((self.steering.positions_m @ self.array.axes.span.T).std(axis=0).max())

    @property
    def update_s(self) -> float:
        return self.hop * self.frames_per_update / self.sample_rate

    @property
    def full_scale_db_spl(self) -> float | None:
        given = self.settings.full_scale_db_spl
        return self.array.full_scale_db_spl if given is None and not self.carrier_hz else given

    @property
    def weighting(self) -> str:
        """Only a map of levels can be weighted."""
        return self.settings.weighting if self.estimator.absolute else "none"

    @property
    def bin_hz(self) -> float:
        return self.band_hz[1] - self.band_hz[0] if self.carrier_hz else self.sample_rate / self.frame_size

    @cached_property
    def bin_edges_hz(self) -> np.ndarray:
        """Bin k stands for the frequencies from edge k to edge k + 1. The outer two reach to the band's edges."""
        if self.carrier_hz:
            return np.array(self.band_hz)
        low, high = (edge_hz / self.bin_hz for edge_hz in self.band_hz)
        edges = np.arange(self.bins.start, self.bins.stop + 1) - 0.5
        edges[0], edges[-1] = max(low, edges[0] - 0.5), min(high, edges[-1] + 0.5)
        return edges * self.bin_hz

    @property
    def bin_shares(self) -> np.ndarray:
        """How many bins' worth of the band each bin stands for."""
        return np.diff(self.bin_edges_hz) / self.bin_hz

    def ignores(self, vector: np.ndarray) -> bool:
        """Whether a direction lies in a sector that the user has ruled out."""
        if not (sectors := self.settings.ignored_sectors_deg):
            return False
        angle, *elevation = self.array.axes.direction(vector)
        if not elevation:
            return any(min(sector) <= angle <= max(sector) for sector in sectors)
        return any(end - start >= 360 or (angle - start) % 360 <= (end - start) % 360 for start, end in sectors)

    def rounds(self, side: str) -> bool:
        """Whether this side steers with rounded weights."""
        return side == "approx" and self.lattice is None


def kept_microphones(array: Array, left_out: Collection[int], fewest: int = MIN_MICROPHONES) -> np.ndarray:
    """Return the microphones in use, from 0. `left_out` counts from 1."""
    for number in left_out:
        if not 1 <= number <= len(array):
            fault = f"cannot leave out microphone {number}: the array has microphones 1 to {len(array)}"
            raise InputError(array.worded(fault))
    kept = np.array([index for index in range(len(array)) if index + 1 not in left_out])
    if len(kept) < fewest:
        raise InputError(array.worded(f"too many microphones are left out: at least {fewest} must stay"))
    return kept


def _band_hz(array: Array, sample_rate: float, settings: Settings) -> tuple[float, float]:
    low, high = settings.band or ESTIMATORS[settings.estimator].band_hz(array, sample_rate)
    if low >= sample_rate / 2:
        raise InputError(
            f"the band {low:g} to {high:g} Hz lies above the Nyquist frequency, "
            f"{sample_rate / 2:g} Hz at a sample rate of {sample_rate:g} Hz"
        )
    return float(low), float(min(high, sample_rate / 2))


def _frame_size(array: Array, sample_rate: float, band_hz: tuple[float, float]) -> int:
    """Suit speech, unless sound takes long to cross the array or the band would hold few bins."""
    needed_s = max(4 * aperture_m(array) / array.speed_of_sound, 8 / (band_hz[1] - band_hz[0]))
    seconds = min(max(needed_s, _FRAME_S), _LONGEST_FRAME_S)
    return 2 ** min(max(round(math.log2(seconds * sample_rate)), 4), 16)


def _bins(band_hz: tuple[float, float], sample_rate: float, frame_size: int) -> range:
    low, high = (edge * frame_size / sample_rate for edge in band_hz)
    bins = range(max(math.ceil(low), _FIRST_BIN), min(math.floor(high) + 1, (frame_size + 1) // 2))
    if not bins:
        raise InputError(
            f"the band {band_hz[0]:g} to {band_hz[1]:g} Hz holds no usable frequency bin: they lie "
            f"{sample_rate / frame_size:.3g} Hz apart, from {_FIRST_BIN * sample_rate / frame_size:.3g} Hz"
        )
    return bins


def _steering(array: Array, settings: Settings, kept: np.ndarray, frequencies_hz: np.ndarray) -> Steering:
    focus = (settings.plane_m, array.axes.front) if settings.plane_m else (settings.focus_m, None)
    return Steering(array.centred_m[kept], frequencies_hz, array.speed_of_sound, *focus)


def _grid(array: Array, settings: Settings, resolution: float) -> Scan:
    kind, on_line = array.axes.kind, ESTIMATORS[settings.estimator].line_step_deg
    finest, coarsest = {"line": (0.1, on_line), "flat": (1.5, 3.0), "solid": (2.0, 5.0)}[kind]
    step_deg = settings.step_deg or min(max(0.7 * math.degrees(resolution), finest), coarsest)
    if kind != "line" and 360 * 180 / step_deg**2 > _MAX_DIRECTIONS:
        raise InputError(f"a step of {step_deg:g}° is too fine for a map: the limit is 0.5°")
    if not settings.plane_m:
        return Grid.of(array.axes, step_deg)
    if kind != "flat":
        shape = "a line" if kind == "line" else "three-dimensional"
        raise InputError(f"a plane can be mapped only in front of a flat array, and this one is {shape}; use --focus")
    return Plane.of(array.axes, settings.plane_m, aperture_m(array), step_deg)


def _check_work(grid: Scan, array: Array, microphones: int) -> None:
    if (weights := len(grid.vectors) * microphones) > _MAX_WEIGHTS:
        least_deg = math.ceil(10.2 * grid.step_deg * math.sqrt(weights / _MAX_WEIGHTS)) / 10  # rounded well up
        fault = (
            f"{len(grid.vectors)} directions for {microphones} microphones are too much work: directions × microphones "
            f"may be at most {_MAX_WEIGHTS}, so use a step of {least_deg:g}° or more"
        )
        raise InputError(array.worded(fault))


def _taper(array: Array, name: str) -> np.ndarray:
    """A raised cosine from the middle outward, which would end one spacing beyond the outermost microphone."""
    local_m = array.centred_m @ array.axes.span.T
    middle_m = (local_m.max() + local_m.min()) / 2 if array.axes.kind == "line" else 0
    radii_m = np.linalg.norm(local_m - middle_m, axis=1)
    spacing_m = typical_spacing_m(local_m)
    pedestal = _TAPER_PEDESTALS[name]
    return pedestal + (1 - pedestal) * np.cos(np.pi / 2 * radii_m / (radii_m.max() + spacing_m)) ** 2
