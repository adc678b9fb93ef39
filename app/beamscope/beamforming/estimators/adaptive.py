"""What MVDR and MUSIC share: each bin's covariance on this side, taken apart."""

from typing import NamedTuple

import numpy as np

from beamkernels.steering import Scanner
from beamscope.beamforming.beamspace import Beamspace
from beamscope.beamforming.estimators.base import Estimator
from beamscope.beamforming.plan import Plan
from beamscope.beamforming.statistics import Statistics, covariance

_DEAD = 1e-3  # of the median microphone's power


class Modes(NamedTuple):
    """The eigenvalues and eigenvectors of each bin, strongest first, over the live microphones."""

    powers: np.ndarray  # (bins, modes)
    shapes: np.ndarray  # (bins, modes, microphones)
    live_share: float


class Adaptive(Estimator):
    left_over = 0.012  # these spectra have no side lobes, so a peak beside another means more

    def __init__(self, plan: Plan, transform: str) -> None:
        super().__init__(plan, transform)
        self._beamspace = Beamspace(plan) if transform == "approx" and plan.lattice else None
        self._grid_scanner = plan.steering.scanner(plan.grid.vectors, self.rounded)

    def measure(self, snapshots: np.ndarray) -> np.ndarray:
        return covariance(self._beamspace(snapshots) if self._beamspace else snapshots)

    def modes(self, statistics: Statistics) -> Modes:
        covariances = statistics.means[self.measure]
        levels = np.abs(np.einsum("bmm->m", covariances))
        live = levels >= _DEAD * np.median(levels)  # a dead microphone would count against every direction
        powers, columns = np.linalg.eigh(covariances[:, live][:, :, live])
        shapes = np.zeros((*powers.shape, len(live)), np.complex64)
        shapes[:, :, live] = columns.mT[:, ::-1]
        return Modes(np.maximum(powers[:, ::-1], 0), shapes, float(live.mean()))

    def scanner(self, vectors: np.ndarray) -> Scanner:
        on_grid = vectors is self.plan.grid.vectors
        return self._grid_scanner if on_grid else self.plan.steering.scanner(vectors, self.rounded)
