"""Each microphone's level, and what is wrong with its channel."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

import numpy as np

from beamscope.base.units import LARGEST_SAMPLE, decibels
from beamscope.frontend.csm import DEAD_SHARE
from beamscope.geometry.array import Array

SILENCE_HINT = (
    "every microphone's channel is silent; check that the device is not muted, that this program has "
    "microphone permission, and that the array runs its raw multichannel firmware"
)

_WINDOW_S = 0.5  # a fault is judged over this long, and two windows in a row
_HOLD_S = 2.0  # clipping stays in view this long
_LEVEL_S, _PEAK_FALL_DB_PER_S = 0.1, 20.0
FULL_SCALE = (0.98, 1.0001)  # a float signal that goes beyond has not been cut off
_MOST_NAMED = 8


@dataclass(frozen=True, eq=False)
class HealthReport:
    """One entry a microphone, in the array's order. Microphones that are left out earn no warning."""

    levels_db: np.ndarray  # with no DC offset
    peaks_db: np.ndarray
    faults: tuple[str, ...]  # "", "non-finite", "dead", "duplicated" or "clipping"
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Trouble:
    """What is wrong with some of the microphones' channels, and the words for it."""

    fault: str  # as in a report; or, with no microphones, "silent" or "moved"
    microphones: tuple[int, ...]  # from 0
    warning: str


