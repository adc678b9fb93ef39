"""How a wave from a direction reaches the microphones."""

from dataclasses import dataclass

import numpy as np

from beamkernels.design import round_weights
from beamkernels.steering import Scanner


@dataclass(frozen=True, eq=False)
class Steering:
    """Directions are given as vectors toward the source, shaped (directions, 3)."""

    positions_m: np.ndarray  # from the array's centre
    frequencies_hz: np.ndarray  # evenly spaced
    speed_of_sound: float
    focus_m: float | None

    @property
    def wavenumbers(self) -> np.ndarray:
        """Radians per metre."""
        return 2 * np.pi / self.speed_of_sound * self.frequencies_hz

    def leads_m(self, vectors: np.ndarray) -> np.ndarray:
        """How much nearer to the source each microphone is than the centre, shaped (directions, microphones)."""
        far_m = vectors @ self.positions_m.T
        if self.focus_m is None:
            return far_m
        squared = self.focus_m**2 - 2 * self.focus_m * far_m + (self.positions_m**2).sum(axis=1)
        return self.focus_m - np.sqrt(np.maximum(squared, 0))

    def responses(self, vectors: np.ndarray, rounded: bool = False) -> np.ndarray:
        """Return weights of unit energy that match each wave, shaped (bins, directions, microphones)."""
        responses = phasors(np.multiply.outer(self.wavenumbers, self.leads_m(vectors), dtype=np.float32))
        if not rounded:
            return responses * np.float32(len(self.positions_m) ** -0.5)
        weights = round_weights(responses)
        return weights / np.linalg.norm(weights, axis=-1, keepdims=True)

    def scanner(self, vectors: np.ndarray, rounded: bool) -> Scanner:
        """Return a kernel that applies the same weights, to many directions."""
        leads_m, wavenumbers = self.leads_m(vectors), self.wavenumbers
        return Scanner(wavenumbers[0] * leads_m, np.ptp(wavenumbers[:2]) * leads_m, rounded)


def phasors(phases: np.ndarray) -> np.ndarray:
    """Return exp(j·phases) in single precision, several times faster than a complex exponential."""
    single = phases.astype(np.float32, copy=False)
    out = np.empty(single.shape, np.complex64)
    out.real, out.imag = np.cos(single), np.sin(single)
    return out


def steered_power(weights: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """Return wᴴRw, shaped (bins, directions)."""
    rows = (weights @ covariances.mT).astype(np.complex64, copy=False)
    return np.einsum("bdm,bdm->bd", weights.view(np.float32), rows.view(np.float32))
