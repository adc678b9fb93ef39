"""Questions about a recording that does not describe itself."""

from dataclasses import replace
from pathlib import Path

from PyQt5.QtCore import QMimeData, Qt, pyqtSignal
from PyQt5.QtGui import QDragEnterEvent, QDropEvent
from PyQt5.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QGridLayout,
    QListWidget,
    QPushButton,
    QWidget,
)

from beamscope.array_files.loading import GEOMETRY_SUFFIXES
from beamscope.array_files.presets import preset_names
from beamscope.base.errors import InputError
from beamscope.base.formats import IQ_ENCODINGS
from beamscope.base.units import CARRIER_RANGE_HZ, SAMPLE_RATE_RANGE_HZ
from beamscope.frontend.recording import Recording, holds_iq
from beamscope.geometry.array import MAX_CHANNELS, Array
from beamscope.geometry.facts import usual_carrier_hz
from beamscope.geometry.limits import aperture_m
from beamscope.gui.common import theme
from beamscope.gui.common.array_drawing import ArrayDrawing
from beamscope.gui.common.fields import choice_field, number_field
from beamscope.gui.common.widgets import PlainLabel, show_error
from beamscope.gui.editor import ArrayEditor
from beamscope.gui.opening.request import arrays_beside
from beamscope.io.recordings.pcm import ENCODINGS, Pcm

_OK = QDialogButtonBox.StandardButton.Ok
_HOW = "Choose a preset, or drop a geometry file here: TOML, CSV, Acoular XML, ODAS or .npy."
_HOW_FOR_IQ = 'Type the positions, or drop an array file here that says wave = "radio".'


