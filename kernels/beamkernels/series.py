"""Sums of Chebyshev series over many directions. Directions fill the vector lanes."""

import numpy as np

from beamkernels.jit import LANES, aligned_zeros, kernel
from beamkernels.simd import Index, Memory, Variable, loop, vector_code

_CHAINS = 6  # independent recurrences: enough to hide their latency, and few enough for sixteen registers
_BLOCK = _CHAINS * LANES
_ARGUMENT, _DOUBLED, _SUMS = 3 * _BLOCK, 4 * _BLOCK, 5 * _BLOCK  # rows of scratch, after the vectors' x, y and z


class Series:
    """For a vector v, the sum over l and n of c[l, n]·Tₙ(lags[l] · v). No product may leave −1 to 1."""

    def __init__(self, lags: np.ndarray) -> None:
        self._lags, self._scratch = np.ascontiguousarray(lags, np.float32), aligned_zeros(7, _BLOCK)

    def __call__(self, coefficients: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """Return the sums at each v and at each −v, which comes free, shaped (2, vectors).

        `coefficients` is contiguous float32 (2, lags, terms): even n, then odd n. `terms` is even.
        """
        out = np.empty((2, len(vectors)), np.float32)
        _sum_series(coefficients, self._lags, vectors, self._scratch, out)
        return out


@vector_code
def _set_arguments(lags: Memory, lag: Index, rows: Memory) -> None:
    for lane in range(0, _BLOCK, LANES):
        x, y, z = (rows.load(axis * _BLOCK + lane) * lags.broadcast(lag * 3 + axis) for axis in range(3))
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


@kernel
def _sum_series(c: np.ndarray, lags: np.ndarray, vectors: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    _, lag_count, terms = c.shape
    for start in range(0, len(vectors), _BLOCK):
        count = min(_BLOCK, len(vectors) - start)
        for n in range(_BLOCK):
            for axis in range(3):
                rows[axis, n] = vectors[start + min(n, count - 1), axis]
            rows[5, n] = rows[6, n] = 0
        for lag in range(lag_count):
            _set_arguments(lags, lag, rows)
            _add_part(False, c, (lag + 1) * terms - 1, terms // 2, rows)
            _add_part(True, c, (lag_count + lag + 1) * terms - 1, terms // 2, rows)
        for n in range(count):
            out[0, start + n], out[1, start + n] = rows[5, n] + rows[6, n], rows[5, n] - rows[6, n]
