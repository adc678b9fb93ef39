"""The transform's own beams, as results show them."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from beamkernels.factorisation import SIZE
from beamscope.beams.das.base import Das
from beamscope.beams.das.focus import Sectors
from beamscope.beams.das.lattice import LatticeDas
from beamscope.beams.lattice import LatticeBeams
from beamscope.doa.estimator import Estimator
from beamscope.frontend.statistics import Measures, Statistics, whitened
from beamscope.plan.plan import Plan

_MOST_UPDATES = 64  # that the beams at one frequency are averaged over; more would hardly steady them

LazyBeams = Callable[[], np.ndarray] | None


class OneBin:
    """Each side's beams at one frequency, over the averaging time. They are formed only if someone looks at them."""

    def __init__(self, plan: Plan) -> None:
        frequencies_hz = plan.steering.frequencies_hz
        self._bin = int(np.abs(frequencies_hz - (plan.settings.beam_frequency_hz or sum(plan.band_hz) / 2)).argmin())
        self.frequency_hz = float(frequencies_hz[self._bin])
        self.angles_deg = _angles_deg(plan, self.frequency_hz)
        self._beams = {side: LatticeBeams(plan, side) for side in plan.settings.sides} if plan.lattice else {}
        updates = min(math.ceil(2 * plan.settings.averaging_s / plan.update_s), _MOST_UPDATES)
        self._older = max(updates, 1) - 1
        self.restart()

    def restart(self) -> None:
        self._recent: tuple[np.ndarray, ...] = ()  # the latest first

    def hear(self, snapshots: np.ndarray) -> None:
        if self._beams:
            self._recent = snapshots.take(self._bin, 2), *self._recent[: self._older]

    def read(self, side: str) -> LazyBeams:
        return partial(self._beams[side].in_one_bin, self._recent) if self._beams else None


class EveryBin:
    """One side's beams at all frequencies, averaged as its spectrum is. With a focus, they are focused ahead."""

    @classmethod
    def of(cls, estimator: Estimator) -> "EveryBin | None":
        """Only delay-and-sum on a lattice has them."""
        return cls(estimator.srp, estimator.beams.side) if estimator.srp and estimator.plan.lattice else None

    def __init__(self, das: Das, side: str) -> None:
        self._whitens, self._beams = das.whitens, LatticeBeams(das.plan, side)
        self._focusing = Sectors(das.plan).corrections[0] if das.plan.steering.focus_m else None
        has_them = isinstance(das, LatticeDas) and not das.beams.pruned
        self._name = das.name if has_them else f"{side} beams"
        self.measures: Measures = {} if has_them else {self._name: self._measure}

    def read(self, statistics: Statistics) -> np.ndarray:
        powers = statistics.means[self._name].copy()  # the average goes on
        return self._beams.arranged(powers if powers.ndim == 2 else powers[0])

    def _measure(self, snapshots: np.ndarray) -> np.ndarray:
        values = whitened(snapshots) if self._whitens else snapshots
        return self._beams.powers(values if self._focusing is None else values * self._focusing)


def _angles_deg(plan: Plan, frequency_hz: float) -> np.ndarray | None:
    if plan.lattice is None or plan.array.axes.kind != "line":
        return None
    sines = np.fft.fftfreq(SIZE) * plan.array.speed_of_sound / (np.linalg.norm(plan.lattice.basis_m) * frequency_hz)
    return np.degrees(np.arcsin(np.where(np.abs(sines) <= 1, sines, np.nan)))
