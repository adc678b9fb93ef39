"""Where a source is and how it moves, in plain floats: a tracker's sums are too small to pay for a NumPy call."""

import math
from collections.abc import Sequence

from beamscope.geometry.array import Array

Place = tuple[float, float, float]  # a distance between two is about their angle in radians, as the array can tell it

_NOISE = math.radians(3)  # of one measured direction
_SPEED = math.radians(25)  # per second, of a source not yet known
_WANDER = math.radians(4) ** 2  # how fast the speed's variance grows, per second

# Below these elevations a flat array tells little but the azimuth. On a table, the ceiling's echo also pulls it up.
_TABLE_VAGUE_DEG, _FLAT_VAGUE_DEG = 60.0, 35.0
_HEIGHT_WEIGHT = 0.25


class Places:
    """Turns unit vectors into places. One talker whose elevation is uncertain then stays in one place."""

    def __init__(self, array: Array) -> None:
        self._flat, self.on_a_table = array.axes.kind == "flat", array.best_view == "top"
        self._rows = [*array.axes.span.tolist(), array.axes.front.tolist()]
        self._vague_beyond = math.cos(math.radians(_TABLE_VAGUE_DEG if self.on_a_table else _FLAT_VAGUE_DEG))

    def __call__(self, vector: Sequence[float]) -> Place:
        x, y, z = vector
        if not self._flat:
            return x, y, z
        (ax, ay, az), (bx, by, bz), (cx, cy, cz) = self._rows
        a, b = ax * x + ay * y + az * z, bx * x + by * y + bz * z
        radius = max(math.hypot(a, b), self._vague_beyond)
        return a / radius, b / radius, _HEIGHT_WEIGHT * abs(cx * x + cy * y + cz * z)


class Motion:
    """A Kalman filter of constant velocity. The three axes are alike, so they share one 2 × 2 covariance."""

    def __init__(self, place: Place, time_s: float) -> None:
        self.place = self._corrected = place
        self.velocity: Place = (0.0, 0.0, 0.0)
        self.variances = self._corrected_variances = (_NOISE**2, 0.0, _SPEED**2)  # of place, both, and velocity
        self._corrected_s = time_s

    def predict(self, time_s: float, moving_until_s: float) -> None:
        (x, y, z), (u, v, w), (place, both, speed) = self._corrected, self.velocity, self._corrected_variances
        passed, moved = time_s - self._corrected_s, min(time_s, moving_until_s) - self._corrected_s
        wander = _WANDER * passed
        reach = max(math.hypot(x, y, z), 1.0)
        x, y, z = x + u * moved, y + v * moved, z + w * moved
        if (beyond := math.hypot(x, y, z) / reach) > 1:  # it goes round the array, not off along the tangent
            x, y, z = x / beyond, y / beyond, z / beyond
        self.place = x, y, z
        self.variances = (
            place + (2 * both + speed * moved) * moved + wander * passed * passed / 3,
            both + speed * moved + wander * passed / 2,
            speed + wander,
        )

    def correct(self, measured: Place, time_s: float) -> None:
        (x, y, z), (u, v, w), (place, both, speed) = self.place, self.velocity, self.variances
        dx, dy, dz = measured[0] - x, measured[1] - y, measured[2] - z
        gain, speed_gain = place / (place + _NOISE**2), both / (place + _NOISE**2)
        self.place = self._corrected = x + gain * dx, y + gain * dy, z + gain * dz
        self.velocity = u + speed_gain * dx, v + speed_gain * dy, w + speed_gain * dz
        self._corrected_variances = place - gain * place, both - gain * both, speed - speed_gain * both
        self._corrected_s = time_s
