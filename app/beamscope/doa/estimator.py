"""What every estimator offers. Its entry in `plan.estimators` gives its band and its rate."""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from beamscope.beams.das.base import Das
from beamscope.beams.sides import Beams, beams_of
from beamscope.beams.spectrum import Spectrum, Toward
from beamscope.doa.detection import Detection, table_of
from beamscope.frontend.front_end import FrontEnd
from beamscope.frontend.statistics import Measures, Statistics
from beamscope.frontend.updates import Averages, Update
from beamscope.geometry.limits import geometry_warnings

_SMALL_RESOLUTION = 0.5  # under two wavelengths across
_ROUGH = (
    "this array fits no lattice and is small for the band, so the approximate side's rounded weights "
    "can be several degrees off; the exact side is not affected"
)


class Estimate(NamedTuple):
    """What a whole recording shows."""

    spectrum: Spectrum
    detections: list[Detection]
    sharp_spectrum: Callable[[], np.ndarray] | None = None  # where the detections were found, if not in `spectrum`


# What a stream shows: the spectrum on the grid, the table of found sources (see `beamkernels.doa.found`), the side's
# delay-and-sum in each bin if that is at hand, and the sharp spectrum.
Moment = tuple[np.ndarray, np.ndarray, Toward | None, Callable[[], np.ndarray] | None]


def moment_of(spectrum: Spectrum, detections: list[Detection]) -> Moment:
    return spectrum.on_grid, table_of(detections), spectrum.by_bin, None


class Estimator(ABC):
    """One side's estimator of directions of arrival (DOA). The front end averages what its measures give."""

    ranks_by = "level_db"  # the field of `Source` by which its list is ordered
    warnings: tuple[str, ...] = ()  # about the sound, at the last estimate

    def __init__(self, front: FrontEnd, beams: Beams) -> None:
        self.plan, self.front, self.beams = front.plan, front, beams

    @property
    def is_exact(self) -> bool:
        """True on the approximate side too, where the approximation would only be undone."""
        return self.beams.side == "exact"

    @property
    def measuring_beams(self) -> Beams:
        """Those that its sources are found and measured with."""
        return Beams(self.plan) if self.is_exact else self.beams

    @cached_property
    def das(self) -> Das:
        """The plain delay-and-sum that gives its sources' levels."""
        return self.measuring_beams.delay_and_sum(pruned=self.plan.estimator.pruned)

    @property
    def srp(self) -> Das | None:
        """The delay-and-sum, plain or whitened, whose steered response power its spectrum is, if it is one."""
        return None

    def standing_warnings(self) -> list[str]:
        """Return those that follow from the array and the settings alone."""
        plan = self.plan
        rough = self.beams.rounded and plan.resolution > _SMALL_RESOLUTION
        return geometry_warnings(plan.array, plan.steered_hz) + [_ROUGH] * rough

    @abstractmethod
    def spectrum_measures(self, once: bool) -> Measures:
        """Return what `spectrum` needs, at each update or only `once`. Equal names are measured once.

        A measure that remembers the past is made afresh at each call.
        """

    def detection_measures(self) -> Measures:
        """Return what `detect` needs at each update."""
        return {}

    def summary_measures(self) -> Measures:
        """Return what `summarise` needs besides its spectrum."""
        return {}

    @abstractmethod
    def spectrum(self, statistics: Statistics) -> Spectrum: ...

    @abstractmethod
    def estimate(self, update: Update) -> Moment: ...

    def detect(self, update: Update) -> np.ndarray:
        """Return the same table of found sources, where no one will look at the spectrum."""
        return self.estimate(update)[1]

    def gather(self, update: Update) -> None:  # noqa: B027
        """Keep what `summarise` needs of an update, beyond the averages."""

    @abstractmethod
    def summarise(self, whole: Averages) -> Estimate: ...

    def restart(self) -> None:  # noqa: B027
        """Forget what was heard."""


def make_estimators(front: FrontEnd) -> dict[str, Estimator]:
    """Return one for each side that is asked for. Where one computation serves both, it is the same one."""
    module, name = front.plan.estimator.builder.split(".")
    build = getattr(importlib.import_module(f"beamscope.doa.{module}"), name)
    estimators: dict[str, Estimator] = {}
    for side in front.plan.settings.sides:
        approx = estimators.get("approx")
        estimators[side] = approx if approx and approx.is_exact else build(front, beams_of(front.plan, side))
    return estimators
