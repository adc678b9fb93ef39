"""Noticing quickly that a channel has turned to noise, so that it can be muted before it ends the tracks.

A microphone is suspected for its level or its phases. It is convicted by its magnitude-squared coherence (MSC) with a
neighbour, |Σ X·Y*|² / (Σ|X|²·Σ|Y|²) over a segment's frames, in the bins where that neighbour and a witness cohere.
"""

import numpy as np

from beamkernels.frontend.channels import GAINS, LOWEST, SHARES, USUAL
from beamscope.check.segments import Segments, Selection, is_steady
from beamscope.check.tuning import BINS, NOISE, TINY
from beamscope.check.verdict import Finding
from beamscope.frontend.health import named_microphones
from beamscope.geometry.array import Array
from beamscope.geometry.distances import pair_distances


class NoiseWatch:
    """Its arrays have a value for each of `microphones`, which are on `channels`."""

    def __init__(self, array: Array, microphones: np.ndarray, channels: np.ndarray, analyser: Segments) -> None:
        self._array, self._microphones, self._channels, self._analyser = array, microphones, channels, analyser
        self._distances_m = pair_distances(array.positions[microphones])
        count = len(microphones)
        self.levels = np.ones((4, count))  # which the probe keeps up to date
        self.levels[GAINS], self.levels[LOWEST] = array.signed_gains[microphones] ** 2, np.inf
        self._strikes = np.zeros(count, int)
        self._first_s, self._last_s = np.full((2, count), -np.inf)  # of a suspicion
        self.noisy = np.zeros(count, bool)
        self.doubt = self._accused = False  # whether a segment would settle something; and a trial is under way
        self.muted: list[int] = []  # channels
        self.findings: dict[int, Finding] = {}  # for each microphone that was ever noisy

    def hear_levels(self, time_s: float) -> None:
        loud = self.levels[SHARES] > NOISE.loud * self.levels[USUAL]
        self._suspect(time_s, loud & ~self.noisy)
        self.doubt = self._accused or bool((loud != self.noisy).any())

    def hear_segment(self, time_s: float, samples: np.ndarray, selection: Selection) -> None:
        in_step = selection.in_step[self._channels]
        median = np.sort(in_step)[len(in_step) // 2]
        if median > NOISE.in_step:
            self._suspect(time_s, (in_step < NOISE.in_step * median) & (self.levels[SHARES] > 1 / NOISE.loud))
        on_trial = (self._strikes > 0) & (self._last_s > time_s - NOISE.forget_s)
        suspects = (self._last_s >= time_s) | self.noisy | on_trial
        if not suspects.all():
            for index in np.flatnonzero(suspects)[:8]:  # so that a segment's cost is bounded
                self._test(index, samples, np.flatnonzero(~suspects))
        self.doubt = self._accused = bool(((self._strikes > 0) & suspects & ~self.noisy).any())

    def _suspect(self, time_s: float, suspects: np.ndarray) -> None:
        fresh = suspects & (self._last_s < time_s - NOISE.forget_s) & ~self.noisy
        self._first_s[fresh], self._strikes[fresh] = time_s, 0
        self._last_s[suspects] = time_s

    def _test(self, index: int, samples: np.ndarray, others: np.ndarray) -> None:
        near = others[self._distances_m[index, others].argmin()]
        # The witness stands about as far from that neighbour as the suspect does, so that echoes treat both alike.
        unlike = np.abs(self._distances_m[near, others] - self._distances_m[index, near])
        witness = others[np.where(others == near, np.inf, unlike).argmin()]
        trio = [index, near, witness]
        spectra = self._analyser.spectra(samples[:, self._channels[trio]])[..., BINS.first :].astype(complex)
        powers = np.abs(spectra) ** 2
        autos = powers.sum(axis=0)
        crosses = (spectra * spectra[:, [1]].conj()).sum(axis=0)
        own, _, theirs = np.abs(crosses) ** 2 / (autos * autos[1] + TINY**2)

        of_noise, of_sound, of_shared = NOISE.coherence
        audible = autos[1] > autos[1].max() / NOISE.loud**4
        shared = np.flatnonzero(((theirs if witness != near else own) > of_shared) & audible)
        enough = len(shared) >= NOISE.least_bins
        if enough and own[shared].mean() > of_sound:
            self._last_s[index], self._strikes[index] = -np.inf, 0
            self.levels[USUAL, index] = np.clip(self.levels[SHARES, index], 1, NOISE.loud**2)
            self._set(index, noisy=False)
            return
        totals = autos.sum(axis=1) * self.levels[GAINS, trio]
        ratio = totals[0] / (totals[1] + TINY**2)
        an_octave = enough and shared[-1] >= 2 * shared[0] + BINS.first  # in a narrow band, two sources can cancel
        lacks = an_octave and own[shared].mean() < of_noise and ratio > 1 / NOISE.loud
        incoherent = own @ autos[0] < of_noise * autos[0].sum()
        blares = incoherent and ratio > NOISE.loud**2 * max(self.levels[LOWEST, index], 1)
        if (lacks or blares) and is_steady(powers[:, 0]):
            self._strikes[index] += 1 + (ratio > NOISE.loud) + 2 * (lacks and blares)
            if self._strikes[index] >= NOISE.strikes:
                self._set(index, noisy=True)

    def _set(self, index: int, noisy: bool) -> None:
        microphone = int(self._microphones[index])
        self.noisy[index] = noisy
        enough = np.sum(~self.noisy) >= 2
        self.muted = self._channels[self.noisy].tolist() if enough else []
        if noisy and microphone not in self.findings:
            message = (
                f"{named_microphones(self._array, [microphone])} has turned to noise, from {self._first_s[index]:.1f} s"
                f"{', and is muted while that lasts' if enough else ''}: check its cable and its power"
            )
            self.findings[microphone] = Finding.of("noisy", [microphone], message)
