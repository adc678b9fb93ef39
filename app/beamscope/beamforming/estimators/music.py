"""MUSIC: how nearly each direction's wave lies among the strong modes. Each bin's peak counts alike."""

import numpy as np

from beamscope.beamforming.estimators.adaptive import Adaptive
from beamscope.beamforming.estimators.base import Field
from beamscope.beamforming.settings import MAX_SOURCES
from beamscope.beamforming.statistics import Statistics

_WEAKEST_MODE = 0.005  # of a bin's strongest
_WEAKEST_BIN = 1e-4  # of the strongest bin; what is weaker may be only the window's leakage
_DOUBTFUL_BIN = 0.005  # the say of a bin in which no mode stands out
_NEAREST = 2e-3  # limits a peak's height, so that no grid can miss it


class Music(Adaptive):
    def field(self, statistics: Statistics) -> Field:
        powers, shapes, live_share = self.modes(statistics)
        orders = self._orders(powers, statistics.effective_frames)
        says = np.where(orders > 0, 1, _DOUBTFUL_BIN) * (powers[:, 0] > _WEAKEST_BIN * powers.max())
        orders = np.maximum(orders, 1)
        signal = shapes[:, : orders.max()] * (np.arange(orders.max()) < orders[:, None])[:, :, None]

        def by_bin(vectors: np.ndarray) -> np.ndarray:
            return 1 / (np.maximum(live_share - self.scanner(vectors)(signal), 0) + np.float32(_NEAREST))

        on_grid = by_bin(self.plan.grid.vectors)
        weights = (says / (says.sum() + 1e-30) / on_grid.max(axis=1)).astype(np.float32)
        return Field(weights @ on_grid, lambda vectors: weights @ by_bin(vectors))

    def _orders(self, powers: np.ndarray, frames: float) -> np.ndarray:
        """Count each bin's modes that stand above what noise would give, by the Marchenko–Pastur edge."""
        modes = powers.shape[1]
        rank = np.arange(modes)
        rest = np.cumsum(powers[:, ::-1], axis=1)[:, ::-1] / (modes - rank)
        edges = (1 + np.sqrt((modes - rank) / np.maximum(frames - rank, 1))) ** 2
        edges = np.minimum(1.1 * edges, 0.95 * (modes - rank), where=rank == 0, out=1.1 * edges)
        strong = (powers > edges * rest) & (powers > _WEAKEST_MODE * powers[:, :1])
        orders = (strong * (rank + 1)).max(axis=1)
        return np.minimum(orders, self.plan.settings.source_count or min(max(modes // 2, 2), MAX_SOURCES))
