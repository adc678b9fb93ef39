"""Theoretical beam patterns, along cuts through the sphere of directions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from beamscope.geometry.array import Array

_STEP_DEG = 0.05


@dataclass(frozen=True, eq=False)
class Cut:
    """The directions in one plane: 0° is `front` and 90° is `side`. A `whole` cut goes all the way round."""

    name: str
    front: np.ndarray
    side: np.ndarray
    whole: bool = False

    @property
    def angles_deg(self) -> np.ndarray:
        if self.whole:
            return np.linspace(-180, 180, round(180 / _STEP_DEG), endpoint=False)
        return np.linspace(-90, 90, round(180 / _STEP_DEG) + 1)

    def responses(self, array: Array, frequency_hz: float, angles_deg: ArrayLike) -> np.ndarray:
        """Return plane waves' phases as unit complex numbers, shaped (angles, microphones)."""
        radians = np.radians(np.reshape(angles_deg, (-1, 1)))
        nearer_m = np.cos(radians) * (array.centred_m @ self.front) + np.sin(radians) * (array.centred_m @ self.side)
        return np.exp(2j * np.pi * frequency_hz / array.speed_of_sound * nearer_m)


def cut_toward(array: Array, side: np.ndarray) -> Cut:
    """Return the cut from a flat array's front toward a direction in its plane."""
    side = side / np.linalg.norm(side)
    nearest = int(np.abs(side).argmax())
    side = side * np.sign(side[nearest])
    if side[nearest] > 0.9999:
        return Cut(f"from the front toward +{'xyz'[nearest]}", array.axes.front, side)
    parts = ", ".join(f"{round(part, 2) + 0.0:g}" for part in side)
    return Cut(f"from the front toward ({parts})", array.axes.front, side)


def cuts_of(array: Array) -> list[Cut]:
    """Return the few cuts that characterise an array."""
    axes, (x, y, z) = array.axes, np.eye(3)
    if axes.kind == "line":
        return [Cut("from broadside", axes.front, axes.span[0])]
    if axes.kind == "solid":
        return [Cut("from +x toward +y", x, y, whole=True), Cut("from +x toward +z", x, z, whole=True)]
    level = x if abs(axes.front[0]) < 0.9 else y
    first = cut_toward(array, level - (level @ axes.front) * axes.front)
    second = cut_toward(array, np.cross(axes.front, first.side))
    return [first, second, Cut("around the array's plane", first.side, second.side, whole=True)]


def beam_pattern(array: Array, cut: Cut, frequency_hz: float, steered_deg: float = 0.0) -> np.ndarray:
    """Return a delay-and-sum beam's power at the cut's angles: one where it is steered."""
    weights = cut.responses(array, frequency_hz, steered_deg)[0].conj() / len(array)
    return np.abs(cut.responses(array, frequency_hz, cut.angles_deg) @ weights) ** 2


def beam_width_deg(array: Array, cut: Cut, frequency_hz: float) -> float | None:
    """Return the width at half power of the beam at the cut's 0°, or None if it never falls that far."""
    angles = np.geomspace(1e-3, 180 if cut.whole else 90, 300)
    weights = cut.responses(array, frequency_hz, 0)[0].conj() / len(array)
    width = 0.0
    for sign in (-1, 1):
        power = np.abs(cut.responses(array, frequency_hz, sign * angles) @ weights) ** 2
        first = int(np.argmax(power < 0.5))
        if not first:
            return None
        width += float(np.interp(0.5, power[[first, first - 1]], angles[[first, first - 1]]))
    return width
