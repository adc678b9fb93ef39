"""How well a description of the array explains the waves that were measured.

Each microphone's GCC is read at the TDOA that the geometry gives it. A wave contradicts the array if that loses much of
the GCC's peak. Echoes and noise lower the peaks themselves, so they alone contradict nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from beamscope.base.units import decibels
from beamscope.check.tdoa import TdoaEstimator, Wave
from beamscope.check.tuning import GEOMETRY, PROOF, TINY
from beamscope.check.wavefront import closest_tdoas_m
from beamscope.frontend.calibration import delays_s
from beamscope.geometry.array import Array
from beamscope.geometry.limits import aperture_m


class PlaneWave(NamedTuple):
    """The least-squares fit of a plane wave of any speed."""

    slowness: np.ndarray  # along the array's axes, as a share of sound's
    residuals_m: np.ndarray
    basis: np.ndarray  # (microphones, axes + 1)


@dataclass(frozen=True, eq=False)
class Arrivals:
    """The waves, strongest first, at the microphones that are judged. Results have a value for each of those."""

    estimator: TdoaEstimator
    waves: Sequence[Wave]
    microphones: np.ndarray
    alive: np.ndarray  # whether each channel has a signal at all

    def channels(self, array: Array) -> np.ndarray:
        return array.columns(len(self.alive))[self.microphones]

    def hearing(self, array: Array) -> "Arrivals":
        """Keep to the microphones that hear the strongest wave, and the waves that those hear."""
        kept = replace(self, microphones=self.microphones[self.waves[0].heard[self.channels(array)]])
        return replace(kept, waves=kept.heard_waves(array))

    def heard_waves(self, array: Array) -> list[Wave]:
        return [wave for wave in self.waves if wave.heard[self.channels(array)].sum() >= 2]

    def tdoas_m(self, array: Array, wave: Wave) -> np.ndarray:
        """Apply the array's own delays."""
        return wave.tdoas_m[self.channels(array)] - array.speed_of_sound * delays_s(array, self.microphones)

    def plane(self, array: Array, wave: Wave) -> PlaneWave:
        heard, tdoas_m = wave.heard[self.channels(array)], self.tdoas_m(array, wave)
        basis = np.c_[array.centred_m[self.microphones] @ array.axes.span.T, np.ones(len(tdoas_m))]
        solution = np.linalg.lstsq(basis[heard], tdoas_m[heard])[0]
        return PlaneWave(solution[:-1], tdoas_m - basis @ solution, basis)

    def with_shadow(self, array: Array, wave: Wave) -> Wave:
        """Excuse those that face away and hear it badly, if its level falls on its way across a solid array.

        Behind a body, or behind a directional capsule, the direct sound is faint and comes by several paths, while
        echoes come freely. So a healthy microphone there may have a low peak, or an echo's TDOA.
        """
        channels, tdoas_m = self.channels(array), self.tdoas_m(array, wave)
        heard, gains_db = wave.heard[channels], decibels(array.signed_gains[self.microphones] ** 2)
        levels_db = (self.estimator.levels_db(wave)[channels] + gains_db)[heard]
        if array.axes.kind != "solid" or heard.sum() < 2:
            return wave
        modelled_m = closest_tdoas_m(array.centred_m[self.microphones], tdoas_m, heard)
        facing = (modelled_m - modelled_m.mean()) / (np.ptp(modelled_m) + TINY)
        fall_db = np.linalg.lstsq(np.c_[facing, np.ones(len(facing))][heard], levels_db)[0][0]
        weak = wave.peaks[channels] < PROOF.witness * wave.median_peak
        astray = np.abs(tdoas_m - modelled_m) > GEOMETRY.outlier_m
        shadowed = channels[(facing < 0) & (weak | astray)]
        return replace(wave, shadowed=tuple(shadowed)) if fall_db > GEOMETRY.shadow_db else wave


