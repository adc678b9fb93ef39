"""The default estimator. Its spectrum is delay-and-sum, and its sources come from the search of single bins."""

import math
from functools import cached_property, partial
from operator import itemgetter

import numpy as np

from beamkernels.doa.tables import BANDWIDTH, CURVE, FRESH_SHARE, INVERSE_RANGE, MEAN_PER_M, PROBABILITY, VECTOR
from beamscope.beams.das.base import Das
from beamscope.beams.sides import Beams
from beamscope.beams.spectrum import Spectrum
from beamscope.doa.detection import Detection
from beamscope.doa.estimator import Estimate, Estimator
from beamscope.doa.search.search import LIKELY, SOUNDING, Candidates, Search
from beamscope.frontend.front_end import FrontEnd
from beamscope.frontend.statistics import Measures, Statistics
from beamscope.frontend.updates import Averages, Update
from beamscope.geometry.limits import alias_frequency_hz, array_warnings, geometry_warnings

_TELLING_BEND = math.asinh(0.2)  # of 0.2 rms radians: a room can fake less
_IN_PHASE = 0.05  # the sine of the angle from the normal, for sound that reaches all microphones at once
_COMMON_MICROPHONES = 8  # a larger flat array is mostly pointed at its source
_TONE_WIDTH = math.log(0.06)  # of its frequency: a narrower sound cannot outvote its aliases
_SURE = 0.9  # higher probabilities differ by chance
_probability = itemgetter(PROBABILITY)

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


def _surety(place: list[float]) -> float:
    """Among sure candidates the search's own order stands, which begins with the strongest."""
    return min(place[PROBABILITY], _SURE)


class SearchEstimator(Estimator):
    """Lists the candidates that the detector finds likely, or the likeliest as many as were asked for."""

    def __init__(self, front: FrontEnd, beams: Beams) -> None:
        super().__init__(front, beams)
        plan, settings = self.plan, self.plan.settings
        is_small = plan.array.axes.kind == "flat" and len(plan.kept) <= _COMMON_MICROPHONES
        self._doubts_overhead = is_small and not (settings.source_count or settings.plane_m)
        self._alias_per_m = alias_frequency_hz(plan.array) / plan.array.speed_of_sound
        self._shown_for: Statistics | None = None

    @cached_property
    def search(self) -> Search:
        return Search.of(self.front, self.measuring_beams)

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
        exact = search.focus.of_recording(whole) if search.focus else candidates
        detections = [each._replace(sounding=True) for each in self._listed(candidates, exact)]
        return Estimate(self.spectrum(whole.net), detections, partial(search.grid.spectrum, candidates.gains))

    def _now(self, update: Update) -> tuple[list[Detection], Candidates]:
        search = self.search
        candidates = search.now(update.snapshots, update.background)
        if update.heard is not self._shown_for:  # with peak hold, the loudest update stays in view
            exact = search.focus.now(update.snapshots, update.background) if search.focus else candidates
            self._shown_for, self._shown = update.heard, (self._listed(candidates, exact), candidates)
        return self._shown

    def _listed(self, candidates: Candidates, exact: Candidates) -> list[Detection]:
        plan, is_curved = self.plan, self.search.grid.is_curved
        wanted, ignores = plan.settings.source_count, plan.settings.ignored_sectors_deg and plan.ignores
        detections: list[Detection] = []
        warnings: dict[str, None] = {}
        for place in sorted(candidates.places, key=_surety if wanted else _probability, reverse=True):
            if len(detections) == wanted or (place[PROBABILITY] < LIKELY and not wanted):
                break
            vector = np.array(place[VECTOR:])
            if ignores and ignores(vector):
                continue
            if self._doubts_overhead and math.hypot(*place[:3]) < _IN_PHASE:  # no array can tell these two apart
                on_table = plan.array.best_view == "top"
                warnings[_COMMON if on_table else _COMMON_KEPT] = None
                if on_table:
                    continue
            if place[BANDWIDTH] <= _TONE_WIDTH and place[MEAN_PER_M] > self._alias_per_m:
                warnings[_ALIASED.format(place[MEAN_PER_M] * plan.array.speed_of_sound / 1000)] = None
            distance_m = self._distance_m(place, exact) if is_curved else None
            detections.append(Detection(vector, distance_m, place[PROBABILITY], place[FRESH_SHARE] > SOUNDING))
        self.warnings = tuple(warnings)
        return detections

    def _distance_m(self, place: list[float], exact: Candidates) -> float | None:
        """Return the range of the exact side's candidate at this place, if its wave is clearly curved."""
        for other in exact.places:
            if math.dist(other[:3], place[:3]) < self.search.grid.limits.cover:
                return 1 / other[INVERSE_RANGE] if other[CURVE] > _TELLING_BEND else None
        return None


class Auto(SearchEstimator):
    ranks_by = "own_level_db"

    @property
    def srp(self) -> Das:
        return self.das

    def standing_warnings(self) -> list[str]:
        """Its own band aliases on purpose, and only a lone tone suffers from that."""
        plan = self.plan
        warnings = geometry_warnings(plan.array, plan.band_hz) if plan.settings.band else array_warnings(plan.array)
        return warnings + [_SHARED] * (self.search.side != self.beams.side)

    def detect(self, update: Update) -> list[Detection]:
        return self._now(update)[0]

    def spectrum_measures(self, once: bool) -> Measures:
        return self.das.measures_toward() if once else self.das.measures()

    def spectrum(self, statistics: Statistics) -> Spectrum:
        return self.das.spectrum(statistics)
