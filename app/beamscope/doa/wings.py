"""Emission that is spread about a source, such as the Milky Way's or that of scatterers round a transmitter.

Directions that scatter about u with the deviation σ have the covariance of a wave from u, faded with the distance d
between two antennas by exp(−(k·σ·d)²/2). As in multi-scale CLEAN, a few widths add up to any other.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamscope.plan.plan import Plan

_WIDTHS = np.array([1, 2, 4])  # σ, in beam widths
_WIDEST = 0.5  # radians: more is like the antennas' own noise


def fadings(plan: Plan) -> np.ndarray:
    """Return each width's factors, shaped (widths, antennas, antennas). A small array has none."""
    positions_m, widths = plan.steering.positions_m, _WIDTHS * plan.resolution
    apart = plan.steering.wavenumbers[0] * np.linalg.norm(positions_m[:, None] - positions_m, axis=2)
    return np.exp(-(np.multiply.outer(widths[widths < _WIDEST], apart) ** 2) / 2)


@dataclass(frozen=True, eq=False)
class Wing:
    """It stays where its source was first found. Its `slopes` allow for its lying somewhat off."""

    source: int
    middle: np.ndarray
    covariance: np.ndarray  # between the antennas, for a mean square of 1
    weights: np.ndarray  # (beams, antennas)
    phase_slopes: np.ndarray  # j × each antenna's change of phase with each coordinate

    @cached_property
    def shape(self) -> np.ndarray:
        """The beams' powers."""
        return np.vecdot(self.weights, self.weights @ self.covariance).real

    @cached_property
    def slopes(self) -> np.ndarray:
        """Their derivatives by each coordinate."""
        return 2 * np.vecdot(self.weights, self.weights @ (self.phase_slopes[:, :, None] * self.covariance)).real
