"""Rounded weights on a flat array: steering toward just enough directions, the nodes, and reading between them.

Low frequencies need few nodes, so each group of bins has a raster of its own. Rounding roughens a pattern by more
than reading between the nodes does.
"""

from dataclasses import replace

import numpy as np

from beamkernels.beamforming.packed import PackedScanner
from beamscope.beams.das.raster import FineRaster, interpolation, least_radii, ticks
from beamscope.plan.plan import Plan

_REACH = 3  # nodes to each side that a point is read from
_GROUP_RADIUS = 5  # nodes by which a group's raster is wider than the last one's; each group costs an interpolation


class Nodes:
    @staticmethod
    def suit(plan: Plan) -> bool:
        """Whether nodes can serve this array, and are fewer on average than the scan's directions."""
        counts = np.pi * (least_radii(plan) + _REACH + _GROUP_RADIUS) ** 2
        return FineRaster.suits(plan) and bool(counts.mean() < len(plan.grid.vectors))

    def __init__(self, plan: Plan) -> None:
        steering, span, radii = plan.steering, plan.array.axes.span, least_radii(plan)
        self._fine, self._groups = FineRaster(plan), []
        levels = (radii[-1] - radii) // _GROUP_RADIUS
        for level in np.unique(levels):
            first, last = np.flatnonzero(levels == level)[[0, -1]]
            radius, bins = radii[last], slice(first, last + 1)
            along = ticks(radius, _REACH + 1)
            cosines = np.stack(np.meshgrid(along, along, indexing="ij"), axis=-1)
            needed = np.linalg.norm(cosines, axis=-1) <= 1 + _REACH / radius
            group = replace(steering, frequencies_hz=steering.frequencies_hz[bins])
            scanner = PackedScanner(*group.phases(cosines[needed] @ span))
            self._groups.append((bins, scanner, needed, interpolation(along, self._fine.ticks, 1.0, _REACH).toarray()))
        self._to_fine = np.hstack([to_fine for *_, to_fine in self._groups])

    def __call__(self, signals: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Turn (bins, frames, microphones) into the scan's spectrum: the bins' powers, weighted and summed."""
        half_read = []
        for bins, scanner, needed, to_fine in self._groups:
            raster = np.zeros(needed.shape, np.float32)
            raster[needed] = scanner.summed(signals[bins], weights[bins])
            half_read.append(raster @ to_fine.T)
        return self._fine.on_scan(self._to_fine @ np.vstack(half_read))