@dataclass(frozen=True, eq=False)
class Fit:
    """An array against the waves, each from the place that suits it best, with the polarities that suit them all."""

    inverted: np.ndarray  # the microphones that it had to negate
    score: float  # from 0 to 1, with the array's own polarities: the share of the GCCs' peaks that it keeps
    against: float  # the share of the waves that contradict it, even after negating
    confirmed: bool  # whether a wave fits it that had every chance not to
    cost: float  # the negative log-likelihood of the TDOAs, in nats
    least_scatter_m: float  # the residuals' standard deviation, less its own uncertainty
    residuals_m: np.ndarray  # (waves, microphones): the TDOAs less the model's; 0 where a wave is not heard

    @classmethod
    def of(cls, array: Array, arrivals: Arrivals, housed: bool = False) -> "Fit":
        waves, channels, positions_m = arrivals.waves, arrivals.channels(array), array.centred_m[arrivals.microphones]
        heard = np.array([wave.heard[channels] for wave in waves])
        tdoas_m = np.array([arrivals.tdoas_m(array, wave) for wave in waves])
        modelled_m = np.array(
            [closest_tdoas_m(positions_m, *each, housed=housed) for each in zip(tdoas_m, heard, strict=True)]
        )
        residuals_m = (tdoas_m - modelled_m) * heard
        tolerance_m = slack_m(array)
        gcc = np.array([_around(wave, channels, residuals_m[index], tolerance_m) for index, wave in enumerate(waves)])
        gcc *= (np.sign(array.signed_gains[arrivals.microphones]) * heard)[..., None]
        peaks = np.array([wave.peaks[channels] for wave in waves]) * heard
        witnesses = peaks > PROOF.witness * np.array([[wave.median_peak] for wave in waves])
        shares = np.array([wave.share for wave in waves]) / sum(wave.share for wave in waves)

        polarity, kept = np.ones(len(channels)), _kept(gcc)
        contradicting = _contradicting(kept, peaks, witnesses)
        if contradicting.any():
            polarity = _polarity(gcc, peaks, shares)
            contradicting = _contradicting(_kept(gcc * polarity[:, None]), peaks, witnesses)
        freedom = np.maximum(heard.sum(axis=1) - 1 - len(array.axes.span), 0)
        return cls(
            inverted=arrivals.microphones[polarity < 0],
            score=float(np.clip(shares @ (kept.sum(axis=1) / (peaks.sum(axis=1) + TINY)), 0, 1)),
            against=float(shares @ contradicting),
            confirmed=bool((~contradicting & (freedom >= PROOF.freedom)).any()),
            cost=float(freedom @ scatter_cost(np.mean(residuals_m**2, axis=1))),
            least_scatter_m=float(np.linalg.norm(residuals_m) / (np.sqrt(freedom.sum()) + 1)),
            residuals_m=residuals_m,
        )


def slack_m(array: Array) -> float:
    """Return the error of a TDOA that costs nothing."""
    return GEOMETRY.slack_m + GEOMETRY.slack_share * aperture_m(array)


def scatter_cost(mean_square_m2: np.ndarray) -> np.ndarray:
    """Return what each degree of freedom costs, in nats, if the TDOAs scatter this much."""
    return 0.5 * np.log1p(mean_square_m2 / GEOMETRY.precision_m**2)


def _around(wave: Wave, channels: np.ndarray, residuals_m: np.ndarray, reach_m: float) -> np.ndarray:
    """Return each microphone's GCC around its modelled TDOA, shaped (microphones, lags)."""
    tdoas_m = (wave.tdoas_m[channels] - residuals_m)[:, None] + np.linspace(-reach_m, reach_m, 5)
    lags = np.rint(tdoas_m / wave.step_m).astype(int)
    return wave.gcc[channels[:, None], lags % wave.gcc.shape[1]]


def _kept(gcc: np.ndarray) -> np.ndarray:
    """Turn (waves, microphones, lags) into the peak that each microphone keeps. A wave's own sign means nothing."""
    return (gcc * _sign(gcc.sum(axis=(1, 2), keepdims=True))).max(axis=-1)


def _polarity(gcc: np.ndarray, peaks: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return −1 for the inverted microphones: the fewer, or of two halves that without the first microphone.

    One whose GCC is near 0 there has followed an echo, and its sign is chance.
    """
    middles = gcc[..., gcc.shape[-1] // 2]
    votes = (shares * _sign(middles @ middles[0])) @ middles
    signs = np.sign(votes) * (np.abs(votes) > (1 - PROOF.one_loses) * (shares @ peaks))
    return _sign(signs * _sign(signs.sum() + 0.5 * signs[0]))


def _contradicting(kept: np.ndarray, peaks: np.ndarray, witnesses: np.ndarray) -> np.ndarray:
    lost = (peaks - kept) * witnesses
    return (lost > PROOF.one_loses * peaks).any(axis=1) | (lost.sum(axis=1) > PROOF.all_lose * peaks.sum(axis=1))


def _sign(values: np.ndarray) -> np.ndarray:
    return np.where(values < 0, -1, 1)
