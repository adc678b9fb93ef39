"""Input fields with units and tooltips."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from PyQt5.QtCore import QObject, QTimer
from PyQt5.QtGui import QFocusEvent, QKeySequence
from PyQt5.QtWidgets import QAction, QComboBox, QDoubleSpinBox, QFormLayout, QHBoxLayout, QToolButton, QWidget

from beamscope.gui.common.widgets import plain_tooltip


class _OptionalNumber(QDoubleSpinBox):
    """Its lowest value shows as a word. Typing replaces the word, and emptying the field brings it back."""

    def focusInEvent(self, event: QFocusEvent | None) -> None:
        super().focusInEvent(event)
        if self.value() == self.minimum():
            QTimer.singleShot(0, self.selectAll)  # after the click that placed the cursor

    def fixup(self, text: str | None) -> str:
        typed = (text or "").removesuffix(self.suffix()).strip()
        return super().fixup(text) if typed else self.textFromValue(self.minimum())

    def stepBy(self, steps: int) -> None:
        if steps > 0 and self.value() == self.minimum() < 1:
            self.setValue(1)  # rather than a hundredth
        else:
            super().stepBy(steps)


def number_field(
    low: float, high: float, step: float, unit: str, tip: str, *, lowest_means: str = ""
) -> QDoubleSpinBox:
    """Make a field that reports a typed number when it is complete, not at every digit."""
    field = _OptionalNumber() if lowest_means else QDoubleSpinBox()
    field.setDecimals(0 if step >= 1 else 2)
    field.setRange(low, high)
    field.setSingleStep(step)
    field.setSuffix(unit)
    field.setSpecialValueText(lowest_means)
    field.setKeyboardTracking(False)
    field.setToolTip(plain_tooltip(tip))
    return field


def action(parent: QObject, text: str, tip: str = "", keys: str = "", *, checkable: bool = False) -> QAction:
    """Make a command for menus and tool bars, whose tooltip names its shortcut."""
    made = QAction(text, parent)
    made.setCheckable(checkable)
    made.setShortcut(QKeySequence(keys))
    native_keys = made.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    if tip:
        made.setToolTip(f"{tip} ({native_keys})" if keys else tip)
    return made


def choice_field(labels: Mapping[Any, str], tip: str) -> QComboBox:
    """Make a list whose items hold the mapping's keys. Long labels do not widen it."""
    field = QComboBox()
    for value, label in labels.items():
        field.addItem(label, value)
    field.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    field.setMinimumContentsLength(5)
    field.setMaxVisibleItems(24)
    field.setToolTip(plain_tooltip(tip))
    return field


def tool_button(text: str, tip: str, *, checkable: bool = False) -> QToolButton:
    button = QToolButton()
    button.setText(text)
    button.setToolTip(plain_tooltip(tip))
    button.setCheckable(checkable)
    return button


def form_layout(panel: QWidget) -> QFormLayout:
    form = QFormLayout(panel)
    form.setContentsMargins(8, 6, 6, 6)
    form.setVerticalSpacing(4)
    form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return form


def side_by_side(stretching: QWidget, beside: QWidget) -> QWidget:
    both = QWidget()
    row = QHBoxLayout(both)
    row.setContentsMargins(0, 0, 0, 0)
    row.setSpacing(3)
    row.addWidget(stretching, 1)
    row.addWidget(beside)
    return both


@contextmanager
def quietly(*widgets: QObject) -> Iterator[None]:
    """Change widgets without their reporting it as the user's doing."""
    blocked = [widget.blockSignals(True) for widget in widgets]
    try:
        yield
    finally:
        for widget, was_blocked in zip(widgets, blocked, strict=True):
            widget.blockSignals(was_blocked)
