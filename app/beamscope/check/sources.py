"""The place of a source that would give the measured leads, if the array were as described."""

import numpy as np

from beamscope.geometry.steering import wavefronts

_NEAREST_M = 0.12  # to the centre of a small array; a source may stand anywhere within a large one
_LARGE_RADIUS_M = 0.2
_STRETCH = (0.95, 1.1)  # of all leads: the speed of sound varies, and a board is in its way
_SCATTER_M = 0.015  # beyond this a lead is more likely wrong than imprecise
_CLOSE_M = 0.001  # positions are known no better
_FEWEST_ROUNDS, _ROUNDS = 4, 10
_GAIN = 0.97  # a round that lowers the cost by less ends the search
_NEARLY = 0.2  # but only below this cost: misses of about 7 mm
_SEARCHES = 6  # from the best starts, side by side
_NUDGE = 1e-5
_NUDGES = np.vstack([np.zeros(5), _NUDGE * np.eye(5)])
_LONGEST_STEP = 0.5

# A guess is a direction, and two angles whose sines give the distance and the stretch, and so keep them in bounds.
_STARTS = np.c_[
    np.random.default_rng(0).standard_normal((300, 3)),
    np.resize([1.3, 0.9, 0.5, 1.1, 0.0, -0.6], 300),
    np.full(300, -0.3),
]
_STARTS[:, :3] /= np.linalg.norm(_STARTS[:, :3], axis=1, keepdims=True)


def nearest_leads_m(
    centred_m: np.ndarray, leads_m: np.ndarray, heard: np.ndarray, *, housed: bool = False, any_order: bool = False
) -> np.ndarray:
    """Return the leads of the source, near or far, that come closest to those `heard`.

    This is a damped Gauss-Newton search with Cauchy's loss, so that a few wrong leads do not sway it.
    """
    if not heard.any():
        return leads_m
    positions_m, wanted_m = centred_m[heard], np.sort(leads_m[heard]) if any_order else leads_m[heard]
    radius_m = float(np.sqrt((centred_m**2).sum(axis=1).max()))

    def misses_m(guesses: np.ndarray) -> np.ndarray:
        modelled_m = _leads_m(guesses, positions_m, radius_m, housed)
        return wanted_m - (np.sort(modelled_m) if any_order else modelled_m)

    rough = np.abs(_less_median(misses_m(_STARTS))).sum(axis=1)
    guesses, least, best = _STARTS[np.argsort(rough)[:_SEARCHES]], np.inf, _STARTS[0]
    for turn in range(_ROUNDS):
        nudged = misses_m(guesses[:, None] + _NUDGES)
        misses, slopes = _less_median(nudged[:, 0]), (nudged[:, :1] - nudged[:, 1:]) / _NUDGE
        costs = np.log1p((misses / _SCATTER_M) ** 2).mean(axis=1)
        stalled = turn >= _FEWEST_ROUNDS and _GAIN * least < costs.min() < _NEARLY
        if costs.min() < least:
            least, best = costs.min(), guesses[costs.argmin()]
        if stalled or least < (_CLOSE_M / _SCATTER_M) ** 2:
            break
        weights = 1 / (1 + (misses / max(_SCATTER_M, 0.3 * radius_m / 2**turn)) ** 2)[:, None]
        weights /= weights.sum(axis=-1, keepdims=True)
        slopes -= (weights * slopes).sum(axis=-1, keepdims=True)  # the moment of arrival is free
        damping = 1e-4 * radius_m**2 + 0.5 * (weights[:, 0] * misses**2).sum(axis=1)[:, None, None]
        steps = np.linalg.solve(
            (weights * slopes) @ slopes.mT + damping * np.eye(5), (weights * slopes) @ misses[..., None]
        )
        guesses = guesses + steps[..., 0].clip(-_LONGEST_STEP, _LONGEST_STEP)
    misses = misses_m(best)
    return _leads_m(best, centred_m, radius_m, housed) + (misses - _less_median(misses))[0]


def _leads_m(guesses: np.ndarray, positions_m: np.ndarray, radius_m: float, housed: bool) -> np.ndarray:
    """Return r − |r·u − p| for each position p, in a form that stays finite as the distance r grows without end."""
    directions = guesses[..., :3] / np.sqrt((guesses[..., :3] ** 2).sum(axis=-1, keepdims=True))
    shares = (1 + np.sin(guesses[..., 3:])) / 2
    nearest = 0.01 if radius_m > _LARGE_RADIUS_M else _NEAREST_M / (_NEAREST_M + radius_m)
    curvatures = (1 / (nearest + (1 - nearest) * shares[..., :1]) - 1) / radius_m
    along_m = directions @ positions_m.T
    leads_m, _ = wavefronts(along_m, curvatures, positions_m)
    if housed:  # sound creeps around a sphere to the microphones behind it
        behind = np.clip(along_m / radius_m, -1, 0)
        leads_m += radius_m * (np.arcsin(behind) - behind)
    return leads_m * (_STRETCH[0] + (_STRETCH[1] - _STRETCH[0]) * shares[..., 1:])


def _less_median(values: np.ndarray) -> np.ndarray:
    ranked, count = np.sort(values), values.shape[-1]
    return values - (ranked[..., (count - 1) // 2, None] + ranked[..., count // 2, None]) / 2
