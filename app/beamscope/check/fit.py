"""How well a description of the array explains the waves that were measured."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamscope.check.sources import nearest_leads_m
from beamscope.check.waves import CoherentCells, Wave
from beamscope.frontend.calibration import delays_s
from beamscope.geometry.array import Array

_SLACK_M = 0.006  # a lead that is off by this much costs nothing: positions measured with a ruler
_SLACK_SHARE = 0.005  # of the array's size, on top
_WITNESS = 0.82  # of the typical agreement; a wiring fault spoils none, but a second wave does
_ONE_LOSES = 0.6  # of its agreement, if one microphone is to contradict the array
_ALL_LOSE = 0.15  # the same for the mean of all
_CONFIRMING_FREEDOM = 3  # leads beyond those that a direction can always match
_PRECISION_M = 0.001  # a closer fit than this is luck


@dataclass(frozen=True, eq=False)
class Arrivals:
    """The waves, and where the array's microphones are found in them."""

    cells: CoherentCells
    waves: Sequence[Wave]
    microphones: np.ndarray  # those that are judged, from 0
    columns: np.ndarray  # the input's column for each row of a wave, rising
    channel_count: int

    def rows(self, array: Array) -> np.ndarray:
        return np.searchsorted(self.columns, array.columns(self.channel_count)[self.microphones])

    def hearing(self, array: Array) -> "Arrivals":
        """Keep to the microphones that hear the strongest wave."""
        heard = self.waves[0].heard[self.rows(array)]
        return replace(self, microphones=self.microphones[heard]) if heard.sum() >= 2 else self

    def leads_m(self, array: Array, wave: Wave) -> np.ndarray:
        """Return each microphone's lead, after the array's own corrections."""
        return wave.leads_m[self.rows(array)] - array.speed_of_sound * delays_s(array, self.microphones)

    def plane(self, array: Array, wave: Wave) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Fit a plane wave of any speed. Return its slowness as a share of sound's, the leads' rest, and the basis."""
        heard, leads_m = wave.heard[self.rows(array)], self.leads_m(array, wave)
        basis = np.c_[array.centred_m[self.microphones] @ array.axes.span.T, np.ones(len(leads_m))]
        solution = np.linalg.lstsq(basis[heard], leads_m[heard])[0]
        return solution[:-1], leads_m - basis @ solution, basis


@dataclass(frozen=True, eq=False)
class Fit:
    """An array against the waves, each from the place that suits it best, with the polarities that suit them all."""

    array: Array
    inverted: np.ndarray  # the microphones, from 0, that it had to negate
    score: float  # from 0 to 1, with the array's own polarities: the share of the waves' agreement that it keeps
    against: float  # the share of the waves that contradict it, even after negating
    confirmed: bool  # whether a wave fits it that had every chance not to
    cost: float  # the negative log-likelihood of the leads, in nats
    least_scatter_m: float  # the standard deviation of the leads' misses, less its own uncertainty
    modelled_m: np.ndarray  # (waves, microphones): the leads that it gives
    misses_m: np.ndarray  # the measured ones less those; 0 where a microphone does not hear the wave

    @classmethod
    def of(cls, array: Array, evidence: Arrivals, housed: bool = False) -> "Fit":
        waves, rows, positions_m = evidence.waves, evidence.rows(array), array.centred_m[evidence.microphones]
        heard = np.array([wave.heard[rows] for wave in waves])
        leads_m = np.array([evidence.leads_m(array, wave) for wave in waves])
        modelled_m = np.array(
            [nearest_leads_m(positions_m, *each, housed=housed) for each in zip(leads_m, heard, strict=True)]
        )
        misses_m = (leads_m - modelled_m) * heard
        slack_m = _SLACK_M + _SLACK_SHARE * np.ptp(positions_m, axis=0).max()
        curves = np.array([_near(wave, rows, misses, slack_m) for wave, misses in zip(waves, misses_m, strict=True)])
        curves *= (np.sign(array.signed_gains[evidence.microphones]) * heard)[..., None]
        possible = np.array([wave.agreement[rows] for wave in waves]) * heard
        typical = np.array([[wave.typical] for wave in waves])
        shares = np.array([wave.share for wave in waves]) / sum(wave.share for wave in waves)

        polarity, kept = np.ones(len(rows)), _kept(curves)
        contradicting = _contradicting(kept, possible, typical)
        if contradicting.any():
            polarity = _polarity(curves, shares)
            contradicting = _contradicting(_kept(curves * polarity[:, None]), possible, typical)
        freedom = np.maximum(heard.sum(axis=1) - 1 - len(array.axes.span), 0)
        return cls(
            array=array,
            inverted=evidence.microphones[polarity < 0],
            score=float(np.clip(shares @ (kept.sum(axis=1) / (possible.sum(axis=1) + 1e-9)), 0, 1)),
            against=float(shares @ contradicting),
            confirmed=bool((~contradicting & (freedom >= _CONFIRMING_FREEDOM)).any()),
            cost=float(freedom @ scatter_cost(np.mean(misses_m**2, axis=1))),
            least_scatter_m=float(np.sqrt((misses_m**2).sum()) / (np.sqrt(freedom.sum()) + 1)),
            modelled_m=modelled_m,
            misses_m=misses_m,
        )


def scatter_cost(mean_square_m2: np.ndarray) -> np.ndarray:
    """Return what each degree of freedom costs, in nats, if the leads scatter this much."""
    return 0.5 * np.log1p(mean_square_m2 / _PRECISION_M**2)


def _near(wave: Wave, rows: np.ndarray, misses_m: np.ndarray, slack_m: float) -> np.ndarray:
    """Return each microphone's correlation around its modelled lead, shaped (microphones, lags)."""
    leads_m = (wave.leads_m[rows] - misses_m)[:, None] + np.linspace(-slack_m, slack_m, 5)
    return wave.correlations[rows[:, None], np.rint(leads_m / wave.step_m).astype(int) % wave.correlations.shape[1]]


def _kept(curves: np.ndarray) -> np.ndarray:
    """Return the agreement that is left to each microphone in each wave. A wave's own sign means nothing."""
    return (curves * _sign(curves.sum(axis=(1, 2), keepdims=True))).max(axis=-1)


def _polarity(curves: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return −1 for the inverted microphones: the fewer, or of two halves that without the first microphone."""
    middles = curves[..., curves.shape[-1] // 2]
    polarity = _sign((shares * _sign(middles @ middles[0])) @ middles)
    return polarity * _sign(polarity.sum() + 0.5 * polarity[0])


def _contradicting(kept: np.ndarray, possible: np.ndarray, typical: np.ndarray) -> np.ndarray:
    lost = (possible - kept) * (possible > _WITNESS * typical)
    return (lost > _ONE_LOSES * possible).any(axis=1) | (lost.sum(axis=1) > _ALL_LOSE * possible.sum(axis=1))


def _sign(values: np.ndarray) -> np.ndarray:
    return np.where(values < 0, -1, 1)
