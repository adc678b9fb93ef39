"""The line above both sides' plots: how far apart they are now, and what the approximate transform saves."""

import math
import time

import numpy as np
from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QHBoxLayout, QWidget

from beamscope.engine import Snapshot
from beamscope.engine.jobs import Job
from beamscope.geometry.array import Array
from beamscope.gui.common import theme
from beamscope.gui.common.fields import tool_button
from beamscope.gui.common.widgets import ElidedLabel, plain_tooltip
from beamscope.io.results.pairing import paired
from beamscope.pipeline.results import Result
from beamscope.plan.plan import Plan
from beamscope.plan.settings import Settings
from beamscope.study.cost import cost_of

_READING_S = 0.5  # a sentence that changes faster cannot be read
_SAME_SIDES = "Both sides show one exact computation. No approximate transform runs with this estimator and array."
_PATHS = {
    "fast": "The microphones lie on a lattice, so the approximate side runs the multiplier-free 32-point transform. "
    "The rotations before it and the beams' powers after it still take multiplications.",
    "rounded": "The microphones fit no lattice over this band, so the approximate side steers with rounded weights. "
    "That has no fast algorithm, and a bias that grows as the array shrinks.",
}
_SHARED = (
    "The approximate side forms its own beams. But both sides read the same STFT, the same selection of time-frequency "
    "bins and the same tracking of the microphones' subspace. The curvature of a near source's wave comes from the "
    "exact side, and levels use the microphones' mean power."
)
_SHARED_IF_RAW = (
    "Raw takes the approximate beams as they come. It tracks no subspace and takes nothing from the exact side. Both "
    "sides still read the same STFT and the same selection of time-frequency bins, and levels use the microphones' "
    "mean power."
)
_SHARED_IQ = "Each side forms its own beams from the same samples. Levels use the microphones' mean power."
_ONE_COMPUTATION = "On a lattice, MVDR, MUSIC and votes are one exact computation unless Raw or the beamspace is on."


class Agreement(QWidget):
    raw_asked = pyqtSignal(bool)

    def __init__(self) -> None:
        super().__init__()
        self.line = ElidedLabel()
        self.raw = tool_button("Raw", _SHARED_IF_RAW, checkable=True)
        self.raw.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.raw.setFixedHeight(self.fontMetrics().height() + 4)
        self.raw.clicked.connect(self.raw_asked)
        self._due_s = 0.0
        self._saving: Job[str] | None = None
        self._configured: object = None
        row = QHBoxLayout(self)
        row.setContentsMargins(6, 0, 2, 3)
        row.addWidget(self.line, 1)
        row.addWidget(self.raw)

    def show_result(self, result: Result, snapshot: Snapshot) -> None:
        if snapshot.busy:  # the result may be of other settings
            return
        self.raw.setChecked(snapshot.settings.raw)
        if (configured := (snapshot.array, snapshot.settings, result.path, result.same_sides)) != self._configured:
            self._configured, self._due_s = configured, 0.0
            self._saving = Job(lambda _: saving_text(snapshot.array, snapshot.sample_rate, snapshot.settings))
            shared = _SHARED_IQ if snapshot.carrier_hz else _SHARED_IF_RAW if snapshot.settings.raw else _SHARED
            tip = _ONE_COMPUTATION if result.same_sides else f"{_PATHS[result.path]}\n\n{shared}"
            self.line.setToolTip(plain_tooltip(snapshot.array.worded(tip)))
            self.raw.setEnabled(result.path == "fast")  # rounded weights have no compensation to switch
            self.line.set_colour(theme.WARNING if result.same_sides else theme.TEXT)
        if snapshot.state != "playing" or time.monotonic() >= self._due_s:
            self._due_s = time.monotonic() + _READING_S
            saving = self._saving.outcome.result() if self._saving and self._saving.outcome.done() else ""
            self.line.setText(_SAME_SIDES if result.same_sides else f"{apart_text(result)}  {saving}")


def apart_text(result: Result) -> str:
    """Give the largest differences among the sources that both sides list, and count those that only one does."""
    if not (result.approx and result.exact):
        return ""
    approx, exact = result.approx.sources, result.exact.sources
    indices = paired([each.vector for each in approx], [each.vector for each in exact])
    pairs = [(approx[one], exact[other]) for one, other in indices.items()]
    alone = len(approx) + len(exact) - 2 * len(pairs)
    if not pairs:
        return "The sides have no source in common." if alone else "Neither side finds a source."
    chord = max(float(np.linalg.norm(one.vector - other.vector)) for one, other in pairs)
    apart_deg = math.degrees(2 * math.asin(chord / 2))
    apart_db = max(abs(one.own_level_db - other.own_level_db) for one, other in pairs)
    lonely = f"; only one finds {alone} more" if alone else ""
    return f"The sides differ by {apart_deg:.1f}° and {apart_db:.1f} dB{lonely}."


def saving_text(array: Array, sample_rate: float, settings: Settings) -> str:
    """Compare the operations that the sides' beams take. That builds their tables, which can take seconds."""
    costs = cost_of(Plan.of(array, sample_rate, settings))
    approx, exact = costs["approx"].total, costs["exact"].total
    multiplications, additions = approx.multiplications / exact.multiplications, approx.additions / exact.additions
    if multiplications >= 1 or sum(approx) >= sum(exact):
        return (
            f"The approximate beams save nothing here: they take {sum(approx) / sum(exact):.1f} times the operations."
        )
    also = f" and {1 - additions:.0%} of the additions" if round(additions, 2) < 1 else ""
    also = f", for {additions - 1:.0%} more additions" if round(additions, 2) > 1 else also
    return f"The approximate beams save {1 - multiplications:.0%} of the multiplications{also}."
