"""Minimum variance, distortionless response: the power that is left when all other directions are cancelled.

    P(v) = Σ over bins of 1 / (aᴴ·(R + δ·p·I)⁻¹·a)

R is a bin's covariance, p its mean diagonal, δ the loading, and a the wave from v, of size 1 at each microphone.
Capon, "High-resolution frequency-wavenumber spectrum analysis", Proc. IEEE 57 (1969).
"""

import numpy as np

from beamkernels.beamforming.steering import Scanner
from beamkernels.doa.cholesky import inverse_roots
from beamscope.doa.adaptive import Adaptive, Covariances
from beamscope.doa.estimator import Field
from beamscope.frontend.statistics import Statistics

_LOADING = 0.01  # δ; it keeps small errors in the geometry from cancelling the source itself
_LIFT = 2  # times the most negative eigenvalue, which then becomes as positive


class Mvdr(Adaptive):
    def field(self, statistics: Statistics) -> Field:
        covariances = self.covariances(statistics)
        roots = _loaded_inverse_roots(covariances)  # W, for which aᴴ·R⁻¹·a = |W·a|²
        signals = self.at_microphones(np.conjugate(roots, out=roots), covariances.live)
        weights = covariances.powers / len(covariances.live)  # undoes the scaling, and a scanner's unit energy

        def spectrum(scanner: Scanner) -> np.ndarray:
            return weights @ (1 / scanner(signals, triangular=not self.reduced))

        return Field(spectrum(self.grid_scanner), lambda vectors: spectrum(self.scanner(vectors)))


def _loaded_inverse_roots(covariances: Covariances) -> np.ndarray:
    matrices, scales = covariances.matrices, covariances.scales
    roots = inverse_roots(matrices, scales, np.full(len(scales), _LOADING))
    if np.isfinite(roots[:, -1, -1]).all():
        return roots
    lowest = scales * np.linalg.eigvalsh(matrices)[:, 0]  # subtracting a background has left negative power
    return inverse_roots(matrices, scales, _LOADING + _LIFT * np.abs(lowest))
