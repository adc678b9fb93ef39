"""MUSIC: how nearly each direction's wave lies among the strong modes. Each bin's peak counts alike."""

import numpy as np

from beamscope.dsp.statistics import Statistics
from beamscope.maps.adaptive import Adaptive
from beamscope.maps.estimator import Field

_MOST_MODES = 8  # in one bin, unless more sources are asked for
_WEAKEST_MODE = 0.005  # of a bin's strongest
_WEAKEST_BIN = 1e-4  # of the strongest bin; what is weaker may be only the window's leakage
_DOUBTFUL_BIN = 0.005  # the say of a bin in which no mode stands out
_NEAREST = 2e-3  # limits a peak's height, so that no grid can miss it


class Music(Adaptive):
    def field(self, statistics: Statistics) -> Field:
        covariances, powers, live = self.scaled(statistics)
        count, settings = int(live.sum()), self.plan.settings
        most = settings.source_count or min(max(count // 2, 2), _MOST_MODES)
        most = max(min(most + len(settings.ignored_sectors_deg), count - 1), 1)
        strengths, shapes = _strongest_modes(covariances, most)
        orders = _orders(strengths / len(live), count, statistics.effective_frames)
        says = np.where(orders > 0, 1, _DOUBTFUL_BIN) * (powers > _WEAKEST_BIN * powers.max())
        # Beside a tone, a bin holds that tone's phases at the wrong frequency, and would peak a few degrees off.
        beside = np.pad(powers, 1)
        says *= np.minimum(powers / (np.maximum(beside[:-2], beside[2:]) + 1e-30), 1)
        orders = np.maximum(orders, 1)
        signal = shapes[:, : orders.max()] * (np.arange(orders.max()) < orders[:, None])[:, :, None]

        def by_bin(in_signal: np.ndarray) -> np.ndarray:
            return 1 / (np.maximum(count / len(live) - in_signal, 0) + _NEAREST)

        on_grid = by_bin(self.scan_grid(signal))
        weights = (says / (says.sum() + 1e-30) / on_grid.max(axis=1)).astype(np.float32)
        return Field(weights @ on_grid, lambda vectors: weights @ by_bin(self.scan(signal, vectors)))


def _strongest_modes(covariances: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return eigenvalues and, as rows, eigenvectors. For many microphones, subspace iteration is far quicker."""
    microphones, spare = covariances.shape[1], count + 2
    if microphones <= 2 * spare:
        values, columns = np.linalg.eigh(covariances)
    else:
        basis = np.random.default_rng(0).standard_normal((microphones, spare), np.float32)
        for _ in range(2):
            basis = np.linalg.qr(covariances @ (covariances @ basis)).Q
        values, within = np.linalg.eigh(basis.conj().mT @ covariances @ basis)
        columns = basis @ within
    return values[:, ::-1][:, :count], columns.mT[:, ::-1][:, :count]


def _orders(shares: np.ndarray, microphones: int, frames: float) -> np.ndarray:
    """Count each bin's modes that stand above what noise would give, by the Marchenko–Pastur edge."""
    rank = np.arange(shares.shape[1])
    rest = (1 - shares.cumsum(axis=1) + shares) / (microphones - rank)
    edges = 1.1 * (1 + np.sqrt((microphones - rank) / np.maximum(frames - rank, 1))) ** 2
    edges[0] = min(edges[0], 0.95 * microphones)
    strong = (shares > edges * rest) & (shares > _WEAKEST_MODE * shares[:, :1])
    return (strong * (rank + 1)).max(axis=1)
