"""The transform's own beams, as results show them."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np

from beamkernels.factorisation import SIZE
from beamscope.beams.lattice import Beams
from beamscope.doa.das import Das
from beamscope.doa.das.focus import Sectors
from beamscope.doa.das.lattice import LatticeDas
from beamscope.doa.estimator import Estimator
from beamscope.frontend.statistics import Measures, Statistics, whitened
from beamscope.plan.plan import Plan

_MOST_UPDATES = 64  # that the beams at one frequency are averaged over; more would hardly steady them

LazyBeams = Callable[[], np.ndarray] | None


class OneBin:
    """The beams at one frequency, over the averaging time. They are formed only if someone looks at them."""

    def __init__(self, plan: Plan, estimators: dict[str, Estimator]) -> None:
        frequencies_hz = plan.steering.frequencies_hz
        self._bin = int(np.abs(frequencies_hz - (plan.settings.beam_frequency_hz or sum(plan.band_hz) / 2)).argmin())
        self.frequency_hz = float(frequencies_hz[self._bin])
        self.angles_deg = _angles_deg(plan, self.frequency_hz)
        self._beams = {side: Beams(plan, side) for side in plan.settings.transforms} if plan.lattice else {}
        updates = min(math.ceil(2 * plan.settings.averaging_s / plan.update_s), _MOST_UPDATES)
        self._recent: deque[np.ndarray] = deque(maxlen=max(updates, 1))

    def measures(self) -> Measures:
        return {}

    def restart(self) -> None:
        self._recent.clear()

    def hear(self, snapshots: np.ndarray) -> None:
        self._recent.append(snapshots[:, :, self._bin].copy())

    def read(self, side: str, statistics: Statistics) -> LazyBeams:
        return partial(self._beams[side].in_one_bin, tuple(self._recent)) if self._beams else None


class EveryBin(OneBin):
    """The beams at all frequencies, averaged as the spectra are. Only delay-and-sum has them.

    With a focus, they are focused straight ahead.
    """

    def __init__(self, plan: Plan, estimators: dict[str, Estimator]) -> None:
        super().__init__(plan, estimators)
        self._beams = {side: beams for side, beams in self._beams.items() if isinstance(estimators.get(side), Das)}
        self._names: dict[str, str] = {}
        self._measures: Measures = {}
        focusing = Sectors(plan).corrections[0] if self._beams and plan.steering.focus_m else None
        for side, beams in self._beams.items():
            estimator = estimators[side]
            if isinstance(estimator, LatticeDas) and estimator.every == 1:
                self._names[side] = estimator.name
            else:
                self._names[side] = f"{side} beams"
                self._measures[f"{side} beams"] = partial(_measure, beams, estimator.whitens, focusing)

    def measures(self) -> Measures:
        return self._measures

    def hear(self, snapshots: np.ndarray) -> None:
        """The statistics hold all that is needed."""

    def read(self, side: str, statistics: Statistics) -> LazyBeams:
        if side not in self._beams:
            return None
        powers = statistics.means[self._names[side]]
        return partial(self._beams[side].arranged, powers if powers.ndim == 2 else powers[0])


def _measure(beams: Beams, whitens: bool, focusing: np.ndarray | None, snapshots: np.ndarray) -> np.ndarray:
    values = whitened(snapshots) if whitens else snapshots
    return beams.powers(values if focusing is None else values * focusing)


def _angles_deg(plan: Plan, frequency_hz: float) -> np.ndarray | None:
    if plan.lattice is None or plan.array.axes.kind != "line":
        return None
    sines = np.fft.fftfreq(SIZE) * plan.array.speed_of_sound / (np.linalg.norm(plan.lattice.basis_m) * frequency_hz)
    return np.degrees(np.arcsin(np.where(np.abs(sines) <= 1, sines, np.nan)))
