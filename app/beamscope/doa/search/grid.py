"""The array as the search sees it: the directions that are tried first, and how near it can focus."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from beamkernels.beamforming.bin_beams import COARRAY, EXACT
from beamkernels.beamforming.runs import find_runs
from beamkernels.doa.likelihoods import BEND_PER_SQUARE
from beamkernels.doa.tables import Limits, Scan
from beamkernels.vector.jit import LANES, aligned
from beamscope.beams.sides import BinBeams
from beamscope.geometry.limits import typical_spacing_m
from beamscope.geometry.steering import wavefronts
from beamscope.plan.plan import Plan


class _Grid(NamedTuple):
    """Phases are rms radians over the array, at the top of the band."""

    phase_step: float = 0.8  # between neighbouring directions
    most_directions: int = 3072  # more would not keep up live
    cover: float = math.radians(10)  # a source explains the bins within this of it, which a room scatters
    cover_steps: float = 4  # but no farther than this on a sharp array
    tilt: float = 0.7  # of two like peaks the one farther from broadside goes first: a floor's echo lies nearer to it
    past_aliasing: float = 1.5  # times the frequency at which neighbours are half a wave apart: trust falls from here


class _NearField(NamedTuple):
    nearest_m: float = 0.25  # that a source is expected, and never within the array's radius
    felt_bend: float = 0.5  # an array on which that source bends the wave less takes all as far
    microphones: int = 6  # with fewer, some distance fits any echo
    core_bend: float = 1.5  # that the nearest source may bend the wave over the array's core
    core_count: int = 8  # microphones that the core has at least


_GRID, _NEAR = _Grid(), _NearField()
FEW_MICROPHONES = 5  # with fewer, aliases are perfect: trust falls twice as fast, and no subspace is tracked
_COARSEST = {"line": 1 / 32, "flat": 0.11, "solid": 0.11}  # steps in direction cosines
_SHORTEST_RUN = 3  # microphones, on average: shorter runs save nothing
_WHOLE_VECTORS = 16  # directions fill the widest vector


class SearchGrid:
    """A candidate is its direction's three cosines along `axes.span`, filled up with zeros, and its inverse range."""

    def __init__(self, plan: Plan) -> None:
        self._plan, axes, settings = plan, plan.array.axes, plan.settings
        self._axes = np.pad(axes.span, ((0, 3 - len(axes.span)), (0, 0)))
        self._to_vector = np.vstack([self._axes, axes.front * (axes.kind != "solid")])
        lowest_per_m, highest_per_m = (edge_hz / plan.array.speed_of_sound for edge_hz in plan.band_hz)
        top_per_m = float(plan.steering.waves_per_m[-1])

        wanted_step = _GRID.phase_step / (2 * math.pi * top_per_m * plan.spread_m + 1e-9)
        extent, power = {"line": (2, 1), "flat": (math.pi, 2), "solid": (4 * math.pi, 2)}[axes.kind]
        count = min(extent / min(wanted_step, _COARSEST[axes.kind]) ** power, _GRID.most_directions)
        count = _WHOLE_VECTORS * math.ceil(count / _WHOLE_VECTORS)
        step, cosines = (extent / count) ** (1 / power), self._opposite_pairs(count)
        inverse_plane = 1 / (settings.plane_m or math.inf)
        heights = np.sqrt(np.maximum(1 - (cosines**2).sum(axis=1), 0))
        self.directions = np.c_[cosines, inverse_plane * heights + 1 / (settings.focus_m or math.inf)]

        radii_m = np.sort(np.linalg.norm(self.along(plan.steering.positions_m), axis=1))
        top_bend = BEND_PER_SQUARE * top_per_m * radii_m[-1] ** 2
        nearest = 1 / max(_NEAR.nearest_m, 1.2 * radii_m[-1])
        if plan.steering.focus_m or top_bend * nearest < _NEAR.felt_bend or len(radii_m) < _NEAR.microphones:
            nearest = 0.0
        sampled_m = (2 * _GRID.phase_step / (math.pi * step)) ** 2 / top_per_m  # the grid must sample the core's beam
        limits = Limits(
            step=step,
            cover=min(_GRID.cover, _GRID.cover_steps * max(step, wanted_step)),
            dimensions=len(axes.span),
            nearest=nearest,
            top_bend=top_bend,
            inverse_plane=inverse_plane,
            core_reach_m=min(_NEAR.core_bend / (BEND_PER_SQUARE * nearest) if nearest else math.inf, sampled_m),
            core_count=sum(radii_m <= 1.1 * radii_m[: _NEAR.core_count][-1]),  # a ring stays whole
            lowest_per_m=lowest_per_m,
            highest_per_m=highest_per_m,
        )
        self.limits = Limits._make(map(float, limits))

    def _opposite_pairs(self, count: int) -> np.ndarray:
        """Return evenly spread cosines. In the first half the last cosine is positive, and the second is opposite."""
        axes = self._plan.array.axes
        if axes.kind == "flat":  # a sunflower, with its turns halved
            x, y, _ = self.along(axes.spread_evenly(count // 2)).T
            radii, angles = np.hypot(x, y), np.arctan2(y, x) % (2 * np.pi) / 2
            half = np.c_[radii * np.cos(angles), radii * np.sin(angles), np.zeros(count // 2)]
        else:
            half = self.along(axes.spread_evenly(count))[count // 2 :]
        return np.vstack([half, -half])

    @cached_property
    def is_curved(self) -> bool:
        """Whether a source's wavefront may be other than a plane."""
        return bool(self.limits.nearest or self._plan.steering.focus_m)

    @property
    def aliasing_hz(self) -> float:
        """Where neighbouring microphones are half a wave apart."""
        return self._plan.array.speed_of_sound / (2 * typical_spacing_m(self._plan.steering.positions_m))

    def trust(self) -> np.ndarray:
        """Weigh each frequency: less where it aliases much, or where its beam can slip through the grid."""
        plan = self._plan
        unaliased = np.minimum(_GRID.past_aliasing * self.aliasing_hz / plan.steering.frequencies_hz, 1)
        too_sharp = np.maximum(plan.steering.wavenumbers * plan.spread_m * self.limits.step / _GRID.phase_step, 1)
        return unaliased ** (2 if len(plan.kept) < FEW_MICROPHONES else 1) / too_sharp**2

    def along(self, vectors: np.ndarray) -> np.ndarray:
        """Return the parts along the array's own axes."""
        return vectors @ self._axes.T

    def scan(self, beams: BinBeams) -> Scan:
        """Return the kernels' tables. Only exact beams can follow a curved wavefront."""
        points_m, directions, limits = self.along(beams.points_m), self.directions, self.limits
        order, spreads_m = np.arange(len(points_m)), np.full(len(points_m), self._plan.spread_m)
        if beams.kind != COARRAY:
            order = np.argsort(np.round(np.linalg.norm(points_m, axis=1), 6), kind="stable")
            points_m = points_m[order]
            spreads_m = np.array([points_m[: count + 1].std(axis=0).max() for count in range(len(points_m))])
        else:
            limits = limits._replace(core_count=float(len(points_m)))
        if beams.kind != EXACT:
            directions, limits = directions * [1, 1, 1, 0], limits._replace(nearest=0.0, inverse_plane=0.0)
        mirror = 0 if directions[:, 3].any() else len(directions) // 2  # a curved wavefront has no opposite
        steered = len(directions) - mirror
        blocks = np.minimum(np.arange(0, steered, LANES), steered - LANES)[:, None] + np.arange(LANES)
        paths_m = aligned(path_differences_m(directions[:steered], points_m)[blocks].mT)
        points = np.array([*points_m.T, (points_m**2).sum(axis=1), spreads_m], np.float32)
        grid = np.array([*directions.T, 1 + _GRID.tilt * (directions[:, :3] ** 2).sum(axis=1)], np.float32)
        places = np.argsort(order)
        runs, is_plane = find_runs(points_m[places]), beams.kind == EXACT and mirror > 0
        if beams.kind != COARRAY and not (is_plane and _SHORTEST_RUN * (len(runs) - 1) <= len(order)):
            runs = runs[:0]
        return Scan(
            beams.kind,
            len(self._plan.kept),
            order,
            points,
            grid,
            mirror,
            paths_m,
            runs,
            places,
            self._to_vector,
            limits,
        )

    def spectrum(self, gains: np.ndarray) -> np.ndarray:
        """Lay out a map of this grid in the scan's shape, as positive shares of its peak.

        What the typical direction gains is chance, and is taken off.
        """
        values = self._to_scan @ gains - np.partition(gains, len(gains) // 2)[len(gains) // 2]
        return self._plan.grid.spread(np.maximum(values / max(values.max(), 1e-30), 1e-3))

    @cached_property
    def _to_scan(self) -> sparse.csr_array:
        from scipy.spatial import KDTree  # slow to import

        vectors, neighbours = self._plan.grid.vectors, 4 if self.limits.dimensions == 1 else 12
        distances, nearest = KDTree(self.directions[:, :3]).query(self.along(vectors), neighbours)
        shares = np.exp(-1.5 * (distances**2 - distances[:, :1] ** 2) / self.limits.step**2)
        shares /= shares.sum(axis=1, keepdims=True)
        starts = np.arange(0, shares.size + 1, neighbours)
        shape = len(vectors), len(self.directions)
        return sparse.csr_array((shares.astype(np.float32).ravel(), nearest.ravel(), starts), shape)


def path_differences_m(candidates: np.ndarray, points_m: np.ndarray) -> np.ndarray:
    """Return how much nearer than the centre each point is to each candidate, shaped (candidates, points)."""
    return wavefronts(candidates[:, :3] @ points_m.T, candidates[:, 3:4], points_m)[0]
