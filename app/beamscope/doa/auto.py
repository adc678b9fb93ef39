"""The default estimator. Its spectrum is delay-and-sum, and its sources come from the search of single bins."""

import math
from functools import cached_property, partial

import numpy as np

from beamkernels.doa.tables import INVERSE_RANGE
from beamscope.beams.das.base import Das
from beamscope.beams.sides import Beams
from beamscope.beams.spectrum import Spectrum
from beamscope.doa.detection import Detection
from beamscope.doa.estimator import Estimate, Estimator
from beamscope.doa.search.search import LIKELY, Candidates, Search
from beamscope.frontend.front_end import FrontEnd
from beamscope.frontend.statistics import Measures, Statistics
from beamscope.frontend.updates import Averages, Update
from beamscope.geometry.limits import alias_frequency_hz, geometry_warnings, size_warnings

_TELLING_BEND = math.asinh(0.2)  # of 0.2 rms radians: a room can fake less
_IN_PHASE = 0.05  # the sine of the angle from the normal, for sound that reaches all microphones at once
_COMMON_MICROPHONES = 8  # a larger flat array is mostly pointed at its source
_TONE_WIDTH = math.log(0.06)  # of its frequency: a narrower sound cannot outvote its aliases

_SHARED = (
    "rounded weights cannot point on so small an array: both sides' sources were found with exact weights, "
    "and the approximate side's pattern may peak elsewhere"
)
_COMMON = (
    "some sound reaches all microphones at once: noise common to all channels looks like a source overhead, "
    "and is taken for one only with --sources"
)
_COMMON_KEPT = "the source straight ahead may be noise common to all channels, which looks the same"
_ALIASED = "the tone at {:.2g} kHz aliases on this array: it would sound the same from another direction"


class SearchEstimator(Estimator):
    """Lists the candidates that the detector finds likely, or the likeliest as many as were asked for."""

    def __init__(self, front: FrontEnd, beams: Beams) -> None:
        super().__init__(front, beams)
        plan, settings = self.plan, self.plan.settings
        is_small = plan.array.axes.kind == "flat" and len(plan.kept) <= _COMMON_MICROPHONES
        self._doubts_overhead = is_small and not (settings.source_count or settings.plane_m)
        self._shown_for: Statistics | None = None

    @cached_property
    def search(self) -> Search:
        return Search.of(self.front, Beams(self.plan) if self.is_exact else self.beams)

    def restart(self) -> None:
        self._shown_for = None
        self.search.restart()

    def estimate(self, update: Update) -> Estimate:
        detections, candidates = self._now(update)
        return Estimate(self.spectrum(update.net), detections, partial(self.search.grid.spectrum, candidates.gains))

    def gather(self, update: Update) -> None:
        self.search.gather(update)

    def summarise(self, whole: Averages) -> Estimate:
        search = self.search
        candidates = search.of_recording(whole)
        detections = self._listed(candidates, search.focus.of_recording(whole) if search.focus else candidates)
        return Estimate(self.spectrum(whole.net), detections, partial(search.grid.spectrum, candidates.gains))

    def _now(self, update: Update) -> tuple[list[Detection], Candidates]:
        search = self.search
        candidates = search.now(update)
        if update.heard is not self._shown_for:  # with peak hold, the loudest update stays in view
            exact = search.focus.now(update) if search.focus else candidates
            self._shown_for, self._shown = update.heard, (self._listed(candidates, exact), candidates)
        return self._shown

    def _listed(self, candidates: Candidates, exact: Candidates) -> list[Detection]:
        wanted, grid = self.plan.settings.source_count, self.search.grid
        detections, warnings = list[Detection](), dict[str, None]()
        ranked = sorted(enumerate(candidates.probabilities), key=lambda pair: -pair[1])
        for index, probability in ranked:
            if len(detections) == wanted or (probability < LIKELY and not wanted):
                break
            place = candidates.places[index][:3]
            vector = grid.vector(*place)
            if self.plan.ignores(vector):
                continue
            if self._doubts_overhead and math.hypot(*place) < _IN_PHASE:  # no array can tell these two apart
                on_table = self.plan.array.best_view == "top"
                warnings[_COMMON if on_table else _COMMON_KEPT] = None
                if on_table:
                    continue
            if frequency_hz := self._aliased_hz(candidates.features, index):
                warnings[_ALIASED.format(frequency_hz / 1000)] = None
            distance_m = self._distance_m(place, exact) if grid.is_curved else None
            detections.append(Detection(vector, distance_m, probability, candidates.sounding[index]))
        self.warnings = tuple(warnings)
        return detections

    def _aliased_hz(self, features: np.ndarray, index: int) -> float | None:
        """Return a tone's frequency, if the array would hear it the same from another direction."""
        if features["bandwidth"][index] > _TONE_WIDTH:
            return None
        frequency_hz = float(features["waves_per_m"][index]) * self.plan.array.speed_of_sound
        return frequency_hz if frequency_hz > alias_frequency_hz(self.plan.array) else None

    def _distance_m(self, place: list[float], exact: Candidates) -> float | None:
        """Return the range of the exact side's candidate at this place, if its wave is clearly curved."""
        for index, other in enumerate(exact.places):
            if math.dist(other[:3], place) < self.search.grid.limits.cover:
                is_curved = exact.features["bend"][index] > _TELLING_BEND
                return 1 / other[INVERSE_RANGE] if is_curved else None
        return None


class Auto(SearchEstimator):
    ranks_by = "own_level_db"

    @property
    def srp(self) -> Das:
        return self.das

    def standing_warnings(self) -> list[str]:
        """Its own band aliases on purpose, and only a lone tone suffers from that."""
        plan = self.plan
        warnings = geometry_warnings(plan.array, plan.band_hz) if plan.settings.band else size_warnings(plan.array)
        return warnings + [_SHARED] * (self.search.side != self.beams.side)

    def detect(self, update: Update) -> list[Detection]:
        return self._now(update)[0]

    def spectrum_measures(self, once: bool) -> Measures:
        return self.das.measures_toward() if once else self.das.measures()

    def spectrum(self, statistics: Statistics) -> Spectrum:
        return self.das.spectrum(statistics)
