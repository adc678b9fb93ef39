"""The fast transform's complex beams, for the estimators that need more than their powers."""

import numpy as np

from beamkernels import adft32
from beamkernels.factorisation import SIZE
from beamscope.maps.lags import assumed_matrix, folded_lattice
from beamscope.plan.plan import Plan


class Beamspace:
    """Forms the approximate beams along each lattice axis, and projects them onto what the slots can span.

    That keeps one coordinate a microphone, in which noise is white and a wave's response is the usual one.
    The projection assumes the exact DFT, so the approximation's errors stay.
    """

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


def raw_beamspace(plan: Plan, side: str) -> Beamspace | None:
    """Compensated, the projection would undo the transform and give the microphones back, so none is run."""
    return Beamspace(plan) if side == "approx" and plan.lattice and plan.settings.raw else None
