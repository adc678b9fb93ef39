"""One side's search: from time-frequency bins to candidates, each with the probability that it is a source."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from beamkernels.beamforming.bin_beams import COARRAY, EXACT
from beamkernels.doa import tables
from beamkernels.doa.features import FEATURES, describe
from beamkernels.doa.likelihoods import add_bins
from beamkernels.doa.network import judge
from beamkernels.doa.pursuit import pursue
from beamkernels.doa.search import search_update
from beamkernels.doa.tables import INVERSE_RANGE, Pool
from beamkernels.frontend import sampling
from beamkernels.vector.jit import LANES, aligned_zeros
from beamscope.beams.sides import Beams
from beamscope.doa.search.detector import detector
from beamscope.doa.search.grid import FEW_MICROPHONES, SearchGrid, path_differences_m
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
    whole_share: float = 0.015
    by_power: int = 2  # further candidates where a whole recording's power is unexplained
    sighted: int = 12  # and where only the stream found something
    cold_updates: int = 8  # so often, ranges are sought afresh


_EFFORT = _Effort()
LIKELY = 0.5  # the probability from which a candidate is a source
_SOUNDING = 0.1  # of what the latest update's bins could give
_FLAT = 0.1  # rms radians: a wave that bends less needs no flattening
_NO_HINTS = np.zeros((0, 4))


class Candidates(NamedTuple):
    """In the order of the search. `places` and `features` hold only until the next update."""

    places: np.ndarray  # (candidates, 4 or more): direction cosines and inverse range
    features: np.ndarray  # of type FEATURES
    probabilities: list[float]
    sounding: list[bool]
    gains: np.ndarray  # the map that the first was found in, on the search's grid


class Search:
    """It follows one stream. Asking twice about the same update costs nothing."""

    @classmethod
    def of(cls, front: FrontEnd, beams: Beams) -> "Search":
        """Where rounded weights cannot point, the exact side's search stands in. Raw, nothing comes from that side."""
        if not (beams.can_point or front.plan.settings.raw):
            beams = Beams(front.plan)
        return front.shared(f"{beams.side} search", lambda: cls(front, beams))

    def __init__(self, front: FrontEnd, beams: Beams) -> None:
        self._front, self.side = front, beams.side
        self._plan = plan = front.plan
        self.grid = grid = front.shared("search grid", lambda: SearchGrid(plan))
        self._beams, self._network = beams.of_bins(), detector()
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
        self._fading, self._patience = math.exp(-1 / updates) if updates else 0.0, _EFFORT.averages_kept * updates
        self._selector = front.shared("subspace bins" if self._tracks_subspace else "bins", self._new_selector)
        capacity = min(round(self._per_update * max(self._patience, 2)), _EFFORT.most_bins)
        self._pool = self._new_pool(capacity, _EFFORT.candidates + self._wanted)
        self._features = self._new_features(len(self._pool.candidates))
        self._inputs = self._features.view(np.float32).reshape(len(self._features), -1)
        self._background: Statistics | None = None
        self._muted = np.empty(0, np.int64)  # the background's directions
        self._added = self._found = self._updates = self._silent_updates = 0
        self.restart()

    def restart(self) -> None:
        self._selector.restart()
        self._sightings = Sightings(1.5 * self.grid.limits.cover, self._plan.update_s)
        self._asked: Averages | None = None
        self._gathered: Update | None = None
        self._clear()
        if self.focus:
            self.focus.restart()

    def now(self, update: Update) -> Candidates:
        """Return the candidates of the last few tenths of a second."""
        if update is self._asked:
            return self._answer
        if update.background is not self._background:
            self._mute(update.background)
        bins, pool = self._selector.latest(update), self._pool
        self._silent_updates = 0 if len(bins.labels) else self._silent_updates + 1
        if self._patience < self._silent_updates <= self._patience + 1:  # no new bin would push the old ones out
            self._clear()
        values = self._values(bins, self.focus.now(update) if self.focus else None)
        self._updates += 1
        hints = self._found if self._updates % _EFFORT.cold_updates else 0
        least_share = 0.0 if self._wanted else _EFFORT.live_share
        probabilities = search_update(
            self._scan, pool, values, bins.labels, bins.threshold, self._added, self._fading, self._muted,
            hints, least_share, self._network, self._features, self._inputs,
        ).tolist()  # fmt: skip
        self._added += len(bins.labels)
        self._found = found = len(probabilities)
        features = self._features[:found]
        sounding = (features["fresh_share"] > _SOUNDING).tolist()
        self._asked = update
        self._answer: Candidates = Candidates(
            pool.candidates[:found], features, probabilities, sounding, pool.map[0].copy()
        )
        return self._answer

    def gather(self, update: Update) -> None:
        """Keep what `of_recording` needs of an update."""
        if update is self._gathered:
            return
        self._gathered = update
        if self.focus:
            self.focus.gather(update)
        now = self.now(update)
        self._selector.gather(update)
        heard = [n for n, probability in enumerate(now.probabilities) if probability >= LIKELY and now.sounding[n]]
        self._sightings.add([now.places[n].tolist() for n in heard], [now.probabilities[n] for n in heard])

    def of_recording(self, whole: Averages) -> Candidates:
        """Return the candidates of all that was gathered: the likeliest, the loudest of the rest, and those sighted."""
        if whole is self._asked:
            return self._answer
        bins, most = self._selector.gathered(), _EFFORT.candidates + self._wanted
        values = self._values(bins, self.focus.of_recording(whole) if self.focus else None)
        scan, count = self._scan, len(bins.labels)
        pool = self._new_pool(count, most + _EFFORT.by_power + _EFFORT.sighted)
        add_bins(scan, pool, values, bins.labels, bins.threshold, 0, 0.0, self._muted)
        least_share = 0.0 if self._wanted else _EFFORT.whole_share
        likeliest = loudest = found = pursue(scan, pool, count, tables.WEIGHT, 0, most, least_share, _NO_HINTS, True)
        if likeliest:
            stop = likeliest + _EFFORT.by_power
            loudest = pursue(scan, pool, count, tables.POWER, likeliest, stop, _EFFORT.live_share, _NO_HINTS, True)
            sighted = self._sightings.elsewhere(pool.candidates[:loudest], _EFFORT.sighted)
            found = pursue(scan, pool, count, tables.WEIGHT, loudest, loudest + len(sighted), 0.0, sighted, False)

        features, places = self._new_features(found), pool.candidates[:found]
        describe(scan, pool, count, found, features)
        self._sightings.describe(places, features)
        features["whole"] = features["by_power"][likeliest:loudest] = features["only_sighted"][loudest:] = 1
        inputs = features.view(np.float32).reshape(found, FEATURES.itemsize // 4)
        probabilities = judge(self._network, inputs, found).tolist()
        self._asked, self._answer = whole, Candidates(places, features, probabilities, [True] * found, pool.map[0])
        return self._answer

    def sharp_spectrum(self, gains: np.ndarray) -> np.ndarray:
        """Read a map of gains toward the scan's vectors, as positive shares of its peak."""
        spectrum = self._to_scan @ gains
        return np.maximum(spectrum / max(spectrum.max(), 1e-30), 1e-3)

    @cached_property
    def _to_scan(self) -> sparse.csr_array:
        return self.grid.interpolation(self._plan.grid.vectors)

    def _clear(self) -> None:
        self._pool.bins[:] = self._pool.map[:] = 0
        self._added = self._found = self._updates = self._silent_updates = 0

    def _values(self, bins: Bins, exact: Candidates | None) -> np.ndarray:
        """Form each bin's values, less the curve of the exact side's source that it fits best."""
        values = bins.values
        if exact and len(values):
            near = exact.places[np.array(exact.probabilities) >= LIKELY] if not self._wanted else exact.places
            if (near[:, INVERSE_RANGE] * self.grid.limits.top_bend > _FLAT).any():
                positions_m = self.grid.along(self._plan.steering.positions_m)
                wavenumbers = -2 * np.pi * bins.labels[:, sampling.WAVES_PER_M, None]
                paths_m = path_differences_m(near, positions_m)
                best = np.abs((values * phasors(wavenumbers * paths_m[:, None])).sum(axis=2)).argmax(axis=0)
                values = values * phasors(wavenumbers * (paths_m - near[:, :3] @ positions_m.T)[best])
        return self._beams.values(values)

    def _mute(self, background: Statistics | None) -> None:
        """From now on, only bins much louder than the background count toward its sources and their echoes."""
        self._background, self._muted = background, np.empty(0, np.int64)
        self._clear()
        if background is None:
            return
        selector = self._new_selector()
        for snapshots in self._front.background.snapshots():
            selector.gather(Update(0.0, background, None, background, snapshots, background))
        bins = selector.gathered()
        scan, count = self._scan, len(bins.labels)
        pool, features = self._new_pool(count, _EFFORT.candidates), self._new_features(_EFFORT.candidates)
        add_bins(scan, pool, self._beams.values(bins.values), bins.labels, bins.threshold, 0, 0.0, self._muted)
        found = pursue(scan, pool, count, tables.WEIGHT, 0, _EFFORT.candidates, _EFFORT.whole_share, _NO_HINTS, True)
        describe(scan, pool, count, found, features)
        clear = pool.candidates[:found][features["log_likelihood_ratio"][:found] > math.log1p(8)]
        apart = np.linalg.norm(self.grid.directions[:, None, :3] - clear[:, :3], axis=2)
        self._muted = np.flatnonzero((apart < self.grid.limits.cover).any(axis=1))

    def _new_selector(self) -> BinSelector:
        return BinSelector(self._plan, self.grid.trust(), self._per_update, self._tracks_subspace)

    def _new_pool(self, bins: int, candidates: int) -> Pool:
        capacity = (-(-bins // LANES) | 1) * LANES  # an odd count of vectors averts cache conflicts
        directions = len(self.grid.directions)
        return Pool(
            values=aligned_zeros(2 * len(self._scan.order), capacity),
            bins=aligned_zeros(tables.BIN_ROWS, capacity),
            log_likelihoods=aligned_zeros(capacity, directions),
            candidates=np.zeros((candidates, tables.CANDIDATE_COLUMNS)),
            fits=aligned_zeros(candidates, capacity),
            gains=aligned_zeros(candidates, capacity),
            map=aligned_zeros(2, directions),
        )

    def _new_features(self, count: int) -> np.ndarray:
        """Return blank features, but for those of the array and the settings."""
        plan, axes, features = self._plan, self._plan.array.axes, np.zeros(count, FEATURES)
        features["flat"], features["solid"] = axes.kind == "flat", axes.kind == "solid"
        features["on_table"] = axes.kind == "flat" and axes.is_level and not plan.settings.plane_m
        features["microphones"] = math.log(len(plan.kept))
        features["aliasing"] = math.log(plan.band_hz[1] / self.grid.aliasing_hz)
        features["rounded"] = plan.rounds(self.side)
        features["raw"] = plan.settings.raw and self._beams.kind == COARRAY
        return features
