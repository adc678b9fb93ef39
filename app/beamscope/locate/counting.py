"""Which of a spectrum's peaks are sources.

A side lobe, an alias, a spur of the approximation and an early echo all carry another peak's signal. So once a
source is accepted, all that is coherent with its beam is taken out of the covariance, and a further peak must
still have power of its own. The idea is that of Sijtsma's CLEAN-SC.

Coherence alone would hide a second tone, which a side lobe of the first one's beam hears perfectly. So power also
counts where it is more than the sources' patterns or their echoes could put there.
"""

import math

import numpy as np

from beamscope.geometry.steering import Steering, steered_power

_SIGMAS = 5.5  # above uncorrelated noise; many directions and updates each get a chance to pass
_BIN_OVERLAP = 1.94  # under a Hann window, neighbouring bins rise and fall together
_DYNAMIC_RANGE = 0.004  # of the strongest source
_PATTERN_MARGIN, _STRONGEST_ECHO = 2.0, 0.6  # of a source's beam pattern, and of its power
_ABOVE_CLUTTER = 2.5  # times the typical direction, which in a room holds reverberation


class Residual:
    """What is left of the sound toward some candidate peaks, as sources are taken out."""

    def __init__(
        self,
        steering: Steering,
        covariances: np.ndarray,
        background: np.ndarray | None,
        frames: float,
        candidates: np.ndarray,
        probe_weights: np.ndarray,
        left_over: float,
    ) -> None:
        """`covariances` includes the `background`. The probes are spread over all that the array sees.

        A peak must keep `left_over` of what was taken out there: a bin's width and a source's motion leave a little.
        """
        self._steering, self._covariances, self._frames = steering, covariances, frames
        self._count, self._left_over = len(candidates), left_over
        weights = steering.responses(candidates)
        self._weights = np.concatenate([weights, probe_weights], axis=1) if self._count > 1 else weights
        self._powers = steered_power(self._weights, covariances).astype(float)
        self._incoherent = self._unreached = self._left = self._powers
        self._traces = self._left_traces = np.einsum("bmm->b", covariances).real.astype(float)
        self._background = None if background is None else steered_power(self._weights, background).astype(float)
        self._taken: list[np.ndarray] = []
        self._noted: list[np.ndarray] = []  # taken out only once another peak is weighed

    def merits(self) -> np.ndarray:
        self._catch_up()
        return self._own()[: self._count]

    def is_source(self, index: int) -> bool:
        self._catch_up()
        power, freedom = self._left[:, index].sum(), self._weights.shape[2] - len(self._taken)
        if freedom < 2 or not _exceeds(power, np.maximum(self._left_traces, 0) / freedom, self._frames, freedom):
            return False
        # The background was itself only estimated, which counts as half the frames.
        if self._background is not None and not _exceeds(power, self._background[:, index], self._frames / 2, 10**6):
            return False
        if not self._taken:
            return True
        own, totals = self._own(), self._powers.sum(axis=0)
        floor = _DYNAMIC_RANGE * totals.max() + self._left_over * (totals[index] - power)
        clutter = np.sort(own[self._count :])  # the louder probes hear sources that are not yet taken out
        return bool(own[index] > floor and own[index] > _ABOVE_CLUTTER * clutter[2 * len(clutter) // 5])

    def take_out(self, vector: np.ndarray) -> None:
        self._noted.append(vector)

    def _catch_up(self) -> None:
        while self._noted:
            weights = self._steering.responses(self._noted.pop(0)[None])[:, 0]
            shared = (self._covariances @ weights[:, :, None])[:, :, 0]
            heard = np.vecdot(weights, shared).real
            for earlier in self._taken:
                shared -= earlier * np.vecdot(earlier, weights)[:, None]
            power = np.maximum(np.vecdot(weights, shared).real, 0) + 1e-6 * self._traces + 1e-35
            shared *= (power**-0.5).astype(np.float32)[:, None]
            self._taken.append(shared)

            pattern, coherent = (
                np.abs(self._weights @ np.stack([weights, shared], axis=2).conj()).transpose(2, 0, 1) ** 2
            )
            self._unreached = self._unreached - np.maximum(_PATTERN_MARGIN * pattern, _STRONGEST_ECHO) * heard[:, None]
            self._incoherent = self._incoherent - coherent
            self._left = np.maximum(self._incoherent, self._unreached)
            self._left_traces = self._left_traces - np.vecdot(shared, shared).real

    def _own(self) -> np.ndarray:
        return (self._left if self._background is None else self._left - self._background).sum(axis=0)


def _exceeds(power: float, by_chance: np.ndarray, frames: float, beams: int) -> bool:
    """Test one of some beams that share a known total against its power by chance in each bin: a likelihood ratio."""
    if not power > by_chance.sum() > 0:
        return power > 0 >= by_chance.sum()
    draws = frames / _BIN_OVERLAP * by_chance.sum() ** 2 / (by_chance @ by_chance)
    ratio = power / by_chance.sum()
    surprise = -math.log(ratio) - (beams - 1) * math.log(max(beams - ratio, 1e-9) / (beams - 1))
    return bool(2 * draws * surprise > _SIGMAS**2)
