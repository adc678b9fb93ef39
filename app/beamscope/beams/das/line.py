"""An evenly spaced line's map, from moments of its lag sums.

A lag of n slots in bin number k adds a·cos(θ·q·u) + b·sin(θ·q·u), with q = n·k, toward the sine u. Within a stretch of
q, all these waves are mixes of a few fixed sequences V[q − its start]. So each stretch is summed into its moments,
Σ a·V and Σ b·V, and only those are steered: the idea of Greengard and Rokhlin's multipole method.
"""

import numpy as np

from beamkernels.beamforming.moments import MOMENTS, Moments, sum_moments
from beamkernels.vector.jit import FLOAT32, LANES, aligned_zeros, bound, constant
from beamscope.beams.das.series import LagMap
from beamscope.plan.plan import Plan

_STRETCH_RADIANS = 20.0  # of θ·q: so many moments hold a wave within 1e-5
_LONGEST_STRETCH = 1024  # keeps V in the cache
_FEWEST_LAGS = 12  # with fewer, their series cost less


class LineMap(LagMap):
    @staticmethod
    def suits(plan: Plan, lags_m: np.ndarray) -> bool:
        if plan.array.axes.kind != "line" or plan.lattice is None or len(lags_m) < _FEWEST_LAGS:
            return False
        slots, theta = _slots(plan, lags_m)
        is_even = np.allclose(slots, slots.round(), rtol=0, atol=1e-6)
        fits = max(2 * np.abs(slots).max(), MOMENTS) < _stretch(theta)
        return bool(is_even and fits and len(plan.grid.vectors) >= 2 * LANES and not plan.carrier_hz)

    def __init__(self, plan: Plan, lags_m: np.ndarray, bin_weights: np.ndarray) -> None:
        super().__init__(plan, lags_m, bin_weights)
        slots, theta = _slots(plan, lags_m)
        steps, length = np.abs(slots).round().astype(int), _stretch(theta)
        spacing = length - steps.max()  # bins go in pairs, and the second may lie beyond the stretch
        runs = []
        for lag, step in enumerate(steps):
            stretches, offsets = np.divmod(step * np.array(plan.bins)[::2], spacing)
            for stretch, first, pairs in zip(*np.unique(stretches, return_index=True, return_counts=True), strict=True):
                runs.append((lag, 2 * first, pairs, offsets[first], step, stretch))
        count = max(stretch for *_, stretch in runs) + 1

        waves = np.exp(1j * theta * np.outer(np.arange(length), np.linspace(0, 1, 4 * MOMENTS)))
        sequences = np.linalg.svd(np.hstack([waves.real, waves.imag]), full_matrices=False)[0][:, :MOMENTS]
        sines = plan.grid.vectors[len(plan.grid.vectors) // 2 :] @ plan.array.axes.span[0]  # the others mirror these
        mixes = sequences.T @ np.exp(1j * theta * np.outer(np.arange(length), sines))
        steering = (np.exp(1j * theta * spacing * np.arange(count)[:, None, None] * sines) * mixes).reshape(
            -1, len(sines)
        )
        tables = Moments(
            runs=np.array(runs),
            signs=np.sign(slots).astype(np.float32),
            weights=bin_weights,
            sequences=constant(sequences),
            steering=constant([steering.real, steering.imag]),
            weighted=aligned_zeros(2, len(bin_weights) + 1),
            moments=aligned_zeros(2, count * MOMENTS),
            parts=aligned_zeros(2, len(sines)),
        )
        self._size = len(plan.grid.vectors)
        self._sum = bound(sum_moments, tables, rest="f4[:, ::1], f4[::1]")

    def on_grid(self, sums: np.ndarray) -> np.ndarray:
        self._sum(sums, out := np.empty(self._size, FLOAT32))
        return out


def _slots(plan: Plan, lags_m: np.ndarray) -> tuple[np.ndarray, float]:
    """Return each lag's n, and θ."""
    assert plan.lattice
    spacing_m = abs(float(plan.lattice.basis_m[0] @ plan.array.axes.span[0]))
    return lags_m @ plan.array.axes.span[0] / spacing_m, 2 * np.pi * spacing_m * plan.bin_hz / plan.array.speed_of_sound


def _stretch(theta: float) -> int:
    return min(int(_STRETCH_RADIANS / theta), _LONGEST_STRETCH)
