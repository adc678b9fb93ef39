"""A whole recording's own spectra, without the room's reverberation.

Each bin's CSM is fitted by least squares with Σ_j p_j·a_j·a_jᴴ + n·I + d·Γ, where Γ is the diffuse field of
`diffuse`. Beyond `meter`'s equations that takes one more: the mean of probe beams that look all round. So it
too needs only beam powers.

A room's early reflections are not diffuse, and on a small array some fit a source that is silent in that band. The
probes show how well a source would fit where there is none. Sources that do not stand out from them are dropped from
a band, one at a time: backward elimination, with a threshold that follows the clutter as a CFAR detector's does.

Where waves are much longer than the array, all directions' weights round to the same ones, which tell no source from
another. So there rounded beams are oversteered, as if the waves were shorter. The equations hold for any weights.
"""

from collections.abc import Callable

import numpy as np

from beamscope.beams.spectrum import Toward
from beamscope.geometry.axes import sphere_points
from beamscope.geometry.distances import pair_distances
from beamscope.geometry.steering import phasors
from beamscope.levels.diffuse import diffuse_coherence
from beamscope.plan.plan import Plan

_PROBES = 64
_RIDGE = 1e-4  # where terms look alike, they share the bin
_SOURCE_RIDGE = 1e-5  # and a source gets more of it than the room
_POOLED_BINS = 15  # a reflection's phase turns within these, and a source's does not
_CLEAR = 5.0  # times the clutter: a source that scores more is heard
_OF_ITS_BEST = 0.25  # a source that is nowhere so clear keeps the bands in which it is clearest
_OF_THE_BEST = 0.5  # sources that score nearly alike all stay: the fit could not say which to drop
_LONE_BIN = 2.0  # a tone has no neighbours to agree with it, so it must score this much more
_LEAST_ROOM = 0.05  # of a bin's power: a tone that lies off the bin's middle looks this diffuse
_LEAST_SPREAD = 0.4  # rms radians over the array, for rounded weights to differ
_TINY = 1e-30


def probes() -> np.ndarray:
    """Return unit vectors all round, whatever the array tells apart."""
    return sphere_points(_PROBES)[:, [0, 2, 1]]


