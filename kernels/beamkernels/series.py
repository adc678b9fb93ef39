"""Sums of Chebyshev series over many directions. Directions fill the vector lanes."""

import numpy as np

from beamkernels.jit import LANES, aligned_zeros, kernel
from beamkernels.simd import Index, Memory, Variable, loop, vector_code

_CHAINS = 6  # independent recurrences: enough to hide their latency, and few enough for sixteen registers
_BLOCK = _CHAINS * LANES
_ARGUMENT, _DOUBLED, _SUMS = 0, _BLOCK, 2 * _BLOCK  # rows of scratch


class Series:
    """For a vector v, the sum over l and n of c[l, n]·Tₙ(lags[l] · v). No product may leave −1 to 1."""

    def __init__(self, lags: np.ndarray) -> None:
        self._lags, self._scratch = np.ascontiguousarray(lags, np.float32), aligned_zeros(4, _BLOCK)

    @staticmethod
    def packed(vectors: np.ndarray) -> np.ndarray:
        """Lay out vectors, shaped (count, 3), as the kernel reads them."""
        padded = np.zeros((-(-len(vectors) // _BLOCK) * _BLOCK, 3), np.float32)
        padded[: len(vectors)] = vectors
        return padded.reshape(-1, _BLOCK, 3).transpose(0, 2, 1).copy()

    def __call__(self, coefficients: np.ndarray, packed: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Return sums, held at zero or above. Place 2n is the nth vector, and 2n + 1 its opposite, which comes free.

        `coefficients` is contiguous float32 (2, lags, terms): even n, then odd n. `terms` is even.
        """
        return _sum_series(coefficients, self._lags, packed, places, self._scratch)


@vector_code
def _set_arguments(lags: Memory, lag: Index, vectors: Memory, at: Index, rows: Memory) -> None:
    for lane in range(0, _BLOCK, LANES):
        x, y, z = (vectors.load(at + axis * _BLOCK + lane) * lags.broadcast(lag * 3 + axis) for axis in range(3))
        argument = x + y + z
        rows.store(_ARGUMENT + lane, argument)
        rows.store(_DOUBLED + lane, argument * argument * 4 - 2)


@vector_code
def _add_part(odd: bool, coefficients: Memory, last: Index, pairs: Index, rows: Memory) -> None:
    """Clenshaw's recurrence, for every other polynomial: Tₙ₊₂ = 2·T₂·Tₙ − Tₙ₋₂."""
    lanes = range(0, _BLOCK, LANES)
    chains = [(Variable(rows.zeros()), Variable(rows.zeros())) for _ in lanes]
    for pair in loop(pairs):
        rows.touch()  # or LLVM would hold the arguments in registers, and spill the chains
        for step in range(2):
            coefficient = coefficients.broadcast(last - pair * 2 - step)
            for lane, chain in zip(lanes, chains, strict=True):
                older, newer = chain[step], chain[1 - step]
                older.set(rows.load(_DOUBLED + lane) * newer.get() + (coefficient - older.get()))
    for lane, (first, zeroth) in zip(lanes, chains, strict=True):
        if odd:
            value = (zeroth.get() - first.get()) * rows.load(_ARGUMENT + lane)
        else:
            value = zeroth.get() - first.get() * rows.load(_DOUBLED + lane) * 0.5
        rows.store(_SUMS + odd * _BLOCK + lane, rows.load(_SUMS + odd * _BLOCK + lane) + value)


@vector_code
def _take_sums(rows: Memory, out: Memory, at: Index) -> None:
    """Store the sums at each v and −v in turn, and clear the rows."""
    for lane in range(0, _BLOCK, LANES):
        even, odd = rows.load(_SUMS + lane), rows.load(_SUMS + _BLOCK + lane)
        ahead, opposite = (even + odd).maximum(0.0), (even - odd).maximum(0.0)
        out.store(at + 2 * lane, ahead.pick([n // 2 + n % 2 * LANES for n in range(2 * LANES)], opposite))
        for row in (_SUMS, _SUMS + _BLOCK):
            rows.store(row + lane, rows.zeros())


@kernel
def _sum_series(
    c: np.ndarray, lags: np.ndarray, packed: np.ndarray, places: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    _, lag_count, terms = c.shape
    sums, out = np.empty(2 * _BLOCK * len(packed), np.float32), np.empty(len(places), np.float32)
    for block in range(len(packed)):
        for lag in range(lag_count):
            _set_arguments(lags, lag, packed, 3 * _BLOCK * block, rows)
            _add_part(False, c, (lag + 1) * terms - 1, terms // 2, rows)
            _add_part(True, c, (lag_count + lag + 1) * terms - 1, terms // 2, rows)
        _take_sums(rows, sums, 2 * _BLOCK * block)
    for n in range(len(places)):
        out[n] = sums[places[n]]
    return out
