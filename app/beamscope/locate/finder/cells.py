"""Choosing the few time-frequency cells that are worth a look. Both sides share this choice."""

import math
from typing import NamedTuple

import numpy as np

from beamkernels import cells as kernels
from beamkernels.components import follow_components
from beamkernels.jit import LANES, aligned_zeros
from beamscope.plan.plan import Plan

_TAIL_S = 0.05  # an onset is measured against this much of the past
_SLOW_S = 0.5  # a tone must last about this long, which no vowel does
_PAST_ALIASING = 1.5  # times the frequency at which neighbours are half a wave apart: trust falls from here on
_FEW_MICROPHONES = 5  # with fewer, aliases are perfect, and trust falls twice as fast
_RESOLVING_SPREAD = 2.5
_COMPONENTS = 4
_FOLLOW_S = 0.032
_KEPT = 3072  # cells for a summary: more change nothing
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread evenly, so no bin is favoured from draw to draw


class Cells(NamedTuple):
    phases: np.ndarray  # (cells, microphones), of unit size
    labels: np.ndarray  # (cells, LABEL_COLUMNS)

    @classmethod
    def empty(cls, count: int, microphones: int) -> "Cells":
        return cls(np.zeros((count, microphones), np.complex64), np.zeros((count, kernels.LABEL_COLUMNS), np.float32))

    def first(self, count: int) -> "Cells":
        return Cells(self.phases[:count], self.labels[:count])


class Chooser:
    """Weighs each update's cells, and keeps a sample of all that it has heard, in fixed memory."""

    def __init__(self, plan: Plan, order: np.ndarray, per_update: int) -> None:
        self._order, self._per_update = order, per_update
        hop_s = plan.hop / plan.sample_rate
        self._rates = -math.expm1(-hop_s / _TAIL_S), -math.expm1(-hop_s / _SLOW_S)
        self._spectrum = np.zeros((kernels.SPECTRUM_ROWS, len(plan.bins)), np.float32)
        self._spectrum[kernels.TURNS_PER_M] = plan.steering.frequencies_hz / plan.array.speed_of_sound
        self._spectrum[kernels.TRUST] = _trust(plan)
        spreads = plan.steering.wavenumbers * np.linalg.norm(plan.steering.positions_m, 2) / math.sqrt(len(order))
        self._spectrum[kernels.RESOLVED] = _trust(plan) / (1 + (_RESOLVING_SPREAD / (spreads + 1e-9)) ** 8)
        self._latest, self._kept = Cells.empty(2 * per_update, len(order)), Cells.empty(_KEPT, len(order))
        width = (-(-len(plan.bins) // LANES) | 1) * LANES  # an odd count of vectors averts cache conflicts
        self._hidden = min(len(order) // 2, _COMPONENTS) if len(order) >= 4 else 0
        self._residual, self._levels = aligned_zeros(len(order), 2, width), aligned_zeros(self._hidden + 1, width)
        self._stride = max(round(_FOLLOW_S / hop_s), 1)
        self._weighed: list[np.ndarray] = []
        self._make_room(plan.frames_per_update)
        self.restart()

    def _make_room(self, frames: int) -> None:
        """The first rows of each array are the components', and the rest the frames'."""
        width, hidden, old = self._residual.shape[2], self._hidden, self._weighed
        self._weighed = [aligned_zeros(hidden + frames, *shape, width) for shape in ((len(self._order), 2), (), ())]
        self._components = self._weighed[0][:hidden], self._levels, self._weighed[2][:hidden]
        if old:
            self._weighed[0][:hidden] = old[0][:hidden]

    def restart(self) -> None:
        self._started, self._total, self._usual, self._draws = False, 0.0, 0.0, 0
        self._count, self._step, self._ahead = 0, 0.0, 0.0

    def discount(self, powers: np.ndarray | float) -> None:
        """Take each bin's power in the background, summed over the microphones."""
        self._spectrum[kernels.BACKGROUND] = powers

    def hear(self, snapshots: np.ndarray) -> None:
        if self._hidden + len(snapshots) != len(self._weighed[0]):
            self._make_room(len(snapshots))
        if not self._started:  # or a steady sound's first frame would be one great onset
            self._spectrum[kernels.TAIL] = self._spectrum[kernels.SLOW] = (np.abs(snapshots[0]) ** 2).sum(axis=0)
            self._spectrum[kernels.WOBBLE] = self._spectrum[kernels.TAIL] / 2
            self._started, self._followed = True, 0
            self._levels[:] = self._components[0][:] = self._residual[:] = 0
            self._components[0][:, :, 0] = np.eye(self._hidden, len(self._order))[..., None]
        floats = snapshots.view(np.float32)
        if self._hidden:
            self._followed = follow_components(
                floats, self._stride, _FOLLOW_S / _SLOW_S, self._followed, self._residual, *self._components
            )
            self._weighed[1][: self._hidden] = self._levels[:-1]
        total = kernels.weigh_cells(floats, self._spectrum, *self._rates, self._hidden, *self._weighed)
        if not math.isfinite(total):
            total, self._started = 0.0, False
        self._total = total
        if total > self._ahead:
            self._keep(total)
        else:
            self._ahead -= total

    def _keep(self, total: float) -> None:
        self._step = self._step or total / _KEPT
        while self._count + min(total / self._step + 1, self._weighed[2].size, _KEPT / 2) > _KEPT:
            self._thin()
        while total / self._step > _KEPT / 2 < self._weighed[2].size:
            self._thin()
        self._count = self._draw(self._step, self._ahead, self._kept, self._count)
        self._ahead = (self._ahead - total) % self._step

    def _thin(self) -> None:
        """Double the step, and draw again from what is kept."""
        self._step *= 2
        phases, labels = self.kept()
        weights = labels[:, kernels.CELL_WEIGHT]
        marks = np.floor(np.cumsum(weights, dtype=float) / self._step + 0.25)
        drawn = np.flatnonzero(np.diff(marks, prepend=0))
        np.maximum(weights, self._step, out=weights)
        self._count = len(drawn)
        phases[: self._count], labels[: self._count] = phases[drawn], labels[drawn]

    def _draw(self, step: float, ahead: float, cells: Cells, count: int) -> int:
        return kernels.draw_cells(self._hidden, *self._weighed, self._spectrum, step, ahead, self._order, *cells, count)

    def kept(self) -> Cells:
        """Return cells that stand for all since the start, in order of time."""
        return self._kept.first(self._count)

    def latest(self) -> Cells:
        """Return cells of the last update, once: more than usual if it weighed more than usual."""
        total, self._total = self._total, 0.0
        if not total:
            return self._latest.first(0)
        self._usual += 0.25 * (total - self._usual)
        step = total / self._per_update / min(max(total / self._usual, 0.5), 2)
        self._draws += 1
        return self._latest.first(self._draw(step, step * (self._draws * _GOLDEN % 1), self._latest, 0))


def _trust(plan: Plan) -> np.ndarray:
    positions_m = plan.steering.positions_m
    spacing_m = np.median(np.sort(np.linalg.norm(positions_m[:, None] - positions_m, axis=-1))[:, 1])
    aliasing_hz = plan.array.speed_of_sound / (2 * spacing_m)
    trust = np.minimum(_PAST_ALIASING * aliasing_hz / plan.steering.frequencies_hz, 1)
    return trust**2 if len(positions_m) < _FEW_MICROPHONES else trust
