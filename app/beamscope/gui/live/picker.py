"""Choosing a device and its array."""

import threading
from dataclasses import replace
from queue import SimpleQueue

from PyQt5.QtCore import Qt, QTimer, pyqtSignal
from PyQt5.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QHBoxLayout,
    QHeaderView,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from beamscope.array_files.presets import choices_for_device, preset_for_device, preset_names, presets_for_device
from beamscope.base.errors import InputError
from beamscope.geometry.array import Array
from beamscope.geometry.limits import device_warnings
from beamscope.gui.common import theme
from beamscope.gui.common.fields import choice_field
from beamscope.gui.common.widgets import PlainLabel, plain_tooltip, show_error
from beamscope.gui.editor import ArrayEditor
from beamscope.gui.opening.dialogs import ask_geometry_path
from beamscope.io.devices.devices import Device, check_fit, lasting_name, list_devices

_POLL_MS = 50


class DevicePicker(QDialog):
    """Starts on the device of the given name, or else on one whose preset is known."""

    chosen = pyqtSignal(object, object)  # a Device and an Array

    def __init__(self, parent: QWidget | None = None, array: Array | None = None, device_name: str = "") -> None:
        super().__init__(parent)
        self.setWindowTitle("Open a device")
        self.resize(680, 400)
        self._devices: list[Device] = []
        self._wanted_name = device_name
        self._own_array_for = lasting_name(device_name) if array else None
        self._scans: SimpleQueue[list[Device] | str] = SimpleQueue()
        self._timer = QTimer(self)
        self._timer.setInterval(_POLL_MS)
        self._timer.timeout.connect(self._show_scan)
        self._make_widgets()
        self._presets = {name: Array.load(name) for name in preset_names()}
        for preset in self._presets.values():
            self.array.addItem(_label(preset), preset)
        self.array.setCurrentIndex(-1)
        if array:
            self._offer_array(array)
        self._lay_out()
        self.rescan()

    def _make_widgets(self) -> None:
        self.list = QTreeWidget()
        self.list.setHeaderLabels(["Device", "Host API", "Channels", "Rates (kHz)"])
        self.list.setRootIsDecorated(False)
        if header := self.list.header():
            header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.list.currentItemChanged.connect(self._show_device)
        self.list.itemDoubleClicked.connect(self.accept)
        self.rate = choice_field({}, "The sample rate. The device's own is the safest")
        self.array = choice_field({}, "Where the microphones are, and which channels they use")
        self.array.currentIndexChanged.connect(self._check)
        self.array_file = QPushButton("From a file…")
        self.array_file.clicked.connect(self._ask_for_array)
        self.type_in = QPushButton("Edit…")
        self.type_in.setToolTip(plain_tooltip("Type, paste or generate the positions, or change the chosen array's"))
        self.type_in.clicked.connect(self._type_in)
        self.note = PlainLabel(wrap=True)
        self.note.setMinimumHeight(3 * self.fontMetrics().lineSpacing())
        self.rescan_button, self.open_button = QPushButton("Rescan"), QPushButton("Open")
        self.rescan_button.setToolTip(plain_tooltip("Look again, after plugging something in"))
        self.rescan_button.clicked.connect(self.rescan)

    def _lay_out(self) -> None:
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        buttons.addButton(self.rescan_button, QDialogButtonBox.ButtonRole.ResetRole)
        buttons.addButton(self.open_button, QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        array_row = QHBoxLayout()
        array_row.addWidget(self.array, 1)
        array_row.addWidget(self.array_file)
        array_row.addWidget(self.type_in)
        form = QFormLayout()
        form.addRow("Array", array_row)
        form.addRow("Sample rate", self.rate)
        column = QVBoxLayout(self)
        column.addWidget(self.list, 1)
        column.addLayout(form)
        column.addWidget(self.note)
        column.addWidget(buttons)
        self.open_button.setDefault(True)

    @property
    def device(self) -> Device | None:
        row = self.list.currentIndex().row()
        return self._devices[row] if row >= 0 else None

    def rescan(self) -> None:
        """Probing can take seconds, so it has a thread of its own."""
        if device := self.device:
            self._wanted_name = device.name
        self.list.clear()
        self.rescan_button.setEnabled(False)
        self._say("Looking for devices…")
        threading.Thread(target=_scan, args=[self._scans], name="scan", daemon=True).start()
        self._timer.start()

    def accept(self) -> None:
        if (device := self.device) and self.open_button.isEnabled():
            choice = replace(device, sample_rate=self.rate.currentData()), self.array.currentData()
            super().accept()
            self.chosen.emit(*choice)

    def _show_scan(self) -> None:
        if self._scans.empty():
            return
        self._timer.stop()
        self.rescan_button.setEnabled(True)
        found = self._scans.get()
        if isinstance(found, str) or not found:
            none = "No input device was found. Plug one in, close other programs that use it, and rescan."
            self._say(str(found or none), theme.WARNING)
            return
        self._devices = found
        for device in found:
            rates = ", ".join(f"{rate / 1000:g}" for rate in device.rates_hz or (device.sample_rate,))
            QTreeWidgetItem(self.list, [device.name, device.host_api, str(device.channel_count), rates])
        self.list.setCurrentItem(self.list.topLevelItem(found.index(max(found, key=self._likelihood))))

    def _likelihood(self, device: Device) -> tuple[bool, bool, bool, int]:
        is_alike = lasting_name(device.name) == lasting_name(self._wanted_name)
        return device.name == self._wanted_name, is_alike, bool(presets_for_device(device.name)), device.channel_count

    def _show_device(self) -> None:
        self.rate.clear()
        if not (device := self.device):
            return
        for rate in device.rates_hz or (device.sample_rate,):
            self.rate.addItem(f"{rate:g} Hz" + " (its own)" * (rate == device.sample_rate), rate)
        self.rate.setCurrentIndex(self.rate.findData(device.sample_rate))
        is_known = presets_for_device(device.name)
        if is_known and lasting_name(device.name) != self._own_array_for:  # a corrected array outranks its preset
            preset = preset_for_device(device.name)  # None where the user must choose
            self.array.setCurrentIndex(self.array.findText(_label(self._presets[preset])) if preset else -1)
        self._check()

    def _check(self) -> None:
        if not (device := self.device):
            return
        if not (array := self.array.currentData()):
            if choices := choices_for_device(device.name):
                self._say(f"Several boards have this name. Choose yours: {choices}.", theme.WARNING)
            else:
                self._say("No preset is known for this device. Choose its array, or enter the positions with Edit.")
            return
        try:
            check_fit(device, array)
        except InputError as error:
            self._say(f"T{str(error)[1:]}.", theme.WARNING)
            return
        if warnings := device_warnings(array, device.channel_count):
            self._say(f"T{warnings[0][1:]}", theme.WARNING, can_open=True)
        else:
            is_suggested = array is self._presets.get(preset_for_device(device.name) or "")
            self._say("Suggested by the device's name. " * is_suggested + " ".join(array.notes.split()), can_open=True)

    def _say(self, text: str, colour: str = theme.MUTED, *, can_open: bool = False) -> None:
        self.note.setText(text)
        self.note.set_colour(colour)
        self.open_button.setEnabled(can_open)

    def _ask_for_array(self) -> None:
        if path := ask_geometry_path(self, ""):
            try:
                self._offer_array(Array.load(path))
            except InputError as error:
                show_error(self, str(error))

    def _type_in(self) -> None:
        editor = ArrayEditor(self.array.currentData(), self.rate.currentData() or 48_000, self)
        editor.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        editor.chosen.connect(self._offer_array)
        editor.open()

    def _offer_array(self, array: Array) -> None:
        self.array.addItem(f"Yours: {_label(array)}", array)
        self.array.setCurrentIndex(self.array.count() - 1)


def _label(array: Array) -> str:
    return f"{array.name or 'unnamed'} ({len(array)} microphones)"


def _scan(results: "SimpleQueue[list[Device] | str]") -> None:
    try:
        results.put(list_devices())
    except Exception as error:  # whatever a driver does, the dialog must get its answer
        results.put(f"The devices cannot be listed: {error}")
