"""Deconvolution: all the sound in a map as point sources, whether or not they were reported.

The reported sources come first. Each round fits every place's power in every bin, as `levels` does, passes the waves
that this describes through the side's own delay-and-sum, and takes the peaks of what the real map holds beyond that
for new places. This is Högbom's CLEAN with a joint fit, so the point-spread function is the side's own, for each
place's own spectrum. A source that is wider than a beam becomes several places.
"""

import math
from dataclasses import dataclass

import numpy as np

from beamscope.beams.das.base import Das
from beamscope.doa.detection import Detection
from beamscope.frontend.statistics import POWERS, Statistics
from beamscope.geometry.scan import Scan
from beamscope.geometry.steering import phasors
from beamscope.levels.meter import Meter
from beamscope.plan.plan import Plan

_ROUNDS = 5
_NEW_PLACES = 4  # in a round
_NEW_PLACES_ONCE = 16  # in a round for a whole recording, which is searched only once
_RIVAL = 0.5  # of a round's highest peak: a lower one may be only its side lobe
_FAINTEST = 0.002  # of the map's peak; the errors in a loud source's lobes are about as high
_LOUD = 0.05  # of the map's peak: what is left unexplained below this hardly changes a source's level
_OWN_WIDTHS = 2  # of the narrowest beam: what is unexplained this near a source comes from errors in its model
_SEARCH_S = 0.5  # between searches in a stream; the powers are fitted at every update
_SPOT_STEPS = 0.8  # a drawn spot's standard deviation, in steps of the scan


@dataclass(frozen=True, eq=False)
class Parts:
    """Point sources that together explain a map."""

    vectors: np.ndarray  # (parts, 3)
    powers: np.ndarray  # each one's mean square at the array's centre, weighted as the map is
    spectra: np.ndarray  # (parts, bins): the same in each frequency bin, unweighted

    def on(self, scan: Scan) -> np.ndarray:
        """Return a map in the scan's shape, with a small spot for each part whose peak is its power."""
        closeness = (self.vectors @ scan.vectors.T).astype(np.float32)
        closeness -= closeness.max(axis=1, keepdims=True)
        spots = np.exp(np.maximum(closeness / math.radians(_SPOT_STEPS * scan.step_deg) ** 2, -50))
        return scan.spread(self.powers @ spots)


class Deconvolver:
    """Finds one side's parts."""

    def __init__(self, plan: Plan, das: Das, meter: Meter) -> None:
        self._plan, self._das, self._meter = plan, das, meter
        self._same = math.radians(plan.grid.step_deg / 2)  # places nearer than this are one
        self._others: list[Detection] = []
        self._searched_s = -math.inf

    def parts(self, found: list[Detection], shown: np.ndarray, statistics: Statistics) -> Parts:
        """Return those of a whole recording. `shown` is the side's map toward the scan's vectors."""
        return self._fitted(found, self._unreported(found, shown, statistics, _NEW_PLACES_ONCE), statistics)

    def parts_now(self, found: list[Detection], shown: np.ndarray, statistics: Statistics, time_s: float) -> Parts:
        """Return those of a stream's update."""
        if abs(time_s - self._searched_s) >= _SEARCH_S:
            self._searched_s, self._others = time_s, self._unreported(found, shown, statistics, _NEW_PLACES)
        return self._fitted(found, self._others, statistics)

    def _unreported(
        self, found: list[Detection], shown: np.ndarray, statistics: Statistics, most: int
    ) -> list[Detection]:
        if self._plan.estimator.absolute:
            return self._search(found, shown, statistics, _FAINTEST, most)
        # A sharp map is no sum of levels, but its peaks are places to try.
        return self._at(self._plan.grid.peaks(shown, _ROUNDS * _NEW_PLACES))

    def _fitted(self, found: list[Detection], others: list[Detection], statistics: Statistics) -> Parts:
        places = found + _apart(others, found, self._same)
        vectors, spectra = np.reshape([place.vector for place in places], (-1, 3)), self._spectra(places, statistics)
        return Parts(vectors, self._meter.weighted_totals(spectra), spectra)

    def left_out(self, found: list[Detection], shown: np.ndarray, statistics: Statistics) -> list[Detection]:
        """Return the places of loud sounds that a list leaves out, whose leaks would count as its sources' own."""
        if not self._plan.estimator.absolute:
            return []
        return _apart(
            self._search(found, shown, statistics, _LOUD, _NEW_PLACES), found, _OWN_WIDTHS * self._plan.resolution
        )

    def _search(
        self, found: list[Detection], shown: np.ndarray, statistics: Statistics, faintest: float, most: int
    ) -> list[Detection]:
        places = list(found)
        for _ in range(_ROUNDS):
            rest = shown - self._map_of(places, self._spectra(places, statistics))
            if not (new := _apart(self._peaks(rest, faintest * shown.max(), most), places, self._same)):
                break
            places += new
        return places[len(found) :]

    def _spectra(self, places: list[Detection], statistics: Statistics) -> np.ndarray:
        if not places:
            return np.zeros((0, len(self._plan.bins)))
        return self._meter.spectra(places, self._das.by_bin(statistics), statistics.means[POWERS])[1]

    def _map_of(self, places: list[Detection], spectra: np.ndarray) -> np.ndarray | float:
        """Give each place a frame of its own, so that they add as powers."""
        if not places:
            return 0.0
        paths_m, amplitudes = self._meter.arrivals(places)
        sizes = amplitudes[..., None] * np.sqrt(len(places) * spectra[:, None])
        snapshots = phasors(paths_m[..., None] * self._plan.steering.wavenumbers) * sizes.astype(np.float32)
        return self._das.spectrum(Statistics.of(snapshots, self._das.measures(), weigh=False)).on_grid

    def _peaks(self, rest: np.ndarray, least: float, most: int) -> list[Detection]:
        """The microphones' own noise lies evenly under the whole map."""
        rest = np.maximum(rest - max(np.median(rest), 0), 0)
        peaks = self._plan.grid.peaks(rest, most)
        return self._at(peaks[rest[peaks] > max(least, _RIVAL * rest.max())])

    def _at(self, indices: np.ndarray) -> list[Detection]:
        return [Detection(vector) for vector in self._plan.grid.vectors[indices]]


def _apart(places: list[Detection], others: list[Detection], radians: float) -> list[Detection]:
    closest = math.cos(min(radians, math.pi))
    return [place for place in places if all(place.vector @ other.vector < closest for other in others)]
