"""A pool of time-frequency bins, and the candidates that explain them."""

from collections.abc import Callable
from functools import partial

import numpy as np

from beamkernels.doa import tables
from beamkernels.doa.refining import WORK_ROWS
from beamkernels.doa.search import COUNTS, Task, search
from beamkernels.doa.tables import Scan
from beamkernels.vector.jit import LANES, aligned_zeros, bound, whole_vectors
from beamscope.doa.search.detector import detector
from beamscope.frontend.selection import Bins

_NO_BINS = np.zeros((2, 0, 0), np.float32), np.zeros((0, 0), np.float32), 0.0, np.zeros(0, np.int64)


class Pool:
    """`places` and `features` have a row for each candidate that there is room for."""

    def __init__(self, scan: Scan, capacity: int, features: np.ndarray) -> None:
        """It keeps the latest `capacity` bins. `features` comes with those of the array and the settings."""
        capacity = whole_vectors(capacity)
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
            scratch=aligned_zeros(tables.SCRATCH_ROWS, capacity + 2 * LANES),
            lists=np.zeros((2, max(capacity + 2 * LANES, directions)), np.uint32),
            awaited=np.zeros((most, tables.CANDIDATE_COLUMNS)),
            lanes=aligned_zeros(4 * points * LANES),
            work=aligned_zeros(WORK_ROWS, points),
            system=np.zeros((4, 6)),
        )
        self.places, self.features = pool.candidates, features
        inputs = features.view(np.float32).reshape(most, -1)
        self._counts = np.zeros(1, COUNTS)
        fixed = scan, pool, detector(), features, inputs, self._counts
        self._bound = partial(bound, search, *fixed, rest="f4[:, :, :], f4[:, ::1], f8, i8[::1]")
        self.gains = self._tables.map[0]  # of each direction, as the first candidate

    @property
    def found(self) -> int:
        return self._counts["found"].item()

    @property
    def bins(self) -> np.ndarray:
        """The table of those that it holds, a column to each."""
        return self._tables.bins[:, : self._counts["added"].item()]

    @property
    def bin_gains(self) -> np.ndarray:
        """What each candidate gains from each of those."""
        return self._tables.gains[: self.found, : self.bins.shape[1]]

    def clear(self) -> None:
        self._tables.bins[:] = self.gains[:] = self._counts[:] = 0

    def doing(self, task: Task) -> Callable[[np.ndarray, np.ndarray, float, np.ndarray], int]:
        """Return a function of new bins' values, labels and threshold, and `muted`. It gives the number found."""
        return self._bound(task)

    def add(self, bins: Bins, values: np.ndarray, fading: float, muted: np.ndarray) -> None:
        """Fade the old bins, and put these in place of the oldest. `muted` lists the background's directions.

        `values` is float32, shaped (real or imaginary, points, bins).
        """
        self.doing(Task(fading=fading))(values, bins.labels, bins.threshold, muted)

    def search(self, most: int, least_share: float) -> np.ndarray:
        """Replace the candidates. Those that were sources keep their bins while the new ones are refined."""
        return self._run(Task(most, least_share))

    def search_by_power(self, more: int, least_share: float) -> np.ndarray:
        """Add the candidates that explain most of the power that is left. Return all."""
        return self._run(Task(more, least_share, tables.POWER, keeps=True))

    def propose(self, places: np.ndarray) -> np.ndarray:
        """Add these candidates as they are. Return all."""
        self._tables.hints[: len(places)] = places
        return self._run(Task(len(places), keeps=True, searches=False))

    def _run(self, task: Task) -> np.ndarray:
        return self.places[: self.doing(task)(*_NO_BINS)]
