"""Minimum variance, distortionless response: the power that is left when all other directions are cancelled."""

import numpy as np

from beamscope.beamforming.estimators.adaptive import Adaptive
from beamscope.beamforming.estimators.base import Field
from beamscope.beamforming.statistics import Statistics

_LOADING = 0.01  # of a microphone's power; it keeps small errors in the geometry from cancelling the source itself


class Mvdr(Adaptive):
    def field(self, statistics: Statistics) -> Field:
        covariances, powers, live = self.scaled(statistics)
        identity = np.eye(len(live), dtype=np.float32)
        try:
            roots = np.linalg.cholesky(covariances + _LOADING * identity)
        except np.linalg.LinAlgError:  # subtracting a background can leave negative power
            lifts = _LOADING + 2 * np.abs(np.linalg.eigvalsh(covariances)[:, 0])
            roots = np.linalg.cholesky(covariances + lifts[:, None, None] * identity)
        inverse_roots = np.linalg.inv(roots).conj() * live

        def toward(vectors: np.ndarray) -> np.ndarray:
            return powers / len(live) @ (1 / self.scan(inverse_roots, vectors))

        return Field(toward(self.plan.grid.vectors), toward)
