"""Choosing the few time-frequency cells that are worth a look. Both sides share this choice."""

import math
from typing import NamedTuple

import numpy as np

from beamkernels.frontend import weighing
from beamkernels.frontend.cells import CELL_WEIGHT, LABEL_COLUMNS, draw_cells
from beamkernels.frontend.components import follow_components
from beamkernels.vector.jit import LANES, aligned_zeros
from beamscope.doa.finder.layout import PHASE_STEP, Layout
from beamscope.geometry.limits import typical_spacing_m
from beamscope.plan.plan import Plan

_TAIL_S = 0.05  # an onset is measured against this much of the past
_SLOW_S = 0.5  # a tone or a hidden sound must last about this long, which no vowel does
_PAST_ALIASING = 1.5  # times the frequency at which neighbours are half a wave apart: trust falls from here on
_FEW_MICROPHONES = 5  # with fewer, aliases are perfect: trust falls twice as fast, and nothing hidden is sought
_COMPONENTS = 4  # that are followed in each bin, and at most half as many as there are microphones
_FOLLOW_S = 0.032  # between the frames that they follow: closer ones overlap
_RESOLVING_SPREAD = 2.5  # rms radians over the array; with less, taking one source out distorts the others
_USUAL_RATE = 0.25  # at which the usual weight of an update follows the latest
_NARROW_BINS = 64  # fewer are filled up to whole vectors, which is all that the components follow
_KEPT = 3072  # cells for a summary: more change nothing
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread evenly, so no bin is favoured from draw to draw


class Cells(NamedTuple):
    phases: np.ndarray  # (cells, microphones), of unit size
    labels: np.ndarray  # (cells, LABEL_COLUMNS)

    @classmethod
    def empty(cls, count: int, microphones: int) -> "Cells":
        return cls(np.zeros((count, microphones), np.complex64), np.zeros((count, LABEL_COLUMNS), np.float32))

    def first(self, count: int) -> "Cells":
        return Cells(self.phases[:count], self.labels[:count])


