"""Each time-frequency cell that fits one plane wave votes for its own direction.

Speech is sparse, so most loud cells belong to one talker, even where the talkers' beams merge.
The constants were chosen on simulated rooms, those of `benchmarks/rooms.py`.
"""

import math
from functools import partial

import numpy as np

from beamkernels.design import round_weights
from beamscope.dsp.statistics import Measures, Statistics
from beamscope.geometry.steering import phasors
from beamscope.maps.beamspace import raw_beamspace
from beamscope.maps.estimator import Estimator, Field, Judge
from beamscope.maps.histogram import Histogram
from beamscope.plan.plan import Plan

_WIDTH = 0.08  # of the smoothing, in direction cosines; large arrays get less
_NARROWEST = {1: 0.01, 2: 0.04, 3: 0.08}  # by dimension; finer histograms cost too much
_FIT_POWER, _SPREAD_RADIANS = 8, 1.0
_TAIL_S = 0.07  # an onset is measured against this much of the past
_ONSET, _STEADY = 8.0, 0.02  # the rise in power that earns half a vote; a steady cell's vote
_STEADY_PEAK = 0.08  # a peak whose votes are this small had no onsets
_LEAKAGE, _LEAKAGE_BINS, _FAINTEST = 1e-3, 6, 1e-6  # of a near bin, and of the strongest
_MAX_WEIGHTS = 4_000_000  # in the table of the first, coarse search
_LOWEST_PEAK, _ABOVE_MEDIAN, _HIGHEST_SADDLE, _FEWEST_VOTES = 0.15, 3, 0.85, 12
_ECHO_DEG, _ECHO_PEAK = 15, 0.5


class Votes(Estimator):
    def __init__(self, plan: Plan, side: str) -> None:
        super().__init__(plan, side)
        self._axes = axes = plan.array.axes
        self._beamspace = raw_beamspace(plan, side)
        self.is_exact, self._name = not (self.rounded or self._beamspace), f"{side} votes"
        self._histogram = Histogram(len(axes.span), min(max(plan.resolution / 4, _NARROWEST[len(axes.span)]), _WIDTH))
        self.roughness = self._histogram.cell
        across = 4 / plan.resolution  # half a beam apart
        count = {"line": across, "flat": across**2, "solid": math.pi * across**2}[axes.kind]
        self._starts = axes.spread_evenly(int(min(count, _MAX_WEIGHTS / len(plan.bins) / len(plan.kept))) + 24)
        self._start_weights = plan.steering.responses(self._starts, self.rounded).conj().mT.copy()
        local_m = plan.steering.positions_m @ axes.span.T
        self._phases_to_cosines = np.linalg.pinv(local_m - local_m.mean(axis=0)).T
        # At low frequencies nearly anything fits some plane wave, two sources together too.
        spreads = plan.steering.wavenumbers[:, None] * local_m.std(axis=0).max()
        self._strictness = _FIT_POWER * np.maximum(1, (_SPREAD_RADIANS / spreads) ** 2)

    def measures(self) -> Measures:
        return {self._name: partial(self._votes, _Onsets(self.plan))}

    def _votes(self, onsets: "_Onsets", snapshots: np.ndarray) -> np.ndarray:
        """Return the histograms of the votes and of their squares."""
        cells = np.ascontiguousarray((self._beamspace(snapshots) if self._beamspace else snapshots).transpose(2, 0, 1))
        vectors = self._starts[np.abs(cells @ self._start_weights).argmax(axis=2)]
        cosines, wavenumbers = vectors @ self._axes.span.T, self.plan.steering.wavenumbers[:, None, None]
        for _ in range(2):  # Gauss–Newton on the phases that are left
            aligned = cells * self._weights(cosines).conj()
            phases = np.angle(aligned * aligned.sum(axis=2, keepdims=True).conj())
            cosines = cosines + phases @ self._phases_to_cosines / wavenumbers
        powers = np.vecdot(cells, cells).real.astype(float)
        fits = self._fit(cells, powers, self._weights(cosines)) ** self._strictness
        votes = fits * (onsets(powers) + _STEADY * fits**2) * _audible(powers)
        lengths = np.linalg.norm(cosines, axis=2, keepdims=True) + 1e-12
        votes *= lengths[..., 0] < 1.3  # no real direction is near
        cosines /= lengths if self._axes.kind == "solid" else np.maximum(lengths, 1)
        points, votes = cosines.reshape(votes.size, -1), votes.ravel()
        return np.array([self._histogram.count(points, weights) for weights in (votes, votes**2)]) / len(snapshots)

    def _weights(self, cosines: np.ndarray) -> np.ndarray:
        steering = self.plan.steering
        weights = phasors(steering.wavenumbers[:, None, None] * steering.leads_m(cosines @ self._axes.span))
        return round_weights(weights) if self.rounded else weights

    @staticmethod
    def _fit(cells: np.ndarray, powers: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the share of the power, in a cell and the bins beside it, that the cell's wave explains."""
        explained, total = np.abs(np.vecdot(weights, cells)).astype(float) ** 2, powers + 1e-300
        for here, beside in ((np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:])):
            explained[here] += np.abs(np.vecdot(weights[here], cells[beside])) ** 2
            total[here] += powers[beside]
        return explained / total / np.vecdot(weights, weights).real

    def field(self, statistics: Statistics) -> Field:
        votes = np.maximum(self._histogram.smoothed(statistics.means[self._name][0]), 0) / len(self.plan.bins)

        def toward(vectors: np.ndarray) -> np.ndarray:
            return self._histogram.read(votes, vectors @ self._axes.span.T)

        return Field(toward(self.plan.grid.vectors), toward)

    def judge(self, field: Field, statistics: Statistics, candidates: np.ndarray, residual: Judge) -> Judge:
        points, counts = candidates @ self._axes.span.T, statistics.means[self._name]
        sums, squares = (self._histogram.read(self._histogram.smoothed(count), points) for count in counts)
        typical = squares / (sums + 1e-300)  # the size of a vote at each candidate
        enough = statistics.frames * sums >= _FEWEST_VOTES * typical
        return _Ballot(self.plan, field, candidates, residual, enough, typical < _STEADY_PEAK)


