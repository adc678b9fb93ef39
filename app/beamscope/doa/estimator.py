"""What every estimator offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from beamscope.frontend.statistics import Measures, Statistics
from beamscope.plan.plan import Plan

Toward = Callable[[np.ndarray], np.ndarray]  # takes unit vectors shaped (directions, 3)


class Field(NamedTuple):
    """A spatial spectrum, in linear power."""

    on_grid: np.ndarray  # for each of the scan's vectors
    toward: Toward  # gives (directions,)
    by_bin: Toward | None = None  # gives (directions, bins); delay-and-sum has it


class Judge(Protocol):
    """Weighs candidate peaks, given by their index, against the sources so far."""

    def is_source(self, index: int) -> bool: ...

    def merits(self) -> np.ndarray:
        """Rank all candidates, for when more sources are asked for than convince."""

    def take_out(self, vector: np.ndarray) -> None:
        """Note a source."""


class Estimator(ABC):
    """One side's estimator. What its `measures` give is averaged over time, and `field` reads the average."""

    left_over = 0.08  # of a source's power: a further peak beside it must keep this much; see `locate.counting`
    whitens = False  # whether all bins have an equal say

    def __init__(self, plan: Plan, side: str) -> None:
        self.plan, self.rounded = plan, plan.rounds(side)
        self.is_exact = side == "exact"  # an approximate side sets this if the approximation would only be undone
        self.peak_width = plan.resolution  # in radians
        # Radians within which the spectrum is too rough to tell where it peaks.
        self.roughness = min(plan.resolution / 6, 0.06) if self.rounded else 0.0

    @abstractmethod
    def measures(self) -> Measures:
        """Return what `on_grid` needs, for one stream: each call starts afresh. Equal names are measured once."""

    def measures_once(self) -> Measures:
        """Return what `on_grid` needs if it is read only once, after many frames."""
        return self.measures()

    def measures_toward(self) -> Measures:
        """Return what `toward` needs."""
        return self.measures()

    @abstractmethod
    def field(self, statistics: Statistics) -> Field: ...

    def judge(self, field: Field, statistics: Statistics, candidates: np.ndarray, residual: Judge) -> Judge:
        """Return what decides which peaks are sources."""
        return residual
