"""Estimators whose sources are the peaks of their spectrum."""

import math
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from beamkernels.frontend.floors import BAND_SILENCE
from beamscope.beams.sides import Beams
from beamscope.beams.spectrum import Spectrum
from beamscope.doa.activity import sounding
from beamscope.doa.clean_sc import Place, Residual, Sound
from beamscope.doa.detection import Detection
from beamscope.doa.estimator import Estimate, Estimator, Moment, moment_of
from beamscope.doa.near import near_warnings
from beamscope.doa.peaks import between_points, refine
from beamscope.doa.shared import Shared
from beamscope.frontend.csm import packed_csm
from beamscope.frontend.front_end import FrontEnd
from beamscope.frontend.statistics import CSM, Measures, Statistics
from beamscope.frontend.updates import Averages, Update
from beamscope.geometry.steering import Steering


class _Picking(NamedTuple):
    candidates: int = 12  # more peaks than these are side lobes
    probes: int = 14  # directions that show what a place with no source holds
    first_probes: int = 8  # mostly, these settle it
    above_floor: float = 1.5  # lower peaks are ripples, and not worth weighing
    near_check_s: float = 1.0  # a source does not come near any faster, and the check is dear
    places_in_a_peak: int = 64  # sources are weighed at the nearest of these, on which the sides then mostly agree
    stencil_deg: float = 1.0  # with steps this fine, a line's own grid can serve to refine a peak
    even_deg: float = 60.0  # but only so far from broadside; beyond, its sines crowd together
    whole_array: int = 64  # microphones: up to here, all of them weigh the peaks
    subarray: int = 48  # beyond, this many do; the CSM of 256 takes 28 times as long


_PICKING = _Picking()
_WIDEST_PEAK = 0.3  # radians: places on a coarser raster would be far from unit vectors


