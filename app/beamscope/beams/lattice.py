"""The transform's own beams on a lattice."""

from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np

from beamkernels.beamforming.lattice import BeamPowers
from beamkernels.factorisation import SIZE
from beamscope.beams import coarray as lags
from beamscope.plan.plan import Plan


class Beams:
    """One side's beam powers, scaled so that a beam shows the mean square of a wave that it looks at."""

    def __init__(self, plan: Plan, side: str, every: int = 1) -> None:
        """Only `every` nth beam along an axis is formed."""
        self._plan, self._side, self._every = plan, side, every
        self.slots, self.basis_m = lags.folded_lattice(plan)
        self._turns = lags.half_beam_turns(self.slots)
        gains = reduce(np.multiply.outer, [lags.row_gains(side)[::every]] * self.slots.shape[1])
        self.scales = np.tile(1 / len(self.slots) ** 2 / gains.ravel(), len(self._turns))

    @cached_property
    def powers(self) -> BeamPowers:
        """The kernel from snapshots to (beams, bins)."""
        return BeamPowers(self._side, self.slots, self._turns * self._plan.taper, self.scales, self._every)

    def arranged(self, powers: np.ndarray) -> np.ndarray:
        """Turn all beams' powers into (bins, 32) or (bins, 32, 32), in DFT order."""
        axes = self.slots.shape[1]
        if axes == 1:
            return powers[:SIZE].T
        by_bin = powers[: SIZE**axes].T.reshape(-1, SIZE, SIZE)
        return by_bin.mean(axis=2) if axes > len(self._plan.array.axes.span) else by_bin  # over a line's sub-arrays

    def in_one_bin(self, updates: Sequence[np.ndarray]) -> np.ndarray:
        """Arrange the mean powers of a few updates, each (frames, microphones). The matrix needs no compiling."""
        beams = self._weights @ np.concatenate(updates).T
        return self.arranged((self.scales * (beams.real**2 + beams.imag**2).mean(axis=1))[:, None])[0]

    @cached_property
    def _weights(self) -> np.ndarray:
        rows = lags.assumed_matrix(self._side, raw=False)
        return (lags.beam_weights(self.slots, rows) * self._plan.taper).astype(np.complex64)
