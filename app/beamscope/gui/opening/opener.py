"""Opens what the user picks or drops, and asks for what the files do not say."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import cast

from PyQt5.QtCore import QObject, Qt, pyqtSignal
from PyQt5.QtWidgets import QDialog, QFileDialog, QWidget

from beamscope.base.errors import InputError
from beamscope.base.formats import HEADERLESS_SUFFIXES, RECORDING_SUFFIXES
from beamscope.frontend.recording import Recording, holds_iq, tuned_to
from beamscope.geometry.array import Array
from beamscope.gui.common.widgets import errors_shown, show_error, show_message
from beamscope.gui.editor import ArrayEditor
from beamscope.gui.live.picker import DevicePicker
from beamscope.gui.live.taps import TapTest
from beamscope.gui.opening.dialogs import ArrayQuestion, CarrierQuestion, FormatQuestion, ask_geometry_path
from beamscope.gui.opening.request import Request, kind_of
from beamscope.gui.state.preferences import Preferences
from beamscope.gui.state.session import Session
from beamscope.io.devices.devices import Device
from beamscope.io.recordings.files import open_recording
from beamscope.io.results.setups import Setup, read_setup
from beamscope.plan.settings import Settings
from beamscope.simulate.scene import load_scene
from beamscope.simulate.simulator import Simulator


class Opener(QObject):
    """Every way to another input or array. Faults become dialogs, and the present input plays on."""

    setup_opened = pyqtSignal(object)  # for its regions and its photo

    def __init__(self, window: QWidget, session: Session, preferences: Preferences) -> None:
        super().__init__(window)
        self._window, self._session, self._preferences = window, session, preferences
        self._setup: Setup | None = None  # that waits for a recording

    @property
    def _array_in_use(self) -> Array | None:
        return self._session.snapshot.array if self._session.snapshot else None

    def ask_files(self) -> None:
        patterns = " ".join(f"*{suffix}" for suffix in RECORDING_SUFFIXES)
        filters = f"Recordings ({patterns});;Simulated scenes (*.toml);;All files (*)"
        names, _ = QFileDialog.getOpenFileNames(self._window, "Open recording", self._preferences.folder, filters)
        self.open_paths(list(map(Path, names)))

    def ask_folder(self) -> None:
        title = "Open a folder with one file a channel"
        if name := QFileDialog.getExistingDirectory(self._window, title, self._preferences.folder):
            self.open_paths([Path(name)])

    def ask_array(self) -> None:
        if path := ask_geometry_path(self._window, self._preferences.folder):
            self.open_array(path)

    def ask_setup(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self._window, "Open setup", self._preferences.folder, "Setups (*.toml)")
        if name:
            with errors_shown(self._window):
                self._open_setup(Path(name), comes_alone=True)

    def ask_device(self, array: Array | None = None) -> None:
        with suppress(InputError):
            array = array or (self._setup and self._setup.array) or Array.from_toml(self._preferences.device_array)
        picker = DevicePicker(self._window, array, self._preferences.device)
        picker.chosen.connect(self._open_device)
        _show(picker)

    def edit_array(self) -> None:
        self._edit(self._array_in_use)

    def test_taps(self) -> None:
        if (engine := self._session.engine) and not self._window.findChild(TapTest):
            test = TapTest(engine, self._window)
            test.mapped.connect(self._session.use_array)
            self._session.engine_changed.connect(test.reject)
            test.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            test.show()

    def open_array(self, preset_or_path: str | Path) -> None:
        with errors_shown(self._window):
            self._session.use_array(Array.load(preset_or_path))

    def open_scene(self, name_or_path: str | Path, array: Array | None = None) -> None:
        with errors_shown(self._window):
            simulator = Simulator(load_scene(name_or_path), array)
            self._session.open(simulator, cast(Array, simulator.array))

    def open_paths(self, paths: list[Path]) -> None:
        """Open a recording's files or a scene, a geometry file and a setup, or some of them."""
        if not paths:
            return
        self._preferences.folder = str(paths[0].parent)
        kinds = {path: kind_of(path) for path in paths}
        files, scenes, geometries = ([p for p in paths if kinds[p] == k] for k in ("recording", "scene", "geometry"))
        setups = [path for path in paths if kinds[path] == "setup"]
        with errors_shown(self._window):
            if len(geometries + setups) > 1 or len(scenes) + bool(files) > 1:
                names = ", ".join(path.name for path in scenes + geometries + setups)
                raise InputError(f"open one recording or scene, and one geometry file or setup; these are {names}")
            if setups:
                self._open_setup(setups[0], comes_alone=not files)
            array = Array.load(geometries[0]) if geometries else None
            if scenes:
                self.open_scene(scenes[0], array)
            elif files:
                self.open(Request(tuple(files), array))
            elif array:
                self._session.use_array(array)

    def open(self, request: Request) -> None:
        with errors_shown(self._window):
            suffix = request.files[0].suffix.lower()
            if self._setup and not request.array:
                request = replace(request, array=self._setup.array)
            if suffix in HEADERLESS_SUFFIXES:
                request = request.with_format_of_array()
            if request.sample_rate is None and suffix in (*HEADERLESS_SUFFIXES, ".npy"):
                format_question = FormatQuestion(self._window, request.label, suffix)
                format_question.answered.connect(
                    lambda pcm, rate: self.open(replace(request, pcm=pcm, sample_rate=rate))
                )
                _show(format_question)
                return
            recording = open_recording(request.files, pcm=request.pcm, sample_rate=request.sample_rate)
            if recording.channel_count < 2:
                recording.close()
                raise InputError(
                    f"{recording.name} has one channel, and a direction takes at least two. "
                    "If each channel has its own file, select them all, or open their folder."
                )
            if array := request.array or recording.array:
                self._tune(request, recording, array)
            else:
                question = ArrayQuestion(self._window, recording, request.files[0], self._array_in_use)
                question.answered.connect(lambda array: self._tune(replace(request, array=array), recording, array))
                question.rejected.connect(recording.close)
                _show(question)

    def _tune(self, request: Request, recording: Recording, array: Array) -> None:
        """Ask for a carrier that nothing states. That of the array in use belongs to the last capture."""
        trusted = replace(array, carrier_hz=None) if array is self._array_in_use else array
        if tuned_to(recording, trusted).carrier_hz or not holds_iq(recording):
            self._finish(request, recording, array)
            return
        question = CarrierQuestion(self._window, recording.name, array)
        question.answered.connect(lambda tuned: self._finish(replace(request, array=tuned), recording, tuned))
        question.rejected.connect(recording.close)
        _show(question)

    def _open_device(self, device: Device, array: Array) -> None:
        with errors_shown(self._window):
            self._session.open(device, array, self._settings(array, device.sample_rate))

    def _open_setup(self, path: Path, comes_alone: bool) -> None:
        """It is for the recording or the device that is open, or else for the next."""
        setup, snapshot = read_setup(path), self._session.snapshot
        if comes_alone and snapshot and not self._session.is_scene:
            if setup.array:
                self._session.use_array(setup.array)
            self._session.change(setup.changes)
        else:
            self._setup = setup
            if comes_alone:
                show_message(self._window, f"{path.name} will be used for the next recording or device that you open.")
        self.setup_opened.emit(setup)

    def _settings(self, array: Array, sample_rate: float) -> Settings | None:
        """Use up the setup that waits."""
        setup, self._setup = self._setup, None
        return replace(self._session.settings_for(array, sample_rate), **setup.changes) if setup else None

    def _edit(self, array: Array | None) -> ArrayEditor:
        snapshot = self._session.snapshot
        editor = ArrayEditor(array, snapshot.sample_rate if snapshot else 48_000, self._window)
        editor.chosen.connect(self._use_edited)
        _show(editor)
        return editor

    def _use_edited(self, array: Array) -> None:
        try:
            self._session.use_array(array)
        except InputError as error:
            show_error(self._edit(array), str(error))  # the typing is not lost

    def _finish(self, request: Request, recording: Recording, array: Array) -> None:
        with errors_shown(self._window):
            try:
                self._session.open(recording, array, self._settings(array, recording.sample_rate))
            except InputError:
                recording.close()
                raise
            self._preferences.remember_recent(request.to_dict())


def _show(question: QDialog) -> None:
    question.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    question.open()
