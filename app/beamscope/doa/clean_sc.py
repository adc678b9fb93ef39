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
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beamkernels.beamforming.quadratic import quadratic_forms
from beamkernels.beamforming.triangles import traces
from beamkernels.doa.coherence import coherent_part, take_out, total_and_count
from beamscope.frontend.statistics import bin_shares
from beamscope.geometry.steering import Steering

Place = tuple[float, ...]  # a vector toward a source

_SIGMAS = 5.5  # above uncorrelated noise; many directions and updates each get a chance to pass
_BIN_OVERLAP = 1.94  # under a Hann window, neighbouring bins rise and fall together
_DYNAMIC_RANGE = 0.004  # of the strongest source: 24 dB
_ABOVE_CLUTTER = 2.5  # times the typical direction, which in a room holds reverberation
_QUIET_PROBES = 6  # the loudest of so many is typical; louder ones hear sources that are not yet taken out
_UNLIMITED_BEAMS = 10**6  # against a background, the beams share no known total


class _Source(NamedTuple):
    beam: np.ndarray  # w
    coherent: np.ndarray  # h
    heard: np.ndarray  # wᴴ·R·w


class _Left(NamedTuple):
    """What is left in some beams. Arrays are shaped (beams, bins), and lists are summed over the bins."""

    weights: np.ndarray
    incoherent: np.ndarray  # less what is coherent with the sources
    beyond_leakage: np.ndarray  # less the most that their patterns or echoes could put there
    powers: list[float]  # the larger of those two
    steady: np.ndarray | None  # the background's part
    taken: int = 0  # sources

    def without(self, sources: Sequence[_Source], says: np.ndarray) -> "_Left":
        """Catch up with a growing list."""
        weights, incoherent, beyond_leakage, powers, steady, taken = self
        for source in sources[taken:]:
            incoherent, beyond_leakage, sums = take_out(weights, *source, incoherent, beyond_leakage, says)
            powers = sums.tolist()
        return _Left(weights, incoherent, beyond_leakage, powers, steady, len(sources))

    def own(self, says: np.ndarray) -> list[float]:
        return self.powers if self.steady is None else (self.powers - self.steady.dot(says)).tolist()


class Sound:
    """The packed CSMs on which peaks are weighed. They include the `background`."""

    def __init__(
        self, steering: Steering, csms: np.ndarray, background: np.ndarray | None, frames: float, whitens: bool,
        probe_weights: Sequence[np.ndarray],
    ) -> None:  # fmt: skip
        """The probes are spread over all that the array sees. They come in sets, each steered only if it is needed."""
        self.steering, self.csms, self.frames, self.traces = steering, csms, frames, traces(csms)
        self._background, self.probe_weights, self._probes = background, probe_weights, dict[int, _Left]()
        # Whole bins only: the phase transform is not linear, so two sources would breed a third.
        self.says = bin_shares(self.traces) if whitens else steering.ones

    def toward(self, weights: np.ndarray) -> _Left:
        heard = quadratic_forms(weights, self.csms)
        steady = None if self._background is None else quadratic_forms(weights, self._background)
        return _Left(weights, heard, heard, heard.dot(self.says).tolist(), steady)

    def probes(self, number: int) -> _Left:
        if number not in self._probes:
            self._probes[number] = self.toward(self.probe_weights[number])
        return self._probes[number]


class Residual:
    """What is left of the sound toward some candidate peaks, once some sources are taken out.

    It remembers its answers, so that a side which asks the same as the other gets them for nothing.
    """

    def __init__(self, sound: Sound, left_over: float, left: _Left, totals: list[float]) -> None:
        """A peak must keep `left_over` of what was taken out there: a bin's width and motion leave a little."""
        self._sound, self._left_over, self._left, self._totals = sound, left_over, left, totals
        self._traces, self._coherent = sound.traces, left.weights[:0]  # what is left, and each source's h
        self._taken: tuple[_Source, ...] = ()
        self._probes, self._verdicts, self._next = dict[int, _Left](), dict[int, bool](), dict[Place, Residual]()
        self.merits = left.own(sound.says)

    @classmethod
    def of(cls, sound: Sound, candidates: np.ndarray, left_over: float) -> "Residual":
        left = sound.toward(sound.steering.weights(candidates))
        return cls(sound, left_over, left, left.powers)

    def without(self, place: Place) -> "Residual":
        if place not in self._next:
            sound, beam = self._sound, self._sound.steering.weights(np.array([place]))
            coherent, heard, traces = coherent_part(sound.csms, beam, self._coherent, sound.traces, self._traces)
            taken = (*self._taken, _Source(beam, coherent[-1], heard))
            rest = Residual(sound, self._left_over, self._left.without(taken, sound.says), self._totals)
            rest._traces, rest._coherent, rest._taken, rest._probes = traces, coherent, taken, self._probes.copy()
            self._next[place] = rest
        return self._next[place]

    def is_source(self, index: int) -> bool:
        if index not in self._verdicts:
            self._verdicts[index] = self._stands_out(index) and self._is_above_chance(index)
        return self._verdicts[index]

    def _stands_out(self, index: int) -> bool:
        own, taken_out = self.merits[index], self._totals[index] - self._left.powers[index]
        floor = _DYNAMIC_RANGE * max(self._totals) + self._left_over * taken_out
        return not self._taken or (own > floor and self._is_above_clutter(own))

    def _is_above_chance(self, index: int) -> bool:
        sound, power, steady = self._sound, self._left.powers[index], self._left.steady
        beams = len(sound.steering.positions_m) - len(self._taken)  # that are still independent
        if beams < 2 or not _exceeds(power * beams, total_and_count(self._traces, sound.says), sound.frames, beams):
            return False
        if steady is None:
            return True
        # The background was itself only estimated, which counts as half the frames.
        return _exceeds(power, total_and_count(steady[index], sound.says), sound.frames / 2, _UNLIMITED_BEAMS)

    def _is_above_clutter(self, own: float) -> bool:
        sound, quiet = self._sound, 0

        def count(probes: _Left) -> int:
            return sum(own > _ABOVE_CLUTTER * power for power in probes.own(sound.says))

        for number in range(len(sound.probe_weights)):
            probes = self._probes.get(number) or sound.probes(number)
            if quiet + count(probes) < _QUIET_PROBES:  # taking sources out can only make a probe quieter
                probes = self._probes[number] = probes.without(self._taken, sound.says)
            if (quiet := quiet + count(probes)) >= _QUIET_PROBES:
                return True
        return False


def _exceeds(power: float, by_chance: tuple[float, float], frames: float, beams: int) -> bool:
    """Test one of B beams, which share a known total, against its power by chance and the bins that this fills.

    With r times that power, over n independent draws, the log of the likelihood ratio is
    n·(−ln r − (B − 1)·ln((B − r) / (B − 1))). By chance, twice that is about a normal deviate's square.
    """
    expected, bins = by_chance
    if not power > expected > 0:
        return power > 0 >= expected
    draws = frames / _BIN_OVERLAP * bins
    ratio = power / expected
    surprise = -math.log(ratio) - (beams - 1) * math.log(max(beams - ratio, 1e-9) / (beams - 1))
    return 2 * draws * surprise > _SIGMAS**2
