"""Deconvolution: all the sound in a map as point sources, whether or not they were reported.

This is Högbom's CLEAN with a joint fit. Each round takes the peaks of what the real map holds beyond the model for new
places, fits every place's power in every bin as `levels` does, and passes the waves that this describes through the
side's own delay-and-sum for the next model. So the point-spread function is the side's own, for each place's own
spectrum. A source that is wider than a beam becomes several places.

In a whole recording, each octave is searched apart: in one map, the broad lobe of a rumble and the narrow one of a
whine add up to a peak where neither is. On a small array, the model has a term for the room too.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from beamscope.beams.das.base import Das
from beamscope.doa.detection import Detection
from beamscope.frontend.bands import OCTAVES
from beamscope.frontend.statistics import POWERS, Statistics
from beamscope.geometry.scan import Scan
from beamscope.geometry.steering import phasors
from beamscope.levels.diffuse import DiffuseField
from beamscope.levels.meter import Meter
from beamscope.plan.plan import Plan

_ROUNDS = 5
_NEW_PLACES = 4  # in a round
_NEW_PLACES_ONCE = 16  # in a round for a whole recording, which is searched only once
_RIVAL = 0.5  # of a round's highest peak: a lower one may be only its side lobe
_FAINTEST = 0.002  # of the map's peak; the errors in a loud source's lobes are about as high
_LOUD = 0.05  # of the map's peak: what is left unexplained below this hardly changes a source's level
_OWN_WIDTHS = 2  # of the narrowest beam: what is unexplained this near a source comes from errors in its model
_SEARCH_S = 0.5  # between searches in a stream
_FIT_S = 0.1  # between fits of their powers: figures that change faster cannot be read
_MOST_ROOM_WORK = 5e8  # directions × bins × microphones²; a larger array tells the room from its sources anyway
_PROBES = 12  # beams spread over all directions, which tell the room from the sources
_BATCH = 4096  # directions whose bins are held at once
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


class _Group(NamedTuple):
    """The places that explain some of the frequency bins."""

    bins: np.ndarray  # marks them
    places: list[Detection]


class Deconvolver:
    """Finds one side's parts."""

    def __init__(self, plan: Plan, das: Das, meter: Meter) -> None:
        self._plan, self._das, self._meter = plan, das, meter
        self._same = math.radians(plan.grid.step_deg / 2)  # places nearer than this are one
        self._others: list[Detection] = []
        self._latest: Parts | None = None
        self._searched_s = self._fitted_s = -math.inf

    def parts(self, found: list[Detection], statistics: Statistics) -> Parts:
        """Return those of a whole recording."""
        groups = self._by_octave(found, statistics)
        spectra = np.vstack([self._fit(group, statistics)[0] for group in groups])
        return self._parts([place for group in groups for place in group.places], spectra)

    def parts_now(self, found: list[Detection], shown: np.ndarray, statistics: Statistics, time_s: float) -> Parts:
        """Return those of a stream's update. A map for each bin takes too long, so the band is searched as one."""
        if self._latest and abs(time_s - self._fitted_s) < _FIT_S:
            return self._latest
        if abs(time_s - self._searched_s) >= _SEARCH_S:
            self._searched_s, self._others = time_s, self._unreported(found, shown, statistics)
        places = found + _apart(self._others, found, self._same)
        self._fitted_s, self._latest = time_s, self._parts(places, self._spectra(places, statistics))
        return self._latest

    def left_out(self, found: list[Detection], shown: np.ndarray, statistics: Statistics) -> list[Detection]:
        """Return the places of loud sounds that a list leaves out, whose leaks would count as its sources' own."""
        if not self._plan.estimator.absolute:
            return []
        places = self._beside(found, shown, statistics, _LOUD)
        return _apart(places, found, _OWN_WIDTHS * self._plan.resolution)

    @cached_property
    def _room(self) -> DiffuseField | None:
        plan = self._plan
        is_small = len(plan.grid.vectors) * len(plan.bins) * len(plan.kept) ** 2 <= _MOST_ROOM_WORK
        return DiffuseField(plan, self._das) if is_small else None

    def _by_octave(self, found: list[Detection], statistics: Statistics) -> list[_Group]:
        plan, room, by_bin = self._plan, self._room, self._das.by_bin(statistics)
        batches = np.split(plan.grid.vectors, range(_BATCH, len(plan.grid.vectors), _BATCH))
        on_grid = np.vstack([by_bin(vectors) for vectors in batches])
        octaves = np.searchsorted([band.high_hz for band in OCTAVES], plan.steering.frequencies_hz)
        least, groups = _FAINTEST * (on_grid @ self._das.bin_weights).max(), []
        for bins in octaves == np.unique(octaves)[:, None]:
            shown, group = on_grid @ (self._das.bin_weights * bins), _Group(bins, [])
            if room and room.bins[bins].all() and self._peaks(shown, least, 1):
                best = room.best_place(by_bin, on_grid, statistics.means[POWERS], bins)
                group.places.extend(self._or_known(self._at(np.array([best])), found))
            for _ in range(_ROUNDS):
                rest = shown - self._model(group, statistics)
                peaks = self._or_known(self._peaks(rest, least, _NEW_PLACES_ONCE), found)
                if not (new := _apart(peaks, group.places, self._same)):
                    break
                group.places.extend(new)
            groups.append(group)
        # A listed source that is too faint for the search counts too.
        faint = _apart(found, [place for group in groups for place in group.places], plan.resolution)
        return [_Group(bins, places + faint) for bins, places in groups]

    def _or_known(self, peaks: list[Detection], found: list[Detection]) -> list[Detection]:
        """A listed source stands for a peak within a step of it, since its place is finer."""
        return [next((each for each in found if not _apart([each], [peak], 2 * self._same)), peak) for peak in peaks]

    def _unreported(self, found: list[Detection], shown: np.ndarray, statistics: Statistics) -> list[Detection]:
        if self._plan.estimator.absolute:
            return self._beside(found, shown, statistics, _FAINTEST)
        # A sharp map is no sum of levels, but its peaks are places to try.
        return self._at(self._plan.grid.peaks(shown, _ROUNDS * _NEW_PLACES))

    def _beside(
        self, found: list[Detection], shown: np.ndarray, statistics: Statistics, faintest: float
    ) -> list[Detection]:
        """Return the places that the whole band's map needs besides the listed ones."""
        places = list(found)
        for _ in range(_ROUNDS):
            rest = shown - self._map_of(places, self._spectra(places, statistics))
            if not (new := _apart(self._peaks(rest, faintest * shown.max(), _NEW_PLACES), places, self._same)):
                break
            places += new
        return places[len(found) :]

    def _parts(self, places: list[Detection], spectra: np.ndarray) -> Parts:
        vectors = np.reshape([place.vector for place in places], (-1, 3))
        return Parts(vectors, self._meter.weighted_totals(spectra), spectra)

    def _model(self, group: _Group, statistics: Statistics) -> np.ndarray | float:
        spectra, diffuse = self._fit(group, statistics)
        of_room = self._room.on_grid @ (diffuse * self._das.bin_weights) if self._room else 0
        return self._map_of(group.places, spectra) + of_room

    def _fit(self, group: _Group, statistics: Statistics) -> tuple[np.ndarray, np.ndarray]:
        """Return the places' spectra and the room's. Where that has a term, the probes' beams join the equations."""
        from scipy.optimize import nnls  # slow to import

        room, count = self._room, len(group.places)
        spectra, diffuse = self._spectra(group.places, statistics) * group.bins, np.zeros(len(group.bins))
        if not (room and count and (bins := group.bins & room.bins).any()):
            return spectra, diffuse
        looks = group.places + list(map(Detection, self._plan.array.axes.spread_evenly(_PROBES)))
        vectors = np.array([each.vector for each in looks])
        beams = np.vstack([self._das.by_bin(statistics)(vectors), statistics.means[POWERS]])
        gains, of_room = self._meter.gains(looks, vectors), np.vstack([room.toward(vectors), np.ones(len(bins))])
        gains = np.concatenate([gains[:, :count], of_room[:, None], gains[:, -1:]], axis=1)  # the last is the noise
        for k in np.flatnonzero(bins):
            *spectra[:, k], diffuse[k], _ = nnls(gains[..., k], beams[:, k], maxiter=1000)[0]
        return spectra, diffuse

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
