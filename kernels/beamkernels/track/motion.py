"""A Kalman filter of nearly constant velocity (Bar-Shalom, Li and Kirubarajan, 2001).

On each axis the state is (place, velocity), and over a time T

    F = [[1, T], [0, 1]],   Q = q [[T³/3, T²/2], [T²/2, T]],   H = [1, 0].

The axes are alike, so they share one covariance P. Both noises grow with the angular speed ω. Whatever passes on a
straight line turns with an acceleration of 2 ω² tan θ, so q = wander + swerve · ω⁴. The estimator's average
smears it along its way, so R = σ² + (ω · onset)².
"""

from typing import Any

import numpy as np

from beamkernels.track.places import dot, keep_within_sphere
from beamkernels.track.tuning import MODEL, SOUNDS
from beamkernels.vector.jit import part

MOTION = np.dtype(
    [
        *((name, "f8", 3) for name in ("estimate", "predicted", "velocity")),
        *((name, "f8", 3) for name in ("covariance", "predicted_covariance")),  # P₀₀, P₀₁, P₁₁
        ("noise_variance", "f8"),  # σ²
        ("innovation_variance", "f8"),  # S = H P Hᵀ + R
        ("corrected_s", "f8"),
    ]
)
Motion = Any  # a record of that type


@part
def start(motion: Motion, place: np.ndarray, time_s: float, noise: float) -> None:
    motion.estimate = motion.predicted = place
    motion.velocity[0] = motion.velocity[1] = motion.velocity[2] = 0
    motion.noise_variance, motion.innovation_variance = noise * noise, 2 * noise * noise
    motion.covariance[0], motion.covariance[1], motion.covariance[2] = noise * noise, 0, MODEL.speed * MODEL.speed
    motion.predicted_covariance, motion.corrected_s = motion.covariance, time_s


@part
def predict(motion: Motion, time_s: float) -> None:
    """x ← F x and P ← F P Fᵀ + Q, from the last correction."""
    step_s = time_s - motion.corrected_s
    for axis in range(3):
        motion.predicted[axis] = motion.estimate[axis] + motion.velocity[axis] * step_s
    if step_s > SOUNDS.syllable_s:
        keep_within_sphere(motion.predicted)

    old, new, speed_squared = motion.covariance, motion.predicted_covariance, dot(motion.velocity, motion.velocity)
    q = (MODEL.wander + MODEL.swerve_s * speed_squared * speed_squared) * step_s
    new[0] = old[0] + (2 * old[1] + (old[2] + q / 3) * step_s) * step_s
    new[1] = old[1] + (old[2] + q / 2) * step_s
    new[2] = old[2] + q
    motion.innovation_variance = new[0] + motion.noise_variance + speed_squared * SOUNDS.onset_s * SOUNDS.onset_s


@part
def correct(motion: Motion, measured: np.ndarray, time_s: float) -> None:
    """K = P Hᵀ / S, then x ← x + K (z − H x) and P ← P − K H P."""
    old, new = motion.predicted_covariance, motion.covariance
    k0, k1 = old[0] / motion.innovation_variance, old[1] / motion.innovation_variance
    for axis in range(3):
        innovation = measured[axis] - motion.predicted[axis]
        motion.estimate[axis] = motion.predicted[axis] + k0 * innovation
        motion.velocity[axis] += k1 * innovation
    new[0], new[1], new[2] = old[0] - k0 * old[0], old[1] - k0 * old[1], old[2] - k1 * old[1]
    motion.corrected_s = time_s


@part
def coast(motion: Motion, time_s: float) -> None:
    """Take the prediction for the estimate."""
    motion.estimate, motion.covariance, motion.corrected_s = motion.predicted, motion.predicted_covariance, time_s
    keep_within_sphere(motion.estimate)