class _Tally:
    """What a stretch of signal showed."""

    def __init__(self, count: int) -> None:
        self.samples = 0
        self.energy = np.zeros(count)
        self.clipping, self.non_finite = np.zeros(count, bool), np.zeros(count, bool)
        self.twins = np.zeros(count, int)  # the first microphone whose samples have all been the same

    def add(self, other: "_Tally") -> "_Tally":
        self.samples += other.samples
        self.energy += other.energy
        self.clipping |= other.clipping
        self.non_finite |= other.non_finite
        self.twins = _first_alike(zip(self.twins.tolist(), other.twins.tolist(), strict=True))
        return self

    def dead(self) -> np.ndarray:
        return self.energy <= DEAD_SHARE * np.sort(self.energy)[len(self.energy) // 2]


class ChannelHealth:
    """Feed it blocks shaped (samples, all channels)."""

    def __init__(self, array: Array, sample_rate: float, left_out: Collection[int] = ()) -> None:
        self._array, self._sample_rate = array, sample_rate
        self._window, self._previous, self._whole = (_Tally(len(array)) for _ in range(3))
        self._power, self._peaks, self._dead_s = np.zeros((3, len(array)))
        self._clipping_until_s, self._non_finite_until_s = np.zeros((2, len(array)))
        self._recent, self._dead = _Tally(len(array)), np.zeros(len(array), bool)
        self._input_energy = np.zeros(0)  # of every channel, while a microphone seems dead
        self._columns, self._in_order, self._doubted = np.zeros(0, int), False, True
        self.leave_out(left_out)

    def leave_out(self, microphones: Collection[int]) -> None:
        """Stop warning of these, counted from 1, and of no others."""
        self._in_use = ~np.isin(np.arange(1, len(self._array) + 1), list(microphones))
        self._faults, self.troubles = self._describe(self._recent, self._dead)

    def feed(self, block: np.ndarray) -> None:
        if block.shape[1] != len(self._input_energy):
            self._columns, self._input_energy = self._array.columns(block.shape[1]), np.zeros(block.shape[1])
            self._in_order = np.array_equal(self._columns, np.arange(block.shape[1]))
        step = max(round(_WINDOW_S * self._sample_rate), 1)
        for start in range(0, len(block), step):
            part = block[start : start + step]
            self._measure(part if self._in_order else part.take(self._columns, axis=1))
            if self._doubted and not self._in_order:
                self._input_energy += np.var(np.where(np.abs(part) < LARGEST_SAMPLE, part, 0), axis=0) * len(part)
            if self._window.samples >= step:
                self._judge()

    def report(self, explained: Callable[[Trouble], bool] = lambda trouble: False) -> HealthReport:
        """Describe the last second or two. What is `explained` elsewhere earns no warning."""
        warnings = tuple(trouble.warning for trouble in self.troubles if not explained(trouble))
        return HealthReport(decibels(self._power), decibels(self._peaks**2), self._faults, warnings)

    def overall_troubles(self) -> list[Trouble]:
        """Describe everything that was fed."""
        whole = _Tally(len(self._array)).add(self._whole).add(self._window)
        return self._describe(whole, whole.dead() | (self._dead_s >= _HOLD_S))[1] if whole.samples > 1 else []

    def _measure(self, signals: np.ndarray) -> None:
        window = self._window
        highest, lowest = _extremes(signals)
        if (bad := ~(np.maximum(highest, -lowest) < LARGEST_SAMPLE)).any():
            window.non_finite |= bad
            signals = np.where(np.abs(signals) < LARGEST_SAMPLE, signals, 0)
            highest, lowest = _extremes(signals)
        peaks = np.maximum(highest, -lowest).astype(float)
        for index in np.flatnonzero((peaks >= FULL_SCALE[0]) & (peaks <= FULL_SCALE[1]) & ~window.clipping):
            window.clipping[index] = _has_flat_top(signals[:, index])
        for rows in (signals[:: len(signals) // 8 + 1], signals):  # a few rows tell healthy channels apart
            if (window.twins != np.arange(len(peaks))).any():
                window.twins = _first_alike(zip(window.twins.tolist(), map(np.ndarray.tobytes, rows.T), strict=True))
        centred = signals - signals[0]  # so that an offset does not swamp a faint signal in float32
        mean = np.einsum("ij->j", centred) / len(signals)
        power = np.maximum(np.einsum("ij,ij->j", centred, centred) / len(signals) - mean**2, 0)
        window.energy += power * len(signals)
        window.samples += len(signals)
        seconds = len(signals) / self._sample_rate
        self._power = power + (self._power - power) * np.exp(-seconds / _LEVEL_S)
        self._peaks = np.maximum(peaks, self._peaks * 10 ** (-_PEAK_FALL_DB_PER_S * seconds / 20))

    def _judge(self) -> None:
        window, self._window = self._window, _Tally(len(self._array))
        now_s = self._whole.add(window).samples / self._sample_rate
        self._clipping_until_s[window.clipping] = self._non_finite_until_s[window.non_finite] = now_s + _HOLD_S
        recent = _Tally(len(self._array)).add(self._previous).add(window)
        recent.clipping, recent.non_finite = self._clipping_until_s > now_s, self._non_finite_until_s > now_s
        dead = window.dead() & self._previous.dead()  # a sound's start reaches some microphones first
        if not dead.all():
            self._dead_s += dead * window.samples / self._sample_rate
        self._doubted = bool(window.dead().any())
        self._previous, self._recent, self._dead = window, recent, dead
        self._faults, self.troubles = self._describe(recent, dead)

    def _describe(self, tally: _Tally, dead: np.ndarray) -> tuple[tuple[str, ...], list[Trouble]]:
        distinct = tally.twins == np.arange(len(dead))
        if distinct.all() and not (dead | tally.clipping | tally.non_finite).any():
            return ("",) * len(dead), []
        dead = dead & ~tally.non_finite
        silent = not (tally.energy[self._in_use].any() or tally.non_finite[self._in_use].any())
        dead &= silent or not dead[self._in_use].all()
        comparable = self._in_use & ~dead & (tally.energy > 0)
        groups = [comparable & (tally.twins == first) for first in np.unique(tally.twins)]
        groups = [group for group in groups if group.sum() > 1]
        duplicated = np.logical_or.reduce([np.zeros_like(dead), *groups])
        faults = np.select(
            [tally.non_finite, dead, duplicated, tally.clipping], ["non-finite", "dead", "duplicated", "clipping"], ""
        )
        if silent:
            return tuple(faults.tolist()), [Trouble("silent", (), SILENCE_HINT)] if dead.any() else []
        shift = self._shift(dead)
        findings = [
            ("non-finite", tally.non_finite, "non-finite samples (NaN or infinity) on {}"),
            ("dead", dead & (not shift), "no signal from {}: dead, unplugged, or not a microphone's channel"),
            *(("duplicated", g, "identical samples on {}: duplicated channels hold no direction") for g in groups),
            ("clipping", tally.clipping, "clipping on {}: lower the gain"),
        ]
        troubles = [
            Trouble(fault, tuple(indices), text.format(named_microphones(self._array, indices)))
            for fault, mask, text in findings
            if (indices := np.flatnonzero(mask & self._in_use).tolist())
        ]
        if shift:
            text = f"the signals are not on this array's channels: the channels may have moved by {shift} in the input"
            troubles.append(Trouble("moved", (), text))
        return tuple(faults.tolist()), troubles

    def _shift(self, dead: np.ndarray) -> int:
        """Return a move along the input's channels that would bring the dead microphones to life, or 0."""
        count = len(self._input_energy)
        if count <= len(self._array) or not may_have_moved(self._array, int((dead & self._in_use).sum())):
            return 0
        columns = self._array.columns(count)
        alive = self._input_energy > DEAD_SHARE * self._input_energy[columns].max()
        shifts = sorted(range(-((count - 1) // 2), count // 2 + 1), key=abs)
        fitting = [shift for shift in shifts if alive[(columns + shift) % count].all()]
        return fitting[0] if len(fitting) == 1 else 0


def may_have_moved(array: Array, dead_count: int) -> bool:
    """Some boards start their channels anywhere. On a small one, one dead microphone looks too much like that."""
    return dead_count >= (1 if len(array) >= 6 else 2)


def named_microphones(array: Array, indices: Iterable[int] | np.ndarray) -> str:
    """Name microphones that count from 0 as a user counts them, with their channels where those differ."""
    numbers = [int(index) + 1 for index in indices]
    if len(numbers) == len(array):
        return "all microphones"
    channels = [array.channels[number - 1] for number in numbers] if array.channels else numbers
    plural = "s" if len(numbers) > 1 else ""
    on_channels = f" (channel{plural} {_listed(channels)})" if channels != numbers else ""
    return f"microphone{plural} {_listed(numbers)}{on_channels}"


def _listed(numbers: list[int]) -> str:
    more = f" and {len(numbers) - _MOST_NAMED} more" if len(numbers) > _MOST_NAMED else ""
    return ", ".join(map(str, numbers[:_MOST_NAMED])) + more


def _extremes(signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each column's maximum and minimum. NumPy is several times quicker over long rows, so fold first."""
    if len(signals) % 32 == 0 and signals.flags.c_contiguous:
        rows = signals.reshape(-1, 32 * signals.shape[1])
        return rows.max(axis=0).reshape(32, -1).max(axis=0), rows.min(axis=0).reshape(32, -1).min(axis=0)
    return signals.max(axis=0), signals.min(axis=0)


def _has_flat_top(signal: np.ndarray) -> bool:
    """Three equal samples at full scale: a file that was merely normalised has one or two."""
    middle = signal[1:-1]
    return bool(((np.abs(middle) >= FULL_SCALE[0]) & (middle == signal[:-2]) & (middle == signal[2:])).any())


def _first_alike(keys: Iterable[object]) -> np.ndarray:
    firsts: dict[object, int] = {}
    return np.array([firsts.setdefault(key, index) for index, key in enumerate(keys)])
