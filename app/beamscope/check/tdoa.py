"""Each source's TDOAs and polarities, by GCC-PHAT against the beam of the other channels. No geometry is used.

A wave gives bin b of channel m the phase s_m·exp(j·k_b·d_m). The sign s and the TDOA d are those of the peak of

    R_m(d) = Re Σ_b w_b · X_bm / |X_bm| · B*_bm · exp(−j·k_b·d)

where B is the delay-and-sum beam of the others. The weights w favour the bins that the beam explains, so a few rounds
single out one source. Knapp and Carter, "The generalized correlation method for estimation of time delay", 1976.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamscope.check.segments import Selection, phase_transform
from beamscope.check.tuning import GCC, TINY
from beamscope.geometry.steering import phasors


@dataclass(frozen=True, eq=False)
class Wave:
    """One source as the channels hear it. Each array has a row for each channel."""

    tdoas_m: np.ndarray
    signs: np.ndarray
    peaks: np.ndarray  # of |R|: 1 is perfect
    gcc: np.ndarray  # R, shaped (channels, lags), wrapping around
    step_m: float  # between lags
    weights: np.ndarray  # (bins,): the part of each bin's weight that is this wave's
    frequencies: float  # how many independent ones it rests on
    median_peak: float
    shadowed: tuple[int, ...] = ()  # channels

    @cached_property
    def heard(self) -> np.ndarray:
        """Whether each channel's TDOA can be believed."""
        heard = self.peaks >= max(GCC.heard * self.median_peak, GCC.chance / max(self.frequencies, 1) ** 0.5)
        heard[list(self.shadowed)] = False
        return heard

    @cached_property
    def share(self) -> float:
        return float(self.weights.sum())


