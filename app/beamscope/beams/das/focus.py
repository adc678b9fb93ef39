"""Near sources on the fast path.

The transform forms plane-wave beams, so a wavefront's curvature is taken out before it. Curvature depends on the
direction, so that is done for several sectors, and each direction reads the sectors that suit it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from beamscope.beams.spectrum import Toward
from beamscope.geometry.steering import phasors
from beamscope.plan.plan import Plan

_MAX_SECTORS = 24
_CLOSE_RADIANS = 0.25  # phase error across the array, root mean square at the top of the band


class Sectors:
    """`corrections` is shaped (sectors, microphones, bins). The first sector looks straight ahead."""

    def __init__(self, plan: Plan) -> None:
        self._steering = plan.steering
        bends_m = self._bends_m(plan.grid.vectors)
        chosen = [self._bends_m(plan.array.axes.front[None])[0]]
        misses_m = (bends_m - chosen[0]).std(axis=1)
        while misses_m.max() * plan.steering.wavenumbers[-1] > _CLOSE_RADIANS and len(chosen) < _MAX_SECTORS:
            chosen.append(bends_m[misses_m.argmax()])
            misses_m = np.minimum(misses_m, (bends_m - chosen[-1]).std(axis=1))
        self._chosen_m, self._width_m = np.array(chosen), misses_m.max() + 1e-9
        self.corrections = phasors(-np.multiply.outer(self._chosen_m, plan.steering.wavenumbers))
        self._grid_shares = self._shares(plan.grid.vectors)

    def on_grid(self, by_sector: Sequence[np.ndarray]) -> np.ndarray:
        """Blend each sector's spectrum into one."""
        return np.einsum("sd,sd->d", self._grid_shares, by_sector)

    def blend(self, by_sector: Sequence[Any]) -> Toward:
        """Blend each sector's function of directions into one."""
        return lambda vectors: np.einsum("sd,sd...->d...", self._shares(vectors), [each(vectors) for each in by_sector])

    def _bends_m(self, vectors: np.ndarray) -> np.ndarray:
        bends_m = self._steering.path_differences_m(vectors) - vectors @ self._steering.positions_m.T
        return bends_m - bends_m.mean(axis=1, keepdims=True)

    def _shares(self, vectors: np.ndarray) -> np.ndarray:
        """Return each sector's share in each direction, (sectors, directions). Blending leaves no false peaks."""
        chosen, bends = self._chosen_m / self._width_m, self._bends_m(vectors) / self._width_m
        closeness = (2 * chosen @ bends.T - (chosen**2).sum(axis=1, keepdims=True)) / bends.shape[1]
        shares = np.exp(closeness - closeness.max(axis=0))
        return (shares / shares.sum(axis=0)).astype(np.float32)
