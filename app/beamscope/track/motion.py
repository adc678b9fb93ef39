"""Where a source is and how it moves, in plain floats: a tracker's sums are too small to pay for a NumPy call."""

import math
from collections.abc import Sequence

from beamscope.geometry.array import Array
from beamscope.track.tuning import MODEL, SOUNDS

Place = tuple[float, float, float]  # a distance between two is about their angle in radians, as the array can tell it

# Below these elevations a flat array tells little but the azimuth. On a table, the ceiling's echo also pulls it up.
_TABLE_VAGUE_DEG, _FLAT_VAGUE_DEG = 60.0, 35.0
_HEIGHT_WEIGHT = 0.25
_SMEAR_S2 = SOUNDS.onset_s**2


class Places:
    """Turns unit vectors into places. One talker whose elevation is uncertain then stays in one place."""

    def __init__(self, array: Array) -> None:
        self._flat, self.on_a_table = array.axes.kind == "flat", array.best_view == "top" and array.wave == "sound"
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
    """A Kalman filter of nearly constant velocity (Bar-Shalom, Li and Kirubarajan, 2001).

    On each axis the state is (place, velocity), and over a time T

        F = [[1, T], [0, 1]],   Q = q [[T³/3, T²/2], [T²/2, T]],   H = [1, 0].

    The axes are alike, so they share one covariance P. Both noises grow with the angular speed ω. Whatever passes on a
    straight line turns with an acceleration of 2 ω² tan θ, so q = wander + swerve · ω⁴. The estimator's average
    smears it along its way, so R = σ² + (ω · onset)².
    """

    def __init__(self, place: Place, time_s: float, noise_variance: float) -> None:
        self.estimate = self.predicted = place
        self.velocity: Place = (0.0, 0.0, 0.0)
        self.innovation_variance = 2 * noise_variance  # S = H P Hᵀ + R
        self._noise_variance = noise_variance
        self._covariance = self._predicted_covariance = (noise_variance, 0.0, MODEL.speed**2)  # P₀₀, P₀₁, P₁₁
        self._corrected_s = time_s

    def predict(self, time_s: float) -> None:
        """x ← F x and P ← F P Fᵀ + Q, from the last correction."""
        x, y, z = self.estimate
        u, v, w = self.velocity
        step_s = time_s - self._corrected_s
        self.predicted = x + u * step_s, y + v * step_s, z + w * step_s
        if step_s > SOUNDS.syllable_s:
            self.predicted = _within_sphere(self.predicted)

        p00, p01, p11 = self._covariance
        speed_squared = u * u + v * v + w * w
        q = (MODEL.wander + MODEL.swerve_s * speed_squared * speed_squared) * step_s
        p00 += (2 * p01 + (p11 + q / 3) * step_s) * step_s
        p01 += (p11 + q / 2) * step_s
        self._predicted_covariance = p00, p01, p11 + q
        self.innovation_variance = p00 + self._noise_variance + speed_squared * _SMEAR_S2

    def correct(self, measured: Place, time_s: float) -> None:
        """K = P Hᵀ / S, then x ← x + K (z − H x) and P ← P − K H P."""
        x, y, z = self.predicted
        u, v, w = self.velocity
        dx, dy, dz = measured[0] - x, measured[1] - y, measured[2] - z
        p00, p01, p11 = self._predicted_covariance
        k0, k1 = p00 / self.innovation_variance, p01 / self.innovation_variance
        self.estimate = x + k0 * dx, y + k0 * dy, z + k0 * dz
        self.velocity = u + k1 * dx, v + k1 * dy, w + k1 * dz
        self._covariance = p00 - k0 * p00, p01 - k0 * p01, p11 - k1 * p01
        self._corrected_s = time_s

    def coast(self, time_s: float) -> None:
        """Take the prediction for the estimate."""
        self.estimate, self._covariance = _within_sphere(self.predicted), self._predicted_covariance
        self._corrected_s = time_s

    def confine(self, centre: Place, radius: float) -> None:
        """Move the estimate to the nearest place within `radius` of `centre`."""
        kept = radius / max(math.dist(self.estimate, centre), radius)
        x, y, z = (middle + kept * (own - middle) for own, middle in zip(self.estimate, centre, strict=True))
        self.estimate = x, y, z


def _within_sphere(place: Place) -> Place:
    """A source that coasts goes round the array, not off along the tangent."""
    radius = max(math.hypot(*place), 1.0)
    return place[0] / radius, place[1] / radius, place[2] / radius
