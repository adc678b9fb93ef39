"""From sums over lags to the power in any direction.

With a_l + j·b_l the sum at lag l in a bin of wavenumber k, that bin's power toward v is

    Σ_l a_l·cos(k·l·v) + b_l·sin(k·l·v).

Summed over bins, each lag's part is a smooth function of l·v alone. It is held as a Chebyshev series, so no table
of bins × directions is needed. A shorter lag needs fewer terms.
"""

import math
from abc import ABC, abstractmethod
from functools import cache, cached_property, partial

import numpy as np

from beamkernels.beamforming.lags import LagPowers
from beamkernels.beamforming.series import TILE, Series
from beamscope.beams.coarray import REACH
from beamscope.beams.spectrum import Spectrum, Toward, summed
from beamscope.plan.plan import Plan

_LENGTHS = 4  # tables, for lags up to so many even shares of the longest; more would outgrow the cache


class LagMap(ABC):
    """Sums are float32 shaped (2 × lags, bins): every lag's a, then every lag's b."""

    def __init__(self, plan: Plan, lags_m: np.ndarray, bin_weights: np.ndarray) -> None:
        self.toward = LagPowers(lags_m, plan.steering.waves_per_m).toward  # in each bin, given the sums
        self._bin_weights = bin_weights

    @abstractmethod
    def on_grid(self, sums: np.ndarray) -> np.ndarray:
        """A fit can dip below zero in a null, and is held at zero."""

    def by_bin(self, sums: np.ndarray) -> Toward:
        return partial(self.toward, sums)

    def spectrum(self, sums: np.ndarray) -> Spectrum:
        by_bin = self.by_bin(sums)
        return Spectrum(self.on_grid(sums), partial(summed, by_bin, self._bin_weights), by_bin)


class LagSeries(LagMap):
    def __init__(self, plan: Plan, lags_m: np.ndarray, bin_weights: np.ndarray) -> None:
        super().__init__(plan, lags_m, bin_weights)
        self._plan, self._lags_m = plan, np.ascontiguousarray(lags_m)
        lengths_m = np.linalg.norm(lags_m, axis=1)
        longest_first, scales_m = np.argsort(-lengths_m), np.empty_like(lengths_m)
        share_m, tiles = lengths_m.max() / _LENGTHS, []
        table = cache(lambda scale_m: chebyshev_table(plan.steering.wavenumbers * scale_m) * bin_weights[:, None])
        for members in np.split(longest_first, range(TILE, len(lags_m), TILE)):
            scales_m[members] = scale_m = REACH * share_m * max(math.ceil(lengths_m[members[0]] / share_m - 1e-9), 1)
            tiles.append((members, table(scale_m)))
        self._sum = Series(lags_m / scales_m[:, None], tiles)

    def on_grid(self, sums: np.ndarray) -> np.ndarray:
        return self._sum(self._sum.coefficients(sums), *self._grid)

    def spectrum(self, sums: np.ndarray) -> Spectrum:
        coefficients = self._sum.coefficients(sums)
        return Spectrum(self._sum(coefficients, *self._grid), partial(self._toward, coefficients), self.by_bin(sums))

    def _toward(self, coefficients: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        return self._sum(coefficients, Series.packed(vectors), np.arange(0, 2 * len(vectors), 2, dtype=np.uint32))

    @cached_property
    def _grid(self) -> tuple[np.ndarray, np.ndarray]:
        """One of each pair of the scan's vectors that the lags see as opposite, and where each vector is among them."""
        _, sizes, span = np.linalg.svd(self._lags_m, full_matrices=False)
        span = span[sizes > 1e-9 * sizes[0]]
        along = self._plan.grid.vectors @ span.T
        opposite = along @ [1, math.pi, math.e][: len(span)] < 0  # any plane through zero that holds no vector
        half, places = np.unique(
            np.round(np.where(opposite[:, None], -along, along), 9) + 0.0, axis=0, return_inverse=True
        )
        return Series.packed(half @ span), (2 * places.ravel() + opposite).astype(np.uint32)


def chebyshev_table(phases: np.ndarray) -> np.ndarray:
    """Return the series of cos(φ·x) + sin(φ·x) for each bin's φ, shaped (bins, terms). Cosines fill the even terms."""
    terms = 4 * math.ceil((phases[-1] + 4 * phases[-1] ** (1 / 3) + 2) / 4)  # the rest is below rounding
    waves = np.outer(phases, np.cos(np.pi * np.arange(2 * terms) / terms))
    series = np.fft.rfft(np.cos(waves) + np.sin(waves)).real[:, :terms] / terms
    series[:, 0] /= 2
    return series