class TdoaEstimator:
    """Holds the bins of several selections, in rising order. The beam is made of `channels`."""

    def __init__(self, selections: Sequence[Selection], channels: np.ndarray, bin_wavenumber: float) -> None:
        bins = np.concatenate([selection.bins for selection in selections])
        order = np.argsort(bins)
        bins, self._selections = bins[order], order // len(selections[0].bins)
        self._spectra = np.concatenate([selection.spectra for selection in selections])[order]
        self._phases = phase_transform(self._spectra)
        self._wavenumbers = (bins * bin_wavenumber).astype(np.float32)
        self._used_bins, self._firsts = np.unique(bins, return_index=True)
        self._lobes = bins // GCC.lobe_bins
        self._lags = 1 << int(GCC.oversampling * bins[-1]).bit_length()
        self._step_m = 2 * np.pi / bin_wavenumber / self._lags

        weights = np.concatenate([selection.weights for selection in selections])[order]
        weights /= np.sqrt(np.bincount(self._lobes, weights)[self._lobes] + TINY)  # a tone recurs, but adds nothing
        self._weights = (weights / (weights.sum() + TINY)).astype(np.float32)
        self._channels, self._in_beam = channels, np.zeros(self._phases.shape[1], np.float32)
        self._in_beam[channels] = 1
        in_step = sum(selection.in_step * selection.weights.sum() for selection in selections)
        self._reference = int(channels[np.take(in_step, channels).argmax()])

    def waves(self) -> Iterator[Wave | None]:
        """Yield each wave that most channels hear clearly, and None after each step of the work."""
        left = seeds = self._weights
        for _ in range(GCC.most_waves):
            wave = self._against_reference(seeds)
            for _ in range(GCC.rounds):
                yield None
                wave, fits = self._against_beam(wave)
            is_new = left @ fits**4 > GCC.least_left * (self._weights @ fits**4)
            is_clear = wave.median_peak >= max(GCC.least_peak, GCC.clear / (wave.frequencies + TINY) ** 0.5)
            if is_clear and is_new and wave.heard[self._channels].sum() >= 2:
                yield None if self._is_ambiguous(wave) else wave
            left = left * (1 - fits) ** 2
            if left.sum() < GCC.least_left:
                return
            # Talkers take turns, so the selection that is least explained holds the next one almost alone.
            chosen = self._selections == np.bincount(self._selections, left).argmax()
            seeds = np.where(chosen, left, left / 10)
            left = np.where(chosen, left / 10, left)

    def levels_db(self, wave: Wave) -> np.ndarray:
        """Return each channel's mean level in the wave's bins."""
        return wave.weights @ (20 * np.log10(np.abs(self._spectra) + TINY)) / wave.share

    def _against_reference(self, weights: np.ndarray) -> Wave:
        references = self._phases[:, [self._reference]].conj() * weights[:, None]
        wave = self._peaks(self._gcc(references, weights.sum()), self._weights)
        wave.peaks[self._reference] = np.sort(wave.peaks[self._channels])[-2]  # it agrees only with itself so far
        return wave

    def _against_beam(self, wave: Wave) -> tuple[Wave, np.ndarray]:
        """Also return each bin's SRP, from 0 to 1. No channel has a say in the weights of its own GCC."""
        trusted = self._in_beam * (wave.peaks >= GCC.heard * wave.median_peak)
        count = max(trusted.sum(), 2)
        steering_vectors = phasors(np.multiply.outer(self._wavenumbers, -wave.tdoas_m)) * (wave.signs * trusted)
        aligned = self._phases * steering_vectors
        beam = aligned @ trusted
        fits = np.minimum(np.abs(beam / count) ** 2, 1)

        totals = np.bincount(self._selections, self._weights) + TINY
        selection_fits = np.bincount(self._selections, self._weights * fits) / totals  # talkers take turns
        weights = self._weights * (selection_fits[self._selections] ** 2).astype(np.float32)
        others = (beam[:, None] - aligned).conj() * (1 / (count - trusted))
        sizes = np.abs(others)
        cubes = weights[:, None] * sizes * sizes * sizes
        shares = cubes * sizes
        better = self._peaks(self._gcc(others * cubes, shares.sum(axis=0)), shares @ trusted / count)
        if count == 2:  # they would chase each other
            better.tdoas_m[self._reference] = wave.tdoas_m[self._reference]
            better.signs[self._reference] = wave.signs[self._reference]
        return better, fits

    def _gcc(self, references: np.ndarray, totals: np.ndarray) -> np.ndarray:
        """Correlate each channel with its weighted, conjugated reference, whose sizes add up to `totals`."""
        cross_spectra = np.zeros((self._phases.shape[1], self._lags // 2 + 1), np.complex64)
        sums = np.add.reduceat(self._phases * references, self._firsts)
        cross_spectra[:, self._used_bins] = (sums / (2 * totals + TINY) * self._lags).conj().T
        return np.fft.irfft(cross_spectra)

    def _peaks(self, gcc: np.ndarray, weights: np.ndarray) -> Wave:
        """Place each peak between the lags, by a parabola."""
        lags, at = self._lags, np.abs(gcc).argmax(axis=1)
        before, peak, after = gcc[np.arange(len(at)), np.add.outer([-1, 0, 1], at) % lags]
        bend = before - 2 * peak + after
        steps = (at + lags // 2) % lags - lags // 2 + 0.5 * (before - after) / np.where(bend, bend, 1)
        lobes = np.bincount(self._lobes, weights)
        return Wave(
            tdoas_m=(steps * self._step_m).astype(np.float32),
            signs=np.sign(peak),
            peaks=np.abs(peak),
            gcc=gcc,
            step_m=self._step_m,
            weights=weights,
            frequencies=lobes.sum() ** 2 / (lobes @ lobes + TINY),
            median_peak=np.sort(np.abs(peak[self._channels]))[len(self._channels) // 2],
        )

    def _is_ambiguous(self, wave: Wave) -> bool:
        """Whether other TDOAs or polarities would do about as well, as for a narrow band or a hum."""
        gcc, peaks = wave.gcc[self._channels], wave.peaks[self._channels] + TINY
        troughs, heights = np.minimum(gcc.max(axis=1), -gcc.min(axis=1)), np.abs(gcc)
        wavelength_m = 2 * np.pi / (self._weights @ self._wavenumbers)
        reach = round(0.75 * wavelength_m / self._step_m)  # takes in the peak's own first troughs
        main_lobes = heights.argmax(axis=1)[:, None] + np.arange(-reach, reach + 1)
        np.put_along_axis(heights, main_lobes % self._lags, 0, axis=1)
        doubts = np.maximum(heights.max(axis=1) / GCC.rival, troughs / GCC.trough)
        return bool(np.median(doubts / peaks) > 1)
