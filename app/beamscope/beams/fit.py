"""The least-squares fit of the co-array (see `coarray`), applied to beam powers.

On a complete grid, both the model and its pseudo-inverse are Kronecker products of those of two lines. Fitting
one axis after the other then takes a tenth of the work at 16 × 16.
"""

from collections.abc import Callable
from functools import cached_property, reduce

import numpy as np

from beamkernels.beamforming.folded import CHUNK, SIGNS, Folding, fit_folded
from beamkernels.vector.jit import FLOAT32, LANES, bound
from beamscope.beams.coarray import beam_fours, fit_lags

_LEAST_SEPARATED = 64  # microphones: with fewer, one small product is faster than two
_SAME = 1e-5  # of the largest entry


class LagFit:
    """`steps` lists the lags in slots, and `products` counts the multiplications for one bin."""

    def __init__(
        self, slots: np.ndarray, taper: np.ndarray, assumed: np.ndarray, gains: np.ndarray, centred: bool = False
    ) -> None:
        """The powers have been divided by `gains`, one for each row of `assumed`, along each axis."""
        self.steps, fit = fit_lags(slots, taper, assumed, centred)
        gains = reduce(np.multiply.outer, [gains] * slots.shape[1])
        self.matrix = (fit * np.resize(gains, fit.shape[1])).astype(np.float32, order="C")
        self.folding = _folding(self.matrix, self.steps, beam_fours(slots, assumed, centred))
        self.products = (self.folding.matrices if self.folding else self.matrix).size

    def __call__(self, powers: np.ndarray) -> np.ndarray:
        """Turn (beams, bins) into (2 × lags, bins): all real parts, then all imaginary ones."""
        if self.folding is None or powers.shape[1] < LANES:
            return self.matrix.dot(powers)
        sums = np.empty((len(self.matrix), powers.shape[1]), FLOAT32)
        self._folded(np.empty((self.folding.fours.size, CHUNK), FLOAT32), np.ascontiguousarray(powers, FLOAT32), sums)
        return sums

    @cached_property
    def _folded(self) -> Callable[..., None]:
        return bound(fit_folded, self.folding, rest="f4[:, ::1], f4[:, ::1], f4[:, ::1]")


def _folding(matrix: np.ndarray, steps: np.ndarray, fours: np.ndarray) -> Folding | None:
    """Return None if the mirrors are inexact, as F̂'s are unless its passes are centred, or no lag is odd."""
    kinds = (2 * (steps[:, 0] % 2) + [[0], [1]]).ravel()
    signed = matrix[:, fours] * SIGNS[kinds, None]
    if np.ptp(signed, axis=2).max() > _SAME * np.abs(matrix).max() or kinds.max() < 2:
        return None
    repeats = (fours == fours[:, :1]).sum(axis=1)  # a beam may be its own mirror
    rows = np.array([np.resize(np.flatnonzero(kinds == kind), np.bincount(kinds).max()) for kind in range(4)])
    matrices = np.ascontiguousarray((signed[..., 0] / repeats)[rows], np.float32)
    return Folding(np.ascontiguousarray(fours, np.uint32), matrices, rows.astype(np.uint32))


class GridFit:
    """The same, for a complete grid whose taper is the product of one along each axis."""

    folding = None

    def __init__(self, tapers: list[np.ndarray], assumed: np.ndarray, gains: np.ndarray, centred: bool = False) -> None:
        first, second = (
            LagFit(np.arange(len(taper))[:, None], taper, assumed, gains, centred).matrix for taper in tapers
        )
        (columns, rows), self._beams = map(len, tapers), len(assumed)
        # A line's fit gives each lag together with its opposite. Along the first axis, they must stand apart.
        ahead = (first[:columns] + 1j * first[columns:]) / 2
        both_ways = np.vstack([ahead[:0:-1].conj(), 2 * ahead[:1], ahead[1:]])
        by_row = np.tile(both_ways, (rows, 1, 1))
        by_row[0, columns:] *= 2
        by_parts = np.stack([by_row, 1j * by_row], axis=-1).reshape(rows, len(both_ways), -1)
        self._first, self._second = np.array([by_parts.real, by_parts.imag], np.float32), second
        self._repeats = columns - 1  # the first row's negative lags are its positive ones' opposites
        self.steps = np.array([(x, y) for y in range(rows) for x in range(1 - columns, columns)])[self._repeats :]
        self.products = self._first.size + second.size * first.shape[1]

    def __call__(self, powers: np.ndarray) -> np.ndarray:
        _, rows, columns, parts = self._first.shape
        beams, bins, second_beams = self._beams, powers.shape[1], self._second.shape[1]
        by_pass = powers.reshape(parts // 2 // beams, second_beams // beams, beams, beams, bins)
        by_row = self._second @ by_pass.swapaxes(1, 2).reshape(parts // 2, second_beams, bins)
        sums = self._first @ by_row.reshape(parts, rows, bins).swapaxes(0, 1)
        return np.concatenate(sums.reshape(2, rows * columns, bins)[:, self._repeats :])


def lag_fit(
    slots: np.ndarray, taper: np.ndarray, assumed: np.ndarray, gains: np.ndarray, centred: bool = False
) -> LagFit | GridFit:
    """Return the faster of the two that suits these microphones."""
    laid_out = np.zeros(slots.max(axis=0) + 1)
    if laid_out.ndim == 2 and laid_out.size == len(slots) >= _LEAST_SEPARATED:
        laid_out[*slots.T] = taper
        tapers = [laid_out.sum(axis=1), laid_out.sum(axis=0)]
        if np.allclose(np.outer(*tapers) / taper.sum(), laid_out):
            return GridFit(tapers, assumed, gains, centred)
    return LagFit(slots, taper, assumed, gains, centred)
