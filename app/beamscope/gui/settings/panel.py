"""The analysis settings: the few that everyone needs, and the rest in a form that is folded away."""

from functools import partial
from typing import Any

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QPushButton, QWidget

from beamscope.array_files.presets import preset_names
from beamscope.base.units import hertz_text, hertz_unit
from beamscope.frontend.background import LEARNING_S
from beamscope.frontend.bands import OCTAVES, THIRD_OCTAVES
from beamscope.geometry.array import Array
from beamscope.gui.common.fields import choice_field, form_layout, number_field, quietly, side_by_side, tool_button
from beamscope.gui.common.widgets import errors_shown, plain_tooltip, show_message
from beamscope.gui.common.wording import capitalised
from beamscope.gui.settings.calibrator import ask_calibration
from beamscope.gui.settings.fields import setting_field
from beamscope.io.results.listing import array_text
from beamscope.plan.estimators import ESTIMATORS
from beamscope.plan.settings import DECLARATIONS, Settings

_EVERYDAY = ("plane_m", "full_scale_db_spl")
_ELSEWHERE = ("deconvolve",)  # beside the maps
_FOR_IQ, _FOR_SOUND = ("carrier_hz", "swap_iq"), ("full_scale_db_spl", "weighting", "frame_size")
_LOWEST_BAND_HZ = 100  # lower sounds are over 3 m long, and arrays that people carry cannot place them
_EXCLUDES = {"plane_m": "focus_m", "focus_m": "plane_m"}  # choosing the one ends the other
_BACKGROUND_LABELS = {"none": f"Learn for {LEARNING_S:g} s", "learning": "Learning…", "learnt": "Forget it"}


