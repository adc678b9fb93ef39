"""What is measured from snapshots, and how it is averaged. Every measure is a mean over frames."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from beamkernels.frontend.blend import bin_powers, blend
from beamkernels.frontend.floors import FAR_LEAKAGE, SILENCE
from beamkernels.vector.jit import aligned
from beamkernels.vector.threads import together

Measures = dict[str, Callable[[np.ndarray], np.ndarray]]  # by name; each takes snapshots
Listener = Callable[[np.ndarray], Any]
CSM = "CSM"
POWERS = "powers"  # each bin's mean over the microphones

_GONE = 0.01  # of the average power


def whitened(snapshots: np.ndarray) -> np.ndarray:
    """The phase transform: keep each value's phase, so that all bins have an equal say."""
    powers = snapshots.real**2 + snapshots.imag**2
    floors = FAR_LEAKAGE * powers.mean(axis=1, keepdims=True).max(axis=2, keepdims=True) + SILENCE
    return snapshots * (1 / np.sqrt(powers + floors))


def bin_shares(powers: np.ndarray) -> np.ndarray:
    """Return the factors that give each bin the same power."""
    return 1 / (powers + FAR_LEAKAGE * powers.max() + 1e-30)


@dataclass(eq=False, slots=True)
class Statistics:
    """Means over some frames, under the names of their measures."""

    means: dict[str, np.ndarray]
    frames: float  # how many went in, less those that have faded
    power: float  # the mean over microphones
    variance: float  # the sum over frames of (weight × power)²

    @classmethod
    def of(
        cls, snapshots: np.ndarray, measures: Measures, weigh: bool = True, meanwhile: Listener | None = None
    ) -> "Statistics":
        """Unless told to `weigh` the frames, leave out POWERS, and `power` and `variance` at zero, which saves time.

        Something that runs `meanwhile` makes all run on several threads.
        """
        means: dict[str, Any] = {}
        if meanwhile:
            tasks = meanwhile, *measures.values(), bin_powers
            _, *values, (powers, power, variance) = together([partial(task, snapshots) for task in tasks])
            means = dict(zip(measures, values, strict=True))
        else:
            for name, measure in measures.items():
                means[name] = measure(snapshots)
            if not weigh:
                return cls(means, len(snapshots), 0.0, 0.0)
            powers, power, variance = bin_powers(snapshots)
        means[POWERS] = powers
        return cls(means, len(snapshots), power, variance)

    @property
    def effective_frames(self) -> float:
        """How many equally loud, equally weighted frames would give as steady a mean."""
        return self.power**2 / self.variance if self.variance > 0 else 1.0

    def copy(self) -> "Statistics":
        means = {name: aligned(mean) if mean.dtype.char == "f" else mean.copy() for name, mean in self.means.items()}
        return replace(self, means=means)

    def joined(self, new: "Statistics", least_weight: float = 0.0) -> "Statistics":
        """Add frames to a `copy`, whose arrays the result takes over.

        With a `least_weight` the past fades; without, all frames count alike.
        """
        weight = max(new.frames / (self.frames + new.frames), least_weight)
        for name, mean in self.means.items():
            blend(mean, new.means[name], weight)
        power = self.power + weight * (new.power - self.power)
        variance = (1 - weight) ** 2 * self.variance + weight**2 * new.variance
        return Statistics(self.means, new.frames / weight, power, variance)

    def without(self, background: "Statistics") -> "Statistics":
        return replace(self, means={name: mean - background.means[name] for name, mean in self.means.items()})


class Total:
    """The plain mean of any number of updates."""

    _RUN = 256  # updates in one partial mean; against a mean of hours, one update would be lost in rounding

    def __init__(self) -> None:
        self._runs: Statistics | None = None
        self._run: Statistics | None = None
        self._count = 0

    def add(self, new: Statistics) -> None:
        self._run, self._count = _joined(self._run, new), self._count + 1
        if self._count % self._RUN == 0:
            self._runs, self._run = self.mean, None

    @property
    def mean(self) -> Statistics | None:
        runs = self._runs and self._runs.copy()
        return _joined(runs, self._run) if self._run else runs


def _joined(old: Statistics | None, new: Statistics) -> Statistics:
    return old.joined(new) if old else new.copy()


class Average:
    """A fading mean of updates, or with peak hold the loudest recent update. It holds until the next."""

    def __init__(self, update_s: float, averaging_s: float, peak_hold_s: float = 0.0) -> None:
        self._weight = -math.expm1(-update_s / averaging_s) if averaging_s else 1.0
        self._patience, self._hold = 2 * averaging_s / update_s, peak_hold_s / update_s
        self._kept: Statistics | None = None
        self._age = 0  # updates since the kept sound was last heard

    def add(self, new: Statistics) -> Statistics:
        kept = self._kept
        self._age = self._age + 1 if kept and new.power < (1 if self._hold else _GONE) * kept.power else 0
        if self._hold:
            if not 0 < self._age <= self._hold:
                kept = None
        elif self._weight == 1 or self._age > self._patience:  # in silence, a fading sound would stay in view for ever
            kept = None
        if kept is None:
            kept, self._age = new if self._hold or self._weight == 1 else new.copy(), 0
        elif not self._hold:
            kept = kept.joined(new, self._weight)
        self._kept = kept
        return kept
