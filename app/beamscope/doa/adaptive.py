"""What MVDR and MUSIC share: each bin's cross-spectral matrix (CSM) on this side, and how a wave looks there."""

from abc import abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from beamkernels.beamforming.steering import Scanner
from beamkernels.beamforming.triangles import diagonals
from beamscope.beams.beamspace import ReducedBeamspace
from beamscope.beams.sides import Beams
from beamscope.beams.spectrum import Spectrum
from beamscope.doa.coarse_to_fine import CoarseToFine, Dips
from beamscope.doa.picking import PeakEstimator
from beamscope.doa.shared import Shared
from beamscope.frontend.csm import live_microphones, packed_csm
from beamscope.frontend.front_end import FrontEnd
from beamscope.frontend.statistics import CSM, Measures, Statistics

_PEAKS_IN_A_BEAM = 6  # how much narrower their peaks are than those of delay-and-sum
_WIDEST_PEAK = 0.04  # radians, even on a small array
_BEAM_CSM = "beam CSM"
TINY = 1e-30  # against dividing by zero in silence


class Csms(NamedTuple):
    packed: np.ndarray  # in this side's coordinates
    powers: np.ndarray  # each bin's mean diagonal
    live: np.ndarray  # which microphones carry sound

    @property
    def scales(self) -> np.ndarray:
        """What brings each bin's mean diagonal to 1."""
        return 1 / (self.powers + TINY)


class Terms(NamedTuple):
    """A spectrum as Σ p/Q over bins."""

    dips: Dips  # gives Q
    powers: np.ndarray  # p, unless it is `scaled`
    least: float  # that Q can be
    scaled: bool = False  # whether each bin's term is scaled so that it peaks at its power


class Adaptive(PeakEstimator):
    left_over = 0.012  # these spectra have no side lobes, so a peak beside another means more

    def __init__(self, front: FrontEnd, beams: Beams) -> None:
        super().__init__(front, beams)
        self.peak_width = min(self.plan.resolution / _PEAKS_IN_A_BEAM, _WIDEST_PEAK)
        self._beamspace = beams.beamspace(reduced=self.plan.settings.beamspace)
        self.reduced = self._beamspace if isinstance(self._beamspace, ReducedBeamspace) else None
        self._factored = front.shared("factored CSMs", Shared)

    @property
    def is_exact(self) -> bool:
        return not (self.beams.rounded or self._beamspace)

    def spectrum_measures(self, once: bool) -> Measures:
        if beamspace := self._beamspace:
            return {CSM: packed_csm, _BEAM_CSM: lambda snapshots: packed_csm(beamspace(snapshots))}
        return {CSM: packed_csm}

    @abstractmethod
    def terms(self, statistics: Statistics) -> Terms: ...

    def spectrum(self, statistics: Statistics) -> Spectrum:
        terms = self._factored.of(statistics, self._beamspace, lambda: self.terms(statistics))
        values = terms.dips(self._grid_scanner, slice(None))
        weights = (terms.powers * (values.min(axis=1) if terms.scaled else 1)).astype(np.float32)
        return self._spectrum(weights @ np.divide(1, values, out=values), weights, terms.dips)

    def live_spectrum(self, statistics: Statistics) -> Spectrum:
        if not self._coarse_to_fine:
            return self.spectrum(statistics)
        terms = self._factored.of(statistics, self._beamspace, lambda: self.terms(statistics))
        return self._spectrum(*self._coarse_to_fine(*terms), terms.dips)

    def csms(self, statistics: Statistics) -> Csms:
        at_microphones = statistics.means[CSM]
        packed = statistics.means[_BEAM_CSM] if self._beamspace else at_microphones
        live = live_microphones(self._diagonals(at_microphones).sum(axis=1))
        return Csms(packed, self._diagonals(packed).mean(axis=0), live)

    def at_microphones(self, signals: np.ndarray, live: np.ndarray) -> np.ndarray:
        """Bring (bins, any, coordinates) to what a scanner takes. It may be overwritten.

        No wave reaches a dead microphone. Expecting one there would count against every direction.
        """
        if self.reduced:
            signals = signals @ self.reduced.signals
        signals[..., ~live] = 0
        return signals

    @cached_property
    def _grid_scanner(self) -> Scanner:
        return self.plan.steering.scanner(self.plan.grid.vectors, self.beams.rounded)

    @cached_property
    def _coarse_to_fine(self) -> CoarseToFine | None:
        return CoarseToFine(self.plan, self.beams.rounded) if CoarseToFine.suits(self.plan) else None

    def _spectrum(self, on_grid: np.ndarray, weights: np.ndarray, dips: Dips) -> Spectrum:
        def toward(vectors: np.ndarray) -> np.ndarray:
            scanner = self.plan.steering.scanner(vectors, self.beams.rounded, pairs=False)
            return weights @ (1 / dips(scanner, slice(None)))

        return Spectrum(on_grid, toward)

    def _diagonals(self, packed: np.ndarray) -> np.ndarray:
        return np.abs(diagonals(packed)[:, : len(self.plan.bins)])  # subtracting a background can leave negative power
