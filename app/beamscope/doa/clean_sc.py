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
from functools import cached_property
from typing import NamedTuple

import numpy as np

from beamkernels.beamforming.quadratic import quadratic_forms
from beamkernels.beamforming.triangles import traces
from beamkernels.doa.coherence import coherent_part, take_out
from beamscope.frontend.statistics import bin_shares
from beamscope.geometry.steering import Steering

_SIGMAS = 5.5  # above uncorrelated noise; many directions and updates each get a chance to pass
_BIN_OVERLAP = 1.94  # under a Hann window, neighbouring bins rise and fall together
_DYNAMIC_RANGE = 0.004  # of the strongest source: 24 dB
_ABOVE_CLUTTER = 2.5  # times the typical direction, which in a room holds reverberation
_TYPICAL_PROBE = 0.4  # its rank among the probes; the louder ones hear sources that are not yet taken out
_UNLIMITED_BEAMS = 10**6  # against a background, the beams share no known total


class _Powers(NamedTuple):
    """Some beams, and their powers shaped (beams, bins)."""

    weights: np.ndarray
    heard: np.ndarray
    background: np.ndarray | None


class Sound:
    """The packed CSMs on which peaks are weighed. They include the `background`."""

    def __init__(
        self, steering: Steering, csms: np.ndarray, background: np.ndarray | None, frames: float, whitens: bool,
        probe_weights: np.ndarray,
    ) -> None:  # fmt: skip
        """The probes are spread over all that the array sees."""
        self.steering, self.csms, self.frames, self.traces = steering, csms, frames, traces(csms)
        self._background, self._probe_weights = background, probe_weights
        # Whole bins only: the phase transform is not linear, so two sources would breed a third.
        self.says = bin_shares(self.traces) if whitens else np.ones(len(self.traces), np.float32)

    def powers(self, weights: np.ndarray) -> _Powers:
        steady = None if self._background is None else quadratic_forms(weights, self._background) * self.says
        return _Powers(weights, quadratic_forms(weights, self.csms), steady)

    @cached_property
    def probes(self) -> _Powers:
        return self.powers(self._probe_weights)


class _Source(NamedTuple):
    beam: np.ndarray  # w
    coherent: np.ndarray  # h
    heard: np.ndarray  # wᴴ·R·w


class _Left:
    """What is left in some beams, summed over the bins."""

    def __init__(self, powers: _Powers, says: np.ndarray) -> None:
        self._weights, self._says, self._taken = powers.weights, says, 0
        self._incoherent, self._beyond_leakage = powers.heard.copy(), powers.heard.copy()
        self._sums = powers.heard.dot(says)
        self._steady = None if powers.background is None else powers.background.sum(axis=1)
        self.totals = self.powers = self._sums.tolist()
        self.own = self._less_background()

    def without(self, sources: list[_Source]) -> "_Left":
        """Catch up with a growing list."""
        for source in sources[self._taken :]:
            take_out(self._weights, *source, self._incoherent, self._beyond_leakage, self._says, self._sums)
            self.powers = self._sums.tolist()
            self.own, self._taken = self._less_background(), self._taken + 1
        return self

    def _less_background(self) -> list[float]:
        return self.powers if self._steady is None else (self._sums - self._steady).tolist()


class Residual:
    """What is left of the sound toward some candidate peaks, as sources are taken out."""

    def __init__(self, sound: Sound, candidates: np.ndarray, left_over: float) -> None:
        """A peak must keep `left_over` of what was taken out there: a bin's width and motion leave a little."""
        self._sound, self._left_over = sound, left_over
        powers = sound.powers(sound.steering.weights(candidates))
        self._left, self._background = _Left(powers, sound.says), powers.background
        self._left_traces, self._coherent = sound.traces.copy(), powers.weights[:0]  # each source's h
        self._taken: list[_Source] = []
        self._noted: list[np.ndarray] = []  # sources' vectors, taken out only once another peak is weighed

    def merits(self) -> list[float]:
        self._catch_up()
        return self._left.own

    def is_source(self, index: int) -> bool:
        self._catch_up()
        sound, power = self._sound, self._left.powers[index]
        if self._taken and not self._stands_out(index):
            return False
        beams = len(sound.steering.positions_m) - len(self._taken)  # that are still independent
        if beams < 2 or not _exceeds(power * beams, np.maximum(self._left_traces, 0) * sound.says, sound.frames, beams):
            return False
        # The background was itself only estimated, which counts as half the frames.
        steady = self._background
        return steady is None or _exceeds(power, steady[index], sound.frames / 2, _UNLIMITED_BEAMS)

    def take_out(self, vector: np.ndarray) -> None:
        self._noted.append(vector)

    @cached_property
    def _probes(self) -> _Left:
        return _Left(self._sound.probes, self._sound.says)

    def _stands_out(self, index: int) -> bool:
        left = self._left
        above_spill = left.own[index] - self._left_over * (left.totals[index] - left.powers[index])
        if not above_spill > _DYNAMIC_RANGE * max(left.totals):  # most side lobes end here, and need no probes
            return False
        probes = self._probes.without(self._taken)
        typical = sorted(probes.own)[int(_TYPICAL_PROBE * len(probes.own))]
        return above_spill > _DYNAMIC_RANGE * max(probes.totals) and left.own[index] > _ABOVE_CLUTTER * typical

    def _catch_up(self) -> None:
        sound = self._sound
        while self._noted:
            beam = sound.steering.weights(self._noted.pop(0)[None])
            self._coherent, heard = coherent_part(sound.csms, beam, self._coherent, sound.traces, self._left_traces)
            self._taken.append(_Source(beam, self._coherent[-1], heard))
            self._left.without(self._taken)


def _exceeds(power: float, by_chance: np.ndarray, frames: float, beams: int) -> bool:
    """Test one of B beams, which share a known total, against its power by chance in each bin.

    With r times that power, over n independent draws, the log of the likelihood ratio is
    n·(−ln r − (B − 1)·ln((B − r) / (B − 1))). By chance, twice that is about a normal deviate's square.
    """
    by_chance = by_chance.astype(float)
    expected = float(by_chance.sum())
    if not power > expected > 0:
        return power > 0 >= expected
    draws = frames / _BIN_OVERLAP * expected**2 / float(by_chance.dot(by_chance))
    ratio = power / expected
    surprise = -math.log(ratio) - (beams - 1) * math.log(max(beams - ratio, 1e-9) / (beams - 1))
    return 2 * draws * surprise > _SIGMAS**2
