"""Minimum variance, distortionless response: the power that is left when all other directions are cancelled."""

import numpy as np

from beamscope.beamforming.estimators.adaptive import Adaptive
from beamscope.beamforming.estimators.base import Field
from beamscope.beamforming.statistics import Statistics

_LOADING = 0.01  # of a microphone's power; it keeps small errors in the geometry from cancelling the source itself


class Mvdr(Adaptive):
    def field(self, statistics: Statistics) -> Field:
        powers, shapes, _ = self.modes(statistics)
        means = powers.mean(axis=1, keepdims=True)
        # Too few frames leave the weakest modes far weaker than they are. Lift them to the level of the middle ones.
        heard = min(max(round(statistics.effective_frames), 1), powers.shape[1])
        scarcity = min(powers.shape[1] / statistics.effective_frames, 1)
        loaded = (powers + scarcity * powers[:, heard // 2, None] * (heard > 2)) / (means + 1e-30) + _LOADING
        inverse_roots = shapes / np.sqrt(loaded, dtype=np.float32)[:, :, None]

        def toward(vectors: np.ndarray) -> np.ndarray:
            return means[:, 0] / np.float32(shapes.shape[2]) @ (1 / self.scanner(vectors)(inverse_roots))

        return Field(toward(self.plan.grid.vectors), toward)