class RoomFit:
    """Terms and equations share one order: the places, the probes, the microphones' noise, and the diffuse field."""

    def __init__(self, plan: Plan, rounded: bool, vectors: np.ndarray, arrivals: tuple[np.ndarray, np.ndarray]) -> None:
        """`vectors` and `arrivals` are the places', followed by those of `probes()`."""
        self._vectors, self._count = vectors, len(vectors) - _PROBES
        self._probes = np.arange(self._count, len(vectors))
        self._terms = np.r_[: self._count, -2, -1]
        shortfalls = _LEAST_SPREAD * rounded / (plan.steering.wavenumbers * plan.spread_m + _TINY)
        self._oversteering = 2 ** np.ceil(np.log2(np.maximum(shortfalls, 1)))  # of each bin
        weights = self._steered(lambda looks: plan.steering.steering_vectors(looks, rounded))
        self._gains = self._equations(_beam_gains(plan, weights, *arrivals), _mean_gains(arrivals[1]))

    def spectra(self, by_bin: Toward, mean_powers: np.ndarray) -> np.ndarray:
        """Return each place's mean square in each bin, shaped (places, bins)."""
        shown = self._equations(self._steered(lambda looks: by_bin(looks).T)[..., None], mean_powers[:, None, None])
        scale = np.maximum(np.abs(shown).max(axis=1), _TINY)  # less a background, the mean itself can vanish
        shown = shown / scale[..., None]
        kept, clear = np.ones((len(scale), len(self._terms)), bool), None
        while True:
            powers, scores, probe_scores = self._solve(shown, kept)
            room = _pooled(powers[:, -2:].sum(axis=1, keepdims=True)).clip(0, 1)  # without one, nothing is dropped
            clutter = room * _pooled(probe_scores).max(axis=1, keepdims=True).clip(_TINY) + _TINY
            own = scores[:, : self._count]
            pooled = _pooled(own)
            if clear is None:
                clear = np.clip(_OF_ITS_BEST * (pooled / clutter).max(axis=0), 0, _CLEAR)
            least = np.minimum(clear * clutter, _OF_THE_BEST * pooled.max(axis=1, keepdims=True))
            least_alone = _LONE_BIN * np.maximum(least, clear * room * probe_scores.max(axis=1, keepdims=True))
            margins = scores.copy()  # no power may be negative
            margins[:, : self._count] = np.minimum(own, np.maximum(pooled - least, own - least_alone))
            margins[:, -1] = np.where(powers[:, -1] < _LEAST_ROOM, -np.abs(scores[:, -1]), scores[:, -1])
            margins[~kept] = np.inf
            if not len(bins := np.flatnonzero(margins.min(axis=1) < 0)):
                return np.ascontiguousarray((powers[:, : self._count] * scale).T, np.float32)
            kept[bins, margins[bins].argmin(axis=1)] = False

    def _steered(self, toward: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Return what a function of the beams' vectors gives in each bin, its first axis."""
        factors = np.unique(self._oversteering)[::-1]
        return np.concatenate([toward(self._vectors * each)[self._oversteering == each] for each in factors])

    def _equations(self, of_beams: np.ndarray, of_mean: np.ndarray) -> np.ndarray:
        """To rows for each beam, shaped (bins, beams, columns), add the microphones' mean and the probes'."""
        of_probes = of_beams[:, self._probes].mean(axis=1, keepdims=True, dtype=float)
        return np.concatenate([of_beams, np.broadcast_to(of_mean, of_probes.shape), of_probes], axis=1)

    def _solve(self, shown: np.ndarray, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the terms' powers, their scores, and those that the probes would have as one more term.

        A score is the root of the misfit that its term removes, with the sign of its power.
        """
        gains, terms, probes = self._gains, self._terms, self._probes
        both, identity = kept[:, :, None] & kept[:, None], np.eye(len(terms))
        ridge = np.diag(np.where(terms < 0, _RIDGE, _SOURCE_RIDGE))
        inverse = np.linalg.inv(np.where(both, gains[:, terms[:, None], terms], identity) + ridge) * both
        powers, leaks = inverse @ shown[:, terms], gains[:, probes[:, None], terms]
        rest = shown[:, probes] - leaks @ powers
        novelty = gains[:, probes, probes] - ((leaks @ inverse) * gains[:, terms, probes[:, None]]).sum(axis=2)
        scores = powers[..., 0] / np.sqrt(np.abs(inverse.diagonal(axis1=1, axis2=2)) + _TINY)
        return powers[..., 0], scores, rest[..., 0] / np.sqrt(np.abs(novelty) + _RIDGE)


def _beam_gains(plan: Plan, responses: np.ndarray, paths_m: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
    """Return how much of each term's power each beam shows, shaped (bins, beams, terms)."""
    steering, gains = plan.steering, []
    shares = (plan.taper / np.sqrt(len(plan.kept))).astype(np.float32)
    apart_m = pair_distances(steering.positions_m).astype(np.float32)
    all_weights = responses.conj() * shares
    for weights, wavenumber in zip(all_weights, steering.wavenumbers.tolist(), strict=True):
        waves = phasors(wavenumber * paths_m) * amplitudes.astype(np.float32)
        noise = (np.abs(weights) ** 2).sum(axis=1)
        diffuse = (weights @ diffuse_coherence(apart_m, wavenumber / (2 * np.pi)) * weights.conj()).real.sum(axis=1)
        gains.append(np.column_stack([np.abs(weights @ waves.T) ** 2, noise, diffuse]))
    return np.array(gains)


def _mean_gains(amplitudes: np.ndarray) -> np.ndarray:
    return np.r_[(amplitudes**2).mean(axis=1), 1, 1]


def _pooled(values: np.ndarray) -> np.ndarray:
    """Return the running mean over bins, the first axis."""
    padded = np.pad(values, [(_POOLED_BINS // 2,) * 2, (0, 0)], "symmetric")
    return np.lib.stride_tricks.sliding_window_view(padded, _POOLED_BINS, axis=0).mean(axis=-1)
