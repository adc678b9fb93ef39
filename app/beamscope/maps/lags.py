"""From the transform's beam powers to power in any direction, by way of the microphone-to-microphone lags.

Delay-and-sum power is a sum over lags, and so is each beam's power. Fitting the lags with the approximate
weights, rather than the exact ones, is the compensation.
"""

import itertools
import math

import numpy as np

from beamkernels import matrix
from beamkernels.design import dft_matrix, normalised
from beamkernels.factorisation import SIZE
from beamkernels.series import Series
from beamscope.geometry.scan import Scan
from beamscope.plan.plan import Plan

REACH = 1.1  # peaks are refined with vectors this much longer than unit ones
SUB_ARRAY = SIZE // 2


def folded_lattice(plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """Return the slots in use and the basis, with at most 32 slots to an axis.

    A longer line is cut into sub-arrays, which become the rows of a grid. The transform across the rows
    then turns the cross-powers between the sub-arrays' beams into plain powers.
    """
    assert plan.lattice is not None
    slots, basis_m = plan.lattice.slots[plan.kept], plan.lattice.basis_m
    if slots.max() < SIZE:
        return slots, basis_m
    return np.hstack([slots % SUB_ARRAY, slots // SUB_ARRAY]), np.vstack([basis_m, SUB_ARRAY * basis_m])


def row_gains(transform: str) -> np.ndarray:
    """Return each beam's energy over the exact DFT's: what the paper's S divides by."""
    return (np.abs(matrix()) ** 2).mean(axis=1) if transform == "approx" else np.ones(SIZE)


def assumed_matrix(transform: str, raw: bool) -> np.ndarray:
    """Return the weights that the beams are taken to have. Raw, that is the exact ones, at the beams' own gain."""
    if transform == "approx" and not raw:
        return matrix()
    return normalised(dft_matrix()) * np.sqrt(SIZE * row_gains(transform))[:, None]


def half_beam_turns(slots: np.ndarray) -> np.ndarray:
    """Return one row of input weights for each pass. Beyond 16 slots, 32 beams are too few to fix the lags."""
    halves = itertools.product(*([0, 1] if last >= SIZE // 2 else [0] for last in slots.max(axis=0)))
    return np.exp(-1j * np.pi / SIZE * (np.array(list(halves)) @ slots.T))


def fit_lags(slots: np.ndarray, taper: np.ndarray, assumed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the lags, one of each ± pair, and the matrix from beam powers to their sums: real, then imaginary."""
    beams = half_beam_turns(slots)[:, None, :]
    for axis in slots.T:
        beams = (beams[:, :, None, :] * assumed[:, axis]).reshape(len(beams), -1, len(slots))
    weights = (beams.reshape(-1, len(slots)) * taper).T

    differences = slots[:, None] - slots
    keys = differences @ (2 * SIZE) ** np.arange(slots.shape[1])
    known, first = np.unique(keys, return_index=True)
    known, lags = known[known >= 0], differences.reshape(-1, slots.shape[1])[first[known >= 0]]
    sums, counts = np.zeros((len(lags), weights.shape[1]), complex), np.zeros(len(lags))
    for m, row in enumerate(keys):
        others, lag = row >= 0, np.searchsorted(known, row[row >= 0])
        sums[lag] += weights[m] * weights[others].conj()
        counts[lag] += taper[m] * taper[others]
    model = np.vstack([sums.real, -sums.imag]) / np.tile(counts, 2)[:, None]
    normal = model @ model.T
    normal[np.diag_indices_from(normal)] += 1e-9 * len(model.T)  # lag zero has no imaginary part
    return lags, np.linalg.solve(normal, model)


class LagSeries:
    """Sums lags over bins first, as Chebyshev series in delay, so that no table of bins × directions is needed."""

    def __init__(self, lags_m: np.ndarray, wavenumbers: np.ndarray, grid: Scan) -> None:
        longest_m = REACH * np.linalg.norm(lags_m, axis=1).max()
        self._lag_count, self._sum = len(lags_m), Series(lags_m / longest_m)
        self._half, self._unfold = _mirror_pairs(grid)
        phases = wavenumbers * longest_m
        terms = 4 * math.ceil((phases[-1] + 4 * phases[-1] ** (1 / 3) + 2) / 4)  # the rest is below rounding
        waves = np.outer(phases, np.cos(np.pi * np.arange(2 * terms) / terms))
        series = np.fft.rfft(np.cos(waves) + np.sin(waves)).real[:, :terms] / terms
        series[:, 0] /= 2
        self._series = np.array([series[:, 0::2], series[:, 1::2]], np.float32)

    def coefficients(self, lag_sums: np.ndarray) -> np.ndarray:
        """Sum lags, shaped (sets, 2 × lags, bins), over the bins."""
        return lag_sums.reshape(len(lag_sums), 2, self._lag_count, -1) @ self._series

    def power(self, coefficients: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """Evaluate toward each vector. A fit can dip below zero in a null."""
        return self._sum(coefficients, vectors)[0]

    def on_grid(self, coefficients: np.ndarray) -> np.ndarray:
        return self._sum(coefficients, self._half).take(self._unfold)


def _mirror_pairs(grid: Scan) -> tuple[np.ndarray, np.ndarray]:
    """Return half of the grid's vectors, and where each of all is among those and, after them, their opposites."""
    along = grid.vectors @ grid.axes.span.T
    signs = np.where(along @ [1, math.pi][: along.shape[1]] < 0, -1, 1)[:, None]
    half, places = np.unique(np.round(signs * along, 9) + 0.0, axis=0, return_inverse=True)
    return half @ grid.axes.span, places.ravel() + len(half) * (signs[:, 0] < 0)
