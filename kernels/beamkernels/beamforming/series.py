"""Sums of Chebyshev series over many directions. Directions fill the vector lanes."""

from collections.abc import Sequence

import numpy as np

from beamkernels.vector.jit import LANES, aligned_zeros, kernel
from beamkernels.vector.simd import Index, Memory, Variable, loop, vector_code

TILE = 8  # lags whose coefficients are made together, in one pass over a table
_CHAINS = 6  # independent recurrences: enough to hide their latency, and few enough for sixteen registers
_BLOCK = _CHAINS * LANES
_ARGUMENT, _DOUBLED, _SUMS = 0, _BLOCK, 2 * _BLOCK  # rows of scratch


class Series:
    """For a vector v, the sum over lags l and terms n of c[l, n]·Tₙ(lags[l] · v). No product may leave −1 to 1.

    The coefficients are sums over bins: c[l, n] = Σ_k a[l, k]·table[k, n] for even n, and the same of b for odd n.
    """

    def __init__(self, lags: np.ndarray, tiles: Sequence[tuple[np.ndarray, np.ndarray]]) -> None:
        """Each tile is the indices of up to TILE lags, and their table, whose number of terms is a multiple of 4."""
        self._lags, self._scratch = np.ascontiguousarray(lags, np.float32), aligned_zeros(4, _BLOCK)
        distinct = {id(table): _in_vectors(table) for _, table in tiles}
        starts = dict(zip(distinct, np.cumsum([0, *(part.size for part in distinct.values())]), strict=False))
        self._tables = aligned_zeros(sum(part.size for part in distinct.values()))
        np.concatenate(list(distinct.values()), axis=None, out=self._tables)
        self._tiles = np.array(
            [
                [len(members), table.shape[1] // 2, starts[id(table)], *np.resize(members, TILE)]
                for members, table in tiles
            ]
        )
        self._width = max(part.shape[1] for part in distinct.values()) * LANES

    def coefficients(self, sums: np.ndarray) -> np.ndarray:
        """Take contiguous float32 (2 × lags, bins): every lag's a, then every lag's b."""
        return _coefficients(sums, self._tiles, self._tables, self._width)

    @staticmethod
    def packed(vectors: np.ndarray) -> np.ndarray:
        """Lay out vectors, shaped (count, 3), as the kernel reads them."""
        padded = np.zeros((-(-len(vectors) // _BLOCK) * _BLOCK, 3), np.float32)
        padded[: len(vectors)] = vectors
        return padded.reshape(-1, _BLOCK, 3).transpose(0, 2, 1).copy()

    def __call__(self, coefficients: np.ndarray, packed: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Return sums, held at zero or above. Place 2n is the nth vector, and 2n + 1 its opposite, which comes free."""
        return _sum_series(coefficients, self._tiles, self._lags, packed, places, self._scratch)


def _in_vectors(table: np.ndarray) -> np.ndarray:
    """Lay out a table as (even or odd, vectors of terms, bins, LANES)."""
    halves = np.array([table[:, 0::2], table[:, 1::2]], np.float32)
    padded = np.pad(halves, ((0, 0), (0, 0), (0, -halves.shape[2] % LANES)))
    return padded.reshape(2, len(table), -1, LANES).transpose(0, 2, 1, 3)


@vector_code
def _sum_bins(
    sums: Memory, r0: Index, r1: Index, r2: Index, r3: Index, r4: Index, r5: Index, r6: Index, r7: Index,
    bins: Index, tables: Memory, start: Index, out: Memory, at: Index, width: Index,
) -> None:  # fmt: skip
    """One vector of terms for each of a tile's rows."""
    totals = [(row * bins, Variable(sums.zeros())) for row in (r0, r1, r2, r3, r4, r5, r6, r7)]
    for k in loop(bins):
        terms = tables.load(start + k * LANES)
        for row, total in totals:
            total.set(terms * sums.broadcast(row + k) + total.get())
    for member, (_, total) in enumerate(totals):
        out.store(at + width * member, total.get())


@kernel
def _coefficients(sums: np.ndarray, tiles: np.ndarray, tables: np.ndarray, width: int) -> np.ndarray:
    rows, bins = sums.shape
    out = np.empty((len(tiles), 2, TILE, width), np.float32)
    for tile in range(len(tiles)):
        _, terms, start, r0, r1, r2, r3, r4, r5, r6, r7 = tiles[tile]
        for odd in range(2):
            b = odd * rows // 2
            for first in range(0, terms, LANES):
                at = (2 * tile + odd) * TILE * width + first
                _sum_bins(
                    sums, r0 + b, r1 + b, r2 + b, r3 + b, r4 + b, r5 + b, r6 + b, r7 + b,
                    bins, tables, start, out, at, width,
                )  # fmt: skip
                start += bins * LANES
    return out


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
    c: np.ndarray, tiles: np.ndarray, lags: np.ndarray, packed: np.ndarray, places: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    width = c.shape[3]
    sums, out = np.empty(2 * _BLOCK * len(packed), np.float32), np.empty(len(places), np.float32)
    for block in range(len(packed)):
        for tile in range(len(tiles)):
            members, terms = tiles[tile, 0], tiles[tile, 1]
            for member in range(members):
                last = (2 * tile * TILE + member) * width + terms - 1
                _set_arguments(lags, tiles[tile, 3 + member], packed, 3 * _BLOCK * block, rows)
                _add_part(False, c, last, terms // 2, rows)
                _add_part(True, c, last + TILE * width, terms // 2, rows)
        _take_sums(rows, sums, 2 * _BLOCK * block)
    for n in range(len(places)):
        out[n] = sums[places[n]]
    return out
