"""Estimators whose sources are the peaks of their spectrum."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from beamscope.beams.sides import Beams
from beamscope.beams.spectrum import Spectrum
from beamscope.doa.activity import sounding
from beamscope.doa.clean_sc import Residual, Sound
from beamscope.doa.detection import Detection
from beamscope.doa.estimator import Estimate, Estimator
from beamscope.doa.near import near_warnings
from beamscope.doa.peaks import refine
from beamscope.doa.shared import Latest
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
    whole_array: int = 64  # microphones: up to here, all of them weigh the peaks
    subarray: int = 48  # beyond, this many do; the CSM of 256 takes 28 times as long


_PICKING = _Picking()
_SILENCE = 1e-15  # mean square; below the last bit of 24


class PeakEstimator(Estimator):
    """Each side has its own peaks. Both weigh them on the microphones' cross-spectral matrix (CSM)."""

    left_over = 0.08  # of a source's power: a further peak beside it must keep this much; see `clean_sc`
    whitens = False  # whether all bins have an equal say

    def __init__(self, front: FrontEnd, beams: Beams) -> None:
        super().__init__(front, beams)
        self.peak_width = self.plan.resolution  # in radians
        self._sound = front.shared("sound", Latest)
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

    def estimate(self, update: Update) -> Estimate:
        spectrum = self.live_spectrum(update.net)
        vectors = self._peaks(spectrum, update)
        if update.time_s - self._near_checked_s >= _PICKING.near_check_s:
            self._near_checked_s = update.time_s
            self._check_distance(spectrum, update, vectors)
        heard = [True] * len(vectors)
        if vectors and not self.plan.settings.peak_hold_s:
            name, _, steering = self._subarray
            heard = sounding(steering.weights(np.array(vectors)), update.latest.means[name], update.heard.means[name])
        return Estimate(spectrum, [Detection(vector, sounding=now) for vector, now in zip(vectors, heard, strict=True)])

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
        plan, wanted, heights = self.plan, self.plan.settings.source_count, spectrum.on_grid
        if not averages.heard.power > _SILENCE:
            return []
        peaks = plan.grid.peaks(heights, _PICKING.candidates + 2 * (wanted or 0))
        if not wanted:
            floor = _PICKING.above_floor * float(heights[heights.argmin()])
            peaks = peaks[: max(sum(height > floor for height in heights[peaks].tolist()), 1)]
        candidates = plan.grid.vectors.take(peaks, axis=0)
        residual = Residual(self._sound.of(averages, lambda: self._sound_of(averages)), candidates, self.left_over)
        vectors: list[np.ndarray] = []
        waiting = list(range(len(candidates)))
        while waiting and len(vectors) != wanted:
            index = next(filter(residual.is_source, waiting), None)
            if index is None and not wanted:
                break
            if index is None:
                index = max(waiting, key=residual.merits().__getitem__)
            waiting.remove(index)
            vector = refine(plan.array.axes, spectrum.toward, candidates[index], *self._reaches)
            residual.take_out(vector)  # an ignored source too, or its side lobes would be reported
            repeated = any(
                math.dist(vector.tolist(), other.tolist()) < math.radians(plan.grid.step_deg) for other in vectors
            )
            if not repeated and not plan.ignores(vector):
                vectors.append(vector)
        return vectors

    def _sound_of(self, averages: Averages) -> Sound:
        name, _, steering = self._subarray
        steady = averages.background.means[name] if averages.background else None
        overlap = min(2 * self.plan.hop / self.plan.frame_size, 1)  # closer frames repeat themselves
        frames = averages.heard.effective_frames * overlap
        return Sound(steering, averages.heard.means[name], steady, frames, self.whitens, self._probes)

    @cached_property
    def _reaches(self) -> tuple[float, float]:
        """The first and the finest at which a peak is refined."""
        plan = self.plan
        reach = min(math.radians(plan.grid.step_deg), plan.resolution / 2)
        # Within a sixth of a beam, a pattern of rounded weights is too rough to tell where it peaks.
        finest = min(plan.resolution / 6, 0.06) if self.beams.rounded else min(reach, self.peak_width / 3)
        return reach, finest
