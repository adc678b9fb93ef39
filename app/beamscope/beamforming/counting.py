"""Which of a spectrum's peaks are sources.

A side lobe, an alias, a spur of the approximation and an early echo all carry another peak's signal. So once a
source is accepted, all that is coherent with its beam is taken out of the covariance, and a further peak must
still have power of its own. The idea is that of Sijtsma's CLEAN-SC.
"""

from typing import Protocol

import numpy as np

from beamscope.beamforming.steering import Steering, steered_power

_SIGMAS = 5.5  # above uncorrelated noise; many directions and updates each get a chance to pass
_BIN_OVERLAP = 1.94  # under a Hann window, neighbouring bins rise and fall together
_DYNAMIC_RANGE = 0.004  # of the strongest source
_LEFT_OVER = 0.08  # of what was taken out there: a bin's width and a source's motion both leave a little
_ABOVE_CLUTTER = 2.5  # times the typical direction, which in a room holds reverberation


class Judge(Protocol):
    """Weighs candidate peaks, given by their index, against the sources so far."""

    def is_source(self, index: int) -> bool: ...

    def merits(self) -> np.ndarray:
        """Rank all candidates, for when more sources are asked for than convince."""

    def take_out(self, vector: np.ndarray) -> None:
        """Note a source."""


class Residual:
    """What is left of the sound toward some candidate peaks, as sources are taken out."""

    def __init__(
        self,
        steering: Steering,
        covariances: np.ndarray,
        background: np.ndarray | None,
        frames: float,
        candidates: np.ndarray,
        probes: np.ndarray,
    ) -> None:
        """`covariances` includes the `background`. `probes` are directions spread over all that the array sees."""
        self._steering, self._covariances, self._frames, self._count = steering, covariances, frames, len(candidates)
        self._weights = steering.responses(np.vstack([candidates, probes]))
        self._powers = steered_power(self._weights, covariances).astype(float)
        self._left = self._powers.copy()
        self._traces = self._left_traces = np.einsum("bmm->b", covariances).real.astype(float)
        self._background = None if background is None else steered_power(self._weights, background).astype(float)
        self._taken: list[np.ndarray] = []

    def merits(self) -> np.ndarray:
        return self._own()[: self._count]

    def _own(self) -> np.ndarray:
        """Return the power toward each candidate and probe that no source so far explains."""
        return (self._left if self._background is None else self._left - self._background).sum(axis=0)

    def is_source(self, index: int) -> bool:
        microphones = self._weights.shape[2]
        noise = np.maximum(self._left_traces, 0) / max(microphones - len(self._taken), 1)
        noise = noise if self._background is None else np.maximum(noise, self._background[:, index])
        spread = _BIN_OVERLAP * (1 - 1 / microphones) * (1 if self._background is None else 2) / self._frames
        left = self._left[:, index].sum()
        if len(self._taken) >= microphones - 1 or left <= _gamma_limit(noise.sum(), spread * (noise @ noise)):
            return False
        if not self._taken:
            return True
        own = self._own()
        explained = self._powers[:, index].sum() - left
        floor = _DYNAMIC_RANGE * self._powers.sum(axis=0).max() + _LEFT_OVER * explained
        return bool(own[index] > floor and own[index] > _ABOVE_CLUTTER * np.median(own[self._count :]))

    def take_out(self, vector: np.ndarray) -> None:
        weights = self._steering.responses(vector[None])[:, 0]
        shared = (self._covariances @ weights[:, :, None])[:, :, 0]
        for earlier in self._taken:
            shared -= earlier * np.vecdot(earlier, weights)[:, None]
        power = np.maximum(np.vecdot(weights, shared).real, 0) + 1e-6 * self._traces + 1e-35
        shared /= np.sqrt(power, dtype=np.float32)[:, None]
        self._taken.append(shared)
        self._left = self._left - np.abs(np.vecdot(self._weights, shared[:, None])) ** 2
        self._left_traces = self._left_traces - np.vecdot(shared, shared).real


def _gamma_limit(mean: float, variance: float) -> float:
    """Return the value that a gamma variable exceeds as rarely as a normal one its limit (Wilson–Hilferty)."""
    ninth = variance / (9 * mean**2) if mean > 0 else 0.0
    return mean * max(1 - ninth + _SIGMAS * ninth**0.5, 1) ** 3
