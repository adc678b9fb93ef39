"""How a wave from a direction reaches the microphones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamkernels.beamforming.quadratic import steered_weights
from beamkernels.beamforming.steering import Scanner
from beamkernels.design import round_weights
from beamkernels.vector.matrices import padded

_GRAZING = 0.1  # the cosine from a plane's normal beyond which a direction is focused no farther
_NEAREST = 0.1  # of the centre's distance: nearer to a microphone than this, a source is no point
_NO_TAPER = np.empty(0, np.float32)


@dataclass(frozen=True, eq=False)
class Steering:
    """Directions are given as vectors toward the source, shaped (directions, 3)."""

    positions_m: np.ndarray  # from the array's centre
    frequencies_hz: np.ndarray  # evenly spaced
    speed_of_sound: float
    focus_m: float | None
    plane_normal: np.ndarray | None = None  # with it, the focus is a plane `focus_m` away rather than a sphere

    @property
    def wavenumbers(self) -> np.ndarray:
        """Radians per metre."""
        return 2 * np.pi / self.speed_of_sound * self.frequencies_hz

    @cached_property
    def waves_per_m(self) -> np.ndarray:
        return (self.frequencies_hz / self.speed_of_sound).astype(np.float32)

    def focus_distances_m(self, vectors: np.ndarray) -> np.ndarray | None:
        """Return how far away each direction is focused, or None for far away."""
        if self.focus_m is None:
            return None
        if self.plane_normal is None:
            return np.full(vectors.shape[:-1], self.focus_m)
        return self.focus_m / np.maximum(np.abs(vectors @ self.plane_normal), _GRAZING)

    def path_differences_m(self, vectors: np.ndarray) -> np.ndarray:
        """How much nearer to the focus each microphone is than the centre, shaped (directions, microphones)."""
        if self.focus_m is None:
            return vectors.dot(self.positions_m.T)
        return self.arrivals(vectors, self.focus_distances_m(vectors))[0]

    def arrivals(self, vectors: np.ndarray, distances_m: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """Return the path differences, and the amplitudes over the centre's, of waves from these distances."""
        along_m = vectors @ self.positions_m.T
        if distances_m is None:
            return along_m, np.ones_like(along_m)
        paths_m, ratios = wavefronts(along_m, 1 / distances_m[..., None], self.positions_m)
        return paths_m, 1 / np.maximum(ratios, _NEAREST)

    def steering_vectors(self, vectors: np.ndarray, rounded: bool = False) -> np.ndarray:
        """Return weights of unit energy that match each wave, shaped (bins, directions, microphones)."""
        responses = phasors(np.multiply.outer(self.wavenumbers, self.path_differences_m(vectors), dtype=np.float32))
        if not rounded:
            return responses * np.float32(len(self.positions_m) ** -0.5)
        weights = round_weights(responses)
        return weights / np.linalg.norm(weights, axis=-1, keepdims=True)

    def weights(self, vectors: np.ndarray, rounded: bool = False, taper: np.ndarray = _NO_TAPER) -> np.ndarray:
        """Return the same as `beamkernels.beamforming.quadratic` takes them, with a float32 taper."""
        return steered_weights(self.path_differences_m(vectors), self._waves_in_lanes, taper, rounded)

    @cached_property
    def ones(self) -> np.ndarray:
        """For each bin, and each lane after them."""
        return np.ones_like(self._waves_in_lanes)

    @cached_property
    def _waves_in_lanes(self) -> np.ndarray:
        return padded(self.waves_per_m)

    def scanner(self, vectors: np.ndarray, rounded: bool, pairs: bool = True) -> Scanner:
        """Return a kernel that applies the same weights, to many directions."""
        paths_m, wavenumbers = self.path_differences_m(vectors), self.wavenumbers
        step = wavenumbers[:2][-1] - wavenumbers[0]
        return Scanner(wavenumbers[0] * paths_m, step * paths_m, rounded, pairs)


def wavefronts(
    along_m: np.ndarray, inverse_range: np.ndarray, positions_m: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return how much nearer to a source each position is than the centre, and its distance over the centre's.

    `along_m` holds the positions' parts toward the source. An `inverse_range` of 0 is far away.
    """
    doubled_m = 2 * along_m - inverse_range * (positions_m**2).sum(axis=-1)
    ratios = np.sqrt(np.maximum(1 - inverse_range * doubled_m, 0))
    return doubled_m / (1 + ratios), ratios


def phasors(phases: np.ndarray) -> np.ndarray:
    """Return exp(j·phases) in single precision, several times faster than a complex exponential."""
    single = phases.astype(np.float32, copy=False)
    out = np.empty(single.shape, np.complex64)
    out.real, out.imag = np.cos(single), np.sin(single)
    return out
