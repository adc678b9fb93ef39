"""The array as the search sees it: its points, the directions that are tried first, and how near it can focus."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beamkernels.doa.likelihoods import BEND_PER_SQUARE
from beamscope.geometry.axes import Axes
from beamscope.geometry.steering import wavefronts
from beamscope.plan.plan import Plan

PHASE_STEP = 0.8  # rms radians between neighbouring directions, at the top of the band
_COARSEST = {"line": 1 / 32, "flat": 0.11, "solid": 0.11}  # steps in direction cosines
_MOST_DIRECTIONS = 3072  # more would not keep up live
_WHOLE_VECTORS = 16  # directions fill the widest vector
_COVER = math.radians(10)  # a source explains the cells within this of it, which a room scatters
_COVER_STEPS = 4  # but no farther than this on a sharp array
_NEAREST_M, _NEAREST_RADII = 0.25, 1.2  # the nearest source that is expected
_FELT_BEND = 0.5  # rms radians: an array on which the nearest source bends the wave less takes all as far
_FOCUSING_COUNT = 6  # with fewer microphones, some distance fits any echo
_CORE_BEND = 1.5  # rms radians that the nearest source may bend the wave over the array's core
_CORE_COUNT = 8  # microphones that the core has at least


class Limits(NamedTuple):
    """All are floats, as the kernel wants them."""

    step: float  # between directions, in their cosines
    cover: float
    on_sphere: float  # 1 for a 3-D array
    nearest: float  # 1/m; 0 if the nearness is not sought
    top_bend: float  # rms radians for each unit of nearness, at the top of the band
    plane_nearness: float  # 1/m; 0 if there is no plane


@dataclass(frozen=True, eq=False)
class Layout:
    axes: Axes
    order: np.ndarray  # the microphones in use, from the centre outward
    positions_m: np.ndarray  # (microphones, 3), in that order, along `axes.span`; 0 along axes that the array lacks
    spreads_m: np.ndarray  # the standard deviation, along their longest axis, of the microphones up to each
    grid: np.ndarray  # (directions, 4): cosines and nearness
    limits: Limits
    core_reach_m: float  # a microphone is in the core while radius² / λ is within this
    core_count: int
    frame: list[list[float]]  # turns (cosines, height over a line or a flat array) into the array file's axes

    @classmethod
    def of(cls, plan: Plan) -> "Layout":
        axes, settings = plan.array.axes, plan.settings
        positions_m = along(axes, plan.steering.positions_m)
        order = np.argsort(np.round(np.linalg.norm(positions_m, axis=1), 6), kind="stable")
        positions_m = positions_m[order]
        radii_m = np.linalg.norm(positions_m, axis=1)
        counts = np.arange(1, len(order) + 1)[:, None]
        variances = np.cumsum(positions_m**2, axis=0) / counts - (np.cumsum(positions_m, axis=0) / counts) ** 2
        spreads_m = np.sqrt(np.maximum(variances.max(axis=1), 0))

        top_per_m = float(plan.steering.frequencies_hz[-1] / plan.array.speed_of_sound)
        wanted_step = PHASE_STEP / float(2 * math.pi * top_per_m * spreads_m[-1] + 1e-9)
        cosines, step = _directions(axes, wanted_step)
        plane_m = settings.plane_m
        plane_nearness = 1 / plane_m if plane_m else 0.0
        heights = np.sqrt(np.maximum(1 - (cosines**2).sum(axis=1), 0))
        nearness = plane_nearness * heights if plane_m else np.full(len(cosines), 1 / (settings.focus_m or math.inf))

        top_bend = float(BEND_PER_SQUARE * top_per_m * radii_m[-1] ** 2)
        nearest = 1 / max(_NEAREST_M, _NEAREST_RADII * float(radii_m[-1]))
        if nearness.any() or top_bend * nearest < _FELT_BEND or len(order) < _FOCUSING_COUNT:
            nearest = 0.0
        resolved_m = (2 * PHASE_STEP / (math.pi * top_per_m * step)) ** 2 * top_per_m  # the grid must sample its beam
        core_reach_m = min(_CORE_BEND / (BEND_PER_SQUARE * nearest) if nearest else math.inf, resolved_m)
        core_count = int(np.count_nonzero(radii_m <= 1.1 * radii_m[:_CORE_COUNT][-1]))  # a ring stays whole
        cover = min(_COVER, _COVER_STEPS * max(step, wanted_step))
        limits = Limits(step, cover, float(axes.kind == "solid"), nearest, top_bend, plane_nearness)
        grid, frame = np.c_[cosines, nearness], np.c_[along(axes, np.eye(3)), axes.front * (axes.kind != "solid")]
        return cls(axes, order, positions_m, spreads_m, grid, limits, core_reach_m, core_count, frame.tolist())

    def vector(self, x: float, y: float, z: float) -> np.ndarray:
        """Return the unit vector that has these cosines."""
        height = math.sqrt(max(1 - x * x - y * y - z * z, 0))
        return np.array([a * x + b * y + c * z + d * height for a, b, c, d in self.frame])


def along(axes: Axes, vectors: np.ndarray) -> np.ndarray:
    """Return the parts along the array's own axes, filled up to three with zeros."""
    return np.pad(vectors @ axes.span.T, ((0, 0), (0, 3 - len(axes.span))))


def leads_m(places: np.ndarray, points_m: np.ndarray) -> np.ndarray:
    """Return how much nearer than the centre each point is to each place, shaped (places, points)."""
    return wavefronts(places[:, :3] @ points_m.T, places[:, 3:], points_m)[0]


def _directions(axes: Axes, wanted_step: float) -> tuple[np.ndarray, float]:
    extent, power = {"line": (2, 1), "flat": (math.pi, 2), "solid": (4 * math.pi, 2)}[axes.kind]
    count = min(extent / min(wanted_step, _COARSEST[axes.kind]) ** power, _MOST_DIRECTIONS)
    count = _WHOLE_VECTORS * math.ceil(count / _WHOLE_VECTORS)
    return along(axes, axes.spread_evenly(count)), (extent / count) ** (1 / power)
