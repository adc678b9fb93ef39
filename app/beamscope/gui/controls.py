"""The analysis settings, as a form."""

import re

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QFormLayout, QHBoxLayout, QLineEdit, QPushButton, QToolButton, QWidget

from beamscope.array_files.presets import preset_names
from beamscope.base.errors import InputError
from beamscope.dsp.background import LEARNING_S
from beamscope.geometry.array import Array
from beamscope.gui.fields import choice_field, number_field, quietly
from beamscope.gui.widgets import plain_tooltip, show_error
from beamscope.gui.wording import array_text
from beamscope.plan.settings import MAX_SOURCES, TAPERS, Settings

_ESTIMATORS = {
    "das": "Delay and sum",
    "phat": "PHAT (echoes)",
    "mvdr": "MVDR (sharp)",
    "music": "MUSIC (sharpest)",
    "votes": "Votes (talkers)",
}
_BACKGROUND_LABELS = {"none": f"Learn for {LEARNING_S:g} s", "learning": "Learning…", "learnt": "Forget it"}
_NUMBER = r"([-+]?\d+(?:\.\d+)?)°?"


class Controls(QWidget):
    """Shows the settings that run, and asks for changes: `changed` carries fields of `Settings` by name."""

    changed = pyqtSignal(dict)
    preset_chosen = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self._sectors: tuple[tuple[float, float], ...] = ()
        self._make_fields()
        form = QFormLayout(self)
        form.setContentsMargins(8, 6, 6, 6)
        form.setVerticalSpacing(4)
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        form.addRow(_row(self.array, self.edit_array))
        form.addRow(_row(self.compensated, self.raw, share=1))
        form.addRow("Estimator", self.estimator)
        form.addRow("Sources", self.source_count)
        form.addRow("Band from", _row(self.band_low, self.auto_band))
        form.addRow("Band to", self.band_high)
        form.addRow("Averaging", self.averaging)
        form.addRow("Peak hold", self.peak_hold)
        form.addRow("Taper", self.taper)
        form.addRow("Focus", self.focus)
        form.addRow("Ignore", self.sectors)
        form.addRow("Background", self.background)
        self._connect()

    def _make_fields(self) -> None:
        self.compensated, self.raw = QPushButton("Compensated"), QPushButton("Raw")
        for button in (self.compensated, self.raw):
            button.setCheckable(True)
            button.setAutoExclusive(True)
        self.compensated.setToolTip(plain_tooltip("Allow for the approximate beams' true shapes: removes their bias"))
        self.raw.setToolTip(plain_tooltip("Treat the approximate beams as if they were exact, as the paper does"))
        self.array = choice_field({name: name for name in preset_names()}, "The array in use, and the presets")
        self.array.setAccessibleName("array")
        self.array.insertItem(0, "")
        self.array.insertSeparator(1)
        self.array.setCurrentIndex(0)
        self.edit_array = _button("Edit", "Edit the positions and channels, flip or turn the array")
        self.estimator = choice_field(
            _ESTIMATORS,
            "Delay and sum shows true levels. PHAT copes best with echoes. MVDR and MUSIC split close sources. "
            "Votes separates talkers on a small array.",
        )
        self.source_count = number_field(0, MAX_SOURCES, 1, "", "How many sources to report", lowest_means="Automatic")
        self.band_low = number_field(0, 1, 100, " Hz", "The lowest frequency analysed, in hertz")
        self.band_high = number_field(0, 1, 100, " Hz", "The highest frequency analysed, in hertz")
        self.auto_band = _button("Auto", "Go back to the band that suits the array and the sample rate")
        self.averaging = number_field(0, 60, 0.05, " s", "Time constant in seconds: longer is steadier but slower")
        self.peak_hold = number_field(
            0, 60, 0.5, " s", "Keep the loudest moment in view for this many seconds, for claps", lowest_means="Off"
        )
        self.taper = choice_field(
            {name: name.capitalize() for name in TAPERS}, "Lower side lobes for a wider beam (delay and sum, PHAT)"
        )
        self.focus = number_field(
            0, 1000, 0.25, " m", "Distance to near sources, in metres from the array's centre", lowest_means="Far away"
        )
        self.sectors = QLineEdit()
        self.sectors.setPlaceholderText("such as 30 to 60")
        self.sectors.setClearButtonEnabled(True)
        self.sectors.setToolTip(
            plain_tooltip("Sectors in which no source is reported, in degrees: 30 to 60, 75 to 90. Or Shift-drag")
        )
        self.background = QPushButton(_BACKGROUND_LABELS["none"])
        self.background.setToolTip(plain_tooltip("Learn a steady sound such as a fan while all else is quiet"))

    def _connect(self) -> None:
        ask = self.changed.emit
        self.raw.toggled.connect(lambda raw: ask({"raw": raw}))
        self.array.activated.connect(self._array_chosen)
        self.estimator.activated.connect(lambda: ask({"estimator": self.estimator.currentData()}))
        self.source_count.valueChanged.connect(lambda count: ask({"source_count": round(count) or None}))
        for edge in (self.band_low, self.band_high):
            edge.valueChanged.connect(lambda: ask({"band": (self.band_low.value(), self.band_high.value())}))
        self.auto_band.clicked.connect(lambda: ask({"band": None}))
        self.averaging.valueChanged.connect(lambda seconds: ask({"averaging_s": seconds}))
        self.peak_hold.valueChanged.connect(lambda seconds: ask({"peak_hold_s": seconds}))
        self.taper.activated.connect(lambda: ask({"taper": self.taper.currentData()}))
        self.focus.valueChanged.connect(lambda metres: ask({"focus_m": metres or None}))
        self.sectors.editingFinished.connect(self._sectors_typed)
        self.sectors.textEdited.connect(lambda text: None if text else self._sectors_typed())

    def show_settings(self, array: Array, settings: Settings, band_hz: tuple[float, float], highest_hz: float) -> None:
        self._sectors = settings.ignored_sectors_deg
        with quietly(*self.findChildren(QWidget)):
            (self.raw if settings.raw else self.compensated).setChecked(True)
            self.array.setItemText(0, array_text(array))
            self.array.setCurrentIndex(0)
            self.estimator.setCurrentIndex(self.estimator.findData(settings.estimator))
            self.taper.setCurrentIndex(self.taper.findData(settings.taper))
            for edge, value in zip((self.band_low, self.band_high), band_hz, strict=True):
                edge.setMaximum(highest_hz)
                edge.setValue(value)
            for field, value in (
                (self.source_count, settings.source_count or 0),
                (self.averaging, settings.averaging_s),
                (self.peak_hold, settings.peak_hold_s),
                (self.focus, settings.focus_m or 0),
            ):
                field.setMaximum(max(field.maximum(), value))
                field.setValue(value)
        self.sectors.setText(sectors_text(self._sectors))
        self.auto_band.setEnabled(settings.band is not None)
        self.taper.setEnabled(settings.estimator in ("das", "phat"))

    def toggle_raw(self) -> None:
        (self.compensated if self.raw.isChecked() else self.raw).setChecked(True)

    def show_path(self, path: str) -> None:
        """Rounded weights have no compensation to switch."""
        for button in (self.compensated, self.raw):
            button.setEnabled(path == "fast")

    def show_background(self, state: str) -> None:
        self.background.setText(_BACKGROUND_LABELS[state])

    def _array_chosen(self) -> None:
        name = self.array.currentData()
        self.array.setCurrentIndex(0)  # the first item always names the array in use
        if name:
            self.preset_chosen.emit(name)

    def _sectors_typed(self) -> None:
        try:
            sectors = parse_sectors(self.sectors.text())
        except InputError as error:
            self.sectors.setText(sectors_text(self._sectors))
            show_error(self.window(), str(error))
        else:
            if sectors != self._sectors:
                self.changed.emit({"ignored_sectors_deg": sectors})


def sectors_text(sectors: tuple[tuple[float, float], ...]) -> str:
    return ", ".join(f"{start:g} to {end:g}" for start, end in sectors)


def parse_sectors(text: str) -> tuple[tuple[float, float], ...]:
    sectors = []
    for part in filter(None, map(str.strip, re.split("[,;]", text.replace("−", "-")))):
        if not (match := re.fullmatch(rf"{_NUMBER}(?:\s*(?:to|\.\.|–)\s*|-|\s+-\s+|\s+){_NUMBER}", part)):
            raise InputError(f"{part!r} is not a sector. Write two angles in degrees, such as 30 to 60.")
        sectors.append((float(match[1]), float(match[2])))
    return tuple(sectors)


def _button(text: str, tip: str) -> QToolButton:
    button = QToolButton()
    button.setText(text)
    button.setToolTip(plain_tooltip(tip))
    return button


def _row(stretching: QWidget, beside: QWidget, share: int = 0) -> QHBoxLayout:
    row = QHBoxLayout()
    row.setSpacing(3)
    row.addWidget(stretching, 1)
    row.addWidget(beside, share)
    return row
