"""Fitting far, uncorrelated sources and the noise to the powers of beams whose weights are known.

    p_k = Σ_j q_j·|w_k·a(u_j)|² + n·|w_k|²

w_k are beam k's weights, a(u) is a wave from u, q_j a source's mean square, and n each antenna's own noise. A mean of
N snapshots errs by p_k/√N, so the fit is least squares weighted by 1/p_k. Sources are added one at a time, for as long
as the next one stands out from those errors. The beams' side lobes are part of the model, and so hide nothing.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtrtri

from beamscope.geometry.steering import Steering
from beamscope.plan.plan import Plan


class _Tuning(NamedTuple):
    deviations: float = 4.7  # noise alone exceeds them in about one of a million looks
    most_snapshots: float = 2500  # beyond, the noise's unevenness matters more than chance does
    unevenness: float = 0.003  # the variance that is allowed for in each receiver's complex gain
    mismatch: float = 0.06  # ÷ antennas: the false source that errors of 0.5 dB and 3° make of a true one of 1
    most_sources: int = 8  # unless their number is given
    apart: float = 0.8  # beam widths: closer sources are taken for one that moved, unless their number is given
    farthest_joined: float = 0.1  # radians, however wide the beams are
    loading: float = 0.01  # of the beams' variances, since their covariance is singular and only a model
    steps: int = 12
    settled: float = 0.05  # the mean square of a step that ends the fit, in standard deviations


_TUNING = _Tuning()
_AHEAD = 0.002  # of directions that look alike, the one nearest to straight ahead is taken
_LARGEST_TABLE, _SHORTLIST = 2**19, 32
_MOST_WHITENED = 256  # beams
_ROUNDING = 1e-5  # of the strongest beam: 16-bit arithmetic leaves about so much in the others


@dataclass(frozen=True)
class Model:
    points: np.ndarray  # (sources, 1 to 3): direction cosines along the array's axes
    powers: np.ndarray  # (sources + 1,): each source's mean square, and then the noise's


class PowerFit:
    def __init__(self, plan: Plan, weights: np.ndarray) -> None:
        """`weights` is (beams, antennas)."""
        self._steering: Steering = plan.steering
        self._axes, self._weights = plan.array.axes, weights.astype(complex)
        self._conjugates = self._weights.conj().T
        self._noise = np.vecdot(weights, weights).real
        self._slopes = 1j * plan.steering.wavenumbers[0] * self._axes.span @ plan.steering.positions_m.T
        self._longest_step = plan.resolution / 3
        self._apart = min(_TUNING.apart * plan.resolution, _TUNING.farthest_joined)
        self._candidates = plan.grid.vectors @ self._axes.span.T
        self._candidate_waves = waves = self._waves(self._candidates)
        is_small = len(waves) * len(weights) <= _LARGEST_TABLE
        self._candidate_shapes = np.abs(waves @ self._weights.T) ** 2 if is_small else None

    def __call__(self, beams: np.ndarray, snapshots: float, count: int | None) -> np.ndarray:
        """Fit `count` sources, or as many as there are, to the beams' mean powers. Return their `points`."""
        model = Model(self._candidates[:0], np.array([np.mean(beams / self._noise)]))
        antennas, snapshots = self._weights.shape[1], min(snapshots, _TUNING.most_snapshots)
        while len(model.points) < (count or min(_TUNING.most_sources, antennas - 1)):
            point, power, deviations = self._next_source(model, beams, snapshots)
            faintest = _TUNING.mismatch / antennas * model.powers[:-1].max(initial=0)
            if power <= 0 or (not count and (deviations < _TUNING.deviations or power < faintest)):
                break
            model = Model(np.vstack([model.points, point]), np.insert(model.powers, -1, power))
            model = self._refined(model, beams, snapshots)
        return model.points if count else self._distinct(model)

    def as_noise(self, beams: np.ndarray) -> np.ndarray:
        """Return the beams' powers in the least white noise that reaches these."""
        return self._noise * (beams / self._noise).max()

    def vectors(self, points: np.ndarray) -> np.ndarray:
        heights = np.sqrt(np.maximum(1 - np.vecdot(points, points), 0)) * (self._axes.kind != "solid")
        vectors = points @ self._axes.span + heights[:, None] * self._axes.front
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

    def _distinct(self, model: Model) -> np.ndarray:
        """Join each source to a stronger one beside it, and drop those that later ones have made needless."""
        groups: list[list[int]] = []
        points, powers = model.points, model.powers[:-1]
        for index in np.argsort(-powers):
            beside = (
                each for each in groups if np.linalg.norm(points[each] - points[index], axis=1).min() < self._apart
            )
            if group := next(beside, None):
                group.append(index)
            elif powers[index] > _TUNING.mismatch / 2 / self._weights.shape[1] * powers.max():
                groups.append([index])
        centres = [np.average(points[group], axis=0, weights=powers[group]) for group in groups]
        return np.reshape(centres, (-1, points.shape[1]))

    def _waves(self, points: np.ndarray) -> np.ndarray:
        if self._steering.focus_m is None:
            return np.exp(points @ self._slopes)
        return np.exp(1j * self._steering.wavenumbers[0] * self._steering.path_differences_m(self.vectors(points)))

    def _linearised(self, model: Model, beams: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the size of each beam's errors, and in those units the misfit and its derivatives.

        The derivatives are by each power, and then by each coordinate of each source.
        """
        waves = self._waves(model.points)
        responses = waves @ self._weights.T
        shapes = np.vstack([responses.real**2 + responses.imag**2, self._noise])
        turned = (waves[:, None] * self._slopes) @ self._weights.T
        slopes = 2 * model.powers[:-1, None, None] * (turned * responses.conj()[:, None]).real
        expected = model.powers @ shapes
        sizes = expected + _ROUNDING * beams.max()
        return sizes, (beams - expected) / sizes, np.vstack([shapes, slopes.reshape(-1, len(beams))]) / sizes

    def _next_source(self, model: Model, beams: np.ndarray, snapshots: float) -> tuple[np.ndarray, float, float]:
        """Return the direction that would explain most, its power, and by how many deviations that is above zero."""
        sizes, misfit, derivatives = self._linearised(model, beams)
        points, shapes = self._shortlist(misfit, sizes)
        shapes = shapes / sizes
        if (whitening := self._whitening(model, sizes, snapshots)) is not None:
            shapes, misfit, derivatives = (each @ whitening.T for each in (shapes, misfit, derivatives))
        shapes -= _solved(derivatives, shapes) @ derivatives  # leaves the part that the other unknowns cannot mimic
        matches, energies = shapes @ misfit, np.vecdot(shapes, shapes) + 1e-30
        best = (matches / np.sqrt(energies) * (1 - _AHEAD * np.vecdot(points, points))).argmax()
        factors = shapes[best] if whitening is None else shapes[best] @ whitening
        by_chance, by_mismatch = self._variances(model, self._form(factors / sizes))
        rise, looks = max(matches[best], 0) / math.sqrt(by_chance), 1 / (1 / snapshots + by_mismatch / by_chance)
        deviations = math.sqrt(2 * looks * max(rise - math.log1p(rise), 0))  # a power is gamma-distributed
        return points[best], matches[best] / energies[best], deviations

    def _whitening(self, model: Model, sizes: np.ndarray, snapshots: float) -> np.ndarray | None:
        """Return the matrix that makes the beams' errors independent, unless there are too many beams.

        A strong source's side lobes rise and fall together, so a weak source shows even within one of them.
        """
        if len(sizes) > _MOST_WHITENED or not len(model.points):
            return None
        waves, weights = self._waves(model.points), self._weights / np.sqrt(sizes)[:, None]
        signals = weights @ (waves.T * model.powers[:-1]) @ waves.conj()
        by_gain = (signals * weights.conj()).view(float)
        covariance = np.abs((signals + model.powers[-1] * weights) @ weights.conj().T) ** 2
        covariance += 2 * snapshots * _TUNING.unevenness * by_gain @ by_gain.T
        covariance.flat[:: len(sizes) + 1] += _TUNING.loading
        return dtrtri(np.linalg.cholesky(covariance), lower=True)[0]

    def _variances(self, model: Model, form: np.ndarray) -> tuple[float, float]:
        """Return those of a sum of beam powers, tr(G·R): in one snapshot, and from the receivers' differences.

        Neighbouring beams share their errors, which these take into account.
        """
        waves = self._waves(model.points)
        signals = form @ (waves.T * model.powers[:-1]) @ waves.conj()
        product = signals + model.powers[-1] * form
        return (product * product.T).sum().real + 1e-30, 2 * _TUNING.unevenness * (abs(signals.diagonal()) ** 2).sum()

    def _shortlist(self, misfit: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return candidates and their beam powers: all, or if that is too many, those where most power is left."""
        if self._candidate_shapes is not None:
            return self._candidates, self._candidate_shapes
        waves = self._candidate_waves
        excess, usual = (np.vecdot(waves, waves @ self._form(each / sizes).T).real for each in (misfit, 1.0))
        best = np.argsort(-excess / usual)[:_SHORTLIST]
        return self._candidates[best], np.abs(waves[best] @ self._weights.T) ** 2

    def _form(self, factors: np.ndarray) -> np.ndarray:
        """Return G, for which aᴴ·G·a = Σ_k factor_k·|w_k·a|²."""
        return (self._conjugates * factors) @ self._weights

    def _refined(self, model: Model, beams: np.ndarray, snapshots: float) -> Model:
        """Gauss–Newton, with steps that stay within a beam and keep the powers positive."""
        for _ in range(_TUNING.steps):
            _, misfit, derivatives = self._linearised(model, beams)
            count, dimensions = model.points.shape
            if self._axes.kind == "solid":  # a direction can only turn
                turns = derivatives[count + 1 :].reshape(count, dimensions, -1)
                turns -= model.points[:, :, None] * (model.points[:, None] @ turns)
            step = _solved(derivatives, misfit)
            moves = step[count + 1 :].reshape(count, dimensions).clip(-self._longest_step, self._longest_step)
            points = model.points + moves
            lengths = np.sqrt(np.vecdot(points, points))[:, None]
            points /= lengths if self._axes.kind == "solid" else np.maximum(lengths, 1)
            model = Model(points, np.maximum(model.powers + step[: count + 1], model.powers / 8))
            if snapshots * np.square(step @ derivatives).sum() < _TUNING.settled * len(step):
                break
        return model


def _solved(rows: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Return the mixture of the rows that comes nearest to the target, or to each of several."""
    normal = rows @ rows.T
    normal.flat[:: len(rows) + 1] = normal.diagonal() * (1 + 1e-7) + 1e-30
    return target @ rows.T @ np.linalg.inv(normal)
