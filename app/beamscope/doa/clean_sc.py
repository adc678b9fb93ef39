"""Which of a spectrum's peaks are sources.

A side lobe, an alias, a spur of the approximation and an early echo all carry another peak's signal. So once a
source is accepted, all that is coherent with its beam w is taken out of each bin's CSM,

    R ← R − h·hᴴ,    h = R·w / √(wᴴ·R·w),

and a further peak must still have power of its own. That is the step of CLEAN-SC: Sijtsma, "CLEAN based on spatial
source coherence", International Journal of Aeroacoustics 6 (2007).

Coherence alone would hide a second tone, which a side lobe of the first one's beam hears perfectly. So power also
counts where it is more than the sources' patterns or their echoes could put there.
"""

import math

import numpy as np

from beamscope.frontend.csm import traces
from beamscope.geometry.steering import Steering, steered_power

_SIGMAS = 5.5  # above uncorrelated noise; many directions and updates each get a chance to pass
_BIN_OVERLAP = 1.94  # under a Hann window, neighbouring bins rise and fall together
_DYNAMIC_RANGE = 0.004  # of the strongest source: 24 dB
_PATTERN_MARGIN = 2.0  # real microphones may leak this much more than a source's ideal beam pattern
_STRONGEST_ECHO = 0.6  # of a source's power; a coherent peak beyond that is a source too
_ABOVE_CLUTTER = 2.5  # times the typical direction, which in a room holds reverberation
_TYPICAL_PROBE = 0.4  # its rank among the probes; the louder ones hear sources that are not yet taken out
_ROUNDING = 1e-6  # of a bin's power: in single precision, what is left below that is no signal
_UNLIMITED_BEAMS = 10**6  # against a background, the beams share no known total


class Residual:
    """What is left of the sound toward some candidate peaks, as sources are taken out.

    Powers are shaped (bins, directions): first the candidates, then the probes.
    """

    def __init__(
        self,
        steering: Steering,
        csms: np.ndarray,
        background: np.ndarray | None,
        frames: float,
        candidates: np.ndarray,
        probe_weights: np.ndarray,
        left_over: float,
    ) -> None:
        """The CSMs include the `background`. The probes are spread over all that the array sees.

        A peak must keep `left_over` of what was taken out there: a bin's width and a source's motion leave a little.
        """
        self._steering, self._csms, self._frames = steering, csms, frames
        self._count, self._left_over = len(candidates), left_over
        weights = steering.steering_vectors(candidates)
        self._weights = np.concatenate([weights, probe_weights], axis=1) if self._count > 1 else weights
        powers = steered_power(self._weights, csms).astype(float)
        self._totals = powers.sum(axis=0)
        self._incoherent = powers  # less what is coherent with the sources
        self._beyond_leakage = powers  # less the most that their patterns or echoes could put there
        self._left = powers  # the larger of those two
        self._traces = self._left_traces = traces(csms).astype(float)
        self._background = None if background is None else steered_power(self._weights, background).astype(float)
        self._taken: list[np.ndarray] = []  # each source's h
        self._noted: list[np.ndarray] = []  # sources' vectors, taken out only once another peak is weighed

    def merits(self) -> np.ndarray:
        self._catch_up()
        return self._own()[: self._count]

    def is_source(self, index: int) -> bool:
        self._catch_up()
        power = self._left[:, index].sum()
        if self._taken and not self._stands_out(index, power):
            return False
        beams = self._weights.shape[2] - len(self._taken)  # that are still independent
        if beams < 2 or not _exceeds(power, np.maximum(self._left_traces, 0) / beams, self._frames, beams):
            return False
        # The background was itself only estimated, which counts as half the frames.
        steady = self._background
        return steady is None or _exceeds(power, steady[:, index], self._frames / 2, _UNLIMITED_BEAMS)

    def take_out(self, vector: np.ndarray) -> None:
        self._noted.append(vector)

    def _stands_out(self, index: int, power: float) -> bool:
        own = self._own()
        floor = _DYNAMIC_RANGE * self._totals.max() + self._left_over * (self._totals[index] - power)
        probes = np.sort(own[self._count :])
        return bool(own[index] > floor and own[index] > _ABOVE_CLUTTER * probes[int(_TYPICAL_PROBE * len(probes))])

    def _own(self) -> np.ndarray:
        return (self._left if self._background is None else self._left - self._background).sum(axis=0)

    def _catch_up(self) -> None:
        while self._noted:
            beam = self._steering.steering_vectors(self._noted.pop(0)[None])[:, 0]
            shared = (self._csms @ beam[:, :, None])[:, :, 0]
            heard = np.vecdot(beam, shared).real
            for earlier in self._taken:
                shared -= earlier * np.vecdot(earlier, beam)[:, None]
            power = np.maximum(np.vecdot(beam, shared).real, 0) + _ROUNDING * self._traces + 1e-35
            shared *= (power**-0.5).astype(np.float32)[:, None]
            self._taken.append(shared)

            both = np.abs(self._weights @ np.stack([beam, shared], axis=2).conj()) ** 2
            pattern, coherent = both[..., 0], both[..., 1]
            leakage = np.maximum(_PATTERN_MARGIN * pattern, _STRONGEST_ECHO) * heard[:, None]
            self._beyond_leakage, self._incoherent = self._beyond_leakage - leakage, self._incoherent - coherent
            self._left = np.maximum(self._incoherent, self._beyond_leakage)
            self._left_traces = self._left_traces - np.vecdot(shared, shared).real


def _exceeds(power: float, by_chance: np.ndarray, frames: float, beams: int) -> bool:
    """Test one of B beams, which share a known total, against its power by chance in each bin.

    With r times that power, over n independent draws, the log of the likelihood ratio is
    n·(−ln r − (B − 1)·ln((B − r) / (B − 1))). By chance, twice that is about a normal deviate's square.
    """
    expected = by_chance.sum()
    if not power > expected > 0:
        return bool(power > 0 >= expected)
    draws = frames / _BIN_OVERLAP * expected**2 / (by_chance @ by_chance)
    ratio = power / expected
    surprise = -math.log(ratio) - (beams - 1) * math.log(max(beams - ratio, 1e-9) / (beams - 1))
    return bool(2 * draws * surprise > _SIGMAS**2)
