"""The point source, near or far, whose TDOAs come closest to the measured ones.

    d_m = s·(r − |r·u − p_m|) + d₀

has the direction u, the distance r, a stretch s and a free d₀. On a rigid sphere of radius a, sound creeps round to
a microphone that faces away by the angle φ beyond 90°, which adds a·(sin φ − φ): Woodworth's formula. The search is
Levenberg and Marquardt's, with Cauchy's loss, so that a few wrong TDOAs do not sway it.
"""

import numpy as np

from beamscope.check.tuning import GEOMETRY
from beamscope.geometry.steering import wavefronts

_SEARCHES, _ROUNDS, _NUDGE = 6, 10, 1e-5

# A guess is u, and two angles whose sines give r and s, and so keep them in bounds.
_STARTS = np.c_[
    np.random.default_rng(0).standard_normal((300, 3)),
    np.resize([1.3, 0.9, 0.5, 1.1, 0.0, -0.6], 300),
    np.full(300, -0.3),
]
_STARTS[:, :3] /= np.linalg.norm(_STARTS[:, :3], axis=1, keepdims=True)
_NUDGES = np.vstack([np.zeros(5), _NUDGE * np.eye(5)])


def closest_tdoas_m(
    centred_m: np.ndarray, tdoas_m: np.ndarray, heard: np.ndarray, *, housed: bool = False, any_order: bool = False
) -> np.ndarray:
    """Fit those that are `heard`, and return the model's for all of `centred_m`, shaped (microphones, 3)."""
    if not heard.any():
        return tdoas_m
    positions_m, wanted_m = centred_m[heard], np.sort(tdoas_m[heard]) if any_order else tdoas_m[heard]
    radius_m = float(np.linalg.norm(centred_m, axis=1).max())

    def residuals_m(guesses: np.ndarray) -> np.ndarray:
        modelled_m = _tdoas_m(guesses, positions_m, radius_m, housed)
        return wanted_m - (np.sort(modelled_m) if any_order else modelled_m)

    rough = np.abs(_less_median(residuals_m(_STARTS))).sum(axis=1)
    guesses = _STARTS[np.argsort(rough)[:_SEARCHES]]
    best, least = guesses[0], np.inf
    for turn in range(_ROUNDS):
        nudged = residuals_m(guesses[:, None] + _NUDGES)
        residuals = _less_median(nudged[:, 0])
        costs = np.log1p((residuals / GEOMETRY.outlier_m) ** 2).mean(axis=1)
        stalled = turn >= 4 and 0.97 * least < costs.min() < (GEOMETRY.slack_m / GEOMETRY.outlier_m) ** 2
        if costs.min() < least:
            best, least = guesses[costs.argmin()], costs.min()
        if stalled or least < (GEOMETRY.precision_m / GEOMETRY.outlier_m) ** 2:
            break
        jacobians = (nudged[:, :1] - nudged[:, 1:]) / _NUDGE
        scale_m = max(GEOMETRY.outlier_m, 0.3 * radius_m / 2**turn)  # wide at first, to find the right valley
        guesses = guesses + _steps(residuals, jacobians, scale_m, radius_m)
    return _tdoas_m(best, centred_m, radius_m, housed) + np.median(residuals_m(best))


def _steps(residuals: np.ndarray, jacobians: np.ndarray, scale_m: float, radius_m: float) -> np.ndarray:
    """Solve (JWJᵀ + λI)·step = JWe, for e shaped (searches, microphones) and J (searches, 5, microphones)."""
    weights = 1 / (1 + (residuals[:, None] / scale_m) ** 2)
    weights /= weights.sum(axis=-1, keepdims=True)
    jacobians = jacobians - (weights * jacobians).sum(axis=-1, keepdims=True)  # d₀ is free
    weighted = weights * jacobians
    damping = 1e-4 * radius_m**2 + 0.5 * weights @ residuals[..., None] ** 2
    steps = np.linalg.solve(weighted @ jacobians.mT + damping * np.eye(5), weighted @ residuals[..., None])
    return steps[..., 0].clip(-0.5, 0.5)


def _tdoas_m(guesses: np.ndarray, positions_m: np.ndarray, radius_m: float, housed: bool) -> np.ndarray:
    directions = guesses[..., :3] / np.sqrt((guesses[..., :3] ** 2).sum(axis=-1, keepdims=True))
    shares = (1 + np.sin(guesses[..., 3:])) / 2
    is_large = radius_m > 0.2  # then a source may stand anywhere within it
    nearest = 0.01 if is_large else GEOMETRY.nearest_m / (GEOMETRY.nearest_m + radius_m)
    remoteness = nearest + (1 - nearest) * shares[..., :1]  # r / (r + radius), which stays finite
    along_m = directions @ positions_m.T
    tdoas_m, _ = wavefronts(along_m, (1 / remoteness - 1) / radius_m, positions_m)
    if housed:
        behind = np.clip(along_m / radius_m, -1, 0)
        tdoas_m += radius_m * (np.arcsin(behind) - behind)
    least, most = GEOMETRY.stretch
    return tdoas_m * (least + (most - least) * shares[..., 1:])


def _less_median(values: np.ndarray) -> np.ndarray:
    ranked, count = np.sort(values), values.shape[-1]  # several times quicker than NumPy's median
    return values - (ranked[..., (count - 1) // 2, None] + ranked[..., count // 2, None]) / 2