class ArrayQuestion(QDialog):
    """Offers the geometry files beside a recording, the array in use, and the presets that fit its channels."""

    answered = pyqtSignal(object)

    def __init__(self, parent: QWidget, recording: Recording, path: Path, in_use: Array | None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Which array?")
        self.setAcceptDrops(True)
        self._channel_count, self._sample_rate, self._folder = (
            recording.channel_count,
            recording.sample_rate,
            path.parent,
        )
        self._arrays: list[Array] = []
        self._is_iq = holds_iq(recording)
        self.choices, self._drawing = QListWidget(), ArrayDrawing()
        self.facts = PlainLabel(colour=theme.MUTED, wrap=True)
        self.browse, self.type_in = QPushButton("From a file…"), QPushButton("Type or paste positions…")
        self.buttons = _buttons(self)
        channels = f"{recording.channel_count} channel{'s' * (recording.channel_count > 1)}"
        sensors = "antennas" if self._is_iq else "microphones"
        question = f"{recording.name} has {channels} and does not say where its {sensors} were."
        grid = QGridLayout(self)
        grid.addWidget(PlainLabel(question, wrap=True), 0, 0, 1, 3)
        grid.addWidget(self.choices, 1, 0, 1, 2)
        grid.addWidget(self._drawing, 1, 2)
        grid.addWidget(self.facts, 2, 0, 1, 3)
        for column, widget in enumerate((self.browse, self.type_in, self.buttons)):
            grid.addWidget(widget, 3, column)
        for button in (self.browse, self.type_in):
            button.setAutoDefault(False)
        self.resize(680, 400)

        self.choices.currentRowChanged.connect(self._show_choice)
        self.choices.itemDoubleClicked.connect(self.accept)
        self.browse.clicked.connect(self._browse)
        self.type_in.clicked.connect(self._type_in)
        self._offer_known(path, in_use)

    @property
    def array(self) -> Array | None:
        return self._arrays[self.choices.currentRow()] if self.choices.currentRow() >= 0 else None

    def accept(self) -> None:
        if self.array and not self._misfit(self.array):
            super().accept()
            self.answered.emit(self.array)

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and dropped_paths(event.mimeData()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        for path in dropped_paths(event.mimeData()) if event else ():
            self.offer_file(path)

    def offer_file(self, path: Path) -> None:
        try:
            self._offer(path.name, Array.load(path), select=True)
        except InputError as error:
            show_error(self, str(error))

    def _offer_known(self, path: Path, in_use: Array | None) -> None:
        """The likeliest is chosen: a file beside the recording, or else the only preset with just its channels."""
        for file, array in arrays_beside(path).items():
            self._offer(f"{file.name}, in the same folder", array, select=not self.array and not self._misfit(array))
        if in_use and in_use.takes_iq == self._is_iq and not self._misfit(in_use):
            self._offer(f"The array in use: {in_use.name}", in_use)
        names = [] if self._is_iq else preset_names()  # all are of microphones
        presets = sorted((each for each in map(Array.load, names) if not self._misfit(each)), key=self._spare)
        is_clear = sum(not self._spare(each) for each in presets) == 1
        for array in presets:
            self._offer(array.name, array, select=is_clear and not self.array)
        self.buttons.setFocus()  # a list that gets the focus picks its first row
        self._show_choice()

    def _spare(self, array: Array) -> int:
        """Return by how many channels the recording differs from what the array's device gives."""
        return abs(self._channel_count - (array.device_channels or array.least_channels))

    def _offer(self, label: str, array: Array, select: bool = False) -> None:
        self._arrays.append(array)
        self.choices.addItem(label)
        if select:
            self.choices.setCurrentRow(len(self._arrays) - 1)

    def _misfit(self, array: Array) -> str:
        try:
            array.columns(self._channel_count)
        except InputError as error:
            return str(error).capitalize()
        return ""

    def _show_choice(self) -> None:
        array = self.array
        if ok := self.buttons.button(_OK):
            ok.setEnabled(bool(array and not self._misfit(array)))
        if array is None:
            self.facts.setText(_HOW_FOR_IQ if self._is_iq else _HOW)
            return
        self._drawing.set_array(array)
        size = array.worded(f"{len(array)} microphones, {aperture_m(array):.3g} m across.")
        self.facts.setText(self._misfit(array) or size)
        self.facts.set_colour(theme.BAD if self._misfit(array) else theme.MUTED)

    def _browse(self) -> None:
        if path := ask_geometry_path(self, self._folder):
            self.offer_file(path)

    def _type_in(self) -> None:
        editor = ArrayEditor(self.array, self._sample_rate, self)
        if self._is_iq and not self.array:
            editor.medium.wave.setCurrentText("Radio")
        editor.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        editor.chosen.connect(lambda array: self._offer(array.name or "The positions entered", array, select=True))
        editor.open()


class FormatQuestion(QDialog):
    """`answered` carries a Pcm, or None for an .npy file, and the sample rate."""

    answered = pyqtSignal(object, float)

    def __init__(self, parent: QWidget, name: str, suffix: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("Which format?")
        self._headerless = headerless = suffix != ".npy"
        self.sample_rate = number_field(*SAMPLE_RATE_RANGE_HZ, 1000, " Hz", "Samples a second in each channel")
        self.sample_rate.setValue(48_000)
        self.channel_count = number_field(1, MAX_CHANNELS, 1, "", "Channels in each file, interleaved")
        tip = "As FFmpeg names it: s16le is 16-bit PCM. Those that begin with c are I/Q"
        self.encoding = choice_field({name: name for name in ENCODINGS}, tip)
        self.encoding.setCurrentText(IQ_ENCODINGS.get(suffix, "s16le"))
        form = QFormLayout(self)
        form.addRow(PlainLabel(f"{name} does not store its {'format' if headerless else 'sample rate'}.", wrap=True))
        form.addRow("Sample rate", self.sample_rate)
        if headerless:
            form.addRow("Channels", self.channel_count)
            form.addRow("Samples", self.encoding)
        form.addRow(_buttons(self))

    def accept(self) -> None:
        for field in (self.sample_rate, self.channel_count):
            field.interpretText()
        super().accept()
        pcm = Pcm(self.encoding.currentData(), round(self.channel_count.value())) if self._headerless else None
        self.answered.emit(pcm, self.sample_rate.value())


class CarrierQuestion(QDialog):
    """`answered` carries the array, with that carrier."""

    answered = pyqtSignal(object)

    def __init__(self, parent: QWidget, name: str, array: Array) -> None:
        super().__init__(parent)
        self.setWindowTitle("Which carrier?")
        self._array = array
        self.carrier = number_field(0, 1, 1, " MHz", "The frequency that 0 Hz of the samples stands for")
        self.carrier.setDecimals(6)
        self.carrier.setRange(*(limit / 1e6 for limit in CARRIER_RANGE_HZ))
        self.carrier.setValue(usual_carrier_hz(array) / 1e6)
        form = QFormLayout(self)
        form.addRow(PlainLabel(f"{name} holds I/Q, and does not say what the receivers were tuned to.", wrap=True))
        form.addRow("Carrier", self.carrier)
        form.addRow(_buttons(self))

    def accept(self) -> None:
        self.carrier.interpretText()
        super().accept()
        self.answered.emit(replace(self._array, carrier_hz=round(self.carrier.value() * 1e6)))


def ask_geometry_path(parent: QWidget, folder: str | Path) -> Path | None:
    patterns = " ".join(f"*{suffix}" for suffix in GEOMETRY_SUFFIXES)
    name, _ = QFileDialog.getOpenFileName(parent, "Open array", str(folder), f"Geometry ({patterns});;All files (*)")
    return Path(name) if name else None


def dropped_paths(data: QMimeData | None) -> list[Path]:
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()] if data else []


def _buttons(dialog: QDialog) -> QDialogButtonBox:
    buttons = QDialogButtonBox(_OK)
    buttons.addButton(QDialogButtonBox.StandardButton.Cancel)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    return buttons
