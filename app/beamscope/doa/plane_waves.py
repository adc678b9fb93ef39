"""The plane wave that best fits each time-frequency bin, and how well it does.

A coarse search gives a start. A wave from direction cosines u has the phases k·(r·u) at positions r, so the phases φ
that it leaves unexplained give a Gauss–Newton step, Δu = r⁺·φ / k. Over a bin x and the two beside it,

    fit = (Σ |aᴴ·x|² / (|a|²·Σ |x|²))ⁿ

which is 1 for a lone wave a. The neighbours matter: on few microphones, one bin alone fits some wave too easily.
"""

import math

import numpy as np

from beamkernels.design import round_weights
from beamscope.geometry.steering import phasors
from beamscope.plan.plan import Plan

_STARTS_IN_A_BEAM = 2  # along each axis, so that one of them lies well within the main lobe
_EXTRA_STARTS = 24  # for small arrays, whose beams are wider than all that they see
_MAX_WEIGHTS = 4_000_000  # in the coarse search's table, which is then 32 MB
_STEPS = 2  # of Gauss–Newton; the phases are linear in u, so the second only mends those that had wrapped
_STRICTNESS = 8  # n: a bin with a tenth of its power from elsewhere keeps under half of its fit
_TELLING_RADIANS = 1.0  # where phases spread less across the array, even two sources fit one wave, so n rises
_LONGEST = 1.3  # noise moves u beyond 1, but a longer one is near no real direction
TINY = 1e-300  # against dividing by zero in silence


class PlaneWaves:
    def __init__(self, plan: Plan, rounded: bool) -> None:
        self._axes, self._steering, self._rounded = plan.array.axes, plan.steering, rounded
        across = 2 * _STARTS_IN_A_BEAM / plan.resolution  # from u = −1 to 1
        wanted = {"line": across, "flat": across**2, "solid": math.pi * across**2}[self._axes.kind]
        affordable = _MAX_WEIGHTS / len(plan.bins) / len(plan.kept)
        starts = self._axes.spread_evenly(int(min(wanted, affordable)) + _EXTRA_STARTS)
        self._starts = starts @ self._axes.span.T
        self._start_weights = plan.steering.steering_vectors(starts, rounded).conj().mT.copy()
        local_m = plan.steering.positions_m @ self._axes.span.T
        self._paths_to_cosines = np.linalg.pinv(local_m - local_m.mean(axis=0)).T
        spreads = plan.steering.wavenumbers[:, None] * local_m.std(axis=0).max()
        self._strictness = _STRICTNESS * np.maximum(1, (_TELLING_RADIANS / spreads) ** 2)

    def __call__(self, values: np.ndarray, powers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return u and the fit. `values` is (bins, frames, microphones), and `powers` holds their |x|²."""
        cosines = self._starts[np.abs(values @ self._start_weights).argmax(axis=2)]
        for _ in range(_STEPS):
            aligned = values * self._waves(cosines).conj()
            unexplained = np.angle(aligned * aligned.sum(axis=2, keepdims=True).conj())
            cosines = cosines + unexplained @ self._paths_to_cosines / self._steering.wavenumbers[:, None, None]
        fits = _explained_share(values, powers, self._waves(cosines)) ** self._strictness
        lengths = np.linalg.norm(cosines, axis=2, keepdims=True) + TINY
        real = cosines / (lengths if self._axes.kind == "solid" else np.maximum(lengths, 1))
        return real, fits * (lengths[..., 0] < _LONGEST)

    def _waves(self, cosines: np.ndarray) -> np.ndarray:
        waves = phasors(
            self._steering.wavenumbers[:, None, None] * self._steering.path_differences_m(cosines @ self._axes.span)
        )
        return round_weights(waves) if self._rounded else waves


def _explained_share(values: np.ndarray, powers: np.ndarray, waves: np.ndarray) -> np.ndarray:
    explained, total = np.abs(np.vecdot(waves, values)).astype(float) ** 2, powers + TINY
    for here, beside in ((np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:])):
        explained[here] += np.abs(np.vecdot(waves[here], values[beside])) ** 2
        total[here] += powers[beside]
    return explained / total / np.vecdot(waves, waves).real