class Controls(QWidget):
    """Shows the settings that run, and asks for changes: `changed` carries fields of `Settings` by name.

    `expert` is the second form. `fields` holds the controls that follow from the declarations, by the setting's name.
    """

    changed = pyqtSignal(dict)
    preset_chosen = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.expert = QWidget()
        self._array: Array | None = None
        self._form, self._expert_form = form_layout(self), form_layout(self.expert)
        self._add_array()
        self._add_band()
        self._add_declared()
        self.background = QPushButton(_BACKGROUND_LABELS["none"])
        self.background.setToolTip(plain_tooltip("Learn a steady source, such as a fan, while all else is quiet"))
        self._expert_form.addRow("Background", self.background)
        self.more = QPushButton("More settings")
        self.more.setCheckable(True)
        self.calibrate = QPushButton("Calibrate…")
        self.calibrate.setToolTip(plain_tooltip("Find the full scale from a recording of a sound calibrator"))
        self.calibrate.clicked.connect(self._calibrate)
        self._form.addRow(side_by_side(self.more, self.calibrate))
        for form in (self, self.expert):
            form.setEnabled(False)  # until there is an input

    def show_settings(self, array: Array, settings: Settings, band_hz: tuple[float, float], highest_hz: float) -> None:
        """For I/Q, `highest_hz` counts from the carrier."""
        self._array, carrier_hz = array, settings.carrier_hz or array.carrier_hz
        for form in (self, self.expert):
            form.setEnabled(True)
        with quietly(*self.findChildren(QWidget), *self.expert.findChildren(QWidget)):
            self.array.setItemText(0, array_text(array))
            self.array.setCurrentIndex(0)
            self._show_band(settings.band, band_hz, highest_hz, carrier_hz)
            for name, field in self._declared.items():
                field.show(getattr(settings, name))
        self._show_row(self.fields["plane_m"], array.axes.kind == "flat")
        for name in (*_FOR_IQ, *_FOR_SOUND):
            self._show_row(self.fields[name], (name in _FOR_IQ) == bool(carrier_hz))
        self.calibrate.setVisible(not carrier_hz)
        stored_db = array.full_scale_db_spl
        unset = DECLARATIONS["full_scale_db_spl"].unset if stored_db is None else f"{stored_db:g} (array file)"
        self.fields["full_scale_db_spl"].setSpecialValueText(unset)
        self.fields["weighting"].setEnabled(ESTIMATORS[settings.estimator].absolute)
        self.fields["taper"].setEnabled(ESTIMATORS[settings.estimator].is_srp)

    def ask(self, name: str, value: Any) -> None:
        self.changed.emit({name: value} | ({_EXCLUDES[name]: None} if value and name in _EXCLUDES else {}))

    def toggle_raw(self) -> None:
        self.fields["raw"].toggle()

    def show_path(self, path: str) -> None:
        """Rounded weights have no compensation to switch."""
        self.fields["raw"].setEnabled(path == "fast")

    def show_background(self, state: str) -> None:
        self.background.setText(_BACKGROUND_LABELS[state])

    def _add_array(self) -> None:
        self.array = choice_field({name: name for name in preset_names()}, "The array in use, and the presets")
        self.array.setAccessibleName("array")
        self.array.insertItem(0, "")
        self.array.insertSeparator(1)
        self.array.setCurrentIndex(0)
        self.array.activated.connect(self._array_chosen)
        self.edit_array = tool_button("Edit", "Edit the positions and channels, flip or turn the array")
        self._form.addRow(side_by_side(self.array, self.edit_array))

    def _add_band(self) -> None:
        self.band = choice_field({}, "The frequencies that are analysed. They can also be dragged on the spectrum")
        self.band_low = number_field(0, 1, 100, " Hz", "The lowest frequency analysed, in hertz")
        self.band_high = number_field(0, 1, 100, " Hz", "The highest frequency analysed, in hertz")
        self.band.activated.connect(lambda: self.ask("band", self._bands[self.band.currentText()]))
        for edge in (self.band_low, self.band_high):
            edge.valueChanged.connect(lambda: self.ask("band", self._typed_band_hz()))
        self._band_unit_hz = 1.0
        self._bands: dict[str, tuple[float, float] | None] = {}
        self._form.addRow("Band", self.band)
        self._expert_form.addRow("Band from", self.band_low)
        self._expert_form.addRow("Band to", self.band_high)

    def _add_declared(self) -> None:
        self._declared = {
            name: field
            for name, declaration in DECLARATIONS.items()
            if name not in _ELSEWHERE
            and (field := setting_field(declaration, getattr(Settings, name), partial(self.ask, name)))
        }
        self.fields: dict[str, Any] = {name: field.widget for name, field in self._declared.items()}
        for name, field in self._declared.items():
            (self._form if name in _EVERYDAY else self._expert_form).addRow(field.label, field.widget)

    def _typed_band_hz(self) -> tuple[float, ...]:
        return tuple(round(edge.value() * self._band_unit_hz) for edge in (self.band_low, self.band_high))

    def _show_band(
        self,
        chosen_hz: tuple[float, float] | None,
        band_hz: tuple[float, float],
        highest_hz: float,
        carrier_hz: float | None,
    ) -> None:
        unit, size = hertz_unit(carrier_hz or 0)
        self._band_unit_hz = size
        for edge, value in zip((self.band_low, self.band_high), band_hz, strict=True):
            edge.setSuffix(f" {unit}")
            edge.setDecimals(0 if size == 1 else 4)
            edge.setSingleStep(100 if size == 1 else 0.01)
            edge.setMaximum(((carrier_hz or 0) + highest_hz) / size)
            edge.setValue(value / size)
        self._bands = {"Automatic": None}
        for width, bands in (("octave", OCTAVES), ("third octave", THIRD_OCTAVES)) if not carrier_hz else ():
            offered = [band for band in bands if band.centre_hz >= _LOWEST_BAND_HZ and band.high_hz <= highest_hz]
            self._bands |= {f"{band.label} {width}": (band.low_hz, band.high_hz) for band in offered}
        if chosen_hz not in self._bands.values():
            self._bands = {hertz_text(*map(round, band_hz)): chosen_hz} | self._bands
        self.band.clear()
        self.band.addItems(self._bands)
        self.band.setCurrentIndex(list(self._bands.values()).index(chosen_hz))

    def _show_row(self, field: QWidget, shown: bool) -> None:
        for widget in (field, self._form.labelForField(field) or self._expert_form.labelForField(field)):
            widget.setVisible(shown)  # type: ignore[union-attr]

    def _calibrate(self) -> None:
        with errors_shown(self.window()):
            if not (calibration := ask_calibration(self.window(), self._array)):
                return
            self.ask("full_scale_db_spl", calibration.full_scale_db_spl)
            if calibration.array:
                self.changed.emit({"array": calibration.array})
                show_message(
                    self.window(), f"{capitalised(calibration.gains_text())}. Save the setup or the array to keep them."
                )

    def _array_chosen(self) -> None:
        name = self.array.currentData()
        self.array.setCurrentIndex(0)  # the first item always names the array in use
        if name:
            self.preset_chosen.emit(name)
