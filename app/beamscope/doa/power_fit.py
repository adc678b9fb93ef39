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

from beamscope.geometry.steering import Steering
from beamscope.plan.plan import Plan


class _Tuning(NamedTuple):
    deviations: float = 4.7  # noise alone exceeds them in about one of a million looks
    most_snapshots: float = 2500  # beyond, the receivers' differences matter more than chance does
    mismatch: float = 0.06  # ÷ antennas: the false source that errors of 0.5 dB and 3° make of a true one of 1
    most_sources: int = 8  # unless their number is given
    apart: float = 0.8  # beam widths: closer sources are taken for one that moved, unless their number is given
    farthest_joined: float = 0.1  # radians, however wide the beams are
    steps: int = 12
    settled: float = 0.03  # standard deviations of a step that ends the fit


_TUNING = _Tuning()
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
        # Of directions that look alike, the one nearest to straight ahead comes first.
        vectors = plan.grid.vectors
        self._candidates = vectors @ self._axes.span.T
        self._ahead = 1 + 0.01 * (vectors @ self._axes.front) * (self._axes.kind != "solid")
        self._candidate_waves = self._waves(self._candidates)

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
        waves = self._candidate_waves
        excess, usual = (np.vecdot(waves, waves @ self._form(each / sizes).T).real for each in (misfit, 1.0))
        best = (excess / usual * self._ahead).argmax()
        shape = np.abs(self._weights @ waves[best]) ** 2 / sizes
        shape -= _solved(derivatives, shape) @ derivatives  # the part that the other unknowns cannot mimic
        # Neighbouring beams share their errors: Σ g_k·p_k = tr(G·R) has the variance tr((G·R)²)/N.
        found = self._waves(model.points)
        covariance = (found.T * model.powers[:-1]) @ found.conj() + model.powers[-1] * np.eye(waves.shape[1])
        product = self._form(shape / sizes) @ covariance
        rise = max(shape @ misfit, 0) / math.sqrt((product * product.T).sum().real + 1e-30)
        deviations = math.sqrt(2 * snapshots * max(rise - math.log1p(rise), 0))  # a power is gamma-distributed
        return self._candidates[best], shape @ misfit / (shape @ shape + 1e-30), deviations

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
    """Return the mixture of the rows that comes nearest to the target."""
    normal = rows @ rows.T
    normal.flat[:: len(rows) + 1] = normal.diagonal() * (1 + 1e-7) + 1e-30
    return np.linalg.solve(normal, rows @ target)
