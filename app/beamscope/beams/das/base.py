"""What the forms of delay-and-sum share."""

from abc import ABC, abstractmethod

import numpy as np

from beamscope.beams.spectrum import Spectrum, Toward
from beamscope.frontend.statistics import Measures, Statistics, whitened
from beamscope.frontend.weighting import a_weights
from beamscope.plan.plan import Plan


class Das(ABC):
    """P(v) = Σ over bins of the mean over frames of |w(v)ᴴ·x|² / M, for M microphones and weights w of unit energy.

    A lone plane wave peaks at its mean square. If it `whitens`, x keeps only its phases and the peak is 1: that is
    SRP-PHAT (DiBiase, 2000), the sum over pairs of Knapp and Carter's GCC-PHAT.
    """

    def __init__(self, plan: Plan, side: str, whitens: bool) -> None:
        self.plan, self.rounded = plan, plan.rounds(side)
        self.whitens, self.name = whitens, f"{side} {'phat' if whitens else 'das'}"
        self.bin_weights = np.full(len(plan.bins), 1 / len(plan.bins) if whitens else 1.0, np.float32)
        if plan.weighting == "a":
            self.bin_weights *= a_weights(plan.steering.frequencies_hz)

    def measures(self) -> Measures:
        """Return what the spectrum on the grid needs."""
        return {self.name: (lambda snapshots: self.measure(whitened(snapshots))) if self.whitens else self.measure}

    def measures_toward(self) -> Measures:
        """Return what single directions need. The grid can do with it too, at a higher price for each map."""
        return self.measures()

    @abstractmethod
    def measure(self, snapshots: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def spectrum(self, statistics: Statistics) -> Spectrum: ...

    def map_and_bins(self, statistics: Statistics) -> tuple[np.ndarray, Toward | None]:
        """Return the spectrum's `on_grid` and `by_bin`, which are all that a stream needs of it."""
        spectrum = self.spectrum(statistics)
        return spectrum.on_grid, spectrum.by_bin

    @abstractmethod
    def by_bin(self, statistics: Statistics) -> Toward:
        """Return the power toward any vectors in each bin, unweighted."""
