"""Minimum variance, distortionless response: the power that is left when all other directions are cancelled.

    P(v) = Σ over bins of 1 / (aᴴ·(R + δ·p·I)⁻¹·a)

R is a bin's CSM, p its mean diagonal, δ the loading, and a the wave from v, of size 1 at each microphone.
Capon, "High-resolution frequency-wavenumber spectrum analysis", Proc. IEEE 57 (1969).
"""

from functools import cached_property, partial

import numpy as np

from beamkernels.beamforming.steering import Scanner
from beamkernels.beamforming.triangles import to_matrices
from beamkernels.doa.cholesky import inverse_roots
from beamscope.beams.spectrum import Spectrum
from beamscope.doa.adaptive import Adaptive, Csms
from beamscope.doa.coarse_to_fine import CoarseToFine
from beamscope.frontend.statistics import Statistics

_LOADING = 0.01  # δ; it keeps small errors in the geometry from cancelling the source itself
_LIFT = 2  # times the most negative eigenvalue, which then becomes as positive


class Mvdr(Adaptive):
    def spectrum(self, statistics: Statistics) -> Spectrum:
        power = partial(self._power, *self._roots(statistics))
        return Spectrum(power(self.grid_scanner), lambda vectors: power(self.scanner(vectors)))

    def live_spectrum(self, statistics: Statistics) -> Spectrum:
        if not self._coarse_to_fine:
            return self.spectrum(statistics)
        roots, weights = self._roots(statistics)
        on_grid = self._coarse_to_fine(roots, weights, least=1 / len(self.plan.kept))
        return Spectrum(on_grid, lambda vectors: self._power(roots, weights, self.scanner(vectors)))

    @cached_property
    def _coarse_to_fine(self) -> CoarseToFine | None:
        return CoarseToFine(self.plan, self.beams.rounded) if CoarseToFine.suits(self.plan) else None

    def _roots(self, statistics: Statistics) -> tuple[np.ndarray, np.ndarray]:
        """Return W, for which aᴴ·R⁻¹·a = |W·a|², as a scanner takes it, and each bin's weight."""

        def factor() -> tuple[np.ndarray, np.ndarray]:
            csms = self.csms(statistics)
            roots = _loaded_inverse_roots(csms)
            weights = csms.powers / len(csms.live)  # undoes the scaling, and a scanner's unit energy
            return self.at_microphones(np.conjugate(roots, out=roots), csms.live), weights

        return self.factored.of(statistics, factor)

    def _power(self, roots: np.ndarray, weights: np.ndarray, scanner: Scanner) -> np.ndarray:
        return weights @ (1 / scanner(roots, triangular=not self.reduced))


def _loaded_inverse_roots(csms: Csms) -> np.ndarray:
    packed, scales = csms.packed, csms.scales
    roots = inverse_roots(packed, scales, np.full(len(scales), _LOADING))
    if np.isfinite(roots[:, -1, -1]).all():
        return roots
    matrices = to_matrices(packed, np.arange(len(scales)))
    lowest = scales * np.linalg.eigvalsh(matrices)[:, 0]  # subtracting a background has left negative power
    return inverse_roots(packed, scales, _LOADING + _LIFT * np.abs(lowest))
