"""One side's search: from time-frequency bins to candidates, each with the probability that it is a source."""

import math
from functools import partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from beamkernels.beamforming.bin_beams import COARRAY, EXACT
from beamkernels.doa.features import FEATURES
from beamkernels.doa.listing import SOUNDING
from beamkernels.doa.search import Task
from beamkernels.doa.tables import FRESH_SHARE, INVERSE_RANGE, LIKELY, MEAN_PER_M, PROBABILITY
from beamkernels.frontend import sampling
from beamscope.beams.sides import Beams
from beamscope.doa.search.grid import FEW_MICROPHONES, SearchGrid, path_differences_m
from beamscope.doa.search.pool import Pool
from beamscope.doa.search.recording import best_stretch, describe_timing, discount_repeats, is_round, stretched
from beamscope.doa.search.sightings import Sightings
from beamscope.frontend.front_end import FrontEnd
from beamscope.frontend.selection import Bins, BinSelector
from beamscope.frontend.statistics import Statistics
from beamscope.frontend.updates import Averages, Update
from beamscope.geometry.steering import phasors


class _Effort(NamedTuple):
    """How much is looked at. None of it decides what is a source."""

    bins: int = 128  # drawn in each averaging time, and an eighth of that in any update
    large_bins: int = 48  # suffice on a large array, where each costs much and tells much
    large_table: int = 50_000  # directions × microphones
    averages_kept: float = 1.5  # older bins have faded to a fifth
    most_bins: int = 1024  # more would not keep up live
    candidates: int = 8  # beyond the count that was asked for
    live_share: float = 0.04  # of the best candidate's gain: the search ends below it
    whole_share: float = 0.008
    by_power: int = 2  # further candidates where a whole recording's power is unexplained
    sighted: int = 8  # and where only the stream found something


_EFFORT = _Effort()
_SUSPECT = 0.25  # the probability from which a candidate counts as sighted, or is muted in a background
_FLAT = 0.1  # rms radians: a wave that bends less needs no flattening
_inverse_range = itemgetter(INVERSE_RANGE)


class Candidates(NamedTuple):
    """In the order of the search. `features` has spare rows. Those of a stream hold only until the next update."""

    places: np.ndarray  # `beamkernels.doa.tables` names the columns
    features: np.ndarray  # of type FEATURES
    gains: np.ndarray  # the map that the first was found in, on the search's grid


