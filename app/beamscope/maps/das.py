"""Delay-and-sum, plain (`das`) or after the phase transform (`phat`)."""

from abc import abstractmethod
from functools import cached_property, reduce

import numpy as np

from beamkernels.beams import BeamPowers
from beamkernels.factorisation import SIZE
from beamkernels.levels import sum_lags
from beamkernels.steering import Scanner
from beamscope.dsp.covariance import covariance
from beamscope.dsp.statistics import COVARIANCE, Measures, Statistics, whitened
from beamscope.geometry.steering import steered_power
from beamscope.maps import lags
from beamscope.maps.estimator import Estimator, Field, Toward
from beamscope.maps.focus import Sectors
from beamscope.plan.plan import Plan

_ZERO = np.float32(0)


class Das(Estimator):
    """A lone plane wave peaks at its mean square, or at 1 when whitened."""

    def __init__(self, plan: Plan, side: str, whiten: bool) -> None:
        super().__init__(plan, side)
        self.whitens, self._name = whiten, f"{side} {'phat' if whiten else 'das'}"
        self._scale = 1 / len(plan.kept) / (len(plan.bins) if whiten else 1)

    def measures(self) -> Measures:
        return {self._name: lambda snapshots: self._measure(whitened(snapshots) if self.whitens else snapshots)}

    @abstractmethod
    def _measure(self, values: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def by_bin(self, statistics: Statistics) -> Toward:
        """Return the power toward any vectors, in each bin."""

    def beams(self, statistics: Statistics) -> np.ndarray | None:
        """Return the transform's own beam powers, shaped (bins, 32) or (bins, 32, 32), if it runs."""
        return None


class FastDas(Das):
    """On a lattice: the 32-point kernel's beam powers are what is averaged."""

    def __init__(self, plan: Plan, side: str, whiten: bool) -> None:
        super().__init__(plan, side, whiten)
        slots, basis_m = lags.folded_lattice(plan)
        weights, span = lags.half_beam_turns(slots) * plan.taper, plan.array.axes.span
        gains = reduce(np.multiply.outer, [lags.row_gains(side)] * slots.shape[1])
        scales = np.tile(1 / len(slots) ** 2 / gains.ravel(), len(weights))
        self._powers, self._beam_shape = BeamPowers(side, slots, weights, scales), gains.shape
        steps, fit = lags.fit_lags(slots, plan.taper, lags.assumed_matrix(side, plan.settings.raw))
        self._fit = (fit * (self._scale / len(slots) / scales)).astype(np.float32, order="C")
        self._lags_m = steps @ basis_m @ span.T @ span
        self._series = lags.LagSeries(self._lags_m, plan.steering.wavenumbers, plan.grid)
        self._sectors = Sectors(plan) if plan.steering.focus_m else None
        self._grid_shares = self._sectors.shares(plan.grid.vectors) if self._sectors else None

    def _measure(self, values: np.ndarray) -> np.ndarray:
        if self._sectors is None:
            return self._powers(values)[None]
        return np.array([self._powers(values * correction) for correction in self._sectors.corrections])

    def by_bin(self, statistics: Statistics) -> Toward:
        by_sector, waves_per_m = self._fit @ statistics.means[self._name], self.plan.steering.waves_per_m

        def toward(vectors: np.ndarray) -> np.ndarray:
            powers = np.array([sum_lags(sums, self._lags_m, vectors, waves_per_m) for sums in by_sector])
            return (powers * self._sectors.shares(vectors)[..., None]).sum(axis=0) if self._sectors else powers[0]

        return toward

    def field(self, statistics: Statistics) -> Field:
        by_sector = self._series.coefficients(self._fit @ statistics.means[self._name])

        def blended(powers: list[np.ndarray], shares: np.ndarray | None) -> np.ndarray:
            return np.maximum(powers[0] if shares is None else (shares * np.array(powers)).sum(axis=0), _ZERO)

        def toward(vectors: np.ndarray) -> np.ndarray:
            powers = [self._series.power(coefficients, vectors) for coefficients in by_sector]
            return blended(powers, self._sectors.shares(vectors) if self._sectors else None)

        return Field(blended(list(map(self._series.on_grid, by_sector)), self._grid_shares), toward)

    def beams(self, statistics: Statistics) -> np.ndarray:
        shape = self._beam_shape
        powers = statistics.means[self._name][0, : SIZE ** len(shape)].T.reshape(-1, *shape)
        if len(shape) > len(self.plan.array.axes.span):
            return powers.mean(axis=2)  # over the sub-arrays
        return powers


class SteeredDas(Das):
    """Off any lattice: every direction is steered, on the approximate side with rounded weights."""

    @cached_property
    def _scanner(self) -> Scanner:
        return self.plan.steering.scanner(self.plan.grid.vectors, self.rounded)

    def _measure(self, values: np.ndarray) -> np.ndarray:
        signals = np.multiply(values.transpose(2, 0, 1), self.plan.taper, dtype=np.complex64, order="C")
        return self._scanner(signals).sum(axis=0) * np.float32(self._scale / len(values))

    def measures_toward(self) -> Measures:
        return {"whitened": lambda values: covariance(whitened(values))} if self.whitens else {COVARIANCE: covariance}

    def by_bin(self, statistics: Statistics) -> Toward:
        def toward(vectors: np.ndarray) -> np.ndarray:
            weights = self.plan.steering.responses(vectors, self.rounded) * self.plan.taper.astype(np.float32)
            covariances = statistics.means["whitened" if self.whitens else COVARIANCE]
            return np.multiply(self._scale, steered_power(weights, covariances).T, order="C")

        return toward

    def field(self, statistics: Statistics) -> Field:
        by_bin = self.by_bin(statistics)
        return Field(np.maximum(statistics.means[self._name], 0), lambda vectors: by_bin(vectors).sum(axis=1).clip(0))


def plain(plan: Plan, side: str) -> Das:
    return (FastDas if plan.lattice else SteeredDas)(plan, side, whiten=False)


def whitening(plan: Plan, side: str) -> Das:
    return (FastDas if plan.lattice else SteeredDas)(plan, side, whiten=True)
