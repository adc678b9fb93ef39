"""The bench's controls, and the way from them to its views."""

import numpy as np
from PyQt5.QtCore import Qt, QTimer, pyqtSignal
from PyQt5.QtGui import QShowEvent
from PyQt5.QtWidgets import (
    QGridLayout,
    QHBoxLayout,
    QPushButton,
    QSizePolicy,
    QSlider,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

import beamkernels
from beamkernels import design
from beamscope.base.errors import InputError
from beamscope.geometry.array import Array
from beamscope.geometry.limits import default_band_hz
from beamscope.gui.bench.beam_table import BeamTable
from beamscope.gui.bench.pictures import Factorisation, MatrixPicture
from beamscope.gui.bench.plots import DistancePlot, PatternsPlot
from beamscope.gui.common import theme
from beamscope.gui.common.fields import choice_field, number_field, quietly
from beamscope.gui.common.widgets import PlainLabel, plain_tooltip
from beamscope.gui.common.wording import number
from beamscope.study.beams import Comparison, compare, worst
from beamscope.study.layouts import HIGHEST_HZ, Layout, layouts_of
from beamscope.study.matrices import EXPANSIONS, is_multiplier_free

_PAPER_PERCENT = 100
_FIRST_BEAM = 3  # beam 0 needs no rounding, so it would show nothing


class TransformBench(QWidget):
    """The theoretical beams of an array, for any expansion factor. Nothing here changes the analysis."""

    hovered = pyqtSignal(str)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.comparison: Comparison | None = None
        self._array: Array | None = None
        self._highest_hz = 0.0
        self._layouts: list[Layout] | None = None  # found when first shown
        self._pending = QTimer(self)  # a dragged slider asks more often than the patterns can be drawn
        self._pending.setSingleShot(True)
        self._pending.timeout.connect(self._refresh)

        self.frequency = number_field(10, HIGHEST_HZ, 100, " Hz", "The frequency of the patterns, in Hz.")
        self.cut = choice_field({}, "The plane through which the patterns are drawn.")
        self.expansion = QSlider(Qt.Orientation.Horizontal)
        self.expansion.setRange(round(100 * EXPANSIONS[0]), round(100 * EXPANSIONS[-1]))
        self.expansion.setValue(_PAPER_PERCENT)
        self.expansion.setToolTip(plain_tooltip("The exact weights are multiplied by this factor, then rounded."))
        self.paper = QPushButton("Paper's")
        self.paper.setToolTip(plain_tooltip("Go back to the paper's matrix, which the analysis always uses."))
        self.verdict, self.summary = PlainLabel(wrap=True), PlainLabel(wrap=True)
        self.note = PlainLabel(colour=theme.MUTED, wrap=True)
        self.patterns = [PatternsPlot(side) for side in theme.SIDE_NAMES]
        self.figures, self.distance = BeamTable(), DistancePlot()
        self.candidate = MatrixPicture("rounded-matrix", "Matrix", beamkernels.matrix())
        self.factorisation = Factorisation()
        self.tabs = QTabWidget()
        self._lay_out()
        self._connect()
        self.figures.selectRow(_FIRST_BEAM)

    def set_array(self, array: Array, highest_hz: float | None = None) -> None:
        """Study `array` on the path that a band up to `highest_hz` takes: by default, the array's own band."""
        highest_hz = highest_hz or default_band_hz(array, 48000)[1]
        if array is not self._array or highest_hz != self._highest_hz:
            if array is not self._array:
                with quietly(self.frequency):
                    self.frequency.setValue(highest_hz)
            self._array, self._highest_hz, self._layouts = array, highest_hz, None
            self._refresh()

    def showEvent(self, event: QShowEvent | None) -> None:
        if self._layouts is None:
            self._refresh()
            self.figures.scrollToTop()  # Qt scrolls to the chosen beam before the table has its size

    def _lay_out(self) -> None:
        controls = QHBoxLayout()
        controls.addWidget(PlainLabel("Frequency"))
        controls.addWidget(self.frequency)
        controls.addWidget(self.cut, 3)
        controls.addSpacing(12)
        controls.addWidget(PlainLabel("Expansion factor"))
        controls.addWidget(self.expansion, 2)
        controls.addWidget(self.paper)

        left, right = QVBoxLayout(), QGridLayout()
        for plot in self.patterns:
            left.addWidget(plot, 1)
        left.addWidget(self.summary)
        right.addWidget(self.candidate, 0, 0)
        right.addWidget(self.distance, 0, 1)
        right.addWidget(self.verdict, 1, 0, 1, 2)
        right.addWidget(self.figures, 2, 0, 1, 2)
        right.setRowStretch(2, 1)
        self.figures.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        for view in (self.candidate, self.distance):
            view.setFixedSize(166, 162)
        beams = QWidget()
        page = QGridLayout(beams)
        page.setContentsMargins(4, 4, 4, 2)
        page.setSpacing(4)
        page.addLayout(controls, 0, 0, 1, 2)
        page.addLayout(left, 1, 0)
        page.addLayout(right, 1, 1)
        page.addWidget(self.note, 2, 0, 1, 2)
        page.setColumnStretch(0, 1)
        page.setRowStretch(1, 1)

        self.tabs.setDocumentMode(True)
        self.tabs.addTab(beams, "Beam patterns")
        self.tabs.addTab(self.factorisation, "Matrix and factors")
        whole = QVBoxLayout(self)
        whole.setContentsMargins(0, 2, 0, 0)
        whole.addWidget(self.tabs)

    def _connect(self) -> None:
        for changed in (self.frequency.valueChanged, self.cut.currentIndexChanged, self.expansion.valueChanged):
            changed.connect(self._refresh_soon)
        self.paper.clicked.connect(lambda: self.expansion.setValue(_PAPER_PERCENT))
        self.figures.currentCellChanged.connect(self._choose_beam)
        for plot in self.patterns:
            plot.beam_clicked.connect(self.figures.selectRow)
            plot.hovered.connect(self.hovered)
        for picture in (self.candidate, *self.factorisation.pictures):
            picture.hovered.connect(self.hovered)
        self.distance.hovered.connect(self.hovered)

    def _refresh_soon(self) -> None:
        self._pending.start(0)

    def _refresh(self) -> None:
        if not self.isVisible():
            self._layouts = None
            return
        expansion = self.expansion.value() / 100
        self._show_candidate(expansion)
        try:
            self.comparison = compare(self._chosen_layout(), self.frequency.value(), expansion)
            self.note.setText(self.comparison.layout.note)
            self.summary.setText(_summary(self.comparison))
        except InputError as error:
            self.comparison = None
            self.note.clear()
            self.summary.setText(f"No patterns: {error}.")
        self.figures.show_figures(self.comparison)
        for plot in self.patterns:
            plot.comparison = self.comparison
            plot.refresh()

    def _chosen_layout(self) -> Layout:
        if self._array is None:
            raise InputError("no array is chosen")
        if self._layouts is None:
            self._layouts = layouts_of(self._array, self._highest_hz)
            with quietly(self.cut):
                chosen = self.cut.currentText()
                self.cut.clear()
                self.cut.addItems(f"Angles {layout.cut.name}" for layout in self._layouts)
                self.cut.setCurrentText(chosen)
            self.cut.setEnabled(len(self._layouts) > 1)
        return self._layouts[self.cut.currentIndex()]

    def _show_candidate(self, expansion: float) -> None:
        matrix = design.rounded_dft(expansion)
        if np.array_equal(matrix, beamkernels.matrix()):
            kind = "the paper's matrix"
        else:
            kind = "not the paper's matrix" if is_multiplier_free(matrix) else "parts of ±2 need shifts"
        self.verdict.setText(f"Distance {design.distance(matrix):.4f}: {kind}")
        self.candidate.set_matrix(f"round({expansion:.2f} × DFT)", matrix)
        self.distance.expansion = expansion
        self.distance.refresh()

    def _choose_beam(self, beam: int) -> None:
        for plot in self.patterns:
            plot.beam = max(beam, 0)
            plot.refresh()


def _summary(comparison: Comparison) -> str:
    def text(figures: np.ndarray, unit: str) -> str:
        return "none" if np.isnan(worst(figures)) else number(worst(figures), 2) + unit

    approx, exact = comparison.approx, comparison.exact
    return (
        f"Worst side lobe {text(approx.side_lobe_db, ' dB')} (exact {text(exact.side_lobe_db, ' dB')}), "
        f"pointing error {text(np.abs(approx.pointing_error_deg), '°')}, gain loss {text(approx.gain_loss_db, ' dB')}"
    )
