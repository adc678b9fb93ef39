"""The waves in a sample of cells, measured with no geometry: each channel's own delay and polarity.

A wave gives cell c of channel m the phase s_m·exp(j·k_c·l_m), with the sign s and the lead l in metres. The leads are
the peaks of each channel's cross-correlation, under Knapp and Carter's phase transform, with the beam of all the other
channels. CoherentCells that those others do not explain lose their weight, so a few rounds single out one source.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from beamscope.check.cells import Look
from beamscope.geometry.steering import phasors

_ATTEMPTS, _MOST_FAILURES = 4, 2
_ROUNDS = 3
_OVERSAMPLING = 6  # at least this many lags in the shortest wavelength
_LOBE_BINS = 3  # neighbouring bins are not independent evidence
_CHANCE = 2.6  # agreement times the root of the frequencies, as the best of all lags has it in noise
_CLEAR = 3.1  # the same, for a wave to count
_LEAST_AGREEMENT = 0.55  # below this, echoes are as strong as the direct sound
_ASIDE = 0.1  # the weight of the other looks, as a wave is sought in one
_AS_GOOD = 0.9  # of another wave's mean agreement
_HEARD = 0.7  # of the typical agreement, for a channel to join the beam and be judged
_LEAST_LEFT = 0.15  # of the cells' weight, for another wave to be sought; and of its own cells', for it to be new
_MAIN_LOBE = 0.75  # wavelengths on each side of a peak, which take in its own first troughs
_RIVAL, _TROUGH = 0.7, 0.85  # of a correlation's peak: the most for another peak, and for the trough beside it
_TINY = 1e-30


@dataclass(frozen=True, eq=False)
class Wave:
    """One source as the channels hear it. Each array has a row for each channel."""

    leads_m: np.ndarray  # how much earlier it arrives
    agreement: np.ndarray  # with the other channels, at the best lead and polarity: 1 is perfect
    correlations: np.ndarray  # the same at every lead, in steps of `step_m`, wrapping around; negative if inverted
    step_m: float
    frequencies: float  # how many independent ones it rests on
    share: float  # of all the cells' weight
    typical: float  # the middle microphone's agreement

    @cached_property
    def heard(self) -> np.ndarray:
        """Whether each channel's lead can be believed."""
        return self.agreement >= max(_HEARD * self.typical, _CHANCE / max(self.frequencies, 1) ** 0.5)

    @property
    def is_clear(self) -> bool:
        return self.typical >= _LEAST_AGREEMENT and self.typical * self.frequencies**0.5 >= _CLEAR


