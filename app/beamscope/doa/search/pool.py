"""A pool of time-frequency bins, and the candidates that explain them."""

import numpy as np

from beamkernels.doa import tables
from beamkernels.doa.likelihoods import add_bins
from beamkernels.doa.search import search
from beamkernels.doa.tables import Scan
from beamkernels.vector.jit import LANES, aligned_zeros
from beamscope.doa.search.detector import detector
from beamscope.frontend.selection import Bins

_NO_HINTS = np.zeros((0, tables.CANDIDATE_COLUMNS))


class Pool:
    """`places` and `features` have a row for each candidate that there is room for."""

    def __init__(self, scan: Scan, capacity: int, features: np.ndarray) -> None:
        """It keeps the latest `capacity` bins. `features` comes with those of the array and the settings."""
        self._capacity = (-(-capacity // LANES) | 1) * LANES  # an odd count of vectors averts cache conflicts
        directions, most = scan.grid.shape[1], len(features)
        self._tables = tables.Pool(
            values=aligned_zeros(2 * len(scan.order), self._capacity),
            bins=aligned_zeros(tables.BIN_ROWS, self._capacity),
            log_likelihoods=aligned_zeros(self._capacity, directions),
            candidates=np.zeros((most, tables.CANDIDATE_COLUMNS)),
            fits=aligned_zeros(most, self._capacity),
            gains=aligned_zeros(most, self._capacity),
            map=aligned_zeros(2, directions),
        )
        self._scan, self._network = scan, detector()
        self.places, self.features = self._tables.candidates, features
        self._inputs = features.view(np.float32).reshape(most, -1)
        self.gains = self._tables.map[0]  # of each direction, as the first candidate
        self._added = self.found = 0

    def clear(self) -> None:
        self._tables.bins[:] = self.gains[:] = 0
        self._added = self.found = 0

    def add(self, bins: Bins, values: np.ndarray, fading: float, muted: np.ndarray) -> None:
        """Fade the old bins, and put these in place of the oldest. `muted` lists the background's directions."""
        add_bins(self._scan, self._tables, values, bins.labels, bins.threshold, self._added, fading, muted)
        self._added += len(values)

    def search(self, most: int, least_share: float, from_last: bool = False) -> list[float]:
        """Find candidates afresh, perhaps refined `from_last` time's. Return their probabilities."""
        hints = self.places[: self.found].copy() if from_last else _NO_HINTS
        return self._run(tables.WEIGHT, 0, most, least_share, hints, True)

    def search_by_power(self, more: int, least_share: float) -> list[float]:
        """Add the candidates that explain most of the power that is left. Return all probabilities."""
        return self._run(tables.POWER, self.found, self.found + more, least_share, _NO_HINTS, True)

    def propose(self, places: np.ndarray) -> list[float]:
        """Add these candidates as they are. Return all probabilities."""
        return self._run(tables.WEIGHT, self.found, self.found + len(places), 0.0, places, False)

    def _run(
        self, weight_row: int, first: int, stop: int, least_share: float, hints: np.ndarray, searches: bool
    ) -> list[float]:
        count = min(self._added, self._capacity)
        probabilities = search(
            self._scan, self._tables, self._network, count, weight_row, first, stop if count else 0, least_share,
            hints, searches, self.features, self._inputs,
        ).tolist()  # fmt: skip
        self.found = len(probabilities)
        return probabilities
