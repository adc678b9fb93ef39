"""The 32-point transform's own beams on a lattice, and the co-array that is fitted to their powers."""

from collections.abc import Callable, Sequence
from functools import cached_property, reduce

import numpy as np

from beamkernels import codelets
from beamkernels.beamforming.lattice import BeamPowers
from beamkernels.factorisation import SIZE
from beamscope.beams import coarray
from beamscope.beams.fit import GridFit, LagFit, lag_fit
from beamscope.plan.plan import Plan

# Evenly spaced rows, the fewest first. Those of F̂ that divide by 8 are exact, so they alone would be no approximation.
_PRUNED_ROWS = range(4, SIZE, 8), range(0, SIZE, 4), range(0, SIZE, 2)


class LatticeBeams:
    """One side's beam powers, scaled so that a beam shows the mean square of a wave that it looks at."""

    def __init__(self, plan: Plan, side: str, pruned: bool = False, tapered: bool = True) -> None:
        """If `pruned`, a grid forms only as many beams as fix its lags."""
        self._plan, self.side, self.pruned = plan, side, pruned
        self.slots, self._basis_m = coarray.folded_lattice(plan)
        is_grid = plan.lattice is not None and len(plan.lattice.shape) > 1
        # Raw, all beams' errors are to show.
        self.rows = _fewest_rows(self.slots) if pruned and is_grid and not plan.settings.raw else range(SIZE)
        self._taper = plan.taper if tapered else np.ones(len(self.slots))
        self._centred = pruned and not (plan.settings.raw or plan.carrier_hz)  # no one looks at these beams themselves
        self.weights = coarray.half_beam_turns(self.slots, self._centred) * self._taper  # (passes, microphones)
        gains = reduce(np.multiply.outer, [coarray.row_gains(side)[self.rows]] * self.slots.shape[1])
        self.scales = np.tile(1 / len(self.slots) ** 2 / gains.ravel(), len(self.weights))

    @cached_property
    def powers(self) -> BeamPowers:
        """The kernel from snapshots to (beams, bins)."""
        return BeamPowers(self.side, self.slots, self.weights, self.scales, self.rows)

    @cached_property
    def fit(self) -> LagFit | GridFit:
        """From `powers` to the sums at the co-array's lags."""
        assumed = coarray.assumed_matrix(self.side, self._plan.settings.raw)[self.rows]
        return lag_fit(self.slots, self._taper, assumed, coarray.row_gains(self.side)[self.rows], self._centred)

    @cached_property
    def lag_sums(self) -> Callable[[np.ndarray], np.ndarray]:
        """Both of these in turn."""
        if self.fit.folding:
            return BeamPowers(self.side, self.slots, self.weights, self.scales, self.rows, self.fit.folding)
        powers, fit = self.powers, self.fit
        return lambda snapshots: fit(powers(snapshots))

    @property
    def lags_m(self) -> np.ndarray:
        """Shaped (lags, 3)."""
        span = self._plan.array.axes.span
        return self.fit.steps @ self._basis_m @ span.T @ span

    def arranged(self, powers: np.ndarray) -> np.ndarray:
        """Turn all beams' powers into (bins, 32) or (bins, 32, 32), in DFT order."""
        axes = self.slots.shape[1]
        if axes == 1:
            return powers[:SIZE].T
        by_bin = powers[: SIZE**axes].T.reshape(-1, SIZE, SIZE)
        return by_bin.mean(axis=2) if axes > len(self._plan.array.axes.span) else by_bin  # over a line's sub-arrays

    def in_one_bin(self, updates: Sequence[np.ndarray]) -> np.ndarray:
        """Arrange the mean powers of a few updates, each (frames, microphones).

        The codelet runs on NumPy's arrays here, since whoever looks should not wait for a kernel to compile.
        """
        frames, axes = np.concatenate(updates), self.slots.shape[1]
        values = np.zeros((*[SIZE] * axes, len(frames)), np.complex64)
        values[*self.slots.T] = (frames * self._taper).T
        for _ in range(axes):
            beams = codelets.of_planar(codelets.CODELETS[self.side], [(row.real, row.imag) for row in values])
            values = np.stack([beams[k][0] + 1j * beams[k][1] for k in range(SIZE)], axis=-2)
        powers = (np.abs(values) ** 2).mean(axis=-1).ravel()
        return self.arranged((self.scales[: len(powers)] * powers)[:, None])[0]


def _fewest_rows(slots: np.ndarray) -> range:
    """n beams along each axis fix the lags if no two of those are alike modulo n."""
    lags = np.unique((slots[:, None] - slots).reshape(-1, 2), axis=0)
    enough = (rows for rows in _PRUNED_ROWS if len(np.unique(lags % len(rows), axis=0)) == len(lags))
    return next(enough, range(SIZE)) if slots.max() < coarray.SUB_ARRAY else range(SIZE)
