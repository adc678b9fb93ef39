"""What MVDR and MUSIC share: each bin's covariance on this side, and how a wave looks there."""

from typing import NamedTuple

import numpy as np

from beamkernels.beamforming.steering import Scanner
from beamscope.beams.beamspace import raw_beamspace, reduced_beamspace
from beamscope.doa.estimator import Estimator
from beamscope.frontend.csm import covariance, live_microphones
from beamscope.frontend.statistics import COVARIANCE, Measures, Statistics
from beamscope.plan.plan import Plan

_PEAKS_IN_A_BEAM = 6  # how much narrower their peaks are than those of delay-and-sum
_WIDEST_PEAK = 0.04  # radians, even on a small array
_BEAM_COVARIANCE = "beam covariance"
TINY = 1e-30  # against dividing by zero in silence


class Covariances(NamedTuple):
    matrices: np.ndarray  # (bins, microphones, microphones), in this side's coordinates
    powers: np.ndarray  # each bin's mean diagonal
    live: np.ndarray  # which microphones carry sound

    @property
    def scales(self) -> np.ndarray:
        """What brings each bin's mean diagonal to 1."""
        return 1 / (self.powers + TINY)


class Adaptive(Estimator):
    left_over = 0.012  # these spectra have no side lobes, so a peak beside another means more

    def __init__(self, plan: Plan, side: str) -> None:
        super().__init__(plan, side)
        self.peak_width = min(plan.resolution / _PEAKS_IN_A_BEAM, _WIDEST_PEAK)
        self.reduced = reduced_beamspace(plan, side)
        self._beamspace = self.reduced or raw_beamspace(plan, side)
        self.is_exact = not (self.rounded or self._beamspace)
        self.grid_scanner = self.scanner(plan.grid.vectors)

    def measures(self) -> Measures:
        if beamspace := self._beamspace:
            return {COVARIANCE: covariance, _BEAM_COVARIANCE: lambda snapshots: covariance(beamspace(snapshots))}
        return {COVARIANCE: covariance}

    def scanner(self, vectors: np.ndarray) -> Scanner:
        return self.plan.steering.scanner(vectors, self.rounded)

    def covariances(self, statistics: Statistics) -> Covariances:
        at_microphones = statistics.means[COVARIANCE]
        matrices = statistics.means[_BEAM_COVARIANCE] if self._beamspace else at_microphones
        live = live_microphones(_diagonals(at_microphones).sum(axis=0))
        return Covariances(matrices, _diagonals(matrices).mean(axis=1), live)

    def at_microphones(self, signals: np.ndarray, live: np.ndarray) -> np.ndarray:
        """Bring (bins, any, coordinates) to what a scanner takes. It may be overwritten.

        No wave reaches a dead microphone. Expecting one there would count against every direction.
        """
        if self.reduced:
            signals = signals @ self.reduced.signals
        signals[..., ~live] = 0
        return signals


def _diagonals(matrices: np.ndarray) -> np.ndarray:
    return np.abs(np.einsum("bmm->bm", matrices))  # subtracting a background can leave negative power