class CoherentCells:
    """The cells of several looks, in the order of their bins. The channels in `microphones` make the beam."""

    def __init__(self, looks: Sequence[Look], microphones: np.ndarray, bin_wavenumber: float) -> None:
        bins = np.concatenate([look.bins for look in looks])
        order = np.argsort(bins)
        self._bins, self._looks = bins[order], order // len(looks[0].bins)
        self._phases = np.concatenate([look.phases for look in looks])[order]
        weights, lobes = np.concatenate([look.weights for look in looks])[order], self._bins // _LOBE_BINS
        weights = weights / np.sqrt(np.bincount(lobes, weights)[lobes] + _TINY)  # a tone recurs, but adds nothing new
        self._weights = (weights / (weights.sum() + _TINY)).astype(np.float32)
        self._microphones, self._in_beam = microphones, np.zeros(self._phases.shape[1], np.float32)
        self._in_beam[microphones] = 1
        in_step = sum(look.in_step * look.weights.sum() for look in looks)
        self._anchor = int(microphones[np.take(in_step, microphones).argmax()])
        self._wavenumbers = (self._bins * bin_wavenumber).astype(np.float32)
        self._used_bins, self._firsts = np.unique(self._bins, return_index=True)
        self._lags = 1 << int(_OVERSAMPLING * self._bins[-1]).bit_length()
        self._step_m = 2 * np.pi / bin_wavenumber / self._lags

    def waves(self) -> Iterator[Wave | None]:
        """Yield each wave that most microphones hear clearly, and None after each step of the work."""
        left, seeded = self._weights, self._weights
        failures = 0
        for _ in range(_ATTEMPTS):
            wave, signs = self._correlated((self._phases[:, self._anchor].conj() * seeded)[:, None], seeded.sum())
            for _ in range(_ROUNDS):
                yield None
                wave, signs, fits = self._refined(wave, signs)
            is_new = left @ fits**4 > _LEAST_LEFT * (self._weights @ fits**4)
            if wave.is_clear and is_new and wave.heard[self._microphones].sum() >= 2:
                yield None if self._is_ambiguous(wave) else wave
            else:
                failures += 1
            left = left * (1 - fits) ** 2
            if left.sum() < _LEAST_LEFT or failures == _MOST_FAILURES:
                return
            # Talkers take turns, so the look that is least explained holds the next one almost alone.
            chosen = self._looks == np.bincount(self._looks, left).argmax()
            seeded, left = (
                left * np.where(chosen, 1, _ASIDE).astype(np.float32),
                left * ~chosen + _ASIDE * left * chosen,
            )

    def regrown(self, wave: Wave, rows: np.ndarray, leads_m: np.ndarray, signs: np.ndarray) -> Wave:
        """Grow the wave again from other leads and signs in these rows; return it if it turns out about as good."""
        start_m, all_signs = wave.leads_m.copy(), np.sign(wave.correlations.max(axis=1) + wave.correlations.min(axis=1))
        start_m[rows], all_signs[rows] = leads_m, signs
        other = replace(wave, leads_m=start_m)
        for _ in range(_ROUNDS - 1):
            other, all_signs, _ = self._refined(other, all_signs)
        as_good = other.agreement[rows].mean() > _AS_GOOD * wave.agreement[rows].mean()
        return other if as_good and other.is_clear and other.share > _HEARD * wave.share else wave

    def _is_ambiguous(self, wave: Wave) -> bool:
        """Whether other leads or polarities would do about as well, as for a narrow band or a hum."""
        curves, peaks = wave.correlations[self._microphones], wave.agreement[self._microphones] + _TINY
        troughs, heights = np.minimum(curves.max(axis=1), -curves.min(axis=1)), np.abs(curves)
        reach = round(_MAIN_LOBE * 2 * np.pi / (self._weights @ self._wavenumbers) / self._step_m)
        main = (heights.argmax(axis=1)[:, None] + np.arange(-reach, reach + 1)) % self._lags
        np.put_along_axis(heights, main, 0, axis=1)
        return bool(np.median(np.maximum(heights.max(axis=1) / _RIVAL, troughs / _TROUGH) / peaks) > 1)

    def _refined(self, wave: Wave, signs: np.ndarray) -> tuple[Wave, np.ndarray, np.ndarray]:
        """Also return how well the wave fits each cell. No channel has a say in the weights of its own correlation."""
        trust = self._in_beam * (wave.agreement >= _HEARD * wave.typical)
        count = max(trust.sum(), 2)
        aligned = self._phases * phasors(np.multiply.outer(self._wavenumbers, -wave.leads_m)) * (signs * trust)
        beam = aligned @ trust
        fits = np.minimum(np.abs(beam / count) ** 2, 1)
        by_look = np.bincount(self._looks, self._weights * fits) / (np.bincount(self._looks, self._weights) + _TINY)
        weights = self._weights * (by_look[self._looks] ** 2).astype(np.float32)  # talkers take turns
        others = (beam[:, None] - aligned).conj() * (1 / (count - trust))
        sizes = np.abs(others)
        cubes = weights[:, None] * sizes * sizes * sizes
        shares = cubes * sizes
        owned = shares @ trust / count
        better, new_signs = self._correlated(others * cubes, shares.sum(axis=0), owned)
        if count == 2:  # they would chase each other
            better.leads_m[self._anchor], new_signs[self._anchor] = wave.leads_m[self._anchor], signs[self._anchor]
        return better, new_signs, fits

    def _correlated(
        self, references: np.ndarray, totals: np.ndarray, owned: np.ndarray | None = None
    ) -> tuple[Wave, np.ndarray]:
        """Correlate each channel with its weighted, conjugated reference. Also return each peak's sign."""
        lags = self._lags
        spectra = np.zeros((self._phases.shape[1], lags // 2 + 1), np.complex64)
        sums = np.add.reduceat(self._phases * references, self._firsts)
        spectra[:, self._used_bins] = (sums / (2 * totals + _TINY) * lags).conj().T
        correlations = np.fft.irfft(spectra)
        at = np.abs(correlations).argmax(axis=1)
        before, peak, after = correlations[np.arange(len(at)), np.add.outer([-1, 0, 1], at) % lags]
        bend = before - 2 * peak + after
        steps = (at + lags // 2) % lags - lags // 2 + 0.5 * (before - after) / np.where(bend, bend, 1)
        lobes = np.bincount(self._bins // _LOBE_BINS, self._weights if owned is None else owned)
        frequencies = lobes.sum() ** 2 / (lobes @ lobes + _TINY)
        leads_m = (steps * self._step_m).astype(np.float32)
        agreement = np.abs(peak)
        if owned is None:  # the anchor agrees only with itself so far
            agreement[self._anchor] = np.sort(agreement[self._microphones])[-2]
        typical = np.sort(agreement[self._microphones])[len(self._microphones) // 2]
        return Wave(leads_m, agreement, correlations, self._step_m, frequencies, lobes.sum(), typical), np.sign(peak)
