"""Selecting the few time-frequency bins that are worth a look.

Most loud bins belong to one source, even where the sources' beams merge: Yılmaz and Rickard, "Blind separation of
speech mixtures via time-frequency masking", IEEE Trans. Signal Processing 52 (2004).
"""

import math
from typing import NamedTuple

import numpy as np

from beamkernels.frontend import sampling, weighing
from beamkernels.frontend.onsets import ONSET
from beamkernels.frontend.selection import PROGRESS, USUAL, Selection, select_bins
from beamkernels.vector.jit import LANES, aligned_zeros, bound, whole_vectors
from beamscope.frontend.statistics import POWERS, Statistics
from beamscope.plan.plan import Plan


class _Selection(NamedTuple):
    slow_s: float = 0.5  # a tone or a hidden sound must last about this long, which no vowel does
    components: int = 4  # of the subspace at each frequency, and at most half as many as there are microphones
    resolving_spread: float = 2.5  # rms radians over the array; with less, taking one source out distorts the others
    kept: int = 3072  # bins for a whole recording: more change nothing


_SELECTION = _Selection()
_SUBSPACE_HOP_S = 0.032  # between the frames that the subspace follows: closer ones overlap
_NARROW_BINS = 64  # fewer are filled up to whole vectors, which is all that the subspace follows


class Bins(NamedTuple):
    """A sample of time-frequency bins, in order of time. `beamkernels.frontend.sampling` has the details."""

    values: np.ndarray  # (bins, microphones)
    labels: np.ndarray  # (bins, LABEL_COLUMNS)
    threshold: float  # a lighter bin stands for this weight


class BinSelector:
    """It follows one stream. The `latest` bins hold until it hears or gathers again."""

    def __init__(self, plan: Plan, trust: np.ndarray, per_update: int, tracks_subspace: bool) -> None:
        """`trust` weighs each frequency. About `per_update` bins are drawn from an update of the usual weight."""
        self._microphones, hop_s = len(plan.kept), plan.hop / plan.sample_rate
        self._band = slice(weighing.MARGIN, weighing.MARGIN + len(plan.bins))
        width = whole_vectors(self._band.stop + weighing.MARGIN)

        spreads = plan.steering.wavenumbers * plan.spread_m
        self._spectrum = aligned_zeros(weighing.SPECTRUM_ROWS, width)
        self._spectrum[weighing.WAVES_PER_M, self._band] = plan.steering.waves_per_m
        self._spectrum[weighing.TRUST, self._band] = trust
        self._spectrum[weighing.SUBSPACE_TRUST, self._band] = trust * (spreads > _SELECTION.resolving_spread)

        components = min(self._microphones // 2, _SELECTION.components) if tracks_subspace else 0
        self._bins = aligned_zeros(weighing.BIN_PLANES, components + plan.frames_per_update, width)
        room = self._bins[0].size  # of which only the start is ever touched
        self._values = np.empty((room, self._microphones), np.complex64)
        self._labels = np.empty((room, sampling.LABEL_COLUMNS), np.float32)
        self._tables = Selection(
            progress=np.zeros(1, PROGRESS),
            per_update=per_update,
            lowest=int(np.searchsorted(spreads, _SELECTION.resolving_spread)),
            stride=max(round(_SUBSPACE_HOP_S / hop_s), 1),
            subspace_rate=_SUBSPACE_HOP_S / _SELECTION.slow_s,
            tail_rate=-math.expm1(-hop_s / ONSET.tail_s),
            slow_rate=-math.expm1(-hop_s / _SELECTION.slow_s),
            subspace=aligned_zeros(components, self._microphones, 2, width),
            rest=aligned_zeros(1 + 4 * components, width),
            spectrum=self._spectrum,
            values=self._values,
            labels=self._labels,
            heard=aligned_zeros(2 * self._microphones * LANES),
            lots=np.empty(width, np.uint32),
        )
        self._select = bound(select_bins, self._tables, rest="f4[:, :, ::1], c8[:, :, ::1], f8")
        self._frames, self._padding = plan.frames_per_update, -len(plan.bins) % LANES * (len(plan.bins) < _NARROW_BINS)
        self.restart()

    def restart(self) -> None:
        self._started, self._tables.progress[:] = False, 0
        self._is_gathered = True
        self._kept, self._kept_count, self._threshold = [Bins(self._values[:0], self._labels[:0], 0.0)], 0, 0.0

    def discount(self, background: Statistics | None) -> None:
        """From now on, a bin weighs by how far it passes this."""
        self._spectrum[weighing.BACKGROUND, self._band] = (
            background.means[POWERS] * self._microphones if background else 0
        )

    def hear(self, snapshots: np.ndarray) -> None:
        if len(snapshots) < self._frames:  # a recording's last update
            self._bins, self._frames = self._bins[:, : len(snapshots) - self._frames].copy(), len(snapshots)
        if not self._started:
            self._start(snapshots[0])
        if self._padding:
            snapshots = np.pad(snapshots, ((0, 0), (0, 0), (0, self._padding)))
        self._snapshots, self._is_gathered = snapshots, False
        count, threshold = self._select(self._bins, snapshots, USUAL)
        if count < 0:
            count, self._started = 0, False
        self.latest = Bins(self._values[:count], self._labels[:count], threshold)

    def gather(self) -> None:
        """Add the last update, once, to the sample of a whole recording, whose memory is fixed."""
        if not self._is_gathered and (count := self._select(self._bins, self._snapshots, self._threshold)[0]) > 0:
            self._kept.append(Bins(self._values[:count].copy(), self._labels[:count].copy(), self._threshold))
            self._kept_count += count
            if self._kept_count > 2 * _SELECTION.kept:
                self.gathered()
        self._is_gathered = True

    def gathered(self) -> Bins:
        """Return the bins of highest priority among all that were gathered."""
        values = np.concatenate([bins.values for bins in self._kept])
        labels = np.concatenate([bins.labels for bins in self._kept])
        if (surplus := len(labels) - _SELECTION.kept) > 0:
            priorities = labels[:, sampling.PRIORITY]
            self._threshold = float(np.partition(priorities, surplus - 1)[surplus - 1])
            values, labels = values[priorities > self._threshold], labels[priorities > self._threshold]
        self._kept, self._kept_count = [Bins(values, labels, self._threshold)], len(labels)
        return self._kept[0]

    def _start(self, spectra: np.ndarray) -> None:
        """Take the first frame for the past too, or a steady sound would begin with one great onset."""
        subspace, self._started, self._tables.progress["steps"] = self._tables.subspace, True, 0
        for state in (self._spectrum[weighing.TAIL :], self._bins, self._tables.rest, subspace):
            state[:] = 0
        powers = (np.abs(spectra) ** 2).sum(axis=0)
        self._spectrum[[weighing.TAIL, weighing.SLOW, weighing.WOBBLE], self._band] = powers, powers, powers / 2
        subspace[:, :, 0] = np.eye(*subspace.shape[:2])[..., None]
