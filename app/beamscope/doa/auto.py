"""The default estimator. Its spectrum is delay-and-sum, and its sources come from the search of single bins."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from beamkernels.doa.found import FOUND_COLUMNS
from beamkernels.doa.listing import Listing, list_sources
from beamkernels.doa.tables import VECTOR
from beamkernels.vector.jit import bound
from beamscope.beams.das.base import Das
from beamscope.beams.sides import Beams
from beamscope.beams.spectrum import Spectrum
from beamscope.doa.detection import detections_of
from beamscope.doa.estimator import Estimate, Estimator, Moment
from beamscope.doa.search.search import Search
from beamscope.frontend.front_end import FrontEnd
from beamscope.frontend.statistics import Measures, Statistics
from beamscope.frontend.updates import Averages, Update
from beamscope.geometry.limits import alias_frequency_hz, array_warnings, geometry_warnings

_COMMON_MICROPHONES = 8  # a larger flat array is mostly pointed at its source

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
    """Lists the candidates that the detector finds likely, or as many as were asked for."""

    def __init__(self, front: FrontEnd, beams: Beams) -> None:
        super().__init__(front, beams)
        plan, settings = self.plan, self.plan.settings
        is_small = plan.array.axes.kind == "flat" and len(plan.kept) <= _COMMON_MICROPHONES
        self._doubts_overhead = is_small and not (settings.source_count or settings.plane_m)
        self._shown_for: Statistics | None = None

    @cached_property
    def search(self) -> Search:
        return Search.of(self.front, self.measuring_beams)

    def restart(self) -> None:
        self._shown_for = None
        self.search.restart()

    def gather(self, update: Update) -> None:
        self.search.gather(update)

    def summarise(self, whole: Averages) -> Estimate:
        search = self.search
        candidates = search.of_recording(whole)
        detections = detections_of(self._listed(candidates.places, (search.focus or search).of_recording(whole).places))
        return Estimate(self.spectrum(whole.net), detections, partial(search.grid.spectrum, candidates.gains))

    def _now(self, update: Update) -> tuple[np.ndarray, Callable[[], np.ndarray]]:
        """Return the table of found sources, and the sharp spectrum."""
        if update.heard is not self._shown_for:  # with peak hold, the loudest update stays in view
            search, self._shown_for = self.search, update.heard
            found = self._listed(search.places, (search.focus or search).places)
            self._shown = found, partial(search.grid.spectrum, search.gains.copy())
        return self._shown

    def _listed(self, places: np.ndarray, exact: np.ndarray) -> np.ndarray:
        listing, list_sources = self._listing
        if self.plan.settings.ignored_sectors_deg:
            listing.is_out[: len(places)] = list(map(self.plan.ignores, places[:, VECTOR:]))
        found = np.empty((len(places), FOUND_COLUMNS))
        count, any_in_phase, aliased = list_sources(places, exact, found)
        self.warnings = ()
        if any_in_phase and self._doubts_overhead:  # no array can tell these two apart
            self.warnings += (_COMMON if listing.drops_in_phase else _COMMON_KEPT,)
        if aliased:
            tones_khz = listing.aliased_per_m[:aliased] * self.plan.array.speed_of_sound / 1000
            self.warnings += tuple(dict.fromkeys(map(_ALIASED.format, tones_khz)))
        return found[:count]

    @cached_property
    def _listing(self) -> tuple[Listing, Callable[..., tuple[int, bool, int]]]:
        plan, grid, most = self.plan, self.search.grid, self.search.most_candidates
        listing = Listing(
            wanted=plan.settings.source_count or 0,
            drops_in_phase=self._doubts_overhead and plan.array.best_view == "top",
            cover=grid.limits.cover * grid.is_curved,
            alias_per_m=float(alias_frequency_hz(plan.array) / plan.array.speed_of_sound),
            is_out=np.zeros(most, bool),
            aliased_per_m=np.zeros(most),
        )
        return listing, bound(list_sources, listing, rest="f8[:, ::1], f8[:, ::1], f8[:, ::1]")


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

    def estimate(self, update: Update) -> Moment:
        found, sharp_spectrum = self._now(update)
        on_grid, by_bin = self.das.map_and_bins(update.net)
        return on_grid, found, by_bin, sharp_spectrum

    def detect(self, update: Update) -> np.ndarray:
        return self._now(update)[0]

    def spectrum_measures(self, once: bool) -> Measures:
        return self.das.measures_toward() if once else self.das.measures()

    def spectrum(self, statistics: Statistics) -> Spectrum:
        return self.das.spectrum(statistics)