class Chooser:
    """Weighs each update's cells, and keeps a sample of all that it has heard, in fixed memory."""

    def __init__(self, plan: Plan, layout: Layout, per_update: int) -> None:
        self._order, self._per_update, count = layout.order, per_update, len(layout.order)
        hop_s = plan.hop / plan.sample_rate
        self._rates = -math.expm1(-hop_s / _TAIL_S), -math.expm1(-hop_s / _SLOW_S)
        self._band = slice(weighing.MARGIN, weighing.MARGIN + len(plan.bins))
        width = (-(-(self._band.stop + weighing.MARGIN) // LANES) | 1) * LANES  # odd, against cache conflicts
        self._spectrum = aligned_zeros(weighing.SPECTRUM_ROWS, width)
        spreads = plan.steering.wavenumbers * layout.spreads_m[-1]
        too_sharp = np.maximum(spreads * layout.limits.step / PHASE_STEP, 1)  # its beam can slip through the grid
        trust = _trust(plan) / too_sharp**4
        self._spectrum[weighing.TURNS_PER_M, self._band] = plan.steering.waves_per_m
        self._spectrum[weighing.TRUST, self._band] = trust
        self._spectrum[weighing.RESOLVED, self._band] = trust * (spreads > _RESOLVING_SPREAD)

        hidden = min(count // 2, _COMPONENTS) if count >= _FEW_MICROPHONES else 0
        stride = max(round(_FOLLOW_S / hop_s), 1)
        self._following = int(np.searchsorted(spreads, _RESOLVING_SPREAD)), stride, _FOLLOW_S / _SLOW_S
        self._components, self._rest = aligned_zeros(hidden, count, 2, width), aligned_zeros(width)
        self._powers, self._weights = aligned_zeros(2, hidden, width)  # the components' rows, and then the frames'
        self._latest, self._kept = Cells.empty(2 * per_update, count), Cells.empty(_KEPT, count)
        self.restart()

    def restart(self) -> None:
        self._started, self._total, self._usual, self._draws = False, 0.0, 0.0, 0
        self._count, self._step, self._ahead, self._steps = 0, 0.0, 0.0, 0

    def discount(self, powers: np.ndarray) -> None:
        """Take each bin's power in the background, summed over the microphones."""
        self._spectrum[weighing.BACKGROUND, self._band] = powers

    def hear(self, snapshots: np.ndarray) -> None:
        hidden = len(self._components)
        if hidden + len(snapshots) != len(self._powers):
            levels = self._powers[:hidden]
            self._powers, self._weights = aligned_zeros(2, hidden + len(snapshots), len(self._rest))
            self._powers[:hidden] = levels
        if not self._started:
            self._start(snapshots[0])
        if (bins := snapshots.shape[2]) < _NARROW_BINS:
            given, snapshots = snapshots, np.zeros((*snapshots.shape[:2], -(-bins // LANES) * LANES), np.complex64)
            snapshots[..., :bins] = given
        if hidden:
            self._steps = follow_components(
                snapshots, *self._following, self._steps, self._components, self._powers, self._rest, self._weights
            )
        total = weighing.weigh_cells(snapshots, self._spectrum, *self._rates, self._powers, self._weights)
        if not math.isfinite(total):  # samples so large that their powers overflow
            total, self._started = 0.0, False
        self._snapshots, self._total = snapshots, total
        if total > self._ahead:
            self._keep(total)
        else:
            self._ahead -= total

    def _start(self, spectra: np.ndarray) -> None:
        """Take the first frame for the past too, or a steady sound would begin with one great onset."""
        self._started, self._steps, powers = True, 0, (np.abs(spectra) ** 2).sum(axis=0)
        for state in (self._spectrum[weighing.TAIL :], self._powers, self._weights, self._rest, self._components):
            state[:] = 0
        self._spectrum[[weighing.TAIL, weighing.SLOW, weighing.WOBBLE], self._band] = powers, powers, powers / 2
        self._components[:, :, 0] = np.eye(*self._components.shape[:2])[..., None]

    def _keep(self, total: float) -> None:
        self._step = self._step or total / _KEPT
        while self._count + min(total / self._step + 1, self._weights.size) > _KEPT:
            self._thin()
        self._count = self._draw(self._step, self._ahead, self._kept, self._count)
        self._ahead = (self._ahead - total) % self._step

    def _thin(self) -> None:
        """Double the step, and draw again from what is kept."""
        self._step *= 2
        phases, labels = self.kept()
        weights = labels[:, CELL_WEIGHT]
        marks = np.floor(np.cumsum(weights, dtype=float) / self._step + 0.25)
        drawn = np.flatnonzero(np.diff(marks, prepend=0))
        np.maximum(weights, self._step, out=weights)
        self._count = len(drawn)
        phases[: self._count], labels[: self._count] = phases[drawn], labels[drawn]

    def _draw(self, step: float, ahead: float, cells: Cells, count: int) -> int:
        weighed = self._snapshots, self._components, self._powers, self._weights, self._spectrum
        return draw_cells(*weighed, step, ahead, self._order, *cells, count)

    def kept(self) -> Cells:
        """Return cells that stand for all since the start, in order of time."""
        return self._kept.first(self._count)

    def latest(self) -> Cells:
        """Return cells of the last update, once: more than usual if it weighed more than usual."""
        total, self._total = self._total, 0.0
        if not total:
            return self._latest.first(0)
        self._usual += _USUAL_RATE * (total - self._usual)
        step = total / self._per_update / min(max(total / self._usual, 0.5), 2)
        self._draws += 1
        return self._latest.first(self._draw(step, step * (self._draws * _GOLDEN % 1), self._latest, 0))


def _trust(plan: Plan) -> np.ndarray:
    positions_m = plan.steering.positions_m
    spacing_m = typical_spacing_m(positions_m)
    aliasing_hz = plan.array.speed_of_sound / (2 * spacing_m)
    trust = np.minimum(_PAST_ALIASING * aliasing_hz / plan.steering.frequencies_hz, 1)
    return trust**2 if len(positions_m) < _FEW_MICROPHONES else trust
