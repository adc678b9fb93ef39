"""Delay-and-sum by steering, for any positions and any focus. The approximate side rounds its weights."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from beamscope.beams.das.base import Das
from beamscope.beams.das.nodes import Nodes
from beamscope.beams.spectrum import Spectrum, Toward
from beamscope.frontend.csm import csm
from beamscope.frontend.statistics import CSM, Measures, Statistics, whitened
from beamscope.geometry.steering import steered_power
from beamscope.plan.plan import Plan


class SteeredDas(Das):
    def __init__(self, plan: Plan, side: str, whitens: bool, pruned: bool) -> None:
        super().__init__(plan, side, whitens)
        self._pruned = pruned

    def measure(self, snapshots: np.ndarray) -> np.ndarray:
        signals = np.multiply(snapshots.transpose(2, 0, 1), self.plan.taper.astype(np.float32), order="C")
        return self._scan(signals, self.bin_weights / np.float32(signals[0].size))

    def measures_toward(self) -> Measures:
        return {self._csm: (lambda values: csm(whitened(values))) if self.whitens else csm}

    def on_grid(self, statistics: Statistics) -> np.ndarray:
        """Where the frames were not steered, the CSM's eigenvectors stand for them all."""
        if self.name in statistics.means:
            return statistics.means[self.name]
        powers, modes = np.linalg.eigh(statistics.means[self._csm])

        def steered(powers: np.ndarray) -> np.ndarray:
            return self.measure((modes * np.sqrt(len(self.plan.kept) * powers.clip(0))[:, None]).transpose(2, 1, 0))

        if powers.min() >= 0:
            return steered(powers)
        return steered(powers) - steered(-powers)  # less a background, some are negative

    def spectrum(self, statistics: Statistics) -> Spectrum:
        return Spectrum.summed(self.on_grid(statistics), self.by_bin(statistics), self.bin_weights)

    def by_bin(self, statistics: Statistics) -> Toward:
        def toward(vectors: np.ndarray) -> np.ndarray:
            weights = self.plan.steering.steering_vectors(vectors, self.rounded) * self.plan.taper.astype(np.float32)
            powers = steered_power(weights, statistics.means[self._csm])
            return np.divide(powers.T, len(self.plan.kept), order="C")

        return toward

    @property
    def _csm(self) -> str:
        """The name of the CSM that this form reads."""
        return "whitened" if self.whitens else CSM

    @cached_property
    def _scan(self) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
        """From (bins, frames, microphones) and each bin's weight to the spectrum."""
        if self._pruned and self.rounded and Nodes.suit(self.plan):
            return Nodes(self.plan)
        return self.plan.steering.scanner(self.plan.grid.vectors, self.rounded).summed