class PeakEstimator(Estimator):
    """Each side has its own peaks. Both weigh them on the microphones' cross-spectral matrix (CSM)."""

    left_over = 0.08  # of a source's power: a further peak beside it must keep this much; see `clean_sc`
    whitens = False  # whether all bins have an equal say

    def __init__(self, front: FrontEnd, beams: Beams) -> None:
        super().__init__(front, beams)
        self.peak_width = self.plan.resolution  # in radians
        self._shared = front.shared("weighing", Shared)
        self.restart()

    def restart(self) -> None:
        self._near_checked_s = -math.inf

    def toward_measures(self) -> Measures:
        """Return what the spectrum needs between the grid's points."""
        return self.spectrum_measures(once=True)

    def summary_measures(self) -> Measures:
        name, microphones, _ = self._subarray
        return self.toward_measures() | {name: lambda snapshots: packed_csm(snapshots[:, microphones])}

    def detection_measures(self) -> Measures:
        return self.spectrum_measures(once=False) | self.summary_measures()

    def live_spectrum(self, statistics: Statistics) -> Spectrum:
        """Return the spectrum, by whatever shortcut a stream needs to keep up."""
        return self.spectrum(statistics)

    def estimate(self, update: Update) -> Moment:
        spectrum = self.live_spectrum(update.net)
        vectors = self._peaks(spectrum, update)
        if update.time_s - self._near_checked_s >= _PICKING.near_check_s:
            self._near_checked_s = update.time_s
            self._check_distance(spectrum, update, vectors)
        heard = [True] * len(vectors)
        if vectors and not self.plan.settings.peak_hold_s:
            places = tuple(map(self._place, vectors))
            heard = self._shared.of(update, ("sounding", places), partial(self._sounding, update, places))
        return moment_of(
            spectrum, [Detection(vector, sounding=now) for vector, now in zip(vectors, heard, strict=True)]
        )

    def summarise(self, whole: Averages) -> Estimate:
        spectrum = self.spectrum(whole.net)
        vectors = self._peaks(spectrum, whole)
        self._check_distance(spectrum, whole, vectors)
        return Estimate(spectrum, [Detection(vector) for vector in vectors])

    @cached_property
    def _subarray(self) -> tuple[str, np.ndarray | slice, Steering]:
        """The name of the CSM that weighs the peaks, its microphones, and their steering."""
        steering, count = self.plan.steering, len(self.plan.kept)
        if count <= _PICKING.whole_array or CSM in self.toward_measures():
            return CSM, slice(None), steering
        # By lot, since any regular choice from a grid would have grating lobes.
        chosen = np.sort(np.random.default_rng(0).choice(count, _PICKING.subarray, replace=False))
        return "subarray CSM", chosen, replace(steering, positions_m=steering.positions_m[chosen])

    @cached_property
    def _probes(self) -> list[np.ndarray]:
        vectors = self.plan.array.axes.spread_evenly(_PICKING.probes)
        mixed = np.vstack([vectors[::2], vectors[1::2]])  # so that no one source fills the first set
        return [self._subarray[2].weights(part) for part in np.split(mixed, [_PICKING.first_probes])]

    def _check_distance(self, spectrum: Spectrum, averages: Averages, vectors: list[np.ndarray]) -> None:
        name, _, steering = self._subarray
        matrices = averages.heard.means[name]
        self.warnings = near_warnings(self.plan, steering, matrices, spectrum.on_grid) if vectors else ()

    def _peaks(self, spectrum: Spectrum, averages: Averages) -> list[np.ndarray]:
        plan, wanted = self.plan, self.plan.settings.source_count
        if not averages.heard.power > BAND_SILENCE:
            return []
        peaks = self._candidates(spectrum.on_grid)
        residual = self._shared.of(averages, ("residual", *peaks), partial(self._residual, averages, peaks))
        vectors: list[np.ndarray] = []
        waiting, step = list(range(len(peaks))), math.radians(plan.grid.step_deg)
        while waiting:
            index = next(filter(residual.is_source, waiting), None)
            if index is None and not wanted:
                break
            if index is None:
                index = max(waiting, key=residual.merits.__getitem__)
            waiting.remove(index)
            vector = self._refined(spectrum, peaks[index])
            repeated = any(math.dist(vector.tolist(), other.tolist()) < step for other in vectors)
            if not repeated and not plan.ignores(vector):
                vectors.append(vector)
            if len(vectors) == wanted:
                break
            if waiting:  # an ignored source goes too, or its side lobes would be reported
                residual = residual.without(self._place(vector))
        return vectors

    def _candidates(self, heights: np.ndarray) -> list[int]:
        wanted = self.plan.settings.source_count
        peaks = self.plan.grid.peaks(heights, _PICKING.candidates + 2 * (wanted or 0)).tolist()
        floor = _PICKING.above_floor * heights.item(heights.argmin())
        return peaks if wanted else peaks[: max(sum(heights.item(peak) > floor for peak in peaks), 1)]

    def _place(self, vector: np.ndarray) -> Place:
        (x, y, z), step = vector.tolist(), min(self.peak_width, _WIDEST_PEAK) / _PICKING.places_in_a_peak
        return step * round(x / step), step * round(y / step), step * round(z / step)

    def _sounding(self, update: Update, places: tuple[Place, ...]) -> list[bool]:
        name, _, steering = self._subarray
        return sounding(steering.weights(np.array(places)), update.latest.means[name], update.heard.means[name])

    def _residual(self, averages: Averages, peaks: list[int]) -> Residual:
        sound = self._shared.of(averages, "sound", partial(self._sound_of, averages))
        return Residual.of(sound, self.plan.grid.vectors.take(peaks, axis=0), self.left_over)

    def _sound_of(self, averages: Averages) -> Sound:
        name, _, steering = self._subarray
        steady = averages.background.means[name] if averages.background else None
        overlap = min(2 * self.plan.hop / self.plan.frame_size, 1)  # closer frames repeat themselves
        frames = averages.heard.effective_frames * overlap
        return Sound(steering, averages.heard.means[name], steady, frames, self.whitens, self._probes)

    def _refined(self, spectrum: Spectrum, peak: int) -> np.ndarray:
        grid, (reach, finest) = self.plan.grid, self._reaches
        is_fine = grid.step_deg <= _PICKING.stencil_deg and finest == math.radians(grid.step_deg)
        if grid.axes.kind == "line" and is_fine and abs(peak * grid.step_deg - 90) <= _PICKING.even_deg:
            return between_points(grid.axes, spectrum.on_grid, peak, finest)
        return refine(grid.axes, spectrum.toward, grid.vectors[peak], reach, finest)

    @cached_property
    def _reaches(self) -> tuple[float, float]:
        """The first and the finest at which a peak is refined."""
        plan = self.plan
        reach = min(math.radians(plan.grid.step_deg), plan.resolution / 2)
        # Within a sixth of a beam, a pattern of rounded weights is too rough to tell where it peaks.
        finest = min(plan.resolution / 6, 0.06) if self.beams.rounded else min(reach, self.peak_width / 3)
        return reach, finest
