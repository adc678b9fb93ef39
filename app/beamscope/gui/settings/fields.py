"""A control for a setting, made from its declaration, so that a new setting needs no code here."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from PyQt5.QtWidgets import QCheckBox, QDoubleSpinBox, QLineEdit, QWidget

from beamscope.base.errors import InputError
from beamscope.gui.common.fields import choice_field, number_field
from beamscope.gui.common.widgets import plain_tooltip, show_error
from beamscope.gui.common.wording import capitalised
from beamscope.plan.settings import Declaration

Ask = Callable[[Any], None]  # for the setting to take a value
_NUMBER = r"([-+]?\d+(?:\.\d+)?)°?"


@dataclass(frozen=True)
class SettingField:
    label: str
    widget: QWidget
    show: Callable[[Any], None]  # the value that runs


def setting_field(declaration: Declaration, default: Any, ask: Ask) -> SettingField | None:
    """Return nothing for a setting that is for Python alone, or whose kind has no plain control."""
    if not declaration.flag or not (make := _MAKERS.get(declaration.kind)):
        return None
    widget, show = make(declaration, default, ask)
    widget.setToolTip(plain_tooltip(capitalised(declaration.help)))
    widget.setAccessibleName(declaration.name)
    return SettingField(declaration.label or capitalised(declaration.name), widget, show)


def _number(declaration: Declaration, default: float | None, ask: Ask) -> tuple[QWidget, Callable[[Any], None]]:
    """The field's least value stands for None, where the setting may be None."""
    (lowest, highest), whole = declaration.limits, declaration.kind == "whole"
    least = lowest if default is not None else 0 if lowest >= 0 else lowest - 1
    unit = declaration.unit if declaration.unit in ("", "°") else f" {declaration.unit}"
    field = number_field(
        least, highest, 1 if whole else 0.1, unit, "", lowest_means=declaration.unset * (default is None)
    )
    if not whole:
        field.setStepType(QDoubleSpinBox.StepType.AdaptiveDecimalStepType)
    field.valueChanged.connect(
        lambda value: ask(None if default is None and value == least else round(value) if whole else value)
    )
    return field, lambda value: field.setValue(least if value is None else value)


def _switch(_declaration: Declaration, _default: bool, ask: Ask) -> tuple[QWidget, Callable[[Any], None]]:
    box = QCheckBox()
    box.toggled.connect(ask)
    return box, box.setChecked


def _choice(declaration: Declaration, _default: str, ask: Ask) -> tuple[QWidget, Callable[[Any], None]]:
    choices = declaration.choices
    entries = choices if isinstance(choices, dict) else {name: capitalised(name) for name in choices}
    field = choice_field({name: getattr(entry, "label", entry) for name, entry in entries.items()}, "")
    field.activated.connect(lambda: ask(field.currentData()))
    return field, lambda value: field.setCurrentIndex(field.findData(value))


def _pairs(_declaration: Declaration, _default: tuple, ask: Ask) -> tuple[QWidget, Callable[[Any], None]]:
    field = _PairsField(ask)
    return field, field.show_pairs


class _PairsField(QLineEdit):
    def __init__(self, ask: Ask) -> None:
        super().__init__()
        self._ask = ask
        self._pairs: tuple[tuple[float, float], ...] = ()
        self.setPlaceholderText("such as 30 to 60")
        self.setClearButtonEnabled(True)
        self.editingFinished.connect(self._typed)
        self.textEdited.connect(lambda text: None if text else self._typed())

    def show_pairs(self, pairs: tuple[tuple[float, float], ...]) -> None:
        self._pairs = pairs
        self.setText(", ".join(f"{start:g} to {end:g}" for start, end in pairs))

    def _typed(self) -> None:
        try:
            pairs = parse_sectors(self.text())
        except InputError as error:
            self.show_pairs(self._pairs)
            show_error(self.window(), str(error))
        else:
            if pairs != self._pairs:
                self._ask(pairs)


def parse_sectors(text: str) -> tuple[tuple[float, float], ...]:
    sectors = []
    for part in filter(None, map(str.strip, re.split("[,;]", text.replace("−", "-")))):
        if not (match := re.fullmatch(rf"{_NUMBER}(?:\s*(?:to|\.\.|–)\s*|-|\s+-\s+|\s+){_NUMBER}", part)):
            raise InputError(f"{part!r} is not a sector. Write two angles in degrees, such as 30 to 60.")
        sectors.append((float(match[1]), float(match[2])))
    return tuple(sectors)


_MAKERS: dict[str, Callable[[Declaration, Any, Ask], tuple[QWidget, Callable[[Any], None]]]] = {
    "number": _number,
    "whole": _number,
    "switch": _switch,
    "choice": _choice,
    "pairs": _pairs,
}
