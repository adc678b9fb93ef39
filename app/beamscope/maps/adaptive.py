"""What MVDR and MUSIC share: each bin's covariance on this side, and a scan over directions."""

import numpy as np

from beamscope.dsp.statistics import Statistics, covariance
from beamscope.maps.beamspace import Beamspace
from beamscope.maps.estimator import Estimator
from beamscope.plan.plan import Plan

_DEAD = 1e-3  # of the median microphone's power


class Adaptive(Estimator):
    left_over = 0.012  # these spectra have no side lobes, so a peak beside another means more

    def __init__(self, plan: Plan, transform: str) -> None:
        super().__init__(plan, transform)
        self.peak_width = min(plan.resolution / 6, 0.04)
        self._beamspace = Beamspace(plan) if transform == "approx" and plan.lattice else None
        self._grid_scanner = plan.steering.scanner(plan.grid.vectors, self.rounded)

    def measure(self, snapshots: np.ndarray) -> np.ndarray:
        return covariance(self._beamspace(snapshots) if self._beamspace else snapshots)

    def scaled(self, statistics: Statistics) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the covariances scaled to a mean diagonal of 1, each bin's scale, and which microphones live.

        A dead microphone would count against every direction.
        """
        covariances = statistics.means[self.measure]
        diagonals = np.abs(np.einsum("bmm->bm", covariances))
        levels, powers = diagonals.sum(axis=0), diagonals.mean(axis=1)
        return covariances * (1 / (powers + 1e-30))[:, None, None], powers, levels >= _DEAD * np.median(levels)

    def scan(self, signals: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """Return the summed power of (bins, signals, microphones) toward each vector, shaped (bins, vectors)."""
        on_grid = vectors is self.plan.grid.vectors
        return (self._grid_scanner if on_grid else self.plan.steering.scanner(vectors, self.rounded))(signals)
