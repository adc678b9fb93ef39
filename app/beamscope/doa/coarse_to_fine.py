"""The map of MVDR or MUSIC on a large flat array, without steering every bin toward every direction.

The map is Σ p/Q over bins. Its peaks are needles, but each Q is as smooth as a beam: a needle is the bottom of a dip.
So Q is steered on a coarse raster of direction cosines, and read between its points. Where that leaves a group of
bins in doubt, as it does in every dip, the group is steered toward the scan's own directions.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from beamkernels.beamforming.steering import Scanner
from beamkernels.doa.dips import GROUP, TAPS, deepest, read_dips
from beamscope.beams.das.raster import FineRaster
from beamscope.plan.plan import Plan

Dips = Callable[[Scanner, slice], np.ndarray]  # gives Q for some bins, shaped (bins, directions)


class _Effort(NamedTuple):
    microphones: int = 40  # with fewer, steering everything is fast enough
    step: float = 0.22  # times the wavelength over the microphones' rms spread: some 0.9 λ/D on a disc
    least_radius: float = 8.0  # steps to the horizon
    roughness: float = 0.05  # what rounded weights add to the doubt
    tolerance: float = 0.25  # of the map's value: between the least and the most that one group could add


_EFFORT = _Effort()


class _Group:
    def __init__(self, plan: Plan, bins: slice, rounded: bool) -> None:
        self.bins, span = bins, plan.array.axes.span
        self.steering = steering = replace(plan.steering, frequencies_hz=plan.steering.frequencies_hz[bins])
        radius = max(plan.spread_m * float(steering.waves_per_m[-1]) / _EFFORT.step, _EFFORT.least_radius)
        middle = math.ceil(radius) + TAPS // 2
        self._side = side = 2 * middle + 1
        cells, fractions = np.divmod(middle + radius * plan.grid.vectors @ span.T, 1)
        self._corners, self._shares = ((cells - 1) @ [side, 1]).astype(np.uint32), _cubic(fractions).astype(np.float32)

        nodes = (np.indices((side, side)).reshape(2, -1).T - middle) / radius
        lengths = np.linalg.norm(nodes, axis=1)
        self._steered = np.flatnonzero(lengths <= 1 + 2 / radius)  # those beyond have next to no share
        self._scanner = steering.scanner(nodes[self._steered] @ span, rounded)
        self._visible = np.flatnonzero(lengths[self._steered] <= 1)

        # A dip has a beam's shape, and least of it is seen where it lies in the middle of a cell.
        around = (np.indices((TAPS, TAPS)).reshape(2, -1).T - (TAPS - 1) / 2) / radius @ span
        beams = np.abs(steering.steering_vectors(around).sum(axis=2)) ** 2 / len(plan.kept)
        seen = beams @ np.outer(*_cubic(np.array([0.5, 0.5]))).ravel()
        self._doubts = np.abs(1 / seen - 1) + rounded * _EFFORT.roughness

    def read(self, dips: Dips, powers: np.ndarray, least: float, scaled: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return Q on the scan, and the least and the most that these bins add to the map."""
        values, by_bin, count = dips(self._scanner, self.bins), np.zeros((4, GROUP), np.float32), len(powers)
        seen = values.take(self._visible, axis=1)
        by_bin[:3, :count] = powers * (seen.min(axis=1) if scaled else 1), seen.mean(axis=1), self._doubts
        by_bin[3] = least
        raster = np.tile(by_bin[1], (self._side**2, 1))
        raster[self._steered, :count] = values.T
        return read_dips(raster.reshape(self._side, self._side, GROUP), self._corners, self._shares, by_bin)


class CoarseToFine:
    @staticmethod
    def suits(plan: Plan) -> bool:
        nodes = np.pi * (plan.spread_m * plan.steering.waves_per_m / _EFFORT.step) ** 2
        is_large = len(plan.kept) >= _EFFORT.microphones and len(plan.bins) >= GROUP
        return is_large and FineRaster.suits(plan) and bool(nodes.mean() < len(plan.grid.vectors) / 2)

    def __init__(self, plan: Plan, rounded: bool) -> None:
        self._vectors, self._rounded = plan.grid.vectors, rounded
        self._groups = [_Group(plan, slice(first, first + GROUP), rounded) for first in range(0, len(plan.bins), GROUP)]

    def __call__(self, dips: Dips, powers: np.ndarray, least: float, scaled: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return Σ p/Q on the scan, and p. That is each bin's power, if `scaled` times its lowest Q.

        Q is never much below `least`.
        """
        readings = [group.read(dips, powers[group.bins], least, scaled) for group in self._groups]
        allowed = _EFFORT.tolerance * sum(bounds[0] for _, bounds in readings)
        total, weights = np.zeros(len(self._vectors), np.float32), powers.astype(np.float32)
        for group, (values, (lowest, highest)) in zip(self._groups, readings, strict=True):
            (doubtful,), own = (highest - lowest > allowed).nonzero(), weights[group.bins]
            if len(doubtful):
                scanner = group.steering.scanner(self._vectors[doubtful], self._rounded, pairs=False)
                values[doubtful, : len(own)] = dips(scanner, group.bins).T
            if scaled:
                own *= deepest(values)[: len(own)]
            total += np.divide(1, values, out=values)[:, : len(own)] @ own
        return total, weights


def _cubic(fractions: np.ndarray) -> np.ndarray:
    """Return Lagrange's shares of the values at −1, 0, 1 and 2, along a new last axis."""
    x = fractions[..., None]
    return (x ** np.arange(TAPS)) @ np.linalg.inv(np.vander(np.arange(-1, TAPS - 1), increasing=True))
