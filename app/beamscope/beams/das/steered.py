"""Delay-and-sum by steering, for any positions and any focus. The approximate side rounds its weights."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from beamkernels.beamforming.quadratic import quadratic_forms
from beamkernels.beamforming.triangles import to_matrices
from beamscope.beams.das.base import Das
from beamscope.beams.das.nodes import Nodes
from beamscope.beams.spectrum import Spectrum, Toward
from beamscope.frontend.csm import packed_csm
from beamscope.frontend.statistics import CSM, Measures, Statistics, whitened
from beamscope.plan.plan import Plan


class SteeredDas(Das):
    def __init__(self, plan: Plan, side: str, whitens: bool, pruned: bool) -> None:
        super().__init__(plan, side, whitens)
        self._pruned, self._taper = pruned, (plan.taper / np.sqrt(len(plan.kept))).astype(np.float32)

    def measure(self, snapshots: np.ndarray) -> np.ndarray:
        return self._scan(snapshots, self.bin_weights / np.float32(len(snapshots) * len(self.plan.kept)))

    def measures_toward(self) -> Measures:
        return {self._csm: (lambda values: packed_csm(whitened(values))) if self.whitens else packed_csm}

    def signed_map(self, statistics: Statistics) -> np.ndarray:
        """Where the frames were not steered, the CSM's eigenvectors stand for them all."""
        if self.name in statistics.means:
            return statistics.means[self.name]
        powers, modes = np.linalg.eigh(to_matrices(statistics.means[self._csm], np.arange(len(self.plan.bins))))

        def steered(powers: np.ndarray) -> np.ndarray:
            return self.measure((modes * np.sqrt(len(self.plan.kept) * powers.clip(0))[:, None]).transpose(2, 1, 0))

        if powers.min() >= 0:
            return steered(powers)
        return steered(powers) - steered(-powers)  # less a background, some are negative

    def spectrum(self, statistics: Statistics) -> Spectrum:
        return Spectrum.summed(self.signed_map(statistics), self.by_bin(statistics), self.bin_weights)

    def by_bin(self, statistics: Statistics) -> Toward:
        def toward(vectors: np.ndarray) -> np.ndarray:
            weights = self.plan.steering.weights(vectors, self.rounded, self._taper)
            return quadratic_forms(weights, statistics.means[self._csm])[:, : len(self.plan.bins)].copy()

        return toward

    @property
    def _csm(self) -> str:
        """The name of the CSM that this form reads."""
        return "whitened" if self.whitens else CSM

    @cached_property
    def _scan(self) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
        """From snapshots and each bin's weight to the spectrum."""
        if self._pruned and self.rounded and Nodes.suit(self.plan):
            return Nodes(self.plan)
        scanner, taper = self.plan.steering.scanner(self.plan.grid.vectors, self.rounded), self.plan.taper.astype("f4")
        return lambda snapshots, weights: scanner.summed(snapshots.transpose(2, 0, 1) * taper, weights)
