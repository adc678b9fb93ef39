"""A map of votes: each time-frequency bin that fits one plane wave votes for its own direction.

    P(u) = mean over bins of vote · exp(−|u − u_bin|² / 2σ²),    vote = fit · (onset + s·fit²)

u holds direction cosines, and `plane_waves` finds u_bin and the fit. The sources are the map's highest peaks,
as many as the default search counts.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from beamkernels.frontend.floors import FAR_LEAKAGE, LEAKAGE
from beamscope.beams.sides import Beams
from beamscope.beams.spectrum import Spectrum
from beamscope.doa.activity import STILL_SOUNDING
from beamscope.doa.auto import SearchEstimator
from beamscope.doa.detection import Detection
from beamscope.doa.estimator import Estimate, Moment, moment_of
from beamscope.doa.histogram import Histogram
from beamscope.doa.peaks import refine
from beamscope.doa.plane_waves import PlaneWaves
from beamscope.frontend.front_end import FrontEnd
from beamscope.frontend.onsets import Onsets
from beamscope.frontend.statistics import Measures, Statistics
from beamscope.frontend.updates import Averages, Update
from beamscope.plan.settings import MAX_SOURCES


class _Voting(NamedTuple):
    widths_in_a_beam: float = 4  # σ is this much less than a beam's width
    widest: float = 0.08  # even on a small array, one talker's votes scatter no further
    steady: float = 0.02  # s: small, but enough to show a sound that has no onsets


_VOTING = _Voting()
_NARROWEST = {"line": 0.01, "flat": 0.04, "solid": 0.08}  # finer histograms cost too much


class Votes(SearchEstimator):
    def __init__(self, front: FrontEnd, beams: Beams) -> None:
        super().__init__(front, beams)
        plan = self.plan
        self._span, self._name = plan.array.axes.span, f"{beams.side} votes"
        self._beamspace = beams.beamspace(reduced=False)
        self._waves = PlaneWaves(plan, beams.rounded)
        width = max(plan.resolution / _VOTING.widths_in_a_beam, _NARROWEST[plan.array.axes.kind])
        self._histogram = Histogram(len(self._span), min(width, _VOTING.widest))

    @property
    def is_exact(self) -> bool:
        return not (self.beams.rounded or self._beamspace)

    def spectrum_measures(self, once: bool) -> Measures:
        return {self._name: partial(self._count, Onsets(self.plan.hop / self.plan.sample_rate))}

    def detection_measures(self) -> Measures:
        return self.spectrum_measures(once=False)

    def spectrum(self, statistics: Statistics) -> Spectrum:
        density = np.maximum(self._histogram.smoothed(statistics.means[self._name]), 0) / len(self.plan.bins)

        def toward(vectors: np.ndarray) -> np.ndarray:
            return self._histogram.read(density, vectors @ self._span.T)

        return Spectrum(toward(self.plan.grid.vectors), toward)

    def estimate(self, update: Update) -> Moment:
        spectrum = self.spectrum(update.net)
        peaks = self._peaks(spectrum, len(self._now(update)[0]))
        # Latest over averaged votes, against 1 or the liveliest peak.
        own = self.spectrum(update.latest).toward(peaks) / (spectrum.toward(peaks) + 1e-30)
        sounding = (own >= STILL_SOUNDING * own.max(initial=1)) | bool(self.plan.settings.peak_hold_s)
        detections = [Detection(peak, sounding=bool(now)) for peak, now in zip(peaks, sounding, strict=True)]
        return moment_of(spectrum, detections)

    def summarise(self, whole: Averages) -> Estimate:
        spectrum, counted, _ = super().summarise(whole)
        return Estimate(spectrum, [Detection(peak) for peak in self._peaks(spectrum, len(counted))])

    def _count(self, onsets: Onsets, snapshots: np.ndarray) -> np.ndarray:
        """Return the histogram of the votes, for each frame."""
        heard = self._beamspace(snapshots) if self._beamspace else snapshots
        values = np.ascontiguousarray(heard.transpose(2, 0, 1))  # (bins, frames, microphones)
        powers = np.vecdot(values, values).real.astype(float)
        cosines, fits = self._waves(values, powers)
        votes = fits * (onsets(powers.T).T + _VOTING.steady * fits**2) * _audible(powers)
        return self._histogram.count(cosines.reshape(votes.size, -1), votes.ravel()) / len(snapshots)

    def _peaks(self, spectrum: Spectrum, count: int) -> np.ndarray:
        """Return the highest so many, shaped (peaks, 3)."""
        plan, cell, peaks = self.plan, self._histogram.cell, list[np.ndarray]()
        reach = min(math.radians(plan.grid.step_deg), plan.resolution / 2)
        for index in plan.grid.peaks(spectrum.on_grid, MAX_SOURCES):
            if len(peaks) == count:
                break
            peak = refine(plan.array.axes, spectrum.toward, plan.grid.vectors[index], reach, cell)
            if all(math.dist(peak, other) > 2 * cell for other in peaks) and not plan.ignores(peak):
                peaks.append(peak)
        return np.reshape(peaks, (-1, 3))


def _audible(powers: np.ndarray) -> np.ndarray:
    """Rule out bins that may hold only the window's leakage, whose phases belong to another frequency."""
    floors = np.tile(FAR_LEAKAGE * powers.max(axis=0), (len(powers), 1))
    for bins, share in enumerate(LEAKAGE, 1):
        floors[bins:] = np.maximum(floors[bins:], share * powers[:-bins])
        floors[:-bins] = np.maximum(floors[:-bins], share * powers[bins:])
    return powers > floors
