"""The fast transform's complex beams, for the estimators that need more than their powers.

All 32 beams together are only the microphones in other coordinates: F̂ can be inverted. So the approximation shows
in just two cases: where beams are dropped, and raw, where they are taken for the exact DFT's.
"""

import numpy as np

from beamkernels import adft32, matrix
from beamkernels.factorisation import SIZE
from beamscope.beams.coarray import assumed_matrix, folded_lattice
from beamscope.plan.plan import Plan

_GUARD_BEAMS = 2  # kept beyond each end of the line, since a wave from near there spills into them
_WEAKEST_SPAN = 1e-3  # of the largest singular value: beams that add less only repeat the others
_REDUCED_BINS = 0.5  # if fewer of the bins lose a dimension, the result would be mostly the exact one


class ReducedBeamspace:
    """Keeps only those of F̂'s beams that look at real directions: |k| ≤ 32·d·f/c on a line of spacing d.

    With B those rows of F̂, the beams B·x are whitened, y = G·B·x, so that U = G·B has orthonormal rows. Noise that
    is white at the microphones then stays white, and a wave a arrives as U·a: knowing that is the compensation.
    Beamspace processing is in Van Trees, Optimum Array Processing (2002).
    """

    @classmethod
    def of(cls, plan: Plan) -> "ReducedBeamspace | None":
        """There is one on a line that a single transform covers, with more microphones than useful beams."""
        assert plan.lattice is not None
        if plan.lattice.slots.shape[1] > 1 or plan.lattice.slots.max() >= SIZE:
            return None
        beamspace = cls(plan)
        return beamspace if np.mean(beamspace.dimensions < len(plan.kept)) >= _REDUCED_BINS else None

    def __init__(self, plan: Plan) -> None:
        assert plan.lattice is not None
        self._slots = plan.lattice.slots[plan.kept, 0]
        outermost = SIZE * np.linalg.norm(plan.lattice.basis_m) * plan.steering.wavenumbers / (2 * np.pi)
        limits, of_bin = np.unique(np.floor(outermost) + _GUARD_BEAMS, return_inverse=True)
        kept = np.abs(np.fft.fftfreq(SIZE, 1 / SIZE)) <= limits[:, None]
        left, sizes, right = np.linalg.svd(kept[:, :, None] * matrix()[:, self._slots], full_matrices=False)
        spanned = sizes > _WEAKEST_SPAN * sizes[:, :1]
        gains = np.divide(1, sizes, out=np.zeros_like(sizes), where=spanned)
        self._whitening = (gains[:, :, None] * left.conj().mT).astype(np.complex64)[of_bin]
        self.dimensions = spanned.sum(axis=1)[of_bin]  # in each bin; the coordinates after these are zero
        signals = spanned[:, :, None] * right.conj()
        self.signals = signals.astype(np.complex64)[of_bin]  # each coordinate, at the microphones

    def __call__(self, snapshots: np.ndarray) -> np.ndarray:
        """Return y, in the shape of the snapshots."""
        frames, _, bins = snapshots.shape
        beams = np.zeros((SIZE, bins, frames), np.complex64)
        beams[self._slots] = snapshots.transpose(1, 2, 0)
        return (self._whitening @ adft32(beams, axis=0, out=beams).swapaxes(0, 1)).T


class RawBeamspace:
    """Forms the approximate beams along each lattice axis, and goes back to the microphones as if they were exact."""

    def __init__(self, plan: Plan) -> None:
        self._slots = folded_lattice(plan)[0]
        assumed = assumed_matrix("approx", raw=True)
        self._projections = [np.linalg.pinv(assumed[:, : last + 1]).astype("c8") for last in self._slots.max(axis=0)]

    def __call__(self, snapshots: np.ndarray) -> np.ndarray:
        frames, _, bins = snapshots.shape
        values = np.zeros((*map(len, self._projections), frames, bins), np.complex64)
        values[*self._slots.T] = snapshots.swapaxes(0, 1)
        for projection in self._projections:
            padded = np.zeros((SIZE, *values.shape[1:]), np.complex64)
            padded[: len(values)] = values
            values = np.tensordot(projection, adft32(padded, axis=0, out=padded), 1).swapaxes(0, -3)
        return values[*self._slots.T].swapaxes(0, 1)
