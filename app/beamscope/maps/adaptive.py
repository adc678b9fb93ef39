"""What MVDR and MUSIC share: each bin's covariance on this side, and a scan over directions."""

import numpy as np

from beamscope.dsp.covariance import covariance, live_microphones
from beamscope.dsp.statistics import COVARIANCE, Measures, Statistics
from beamscope.maps.beamspace import raw_beamspace
from beamscope.maps.estimator import Estimator
from beamscope.plan.plan import Plan


class Adaptive(Estimator):
    left_over = 0.012  # these spectra have no side lobes, so a peak beside another means more

    def __init__(self, plan: Plan, side: str) -> None:
        super().__init__(plan, side)
        self.peak_width = min(plan.resolution / 6, 0.04)
        self._beamspace = raw_beamspace(plan, side)
        self.is_exact = not (self.rounded or self._beamspace)
        self._name = "beamspace covariance" if self._beamspace else COVARIANCE
        self.scan_grid = plan.steering.scanner(plan.grid.vectors, self.rounded)

    def measures(self) -> Measures:
        beamspace = self._beamspace
        return {self._name: (lambda snapshots: covariance(beamspace(snapshots))) if beamspace else covariance}

    def scaled(self, statistics: Statistics) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the covariances scaled to a mean diagonal of 1, each bin's scale, and which microphones live.

        A dead microphone would count against every direction.
        """
        covariances = statistics.means[self._name]
        diagonals = np.abs(np.einsum("bmm->bm", covariances))
        levels, powers = diagonals.sum(axis=0), diagonals.mean(axis=1)
        return covariances * (1 / (powers + 1e-30))[:, None, None], powers, live_microphones(levels)

    def scan(self, signals: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """Return the summed power of (bins, signals, microphones) toward each vector, shaped (bins, vectors)."""
        return self.plan.steering.scanner(vectors, self.rounded)(signals)
