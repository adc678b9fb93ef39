"""Each time-frequency cell that fits one plane wave votes for its own direction.

Speech is sparse, so most loud cells belong to one talker, even where the talkers' beams merge: Yılmaz and Rickard,
"Blind separation of speech mixtures via time-frequency masking", IEEE Trans. Signal Processing 52 (2004).

    P(u) = mean over cells of vote · exp(−|u − u_cell|² / 2σ²)
    vote = fit · (onset + s · fit²),    onset = p² / (p² + (r · tail)²)

u holds direction cosines, p is a cell's power, and tail is its bin's recent power. `plane_waves` finds u_cell and the
fit, and `ballot` decides which peaks are sources. The constants of all three were chosen on simulated rooms.
"""

import math
from functools import partial

import numpy as np

from beamscope.beams.beamspace import raw_beamspace
from beamscope.doa.ballot import Ballot
from beamscope.doa.estimator import Estimator, Field, Judge
from beamscope.doa.histogram import Histogram
from beamscope.doa.plane_waves import TINY, PlaneWaves
from beamscope.frontend.statistics import Measures, Statistics
from beamscope.plan.plan import Plan

_WIDTHS_IN_A_BEAM = 4  # σ is this much less than a beam's width, within the next two limits
_WIDEST = 0.08  # even on a small array, one talker's votes scatter no further
_NARROWEST = {"line": 0.01, "flat": 0.04, "solid": 0.08}  # finer histograms cost too much
_TAIL_S = 0.07  # an onset is measured against this much of the past
_ONSET_RISE = 8.0  # r: the rise in power that earns half a vote
_STEADY_VOTE = 0.02  # s: small, but enough to find a sound that has no onsets
_LEAKAGE = 1e-3  # of a near bin's power: a Hann window's side lobes reach that
_LEAKAGE_BINS = 6  # to each side; further off, the side lobes are below the next limit
_FAINTEST = 1e-6  # of a frame's strongest bin


class Votes(Estimator):
    def __init__(self, plan: Plan, side: str) -> None:
        super().__init__(plan, side)
        self._span, self._name = plan.array.axes.span, f"{side} votes"
        self._beamspace = raw_beamspace(plan, side)
        self.is_exact = not (self.rounded or self._beamspace)
        self._waves = PlaneWaves(plan, self.rounded)
        width = min(max(plan.resolution / _WIDTHS_IN_A_BEAM, _NARROWEST[plan.array.axes.kind]), _WIDEST)
        self._histogram = Histogram(len(self._span), width)
        self.roughness = self._histogram.cell

    def measures(self) -> Measures:
        return {self._name: partial(self._count, _Onsets(self.plan))}

    def _count(self, onsets: "_Onsets", snapshots: np.ndarray) -> np.ndarray:
        """Return the histograms of the votes and of their squares, for each frame."""
        heard = self._beamspace(snapshots) if self._beamspace else snapshots
        cells = np.ascontiguousarray(heard.transpose(2, 0, 1))
        powers = np.vecdot(cells, cells).real.astype(float)
        cosines, fits = self._waves(cells, powers)
        votes = (fits * (onsets(powers) + _STEADY_VOTE * fits**2) * _audible(powers)).ravel()
        points = cosines.reshape(len(votes), -1)
        return np.array([self._histogram.count(points, weights) for weights in (votes, votes**2)]) / len(snapshots)

    def field(self, statistics: Statistics) -> Field:
        votes, _ = statistics.means[self._name]
        density = np.maximum(self._histogram.smoothed(votes), 0) / len(self.plan.bins)

        def toward(vectors: np.ndarray) -> np.ndarray:
            return self._histogram.read(density, vectors @ self._span.T)

        return Field(toward(self.plan.grid.vectors), toward)

    def judge(self, field: Field, statistics: Statistics, candidates: np.ndarray, residual: Judge) -> Judge:
        smoothed = map(self._histogram.smoothed, statistics.means[self._name])
        sums, squares = (self._histogram.read(counts, candidates @ self._span.T) for counts in smoothed)
        return Ballot(
            self.plan.array.axes, field, candidates, statistics.frames * sums, squares / (sums + TINY), residual
        )


class _Onsets:
    """Favours the start of a sound, which arrives before its echoes. It follows one stream."""

    def __init__(self, plan: Plan) -> None:
        self._fading = -math.expm1(-plan.hop / plan.sample_rate / _TAIL_S)
        self._tail: np.ndarray | None = None

    def __call__(self, powers: np.ndarray) -> np.ndarray:
        """Both `powers` and the result are (bins, frames)."""
        tail = powers[:, 0] if self._tail is None else self._tail
        onsets = np.empty_like(powers)
        for frame, power in enumerate(powers.T):
            onsets[:, frame] = power**2 / (power**2 + (_ONSET_RISE * tail) ** 2 + TINY)
            tail = tail + self._fading * (power - tail)
        self._tail = tail
        return onsets


def _audible(powers: np.ndarray) -> np.ndarray:
    """Rule out cells that may hold only the window's leakage, whose phases belong to another frequency."""
    padded = np.pad(powers, ((_LEAKAGE_BINS, _LEAKAGE_BINS), (0, 0)))
    near = np.lib.stride_tricks.sliding_window_view(padded, 2 * _LEAKAGE_BINS + 1, axis=0).max(axis=2)
    return (powers > _LEAKAGE * near) & (powers > _FAINTEST * powers.max(axis=0))
