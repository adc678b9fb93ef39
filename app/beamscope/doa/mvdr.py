"""Minimum variance, distortionless response: the power that is left when all other directions are cancelled.

    P(v) = Σ over bins of 1 / (aᴴ·(R + δ·p·I)⁻¹·a)

R is a bin's CSM, p its mean diagonal, δ the loading, and a the wave from v, of size 1 at each microphone.
Capon, "High-resolution frequency-wavenumber spectrum analysis", Proc. IEEE 57 (1969).
"""

import numpy as np

from beamkernels.beamforming.triangles import to_matrices
from beamkernels.doa.cholesky import inverse_roots
from beamscope.doa.adaptive import Adaptive, Csms, Terms
from beamscope.frontend.statistics import Statistics

_LOADING = 0.01  # δ; it keeps small errors in the geometry from cancelling the source itself
_LIFT = 2  # times the most negative eigenvalue, which then becomes as positive


class Mvdr(Adaptive):
    def terms(self, statistics: Statistics) -> Terms:
        csms, triangular = self.csms(statistics), not self.reduced
        roots = _loaded_inverse_roots(csms)  # W, for which aᴴ·R⁻¹·a = |W·a|²
        signals, count = self.at_microphones(np.conjugate(roots, out=roots), csms.live), len(csms.live)
        powers = csms.powers / count  # undoes the scaling, and a scanner's unit energy
        return Terms(lambda scanner, bins: scanner(signals[bins], triangular), powers, least=1 / count)


def _loaded_inverse_roots(csms: Csms) -> np.ndarray:
    packed, scales = csms.packed, csms.scales
    roots = inverse_roots(packed, scales, np.full(len(scales), _LOADING))
    if np.isfinite(roots[:, -1, -1]).all():
        return roots
    matrices = to_matrices(packed, np.arange(len(scales)))
    lowest = scales * np.linalg.eigvalsh(matrices)[:, 0]  # subtracting a background has left negative power
    return inverse_roots(packed, scales, _LOADING + _LIFT * np.abs(lowest))