class _Onsets:
    """Favours the start of a sound, which arrives before its echoes. It follows one stream."""

    def __init__(self, plan: Plan) -> None:
        self._fading = -math.expm1(-plan.hop / plan.sample_rate / _TAIL_S)
        self._tail: np.ndarray | None = None

    def __call__(self, powers: np.ndarray) -> np.ndarray:
        tail, shares = powers[:, 0] if self._tail is None else self._tail, np.empty_like(powers)
        for frame, power in enumerate(powers.T):
            shares[:, frame] = power**2 / (power**2 + (_ONSET * tail) ** 2 + 1e-300)
            tail = tail + self._fading * (power - tail)
        self._tail = tail
        return shares


def _audible(powers: np.ndarray) -> np.ndarray:
    """Rule out cells that may hold only the window's leakage, whose phases belong to another frequency."""
    padded = np.pad(powers, ((_LEAKAGE_BINS, _LEAKAGE_BINS), (0, 0)))
    near = np.lib.stride_tricks.sliding_window_view(padded, 2 * _LEAKAGE_BINS + 1, axis=0).max(axis=2)
    return (powers > _LEAKAGE * near) & (powers > _FAINTEST * powers.max(axis=0))


class _Ballot:
    """A further source needs enough votes, and a valley between it and each source so far."""

    def __init__(
        self,
        plan: Plan,
        field: Field,
        candidates: np.ndarray,
        residual: Judge,
        enough: np.ndarray,
        steady: np.ndarray,
    ) -> None:
        self._plan, self._toward, self._candidates, self._enough, self._steady = (
            plan,
            field.toward,
            candidates,
            enough,
            steady,
        )
        self._heights = field.toward(candidates) / (field.on_grid.max() + 1e-300)
        self._lowest = max(_LOWEST_PEAK, _ABOVE_MEDIAN * np.median(field.on_grid) / (field.on_grid.max() + 1e-300))
        self._residual = residual
        self._taken: list[np.ndarray] = []

    def is_source(self, index: int) -> bool:
        if not self._taken:
            return self._residual.is_source(index)  # noise votes too, so ask whether anything is coherent
        if not (self._heights[index] >= self._lowest and self._enough[index] and self._apart(index)):
            return False
        # Steady sounds are not sparse: the cells that two of them share vote for a place between them.
        return not self._steady[index] or self._residual.is_source(index)

    def merits(self) -> np.ndarray:
        return self._heights + [self._apart(index) for index in range(len(self._heights))]

    def take_out(self, vector: np.ndarray) -> None:
        self._taken.append(vector)
        self._residual.take_out(vector)

    def _apart(self, index: int) -> bool:
        vector, axes = self._candidates[index], self._plan.array.axes
        for other in self._taken:
            way = np.linspace(vector, other, 16)
            heights = self._toward(way / (np.linalg.norm(way, axis=1, keepdims=True) + 1e-12))
            if heights.min() > _HIGHEST_SADDLE * heights[0]:
                return False
            turn_deg = abs((axes.direction(vector)[0] - axes.direction(other)[0] + 180) % 360 - 180)
            if axes.kind != "line" and turn_deg < _ECHO_DEG and self._heights[index] < _ECHO_PEAK:
                return False  # the echo from a floor, a table or a ceiling
        return True
