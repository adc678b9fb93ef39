"""Sums of Chebyshev series over many directions. Directions fill the vector lanes."""

import numpy as np

from beamkernels.jit import LANES, kernel
from beamkernels.simd import Index, Memory, Variable, loop, vector_code

_CHAINS = 6  # independent recurrences: enough to hide their latency, and few enough for sixteen registers
_BLOCK = _CHAINS * LANES


def sum_series(coefficients: np.ndarray, lags: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """For each vector v, return the sum over l and n of c[l, n]·Tₙ(lags[l] · v).

    `coefficients` is contiguous float32 (2, lags, terms): even n, then odd n. `lags` is the same, (lags, 3).
    `vectors` is (directions, 3). No product may leave −1 to 1.
    """
    out = np.empty(len(vectors), np.float32)
    _sum_series(coefficients, lags, vectors, np.zeros((5, _BLOCK), np.float32), out)
    return out


@vector_code
def _add_lag(c: Memory, at: Index, odd_at: Index, terms: Index, lags: Memory, lag: Index, rows: Memory) -> None:
    """Clenshaw's recurrence. `rows` holds the directions' x, y and z, then twice the argument, then the total."""
    lanes = range(0, _BLOCK, LANES)
    for lane in lanes:
        x, y, z = (rows.load(axis * _BLOCK + lane) * lags.broadcast(lag * 3 + axis) for axis in range(3))
        rows.store(3 * _BLOCK + lane, (x + y + z) * 2)
    chains = [(Variable(rows.zeros()), Variable(rows.zeros())) for _ in lanes]
    for term in loop(terms):
        for step, start in enumerate((odd_at, at)):
            coefficient = c.broadcast(start + terms - term - 1)
            for lane, chain in zip(lanes, chains, strict=True):
                older, newer = chain[step], chain[1 - step]
                older.set(rows.load(3 * _BLOCK + lane) * newer.get() + (coefficient - older.get()))
    for lane, (first, zeroth) in zip(lanes, chains, strict=True):
        value = zeroth.get() - rows.load(3 * _BLOCK + lane) * first.get() * 0.5
        rows.store(4 * _BLOCK + lane, rows.load(4 * _BLOCK + lane) + value)


@kernel
def _sum_series(c: np.ndarray, lags: np.ndarray, vectors: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    _, lag_count, terms = c.shape
    for start in range(0, len(out), _BLOCK):
        count = min(_BLOCK, len(out) - start)
        for n in range(count):
            rows[0, n], rows[1, n], rows[2, n] = vectors[start + n, 0], vectors[start + n, 1], vectors[start + n, 2]
            rows[4, n] = 0
        for lag in range(lag_count):
            _add_lag(c, lag * terms, (lag_count + lag) * terms, terms, lags, lag, rows)
        for n in range(count):
            out[start + n] = rows[4, n]
