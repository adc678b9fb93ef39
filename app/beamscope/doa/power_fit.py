"""Fitting far, uncorrelated sources and the noise to the powers of beams whose weights are known.

    p_k = Σ_j q_j·|w_k·a(u_j)|² + n·|w_k|²

w_k are beam k's weights, a(u) is a wave from u, q_j a source's mean square, and n each antenna's own noise. A mean of
N snapshots errs by p_k/√N, so the fit is least squares weighted by 1/p_k. Sources are added one at a time, for as long
as the next one stands out from those errors. The beams' side lobes are part of the model, and so hide nothing.
Where `wings` about a source explain more than another point would, they are added instead.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv, dpotrf, dtrtri

from beamscope.doa.wings import Wing, fadings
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
    alike: float = 0.03  # of a beam's power: a third of the faintest source that `most_snapshots` show
    steps: int = 20
    longest_step: float = 0.15  # radians: under a small array's wide beams, longer ones overshoot
    settled: float = 0.05  # the mean square of a step that ends the fit, in standard deviations


_TUNING = _Tuning()
_AHEAD = 0.002  # of directions that look alike, the one nearest to straight ahead is taken
_LARGEST_TABLE, _SHORTLIST = 2**19, 32
_MOST_WHITENED = 256  # beams
_ROUNDING = 1e-5  # of the strongest beam: 16-bit arithmetic leaves about so much in the others


@dataclass(frozen=True)
class Model:
    points: np.ndarray  # (sources, 1 to 3): direction cosines along the array's axes
    powers: np.ndarray  # the mean square of each point, then of each wing, and last of the noise
    wings: tuple[Wing, ...] = ()

    @property
    def owners(self) -> list[int]:
        """The source of each point and each wing."""
        return [*range(len(self.points)), *(wing.source for wing in self.wings)]

    @property
    def source_powers(self) -> np.ndarray:
        return np.bincount(self.owners, self.powers[:-1]) if self.wings else self.powers[:-1]


class _Addition(NamedTuple):
    deviations: float  # by which its power is above zero
    power: float
    part: np.ndarray | Wing  # a new source's point, or a wing of an old one


class PowerFit:
    def __init__(self, plan: Plan, weights: np.ndarray) -> None:
        """`weights` is (beams, antennas)."""
        self._steering: Steering = plan.steering
        self._axes, self._weights = plan.array.axes, weights.astype(complex)
        self._conjugates = self._weights.conj().T
        self._noise = np.vecdot(weights, weights).real
        self._slopes = 1j * plan.steering.wavenumbers[0] * self._axes.span @ plan.steering.positions_m.T
        self._longest_step = min(plan.resolution / 3, _TUNING.longest_step)
        self._apart = min(_TUNING.apart * plan.resolution, _TUNING.farthest_joined)
        self._candidates = plan.grid.vectors @ self._axes.span.T
        waves = self._waves(self._candidates)
        self._rough_waves, self._rough_weights = (
            waves.astype(np.complex64),
            weights.astype(np.complex64),
        )
        is_small = len(waves) * len(weights) <= _LARGEST_TABLE
        self._candidate_shapes = np.abs(waves @ self._weights.T) ** 2 if is_small else None
        self._fadings = fadings(plan)
        self._searched: tuple[np.ndarray, Model] | None = None  # the last search's beams, and what it found

    def __call__(self, beams: np.ndarray, snapshots: float, count: int | None) -> np.ndarray:
        """Fit `count` sources, or as many as there are, to the beams' mean powers. Return their `points`.

        While the beams stay as they were when it last searched, the same sources are only refined.
        """
        if snapshots >= _TUNING.most_snapshots and self._searched and _are_alike(self._searched[0], beams):
            model = self._refined(self._searched[1], beams, _TUNING.most_snapshots)
        else:
            model = self._search(beams, min(snapshots, _TUNING.most_snapshots), count)
            self._searched = (beams, model) if snapshots >= _TUNING.most_snapshots and len(model.points) else None
        points = self._middles(model, beams) if model.wings else model.points
        return points if count else self._distinct(points, model.source_powers)

    def forget(self) -> None:
        self._searched = None

    def _search(self, beams: np.ndarray, snapshots: float, count: int | None) -> Model:
        model = Model(self._candidates[:0], np.array([np.mean(beams / self._noise)]))
        antennas = self._weights.shape[1]
        wings: list[Wing] = []  # that may yet be added
        while len(model.points) < (count or min(_TUNING.most_sources, antennas - 1)):
            deviations, power, part = self._addition(model, wings, beams, snapshots)
            faintest = _TUNING.mismatch / antennas * model.source_powers.max(initial=0)
            if power <= 0 or (not count and (deviations < _TUNING.deviations or power < faintest)):
                break
            if isinstance(part, Wing):
                model = Model(model.points, np.insert(model.powers, -1, power), (*model.wings, part))
                model = self._refined(model, beams, snapshots)
                wings.remove(part)
            else:
                powers = np.insert(model.powers, len(model.points), power)
                model = self._refined(Model(np.vstack([model.points, part]), powers, model.wings), beams, snapshots)
                wings += self._wings_of_last(model)
        return model

    def as_noise(self, beams: np.ndarray) -> np.ndarray:
        """Return the beams' powers in the least white noise that reaches these."""
        return self._noise * (beams / self._noise).max()

    def vectors(self, points: np.ndarray) -> np.ndarray:
        heights = np.sqrt(np.maximum(1 - np.vecdot(points, points), 0)) * (self._axes.kind != "solid")
        vectors = points @ self._axes.span + heights[:, None] * self._axes.front
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

    def _distinct(self, points: np.ndarray, powers: np.ndarray) -> np.ndarray:
        """Join each source to a stronger one beside it, and drop those that later ones have made needless."""
        groups: list[list[int]] = []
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

    def _middles(self, model: Model, beams: np.ndarray) -> np.ndarray:
        """Average the places of each source's point and wings, each weighted by its steepest slope squared."""
        _, misfit, derivatives = self._linearised(model, beams)
        places, first = np.vstack([model.points, *(wing.middle for wing in model.wings)]), len(model.powers)
        moves = _solved(derivatives, misfit)[first:].reshape(places.shape)
        places += moves.clip(-self._longest_step, self._longest_step)
        sharpness = np.square(derivatives[first:]).reshape(len(places), -1).max(axis=1) + 1e-30
        shares = np.equal.outer(range(len(model.points)), model.owners) * sharpness
        return shares @ places / shares.sum(axis=1, keepdims=True)

    def _wings_of_last(self, model: Model) -> list[Wing]:
        point, (wave,) = model.points[-1], self._waves(model.points[-1:])
        covariances = np.outer(wave, wave.conj()) * self._fadings
        return [Wing(len(model.points) - 1, point, each, self._weights, self._slopes) for each in covariances]

    def _waves(self, points: np.ndarray) -> np.ndarray:
        if self._steering.focus_m is None:
            return np.exp(points @ self._slopes)
        return np.exp(1j * self._steering.wavenumbers[0] * self._steering.path_differences_m(self.vectors(points)))

    def _linearised(self, model: Model, beams: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the size of each beam's errors, and in those units the misfit and its derivatives.

        The derivatives are by each power, and then by each coordinate of each point and each wing.
        """
        waves = self._waves(model.points)
        responses = waves @ self._weights.T
        shapes = np.vstack([responses.real**2 + responses.imag**2, *(wing.shape for wing in model.wings), self._noise])
        turned = (waves[:, None] * self._slopes) @ self._weights.T
        slopes = np.vstack(
            [2 * (turned * responses.conj()[:, None]).real, *(wing.slopes[None] for wing in model.wings)]
        )
        slopes *= model.powers[:-1, None, None]
        expected = model.powers @ shapes
        sizes = expected + _ROUNDING * beams.max()
        return sizes, (beams - expected) / sizes, np.vstack([shapes, slopes.reshape(-1, len(beams))]) / sizes

    def _addition(self, model: Model, wings: list[Wing], beams: np.ndarray, snapshots: float) -> _Addition:
        """Return the point that would explain most. If it stands out, one of the wings may do better."""
        sizes, misfit, derivatives = self._linearised(model, beams)
        points, point_shapes = self._shortlist(misfit, sizes)
        arriving, whole = self._covariances(model)
        whitening = self._whitening(arriving, whole, sizes, snapshots) if len(model.points) else None
        if whitening is not None:
            misfit, derivatives = misfit @ whitening.T, derivatives @ whitening.T

        def best_of(parts: np.ndarray | list[Wing], shapes: np.ndarray, preference: np.ndarray | float) -> _Addition:
            shapes = shapes / sizes if whitening is None else shapes @ (whitening / sizes).T
            shapes -= _solved(derivatives, shapes) @ derivatives  # leaves what the other unknowns cannot mimic
            matches, energies = shapes @ misfit, np.vecdot(shapes, shapes) + 1e-30
            best = (matches / np.sqrt(energies) * preference).argmax()
            factors = shapes[best] if whitening is None else shapes[best] @ whitening
            deviations = _deviations(matches[best], self._form(factors / sizes), arriving, whole, snapshots)
            return _Addition(deviations, matches[best] / energies[best], parts[best])

        point = best_of(points, point_shapes, 1 - _AHEAD * np.vecdot(points, points))
        if point.deviations < _TUNING.deviations or not wings:
            return point
        wing = best_of(wings, np.array([each.shape for each in wings]), 1.0)
        return wing if wing.deviations > point.deviations else point

    def _covariances(self, model: Model) -> tuple[np.ndarray, np.ndarray]:
        """Return those between the antennas: of all that arrives, and of that with their own noise."""
        waves = self._waves(model.points)
        arriving = (waves.T * model.powers[: len(waves)]) @ waves.conj()
        for wing, power in zip(model.wings, model.powers[len(waves) : -1], strict=True):
            arriving += power * wing.covariance
        return arriving, arriving + model.powers[-1] * np.eye(len(arriving))

    def _whitening(
        self, arriving: np.ndarray, whole: np.ndarray, sizes: np.ndarray, snapshots: float
    ) -> np.ndarray | None:
        """Return the matrix that makes the beams' errors independent, unless there are too many beams.

        A strong source's side lobes rise and fall together, so a weak source shows even within one of them.
        """
        if len(sizes) > _MOST_WHITENED:
            return None
        weights = self._weights / np.sqrt(sizes)[:, None]
        by_gain = (weights @ arriving * weights.conj()).view(float)
        covariance = np.abs(weights @ whole @ weights.conj().T) ** 2
        covariance += 2 * snapshots * _TUNING.unevenness * by_gain @ by_gain.T
        covariance.flat[:: len(sizes) + 1] += _TUNING.loading
        return dtrtri(dpotrf(covariance, lower=True)[0], lower=True)[0]

    def _shortlist(self, misfit: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return candidates and their beam powers: all, or if that is too many, those where most power is left."""
        if self._candidate_shapes is not None:
            return self._candidates, self._candidate_shapes
        waves, weights = self._rough_waves, self._rough_weights
        forms = ((weights.conj().T * (each / sizes).astype(np.float32)) @ weights for each in (misfit, 1.0))
        excess, usual = (np.vecdot(waves, waves @ form.T).real for form in forms)
        best = np.argsort(-excess / usual)[:_SHORTLIST]
        return self._candidates[best], np.abs(waves[best] @ self._weights.T) ** 2

    def _form(self, factors: np.ndarray) -> np.ndarray:
        """Return G, for which aᴴ·G·a = Σ_k factor_k·|w_k·a|²."""
        return (self._conjugates * factors) @ self._weights

    def _refined(self, model: Model, beams: np.ndarray, snapshots: float) -> Model:
        """Gauss–Newton, with steps that stay within a beam and keep the powers positive."""
        for _ in range(_TUNING.steps):
            _, misfit, derivatives = self._linearised(model, beams)
            (count, dimensions), first = model.points.shape, len(model.powers)
            last = first + count * dimensions  # the wings' moves are allowed for, but not made
            if self._axes.kind == "solid":  # a direction can only turn
                turns = derivatives[first:last].reshape(count, dimensions, -1)
                turns -= model.points[:, :, None] * (model.points[:, None] @ turns)
            step = _solved(derivatives, misfit)[:last]
            moves = step[first:].reshape(count, dimensions).clip(-self._longest_step, self._longest_step)
            points = model.points + moves
            lengths = np.sqrt(np.vecdot(points, points))[:, None]
            points /= lengths if self._axes.kind == "solid" else np.maximum(lengths, 1)
            model = Model(points, np.maximum(model.powers + step[:first], model.powers / 8), model.wings)
            if snapshots * np.square(step @ derivatives[:last]).sum() < _TUNING.settled * last:
                break
        return model


def _are_alike(before: np.ndarray, now: np.ndarray) -> bool:
    """Say whether each beam has changed by far less than a new source would change one."""
    return bool((np.abs(now - before) <= _TUNING.alike * before).all())


def _deviations(match: float, form: np.ndarray, arriving: np.ndarray, whole: np.ndarray, snapshots: float) -> float:
    """Return how far a sum of beam powers, tr(G·R), stands out from chance and from the receivers' differences.

    Neighbouring beams share their errors, which this takes into account.
    """
    product = form @ whole
    by_chance = (product * product.T).sum().real + 1e-30
    by_mismatch = 2 * _TUNING.unevenness * (abs(np.vecdot(arriving, form)) ** 2).sum()
    rise, looks = max(match, 0) / math.sqrt(by_chance), 1 / (1 / snapshots + by_mismatch / by_chance)
    return math.sqrt(2 * looks * max(rise - math.log1p(rise), 0))  # a power is gamma-distributed


def _solved(rows: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Return the mixture of the rows that comes nearest to the target, or to each of several."""
    normal = rows @ rows.T
    normal.flat[:: len(rows) + 1] = normal.diagonal() * (1 + 1e-7) + 1e-30
    return dposv(normal, rows @ target.T)[1].T
