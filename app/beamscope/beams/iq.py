"""Delay-and-sum of I/Q, which has one frequency and very many snapshots."""

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np

from beamkernels.beamforming.integers import IntegerBeamPowers
from beamkernels.beamforming.triangles import to_matrices
from beamkernels.factorisation import SIZE
from beamscope.base.iq import FULL_SCALE
from beamscope.beams import coarray
from beamscope.beams.das.lattice import LatticeDas
from beamscope.beams.das.steered import SteeredDas
from beamscope.frontend.calibration import calibration
from beamscope.frontend.iq import IntegerMeasure
from beamscope.frontend.statistics import CSM, Measures, Statistics

_LANES = 40  # snapshots that pass for bins in the float kernel: whole vectors, and no power of two
_BEAMS_ACROSS = 2  # in a beam's width, so that the powers between them follow
_BEAM_COUNTS = (64, 8192)


class IqLatticeDas(LatticeDas):
    """The transform's beam powers. On a line of up to 32 slots, the approximate side forms them in 16 bits."""

    @cached_property
    def weights(self) -> np.ndarray:
        """What `powers` is taken to come from, shaped (beams, antennas)."""
        beams, plan = self.beams, self.plan
        rows = coarray.assumed_matrix(beams.side, plan.settings.raw)[beams.rows]
        return coarray.beam_weights(beams.slots, rows) * plan.taper * np.sqrt(beams.scales)[:, None]

    def powers(self, statistics: Statistics) -> np.ndarray:
        return statistics.means[self.name][:, 0]

    def measures(self) -> Measures:
        if self.whitens or self.beams.side == "exact" or self.beams.slots.shape[1] > 1:
            return super().measures()
        return {self.name: IntegerMeasure(self.measure, self._of_integers)}

    def measure(self, snapshots: np.ndarray) -> np.ndarray:
        count, antennas, _ = snapshots.shape
        padded = np.pad(snapshots, ((0, -count % _LANES), (0, 0), (0, 0))) if count % _LANES else snapshots
        folded = np.ascontiguousarray(padded.reshape(-1, _LANES, antennas).mT)
        return self.beams.powers(folded).mean(axis=1, keepdims=True) * np.float32(len(padded) / count)

    def _of_integers(self, samples: np.ndarray) -> tuple[np.ndarray, float]:
        plan, slots = self.plan, self.beams.slots[:, 0]
        columns = self._columns(samples.shape[1])
        if plan.settings.swap_iq:
            samples = np.ascontiguousarray(samples[..., ::-1])
        if columns is not None:
            given, samples = samples, np.zeros((len(samples), SIZE, 2), np.int16)
            samples.view(np.int32)[:, slots] = given.view(np.int32)[:, columns]
        powers = self._kernel(samples) * self.beams.scales / (len(samples) * FULL_SCALE**2)
        return powers.astype(np.float32)[:, None], max(float(self._to_mean_power @ powers), 0)

    @cached_property
    def _to_mean_power(self) -> np.ndarray:
        """The antennas' mean power is the co-array's lag 0, so the samples need not be squared as well."""
        lag_zero = self.beams.fit(np.eye(len(self.beams.scales), dtype=np.float32))[0]
        return lag_zero * len(self.plan.kept) / np.mean(self.plan.taper**2)

    @cached_property
    def _columns(self) -> Callable[[int], np.ndarray | None]:
        """Each antenna's column among so many, or None if those are the transform's inputs as they stand."""
        plan, slots = self.plan, self.beams.slots[:, 0]

        def columns(width: int) -> np.ndarray | None:
            chosen = plan.array.columns(width)[plan.kept]
            return None if width == len(slots) == SIZE and np.array_equal(chosen, slots) else chosen

        return cache(columns)

    @cached_property
    def _kernel(self) -> IntegerBeamPowers:
        """The calibration is among its weights."""
        plan = self.plan
        given = calibration(plan.array, plan.kept, plan.steering.frequencies_hz)
        factors = np.ones(len(plan.kept)) if given is None else given[:, 0]
        weights = np.ones((len(self.beams.weights), SIZE), complex)  # an empty slot holds zeros
        weights[:, self.beams.slots[:, 0]] = self.beams.weights * factors
        return IntegerBeamPowers(weights)


class IqSteeredDas(SteeredDas):
    """Off a lattice, the CSM of the snapshots costs far less than steering each of them."""

    @cached_property
    def weights(self) -> np.ndarray:
        """Beams that cover all directions, shaped (beams, antennas)."""
        plan, axes = self.plan, self.plan.array.axes
        across = _BEAMS_ACROSS / plan.resolution
        count = {"line": 2 * across, "flat": np.pi * across**2, "solid": 4 * np.pi * across**2}[axes.kind]
        vectors = axes.spread_evenly(int(np.clip(count, *_BEAM_COUNTS)))
        return plan.steering.steering_vectors(vectors, self.rounded)[0].conj() * plan.taper / np.sqrt(len(plan.kept))

    def powers(self, statistics: Statistics) -> np.ndarray:
        return np.vecdot(self.weights, self.weights @ to_matrices(statistics.means[CSM], np.arange(1))[0]).real

    def measures(self) -> Measures:
        return self.measures_toward()
