"""A room's reverberation, as a side's delay-and-sum shows it where the beams are broad.

A diffuse field of unit power has the CSM Γ_mn = sinc(2·r_mn / λ), for microphones r_mn apart. To a small flat array it
is loudest straight ahead, so it draws a source's broad peak toward the middle, and passes for another source there.
Where the beams are narrow it is as even as the microphones' own noise, and needs no term of its own.
"""

import numpy as np

from beamscope.beams.das.base import Das
from beamscope.beams.spectrum import Toward
from beamscope.frontend.statistics import Statistics
from beamscope.geometry.distances import pair_distances
from beamscope.plan.plan import Plan

_MOST_WAVELENGTHS = 2  # across the array, for its beams to count as broad
_SPHERE_POINTS = 400
_LEAST_CONTRAST = 1e-3  # between a point source and the field; any less is the error of the mean over the sphere


def diffuse_coherence(apart_m: np.ndarray, waves_per_m: np.ndarray | float) -> np.ndarray:
    """Return Γ, shaped (..., microphones, microphones), for frequencies shaped (...)."""
    return np.sinc(2 * apart_m * np.asarray(waves_per_m, apart_m.dtype)[..., None, None])


class DiffuseField:
    def __init__(self, plan: Plan, das: Das) -> None:
        steering, axes = plan.steering, plan.array.axes
        apart_m = pair_distances(steering.positions_m)
        self.bins = apart_m.max() * steering.waves_per_m < _MOST_WAVELENGTHS  # marks those in which it is modelled
        # Frames whose CSM is Γ: its eigenvectors, scaled.
        values, vectors = np.linalg.eigh(diffuse_coherence(apart_m, steering.waves_per_m[self.bins]))
        snapshots = np.zeros((len(apart_m), len(apart_m), len(self.bins)), np.complex64)
        snapshots[..., self.bins] = (vectors * np.sqrt(len(apart_m) * np.maximum(values, 0))[:, None]).T
        self.toward: Toward = das.by_bin(Statistics.of(snapshots, das.measures_toward(), weigh=False))
        self.on_grid = self.toward(plan.grid.vectors)  # (directions, bins)
        self._sphere = axes.spread_evenly(_SPHERE_POINTS)
        solid_angles = 1 / (self._sphere @ axes.front) if axes.kind == "flat" else np.ones(_SPHERE_POINTS)
        self._shares = solid_angles / solid_angles.sum()
        self._mean = self._shares @ self.toward(self._sphere)

    def best_place(self, by_bin: Toward, on_grid: np.ndarray, mean_powers: np.ndarray, bins: np.ndarray) -> int:
        """Return the index on the grid of the one source that, with this field, best explains some bins' CSMs.

        With the map y, this field's map D, and a bar for the mean over the sphere, least squares gains
        (y − D·ȳ/D̄)² / (1 − D²/D̄) in each bin from a source there. So it needs only beam powers.
        """
        field, mean = self.on_grid[:, bins], self._mean[bins]
        beyond = np.maximum(on_grid[:, bins] - field * (self._shares @ by_bin(self._sphere))[bins] / mean, 0)
        gains = beyond**2 / np.maximum(1 - field**2 / mean, _LEAST_CONTRAST)
        return int((gains @ (1 / np.maximum(mean_powers[bins], 1e-30))).argmax())
