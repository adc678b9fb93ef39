"""What the array being edited would do."""

import numpy as np
from PyQt5.QtCore import QPointF
from PyQt5.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from beamscope.base.tables import Table
from beamscope.base.units import decibels, hertz_text, hertz_unit
from beamscope.geometry.array import Array
from beamscope.geometry.facts import facts_of, usual_carrier_hz, width_text
from beamscope.geometry.pattern import Cut, beam_pattern, beam_width_deg, cuts_of
from beamscope.gui.bench.plots import AnglePlot
from beamscope.gui.common import theme
from beamscope.gui.common.fields import choice_field, number_field, quietly
from beamscope.gui.common.widgets import PlainLabel, scrolling
from beamscope.gui.common.wording import number
from beamscope.gui.plots.canvas import Canvas
from beamscope.gui.plots.plot import HEADER_PX


class PatternPreview(AnglePlot):
    """One delay-and-sum beam's pattern."""

    cut: Cut | None = None
    power = np.zeros(0)

    def __init__(self) -> None:
        super().__init__("array-pattern", "Beam pattern")
        self._hover = ""
        self.hovered.connect(self._show_readout)

    def has_data(self) -> bool:
        return self.cut is not None

    def layout_key(self) -> object:
        return self.cut, self.width()

    def lay_out(self) -> None:
        assert self.cut
        self.set_axes(self.cut.whole)

    def paint_data(self, canvas: Canvas) -> None:
        assert self.cut
        self.paint_power(canvas, self.cut.angles_deg, self.power, colour=theme.EXACT, bold=True)
        canvas.text(QPointF(self.width() - 10, HEADER_PX / 2 + 1), self._hover, theme.TEXT, align=1)

    def readout(self, x: float, y: float) -> str:
        assert self.cut
        return f"{number(x)}°:  {number(float(decibels(np.interp(x, self.cut.angles_deg, self.power))))} dB"

    def table(self) -> Table:
        assert self.cut
        return {"angle_deg": self.cut.angles_deg, "gain_db": decibels(self.power)}

    def _show_readout(self, text: str) -> None:
        self._hover = text
        self.viewport().update()


class Preview(QWidget):
    """The beam pattern at a chosen frequency, over the facts that `beamscope arrays` prints."""

    def __init__(self, sample_rate: float) -> None:
        super().__init__()
        self._sample_rate = sample_rate
        self._array: Array | None = None
        self.plot = PatternPreview()
        self.frequency = number_field(0, 0, 100, "", "The pattern's frequency.")
        self._offer_frequencies(None)
        self.steered = number_field(
            -90, 90, 5, "°", "Where the beam is steered, in degrees. Aliases come first at ±90°."
        )
        self.cut = choice_field({}, "The plane through which the pattern is drawn.")
        self.beam_width, self.facts = PlainLabel(wrap=True), PlainLabel(wrap=True)
        self.warnings = PlainLabel(colour=theme.WARNING, wrap=True)
        for changed in (self.frequency.valueChanged, self.steered.valueChanged, self.cut.currentIndexChanged):
            changed.connect(self._show_pattern)
        self._lay_out()

    def show_array(self, array: Array | None) -> None:
        self._array = array
        if array and (carrier_hz := usual_carrier_hz(array) if array.takes_iq else None) != self._carrier_hz:
            self._offer_frequencies(carrier_hz)
        facts = facts_of(array, self._sample_rate) if array else None
        self.facts.setText("\n".join(f"{heading}: {text}" for heading, text in facts.rows.items()) if facts else "")
        self.warnings.setText("\n".join(f"Warning: {warning}" for warning in facts.warnings) if facts else "")
        self.warnings.setVisible(bool(self.warnings.text()))
        if array:
            with quietly(self.cut):
                chosen = self.cut.currentText()
                self.cut.clear()
                for cut in cuts_of(array):
                    self.cut.addItem(cut.name[0].upper() + cut.name[1:], cut)
                self.cut.setCurrentText(chosen)
        self.cut.setEnabled(array is not None and self.cut.count() > 1)
        self._show_pattern()

    def _offer_frequencies(self, carrier_hz: float | None) -> None:
        self._carrier_hz, (unit, self._unit_hz) = carrier_hz, hertz_unit(carrier_hz or 0)
        with quietly(self.frequency):
            self.frequency.setDecimals(0 if unit == "Hz" else 2)
            self.frequency.setSuffix(f" {unit}")
            self.frequency.setSingleStep(round(carrier_hz / 20 / self._unit_hz, 2) if carrier_hz else 100)
            limits_hz = (carrier_hz / 10, carrier_hz * 10) if carrier_hz else (10, max(self._sample_rate / 2, 10))
            self.frequency.setRange(*(limit / self._unit_hz for limit in limits_hz))
            self.frequency.setValue((carrier_hz or 2000) / self._unit_hz)

    def _show_pattern(self) -> None:
        array, cut, frequency_hz = self._array, self.cut.currentData(), self.frequency.value() * self._unit_hz
        self.plot.cut = cut if array else None
        self.beam_width.clear()
        if array:
            self.plot.power = beam_pattern(array, cut, frequency_hz, self.steered.value())
            width = width_text(beam_width_deg(array, cut, frequency_hz))
            self.beam_width.setText(f"Beam width at {hertz_text(frequency_hz)}: {width} (half power, steered to 0°)")
        self.plot.refresh()

    def _lay_out(self) -> None:
        controls = QHBoxLayout()
        controls.addWidget(self.frequency)
        controls.addWidget(PlainLabel("steered"))
        controls.addWidget(self.steered)
        controls.addWidget(self.cut, 1)
        words = QWidget()
        lines = QVBoxLayout(words)
        lines.setContentsMargins(0, 0, 0, 0)
        lines.setSpacing(0)
        for label in (self.warnings, self.beam_width, self.facts):
            lines.addWidget(label)
        lines.addStretch()
        scroll = scrolling(words)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(controls)
        layout.addWidget(self.plot, 1)
        layout.addWidget(scroll, 1)
