"""Opens what the user picks or drops, and asks for what the files do not say."""

from dataclasses import replace
from pathlib import Path

from PyQt5.QtCore import QObject, Qt, pyqtSignal
from PyQt5.QtWidgets import QDialog, QFileDialog, QWidget

from beamscope.errors import InputError
from beamscope.geometry.array import Array
from beamscope.gui.opening.dialogs import ArrayQuestion, FormatQuestion, ask_geometry_path
from beamscope.gui.opening.request import HEADERLESS_SUFFIXES, Request, kind_of
from beamscope.gui.preferences import Preferences
from beamscope.gui.widgets import errors_shown
from beamscope.sources.files import RECORDING_SUFFIXES, open_recording
from beamscope.sources.recording import Recording
from beamscope.sources.scene import load_scene
from beamscope.sources.simulator import Simulator


class Opener(QObject):
    """Whoever receives `opened` (a recording and its array) closes the recording. Faults become dialogs."""

    opened = pyqtSignal(object, object)
    array_opened = pyqtSignal(object)

    def __init__(self, window: QWidget, preferences: Preferences) -> None:
        super().__init__(window)
        self._window, self._preferences = window, preferences
        self.array_in_use: Array | None = None

    def ask_files(self) -> None:
        patterns = " ".join(f"*{suffix}" for suffix in RECORDING_SUFFIXES)
        filters = f"Recordings ({patterns});;Simulated scenes (*.toml);;All files (*)"
        names, _ = QFileDialog.getOpenFileNames(self._window, "Open recording", self._preferences.folder, filters)
        self.open_paths(list(map(Path, names)))

    def ask_folder(self) -> None:
        title = "Open a folder with one file a microphone"
        if name := QFileDialog.getExistingDirectory(self._window, title, self._preferences.folder):
            self.open_paths([Path(name)])

    def ask_array(self) -> None:
        if path := ask_geometry_path(self._window, self._preferences.folder):
            self.open_array(path)

    def open_array(self, preset_or_path: str | Path) -> None:
        with errors_shown(self._window):
            self.array_opened.emit(Array.load(preset_or_path))

    def open_scene(self, name_or_path: str | Path, array: Array | None = None) -> None:
        with errors_shown(self._window):
            simulator = Simulator(load_scene(name_or_path), array)
            self.opened.emit(simulator, simulator.array)

    def open_paths(self, paths: list[Path]) -> None:
        """Open a recording's files or a scene, a geometry file, or both at once."""
        if not paths:
            return
        self._preferences.folder = str(paths[0].parent)
        kinds = {path: kind_of(path) for path in paths}
        files, scenes, geometries = ([p for p in paths if kinds[p] == k] for k in ("recording", "scene", "geometry"))
        with errors_shown(self._window):
            if len(geometries) > 1 or len(scenes) + bool(files) > 1:
                names = ", ".join(path.name for path in scenes + geometries)
                raise InputError(f"open one recording or scene and one geometry file at a time; these are {names}")
            array = Array.load(geometries[0]) if geometries else None
            if scenes:
                self.open_scene(scenes[0], array)
            elif files:
                self.open(Request(tuple(files), array))
            else:
                self.array_opened.emit(array)

    def open(self, request: Request) -> None:
        with errors_shown(self._window):
            suffix = request.files[0].suffix.lower()
            if request.sample_rate is None and suffix in (*HEADERLESS_SUFFIXES, ".npy"):
                format_question = FormatQuestion(self._window, request.label, headerless=suffix != ".npy")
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
                    "If each microphone has its own file, select them all, or open their folder."
                )
            if array := request.array or recording.array:
                self._finish(request, recording, array)
            else:
                question = ArrayQuestion(self._window, recording, request.files[0], self.array_in_use)
                question.answered.connect(lambda array: self._finish(replace(request, array=array), recording, array))
                question.rejected.connect(recording.close)
                _show(question)

    def _finish(self, request: Request, recording: Recording, array: Array) -> None:
        with errors_shown(self._window):
            try:
                array.columns(recording.channel_count)
            except InputError:
                recording.close()
                raise
            self.opened.emit(recording, array)
            self._preferences.remember_recent(request.as_json())


def _show(question: QDialog) -> None:
    question.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    question.open()
