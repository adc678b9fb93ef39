"""What a locator hands on, and what it must offer."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beamscope.doa.estimator import Field
from beamscope.frontend.statistics import Measures, Statistics


@dataclass(frozen=True, eq=False)
class Found:
    """Where a sound comes from."""

    vector: np.ndarray  # of unit length, from the array's centre
    distance_m: float | None = None  # None if too far to tell
    confidence: float | None = None  # from 0 to 1
    sounding: bool = True  # False while it only lingers in the average


class Evidence(NamedTuple):
    """What the pipeline knows at one moment."""

    time_s: float
    fields: dict[str, Field]  # each side's spectrum, less the background's
    averaged: Statistics
    latest: Statistics | None  # of the last update alone; None when `averaged` is the mean of a whole recording
    background: Statistics | None


class Locator:
    """Finds each side's sources. It may work from the pipeline's averages, or keep its own from what it hears."""

    warnings: tuple[str, ...] = ()
    by_own_level = False  # whether its sources are listed by their own level, rather than by their beam's

    def find(self, evidence: Evidence) -> dict[str, list[Found]]:
        """Return the sources of each side in `evidence.fields`."""
        return {}

    def measures(self) -> Measures:
        """Return what `find` needs averaged."""
        return {}

    def hear(self, snapshots: np.ndarray) -> None:
        """Take in an update, shaped (frames, microphones, bins)."""

    def discount(self, background: Iterable[np.ndarray]) -> None:
        """Take in the snapshots of a background, in place of any earlier one. There may be none."""

    def restart(self) -> None:
        """Forget what was heard, but not the background."""
