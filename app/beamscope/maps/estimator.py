"""What every estimator offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from beamscope.dsp.statistics import Measure, Statistics, covariance
from beamscope.locate.counting import Judge, Residual
from beamscope.plan.plan import Plan


class Field(NamedTuple):
    """A spatial spectrum, in linear power."""

    on_grid: np.ndarray  # for each of the grid's vectors
    toward: Callable[[np.ndarray], np.ndarray]  # for any vectors; may need the estimator's `covariance` measured


class Estimator(ABC):
    """One side's estimator. Its `measure` is averaged over time, and `field` reads the average."""

    left_over = 0.08  # how close to a source a further peak is believed; see Residual

    def __init__(self, plan: Plan, transform: str) -> None:
        self.plan, self.rounded = plan, plan.rounds(transform)
        self.whitens = False  # whether all bins have an equal say
        self.covariance: Measure = covariance  # what `Field.toward` may need measured
        self.peak_width = plan.resolution  # in radians
        # Radians within which the spectrum is too rough to tell where it peaks.
        self.roughness = min(plan.resolution / 6, 0.06) if self.rounded else 0.0

    @abstractmethod
    def measure(self, snapshots: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def field(self, statistics: Statistics) -> Field: ...

    def judge(self, field: Field, statistics: Statistics, candidates: np.ndarray, residual: Residual) -> Judge:
        """Return what decides which peaks are sources."""
        return residual

    def restart(self) -> None:  # noqa: B027
        """Forget past snapshots."""
