"""A pool of time-frequency bins, and the candidates that explain them."""

import numpy as np

from beamkernels.doa import tables
from beamkernels.doa.likelihoods import add_bins
from beamkernels.doa.refining import WORK_ROWS
from beamkernels.doa.search import search
from beamkernels.doa.tables import Scan
from beamkernels.vector.jit import LANES, aligned_zeros, bound, whole_vectors
from beamscope.doa.search.detector import detector
from beamscope.frontend.selection import Bins


class Pool:
    """`places` and `features` have a row for each candidate that there is room for."""

    def __init__(self, scan: Scan, capacity: int, features: np.ndarray) -> None:
        """It keeps the latest `capacity` bins. `features` comes with those of the array and the settings."""
        self._capacity = capacity = whole_vectors(capacity)
        points, directions, most = len(scan.order), scan.grid.shape[1], len(features)
        self._tables = pool = tables.Pool(
            values=aligned_zeros(2 * points, capacity),
            bins=aligned_zeros(tables.BIN_ROWS, capacity),
            log_likelihoods=aligned_zeros(capacity, directions),
            candidates=np.zeros((most, tables.CANDIDATE_COLUMNS)),
            hints=np.zeros((most, 4)),
            fits=aligned_zeros(most, capacity),
            gains=aligned_zeros(most, capacity),
            map=aligned_zeros(2, directions),
            scratch=aligned_zeros(tables.SCRATCH_ROWS + most, capacity + 2 * LANES),
            lists=np.zeros((2, max(capacity + 2 * LANES, directions)), np.uint32),
            lanes=aligned_zeros(4 * points * LANES),
            work=aligned_zeros(WORK_ROWS, points),
            system=np.zeros((4, 6)),
        )
        self.places, self.features = pool.candidates, features
        inputs = features.view(np.float32).reshape(most, -1)
        self._search = bound(search, scan, pool, detector(), features, inputs, rest="i8, i8, i8, i8, f8, i8, b1")
        self._add = bound(add_bins, scan, pool, rest="f4[:, :, :], f4[:, ::1], f8, i8, f8, i8[::1]")
        self.gains = self._tables.map[0]  # of each direction, as the first candidate
        self._added = self.found = 0

    def clear(self) -> None:
        self._tables.bins[:] = self.gains[:] = 0
        self._added = self.found = 0

    def add(self, bins: Bins, values: np.ndarray, fading: float, muted: np.ndarray) -> None:
        """Fade the old bins, and put these in place of the oldest. `muted` lists the background's directions.

        `values` is float32, shaped (real or imaginary, points, bins).
        """
        self._add(values, bins.labels, bins.threshold, self._added, fading, muted)
        self._added += len(bins.labels)

    def search(self, most: int, least_share: float, from_last: bool = False) -> np.ndarray:
        """Find candidates afresh, perhaps refined `from_last` time's."""
        return self._run(tables.WEIGHT, 0, most, least_share, self.found * from_last, True)

    def search_by_power(self, more: int, least_share: float) -> np.ndarray:
        """Add the candidates that explain most of the power that is left. Return all."""
        return self._run(tables.POWER, self.found, self.found + more, least_share, 0, True)

    def propose(self, places: np.ndarray) -> np.ndarray:
        """Add these candidates as they are. Return all."""
        self._tables.hints[: len(places)] = places
        return self._run(tables.WEIGHT, self.found, self.found + len(places), 0.0, len(places), False)

    def _run(
        self, weight_row: int, first: int, stop: int, least_share: float, hints: int, searches: bool
    ) -> np.ndarray:
        count = min(self._added, self._capacity)
        self.found = self._search(count, weight_row, first, stop if count else 0, least_share, hints, searches)
        return self.places[: self.found]
