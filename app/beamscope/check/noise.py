"""Noticing quickly that a channel has turned to noise, so that it can be muted before it ends the tracks."""

import numpy as np

from beamscope.check.cells import FIRST_BIN, CellPicker, Look, is_steady
from beamscope.check.verdict import Finding
from beamscope.frontend.health import named_microphones
from beamscope.geometry.array import Array
from beamscope.geometry.distances import pair_distances

_LOUD = 10.0  # times the typical microphone's power, or its own usual share of that
_BLARING = 100.0  # so loud that it counts even while the others hear nothing
_OUT_OF_STEP = 0.6  # of the typical microphone's `in_step`
_SHARED, _OWN, _CHANCE = 0.8, 0.5, 0.25  # squared coherence: of a sound, of a sound channel, and the most of noise
_LEAST_BINS = 12  # in which the neighbours must share a sound
_FAINTEST = 1e-4  # of the loudest bin's power; below lies its leakage
_STRIKES = 4  # windows of noise that convict; a loud one counts twice
_FORGET_S = 1.5
_MOST_TESTED = 8  # in one window


class NoiseWatch:
    """A channel is suspected for its level or phases, and convicted if it lacks a sound that its neighbours share."""

    def __init__(self, array: Array, microphones: np.ndarray, picker: CellPicker) -> None:
        self._array, self._microphones, self._picker = array, microphones, picker
        positions_m = array.positions[microphones]
        self._distances_m = pair_distances(positions_m)
        self._gains = array.signed_gains[microphones] ** 2
        count = len(microphones)
        self._shares, self._usual = np.ones((2, count))
        self._lowest = np.full(count, np.inf)
        self._strikes = np.zeros(count, int)
        self._first_s, self._last_s = np.full((2, count), -np.inf)
        self._noisy = np.zeros(count, bool)
        self.muted: list[int] = []  # from 0
        self.findings: dict[int, Finding] = {}  # for each microphone that was ever noisy

    @property
    def sound(self) -> np.ndarray:
        """Which of the microphones are not known to be noisy."""
        return ~self._noisy

    def hear_levels(self, time_s: float, powers: np.ndarray) -> bool:
        """Take each microphone's power over a moment. Return whether a window of samples would settle a doubt."""
        powers = powers * self._gains + 1e-30
        self._shares = powers / np.sort(powers)[len(powers) // 2 if len(powers) > 2 else 0]
        np.minimum(self._lowest, self._shares, out=self._lowest)
        doubts = (self._shares > _LOUD * self._usual) != self._noisy
        if not doubts.any():
            return False
        self._suspect(time_s, doubts & ~self._noisy)
        return True

    def hear_window(self, time_s: float, window: np.ndarray, rows: np.ndarray, look: Look) -> bool:
        """Test the suspects. `rows` are the microphones' columns. Return whether the next window is wanted too."""
        in_step = look.in_step[rows]
        typical = np.sort(in_step)[len(rows) // 2]
        if typical > _OUT_OF_STEP:
            self._suspect(time_s, (in_step < _OUT_OF_STEP * typical) & (self._shares > 1 / _LOUD))
        suspects = (self._last_s >= time_s) | self._noisy | ((self._strikes > 0) & (self._last_s > time_s - _FORGET_S))
        for index in np.flatnonzero(suspects)[:_MOST_TESTED]:
            self._test(index, window, rows, suspects)
        return bool(((self._strikes > 0) & suspects & ~self._noisy).any())

    def _suspect(self, time_s: float, suspects: np.ndarray) -> None:
        fresh = suspects & (self._last_s < time_s - _FORGET_S) & ~self._noisy
        self._first_s[fresh], self._strikes[fresh], self._last_s[suspects] = time_s, 0, time_s

    def _test(self, index: int, window: np.ndarray, rows: np.ndarray, suspects: np.ndarray) -> None:
        others = np.flatnonzero(~suspects)
        if not len(others):
            return
        near = others[self._distances_m[index, others].argmin()]
        # The witness stands about as far from that neighbour as the suspect does, so that echoes treat both alike.
        unlike = np.abs(self._distances_m[near, others] - self._distances_m[index, near]) + 1e9 * (others == near)
        witness = others[unlike.argmin()]
        spectra = self._picker.spectrogram(window[:, rows[[index, near, witness]]].T).astype(complex)
        powers = np.abs(spectra) ** 2
        totals = powers.sum(axis=1)
        own, _, theirs = np.abs((spectra * spectra[1].conj()).sum(axis=1)) ** 2 / (totals * totals[1] + 1e-60)
        shared = ((theirs if witness != near else own) > _SHARED) & (totals[1] > _FAINTEST * totals[1].max())
        bins = np.flatnonzero(shared) + FIRST_BIN
        telling = len(bins) >= _LEAST_BINS and bins[-1] >= 2 * bins[0]  # in a narrow band, two sources can cancel
        share = totals[0].sum() * self._gains[index] / (totals[1].sum() * self._gains[near] + 1e-60)
        if len(bins) >= _LEAST_BINS and own[shared].mean() > _OWN:
            self._last_s[index], self._strikes[index] = -np.inf, 0
            self._usual[index] = np.clip(self._shares[index], 1, _BLARING)
            self._set(index, noisy=False)
            return
        lacks = telling and own[shared].mean() < _CHANCE and share > 1 / _LOUD
        blares = share > _BLARING * max(self._lowest[index], 1) and own @ totals[0] < _CHANCE * totals[0].sum()
        if (lacks or blares) and is_steady(powers[0]):
            self._strikes[index] += 1 + (share > _LOUD) + 2 * (lacks and blares)
            if self._strikes[index] >= _STRIKES:
                self._set(index, noisy=True)

    def _set(self, index: int, noisy: bool) -> None:
        microphone = int(self._microphones[index])
        self._noisy[index] = noisy
        enough = len(self._microphones) - self._noisy.sum() >= 2
        self.muted = self._microphones[self._noisy].tolist() if enough else []
        if noisy and microphone not in self.findings:
            message = (
                f"{named_microphones(self._array, [microphone])} has turned to noise, from {self._first_s[index]:.1f} s"
                f"{', and is muted while that lasts' if enough else ''}: check its cable and its power"
            )
            self.findings[microphone] = Finding.of("noisy", [microphone], message)
