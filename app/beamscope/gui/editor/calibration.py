"""The editor's tools for the medium and for levels."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from PyQt5.QtWidgets import QFileDialog

from beamscope.array_files import shorthands
from beamscope.geometry.array import FULL_SCALE_RANGE_DB_SPL, SPEED_OF_SOUND_RANGE, WAVES
from beamscope.gui.common.fields import choice_field, number_field, quietly
from beamscope.gui.editor.draft import Draft
from beamscope.gui.editor.tools import Tool, button, side_by_side


class Medium(Tool):
    """Radio, or sound and its speed, given directly or by the temperature."""

    def __init__(self) -> None:
        super().__init__("Waves")
        self.wave = choice_field({wave: wave.capitalize() for wave in WAVES}, "What the array receives.")
        coldest, hottest = shorthands.TEMPERATURE_RANGE_C
        self._temperatures = np.linspace(coldest, hottest, 161)
        self.speed = number_field(*SPEED_OF_SOUND_RANGE, 0.5, " m/s", "The speed of sound, in metres a second.")
        tip = "The temperature of dry air, in °C. It sets the speed."
        self.temperature = number_field(coldest - 0.01, hottest, 0.5, " °C", tip, lowest_means="not air")
        self.form.addRow(self.wave, self.speed)
        self.form.addRow("Air at", self.temperature)
        self.speed.valueChanged.connect(lambda speed: self.edited.emit(partial(replace, speed_of_sound=speed)))
        self.wave.currentIndexChanged.connect(lambda index: self.edited.emit(partial(replace, wave=WAVES[index])))
        self.temperature.valueChanged.connect(self._set_temperature)

    def show_waves(self, wave: str, speed: float) -> None:
        speeds = [shorthands.speed_of_sound(celsius) for celsius in self._temperatures]
        not_air = self.temperature.minimum()
        for field in (self.speed, self.temperature):
            field.setEnabled(wave == "sound")
        with quietly(self.wave, self.speed, self.temperature):
            self.wave.setCurrentIndex(WAVES.index(wave))
            self.speed.setValue(speed)
            self.temperature.setValue(float(np.interp(speed, speeds, self._temperatures, not_air, not_air)))

    def _set_temperature(self, celsius: float) -> None:
        self.edited.emit(lambda draft: replace(draft, speed_of_sound=round(shorthands.speed_of_sound(celsius), 4)))


class Levels(Tool):
    """The full scale, and gains from a calibration file."""

    def __init__(self) -> None:
        super().__init__("Calibration")
        tip = "The sound pressure level of a signal whose RMS is 1, after the gains; 93.98 dB if that is one pascal."
        self.full_scale = number_field(*FULL_SCALE_RANGE_DB_SPL, 0.5, " dB SPL", tip, lowest_means="unknown")
        self.import_gains = button("Import gains…", "Read each microphone's gain from Acoular's XML.", self._import)
        self.form.addRow("Full scale", side_by_side(self.full_scale, self.import_gains))
        self.full_scale.valueChanged.connect(
            lambda db: self.edited.emit(partial(replace, full_scale_db_spl=db or None))
        )

    def show_full_scale(self, db_spl: float | None) -> None:
        with quietly(self.full_scale):
            self.full_scale.setValue(db_spl or 0)

    def _import(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Import gains", "", "Acoular calibration (*.xml);;All files (*)")[
            0
        ]:
            self.edited.emit(partial(Draft.calibrated, path=Path(path)))
