"""What the forms of delay-and-sum share."""

from abc import abstractmethod

import numpy as np

from beamscope.doa.estimator import Estimator, Toward
from beamscope.frontend.statistics import Measures, Statistics, whitened
from beamscope.frontend.weighting import a_weights
from beamscope.plan.plan import Plan


class Das(Estimator):
    """P(v) = Σ over bins of the mean over frames of |w(v)ᴴ·x|² / M, for M microphones and weights w of unit energy.

    A lone plane wave peaks at its mean square, or at 1 when whitened.
    """

    def __init__(self, plan: Plan, side: str, whitens: bool) -> None:
        super().__init__(plan, side)
        self.whitens, self.name = whitens, f"{side} {'phat' if whitens else 'das'}"
        self.bin_weights = np.full(len(plan.bins), 1 / len(plan.bins) if whitens else 1.0, np.float32)
        if plan.weighting == "a":
            self.bin_weights *= a_weights(plan.steering.frequencies_hz)

    def measures(self) -> Measures:
        return {self.name: (lambda snapshots: self.measure(whitened(snapshots))) if self.whitens else self.measure}

    @abstractmethod
    def measure(self, snapshots: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def by_bin(self, statistics: Statistics) -> Toward:
        """Return the power toward any vectors in each bin, unweighted. It needs only `measures_toward`."""
