"""Minimum variance, distortionless response: the power that is left when all other directions are cancelled."""

import numpy as np

from beamscope.dsp.covariance import loaded
from beamscope.dsp.statistics import Statistics
from beamscope.maps.adaptive import Adaptive
from beamscope.maps.estimator import Field

_LOADING = 0.01  # of a microphone's power; it keeps small errors in the geometry from cancelling the source itself
_VALUES_AT_ONCE = 2**20  # NumPy factors copies in double precision, which for 256 microphones would take gigabytes


class Mvdr(Adaptive):
    def field(self, statistics: Statistics) -> Field:
        covariances, powers, live = self.scaled(statistics)
        inverse_roots = np.empty(covariances.shape, np.complex64)
        step = max(_VALUES_AT_ONCE // len(live) ** 2, 1)
        for first in range(0, len(covariances), step):
            bins = slice(first, first + step)
            inverse_roots[bins] = np.linalg.inv(_loaded_roots(covariances[bins])).conj() * live

        weights = powers / len(live)
        on_grid = weights @ (1 / self.scan_grid(inverse_roots))
        return Field(on_grid, lambda vectors: weights @ (1 / self.scan(inverse_roots, vectors)))


def _loaded_roots(covariances: np.ndarray) -> np.ndarray:
    try:
        return np.linalg.cholesky(loaded(covariances, _LOADING))
    except np.linalg.LinAlgError:  # subtracting a background can leave negative power
        lifts = _LOADING + 2 * np.abs(np.linalg.eigvalsh(covariances)[:, 0])
        return np.linalg.cholesky(loaded(covariances, lifts))
