"""Selecting the few time-frequency bins that are worth a look.

Most loud bins belong to one source, even where the sources' beams merge: Yılmaz and Rickard, "Blind separation of
speech mixtures via time-frequency masking", IEEE Trans. Signal Processing 52 (2004).
"""

import math
from typing import NamedTuple

import numpy as np

from beamkernels.frontend import sampling, weighing
from beamkernels.frontend.onsets import ONSET
from beamkernels.frontend.subspace import track_subspace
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
    """It follows one stream. Both sides may ask it about an update's snapshots, and the work is done once."""

    def __init__(self, plan: Plan, trust: np.ndarray, per_update: int, tracks_subspace: bool) -> None:
        """`trust` weighs each frequency. About `per_update` bins are drawn from an update of the usual weight."""
        self._per_update, self._microphones = per_update, len(plan.kept)
        hop_s = plan.hop / plan.sample_rate
        rates = -math.expm1(-hop_s / ONSET.tail_s), -math.expm1(-hop_s / _SELECTION.slow_s)
        self._band = slice(weighing.MARGIN, weighing.MARGIN + len(plan.bins))
        width = whole_vectors(self._band.stop + weighing.MARGIN)

        spreads = plan.steering.wavenumbers * plan.spread_m
        self._spectrum = aligned_zeros(weighing.SPECTRUM_ROWS, width)
        self._spectrum[weighing.WAVES_PER_M, self._band] = plan.steering.waves_per_m
        self._spectrum[weighing.TRUST, self._band] = trust
        self._spectrum[weighing.SUBSPACE_TRUST, self._band] = trust * (spreads > _SELECTION.resolving_spread)

        components = min(self._microphones // 2, _SELECTION.components) if tracks_subspace else 0
        self._subspace = aligned_zeros(components, self._microphones, 2, width)
        self._rest = aligned_zeros(1 + 4 * components, width)
        lowest = int(np.searchsorted(spreads, _SELECTION.resolving_spread))
        following = lowest, max(round(_SUBSPACE_HOP_S / hop_s), 1), _SUBSPACE_HOP_S / _SELECTION.slow_s
        self._bins = aligned_zeros(weighing.BIN_PLANES, components + plan.frames_per_update, width)
        self._steps = 0  # of the subspace
        room = self._bins[0].size  # of which only the start is ever touched
        self._values = np.empty((room, self._microphones), np.complex64)
        self._labels = np.empty((room, sampling.LABEL_COLUMNS), np.float32)
        heard, lots = aligned_zeros(2 * self._microphones * LANES), np.empty(width, np.uint32)  # scratch
        frames = "c8[:, :, ::1], f4[:, :, ::1]"  # the snapshots, and their bins' weights
        self._track = bound(track_subspace, *following, self._subspace, self._rest, heard, rest=f"{frames}, i8")
        self._weigh_bins = bound(weighing.weigh_bins, self._spectrum, *rates, rest=frames)
        drawn = lots, self._values, self._labels
        self._draw_bins = bound(sampling.draw_bins, self._subspace, self._spectrum, *drawn, rest=f"{frames}, i8, f8")
        self._none = Bins(self._values[:0], self._labels[:0], 0.0)
        self.restart()

    def restart(self) -> None:
        self._weighed: np.ndarray | None = None
        self._drawn_from: np.ndarray | None = None
        self._drawn = self._none
        self._background: Statistics | None = None
        self._spectrum[weighing.BACKGROUND] = 0
        self._started, self._frame, self._next_frame, self._usual = False, 0, 0, 0.0
        self._gathered: np.ndarray | None = None
        self._kept, self._kept_count, self._threshold = [self._none], 0, 0.0

    def latest(self, snapshots: np.ndarray, background: Statistics | None) -> Bins:
        """Return bins of this update: more than usual if it weighs more than usual. They hold until the next update."""
        if snapshots is not self._drawn_from:
            self._drawn_from, self._drawn = snapshots, self._none
            if total := self._weigh(snapshots, background):
                self._usual += (total - self._usual) / 4
                self._drawn = self._draw(total / self._per_update / min(max(total / self._usual, 0.5), 2))
        return self._drawn

    def gather(self, snapshots: np.ndarray, background: Statistics | None) -> None:
        """Add an update to the sample of a whole recording, whose memory is fixed."""
        if snapshots is not self._gathered and self._weigh(snapshots, background):
            self._drawn = Bins(self._drawn.values.copy(), self._drawn.labels.copy(), self._drawn.threshold)
            values, labels, threshold = self._draw(self._threshold)
            if len(labels):
                self._kept.append(Bins(values.copy(), labels.copy(), threshold))
                self._kept_count += len(labels)
            if self._kept_count > 2 * _SELECTION.kept:
                self.gathered()
        self._gathered = snapshots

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

    def _weigh(self, snapshots: np.ndarray, background: Statistics | None) -> float:
        """Return the sum of the update's weights."""
        if snapshots is self._weighed:
            return self._total
        self._weighed, components, (frames, _, frequencies) = snapshots, len(self._subspace), snapshots.shape
        self._frame, self._next_frame = self._next_frame, self._next_frame + frames
        if background is not self._background:
            self._background = background
            powers = background.means[POWERS] * self._microphones if background else 0
            self._spectrum[weighing.BACKGROUND, self._band] = powers
        if components + frames < self._bins.shape[1]:  # a recording's last update
            self._bins = self._bins[:, : components + frames].copy()
        if not self._started:
            self._start(snapshots[0])
        if frequencies < _NARROW_BINS:
            snapshots = np.pad(snapshots, ((0, 0), (0, 0), (0, -frequencies % LANES)))

        if components:
            self._steps = self._track(snapshots, self._bins, self._steps)
        self._snapshots = snapshots
        self._total: float = self._weigh_bins(snapshots, self._bins)
        if not math.isfinite(self._total):  # samples so large that their powers overflow
            self._total, self._started = 0.0, False
        return self._total

    def _start(self, spectra: np.ndarray) -> None:
        """Take the first frame for the past too, or a steady sound would begin with one great onset."""
        self._started, self._steps = True, 0
        for state in (self._spectrum[weighing.TAIL :], self._bins, self._rest, self._subspace):
            state[:] = 0
        powers = (np.abs(spectra) ** 2).sum(axis=0)
        self._spectrum[[weighing.TAIL, weighing.SLOW, weighing.WOBBLE], self._band] = powers, powers, powers / 2
        self._subspace[:, :, 0] = np.eye(*self._subspace.shape[:2])[..., None]

    def _draw(self, threshold: float) -> Bins:
        count = self._draw_bins(self._snapshots, self._bins, self._frame, threshold)
        return Bins(self._values[:count], self._labels[:count], threshold)
