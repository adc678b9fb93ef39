"""The editor's tools. Each asks for a change to the draft through `edited`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QCheckBox, QFormLayout, QGroupBox, QHBoxLayout, QMenu, QPushButton, QWidget

from beamscope.array_files.description import MAX_MICROPHONES
from beamscope.geometry import shapes
from beamscope.geometry.array import Array
from beamscope.geometry.axes import SIDES
from beamscope.geometry.limits import UNIT_MISTAKES
from beamscope.gui.common.fields import choice_field, number_field
from beamscope.gui.common.widgets import PlainLabel, plain_tooltip
from beamscope.gui.editor.draft import POSITION, Draft


def button(text: str, tip: str, action: Callable[[], None] | None = None) -> QPushButton:
    """Make a button that Enter does not press: in a table or a field, Enter ends the typing."""
    made = QPushButton(text)
    made.setAutoDefault(False)
    made.setMinimumWidth(made.fontMetrics().horizontalAdvance(text) + 16)  # for small screens
    made.setToolTip(plain_tooltip(tip))
    if action:
        made.clicked.connect(lambda: action())
    return made


def side_by_side(*widgets: QWidget) -> QHBoxLayout:
    layout = QHBoxLayout()
    for widget in widgets:
        layout.addWidget(widget)
    return layout


class Tool(QGroupBox):
    edited = pyqtSignal(object)

    def __init__(self, title: str) -> None:
        super().__init__(title)
        self.form = QFormLayout(self)
        self.form.setContentsMargins(6, 6, 6, 6)
        self.form.setVerticalSpacing(4)


class Generator(Tool):
    """Lines, grids and rings."""

    def __init__(self) -> None:
        super().__init__("Generate")
        self.shape = choice_field({"line": "Line", "grid": "Grid", "ring": "Ring"}, "The shape to generate.")
        self.count = number_field(1, MAX_MICROPHONES, 1, "", "How many in the line, each row of the grid, or the ring.")
        self.rows = number_field(1, MAX_MICROPHONES, 1, "", "Rows of the grid, listed one after another up +y.")
        self.size_mm = number_field(0.1, 100_000, 0.5, " mm", "Between neighbours, or the ring's radius, in mm.")
        self.centre = QCheckBox("One more in the centre")
        self.centre.setToolTip(plain_tooltip("The one in the centre is listed first."))
        self.generate = button("Generate", "Replace the positions with this shape.", self._generate)
        self._size_label = PlainLabel()
        for field, value in ((self.count, 4), (self.rows, 4), (self.size_mm, 40)):
            field.setValue(value)
        self.form.addRow("Shape", self.shape)
        self.form.addRow("Count", self.count)
        self.form.addRow("Rows", self.rows)
        self.form.addRow(self._size_label, self.size_mm)
        self.form.addRow(self.centre)
        self.form.addRow(self.generate)
        self.shape.currentIndexChanged.connect(self._show_shape)
        self._show_shape()

    def _show_shape(self) -> None:
        shape = self.shape.currentData()
        self.rows.setEnabled(shape == "grid")
        self.centre.setEnabled(shape == "ring")
        self._size_label.setText("Radius" if shape == "ring" else "Spacing")

    def _generate(self) -> None:
        self.edited.emit(lambda draft: draft.with_microphones(self._array()))

    def _array(self) -> Array:
        count, rows, size_m = int(self.count.value()), int(self.rows.value()), self.size_mm.value() / 1000
        if self.shape.currentData() == "line":
            return replace(shapes.line(count, size_m), name=f"Line of {count}")
        if self.shape.currentData() == "grid":
            return replace(shapes.grid(count, rows, size_m), name=f"Grid of {count} × {rows}")
        return replace(shapes.ring(count, size_m, self.centre.isChecked()), name=f"Ring of {count}")


class Orientation(Tool):
    """Flips, turns, and the remedy for a wrong unit."""

    def __init__(self) -> None:
        super().__init__("Orient")
        tip = "Negate every {} coordinate: the remedy when sources appear mirrored."
        self.flips = {axis: button(f"Flip {axis}", tip.format(axis), partial(self._flip, axis)) for axis in "xyz"}
        self.angle = number_field(-360, 360, 0.5, "°", "The turn about z, from +x toward +y, in degrees.")
        self.angle.setValue(90)
        self.turn = button("Turn by", "Add this angle to every azimuth.", lambda: self._turn(self.angle.value()))
        self.azimuth = number_field(
            0, 360, 0.5, "°", "An azimuth as it is reported now. Click one in the drawing for its own."
        )
        self.zero = button("Make this 0°", "", self._zero)
        sides = {"": "As usual"} | {side: side for side in SIDES}
        self.facing = choice_field(sides, "The side of a flat array that is reported. As usual: +z, else +y, else +x.")
        self.rescale = button("Correct the unit", "Scale the positions, if they were read in the wrong unit.")
        menu = QMenu(self.rescale)
        for text, factor in UNIT_MISTAKES.items():
            menu.addAction(text.capitalize(), partial(self._scale, factor))
        self.rescale.setMenu(menu)
        self.form.addRow(side_by_side(*self.flips.values()))
        self.form.addRow(self.turn, self.angle)
        self.form.addRow(self.zero, self.azimuth)
        self.form.addRow("Facing", self.facing)
        self.form.addRow(self.rescale)
        self.facing.activated.connect(
            lambda: self.edited.emit(partial(replace, facing=self.facing.currentData() or None))
        )

    def show_array(self, array: Array | None, facing: str | None) -> None:
        self.facing.setCurrentIndex(self.facing.findData(facing or ""))
        self.facing.setEnabled(array is None or array.axes.kind == "flat")
        for tool in (*self.flips.values(), self.angle, self.turn):
            tool.setEnabled(array is not None)
        is_line = array is not None and array.axes.kind == "line"
        for tool in (self.azimuth, self.zero):
            tool.setEnabled(array is not None and not is_line)
        tip = "A line's 0° is always its broadside." if is_line else "Turn the array so that this azimuth becomes 0°."
        self.zero.setToolTip(plain_tooltip(tip))

    def aim_at(self, offset_m: np.ndarray) -> None:
        """Offer the azimuth of a point, given from the array's centre."""
        if np.hypot(*offset_m[:2]) > 1e-6:
            self.azimuth.setValue(round(np.degrees(np.arctan2(offset_m[1], offset_m[0])), 2) % 360)

    def _flip(self, axis: str) -> None:
        self.edited.emit(lambda draft: draft.moved(partial(Array.flipped, axis=axis)))

    def _turn(self, degrees: float) -> None:
        self.edited.emit(lambda draft: draft.moved(partial(Array.turned, degrees=degrees)))

    def _zero(self) -> None:
        self._turn(-self.azimuth.value())
        self.azimuth.setValue(0)

    def _scale(self, factor: float) -> None:
        def scaled(draft: Draft) -> Draft:
            cells = draft.cells.copy()
            cells[:, POSITION] = (cells[:, POSITION] * factor).round(12)
            return replace(draft, cells=cells)

        self.edited.emit(scaled)