class Search:
    """It follows one front end's stream. `places` are the candidates of the last few tenths of a second."""

    @classmethod
    def of(cls, front: FrontEnd, beams: Beams) -> "Search":
        """Where rounded weights cannot point, the exact side's search stands in. Raw, nothing comes from that side."""
        if not (beams.can_point or front.plan.settings.raw):
            beams = Beams(front.plan)
        return front.shared(f"{beams.side} search", lambda: cls(front, beams))

    def __init__(self, front: FrontEnd, beams: Beams) -> None:
        self._learnt, self.side = front.background, beams.side
        self._plan = plan = front.plan
        self.grid = grid = front.shared("search grid", lambda: SearchGrid(plan))
        self._beams = beams.of_bins()
        self._scan = grid.scan(self._beams)
        self._wanted = plan.settings.source_count or 0
        raw = plan.settings.raw and beams.side == "approx"
        # Beam powers do not hold a wavefront's curve, so the exact side measures it.
        curved = grid.is_curved and self._beams.kind != EXACT
        self.focus = Search.of(front, Beams(plan)) if curved and not raw else None
        self._tracks_subspace = len(plan.kept) >= FEW_MICROPHONES and not raw

        updates = plan.settings.averaging_s / plan.update_s
        is_large = len(grid.directions) * len(plan.kept) > _EFFORT.large_table
        self._per_update = round((_EFFORT.large_bins if is_large else _EFFORT.bins) / min(max(updates, 1), 8))
        fading, patience = math.exp(-1 / updates) if updates else 0.0, _EFFORT.averages_kept * updates
        capacity = min(round(self._per_update * max(patience, 2)), _EFFORT.most_bins)
        self._most = _EFFORT.candidates + self._wanted
        self.most_candidates = self._most + _EFFORT.by_power + _EFFORT.sighted  # of a whole recording
        self._pool = Pool(self._scan, capacity, self._new_features(self._most))
        self.gains, self._values_of = self._pool.gains, self._beams.values
        least_share = 0.0 if self._wanted else _EFFORT.live_share
        task = Task(self._most, least_share, fading=fading, patience=patience, follows=True)
        self._search = self._pool.doing(task)
        self._muted = np.empty(0, np.int64)  # the background's directions
        name = "subspace bins" if self._tracks_subspace else "bins"
        self._selector = front.shared(name, partial(self._selector_for, front))
        front.on_snapshots(self._follow)  # after the selector and the focus
        front.on_background(self._mute)
        self.restart()

    def restart(self) -> None:
        self._selector.restart()
        self._sightings = Sightings(self.grid.limits.cover, self._plan.update_s)
        self._asked: Averages | None = None
        self._answer: Candidates | None = None
        self._gathered: Update | None = None
        self._pool.clear()
        self.places = self._pool.places[:0]
        if self.focus:
            self.focus.restart()

    def now(self) -> Candidates:
        return Candidates(self.places, self._pool.features, self.gains)

    def _follow(self, _: np.ndarray) -> None:
        values, labels, threshold = bins = self._selector.latest
        if self.focus:
            values = self._flattened(bins, self.focus.places)
        self.places = self._pool.places[: self._search(self._values_of(values), labels, threshold, self._muted)]

    def gather(self, update: Update) -> None:
        """Keep what `of_recording` needs of the latest update."""
        if update is self._gathered:
            return
        self._gathered = update
        if self.focus:
            self.focus.gather(update)
        self._selector.gather()
        heard = [each for each in self.places.tolist() if each[PROBABILITY] > _SUSPECT and each[FRESH_SHARE] > SOUNDING]
        self._sightings.add(heard, [place[PROBABILITY] for place in heard])

    def of_recording(self, whole: Averages) -> Candidates:
        """Return the candidates of all that was gathered: the likeliest, the loudest of the rest, and those sighted."""
        if self._answer and whole is self._asked:
            return self._answer
        bins = self._selector.gathered()
        pool = Pool(self._scan, len(bins.labels), self._new_features(self.most_candidates))
        values = self._flattened(bins, self.focus.of_recording(whole).places) if self.focus else bins.values
        values = self._beams.values(values)
        stretch = best_stretch(pool, bins, values, self._muted) if is_round(self._plan.steering.positions_m) else 1.0
        pool.add(stretched(bins, stretch), values, 0.0, self._muted)
        discount_repeats(pool.bins, stretch * self._plan.steering.waves_per_m, self.grid.trust())
        features = pool.features
        features["whole"], features["stretch"] = 1, 5 * math.log(stretch)
        for _ in range(2):  # the second time, its sources keep their bins from each other
            places = pool.search(self._most, 0.0 if self._wanted else _EFFORT.whole_share)
        if likeliest := pool.found:
            pool.search_by_power(_EFFORT.by_power, _EFFORT.live_share)
            features["by_power"][likeliest : pool.found] = features["only_sighted"][pool.found :] = 1
            sighted = self._sightings.elsewhere(pool.places[: pool.found], _EFFORT.sighted)
            self._sightings.describe(np.vstack([pool.places[: pool.found, :4], sighted]), features)
            pool.propose(sighted)
            describe_timing(pool.bins, pool.bin_gains, features)
            places = pool.propose(sighted[:0])  # only to judge them again
        places[:, MEAN_PER_M] /= stretch
        self._asked, self._answer = whole, Candidates(places, features, pool.gains)
        return self._answer

    def _flattened(self, bins: Bins, exact: np.ndarray) -> np.ndarray:
        """Return each bin's values, less the curve of the exact side's source that it fits best."""
        sources = [place for place in exact.tolist() if place[PROBABILITY] >= LIKELY or self._wanted]
        if not sources or max(map(_inverse_range, sources)) * self.grid.limits.top_bend <= _FLAT:
            return bins.values
        near, positions_m = np.array(sources), self.grid.along(self._plan.steering.positions_m)
        wavenumbers = -2 * np.pi * bins.labels[:, sampling.WAVES_PER_M, None]
        paths_m = path_differences_m(near, positions_m)
        best = np.abs((bins.values * phasors(wavenumbers * paths_m[:, None])).sum(axis=2)).argmax(axis=0)
        return bins.values * phasors(wavenumbers * (paths_m - near[:, :3] @ positions_m.T)[best])

    def _mute(self, background: Statistics | None) -> None:
        """From now on, only bins much louder than the background count toward its sources."""
        self._muted = np.empty(0, np.int64)
        self._pool.clear()
        self._pool.features[:] = self._new_features(self._most)
        self._selector.discount(background)
        if background is None:
            return
        selector = self._new_selector()
        selector.discount(background)
        for snapshots in self._learnt.snapshots():
            selector.hear(snapshots)
            selector.gather()
        bins = selector.gathered()
        pool = Pool(self._scan, len(bins.labels), self._new_features(_EFFORT.candidates))
        pool.add(bins, self._beams.values(bins.values), 0.0, self._muted)
        places = pool.search(_EFFORT.candidates, _EFFORT.whole_share)
        suspects = places[places[:, PROBABILITY] > _SUSPECT]
        apart = np.linalg.norm(self.grid.directions[:, None, :3] - suspects[:, :3], axis=2)
        self._muted = np.flatnonzero((apart < self.grid.limits.cover).any(axis=1))

    def _selector_for(self, front: FrontEnd) -> BinSelector:
        front.on_snapshots((selector := self._new_selector()).hear)
        return selector

    def _new_selector(self) -> BinSelector:
        return BinSelector(self._plan, self.grid.trust(), self._per_update, self._tracks_subspace)

    def _new_features(self, count: int) -> np.ndarray:
        """Return blank features, but for those of the array and the settings."""
        plan, axes, features = self._plan, self._plan.array.axes, np.zeros(count, FEATURES)
        features["flat"], features["solid"] = axes.kind == "flat", axes.kind == "solid"
        features["on_table"] = axes.kind == "flat" and axes.is_level and not plan.settings.plane_m
        features["microphones"] = math.log(len(plan.kept))
        features["aliasing"] = math.log(plan.band_hz[1] / self.grid.aliasing_hz)
        features["rounded"] = plan.rounds(self.side)
        features["raw"] = plan.settings.raw and self._beams.kind == COARRAY
        features["background"] = self._learnt.statistics is not None
        return features
