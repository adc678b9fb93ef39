"""The panel that opens a photo, a video or a camera, and lays it over the map."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QCheckBox, QFileDialog, QPushButton, QSlider, QWidget

from beamscope.base.errors import InputError
from beamscope.gui.camera.pictures import PHOTO_SUFFIXES, VIDEO_SUFFIXES, Film, image_of
from beamscope.gui.common import theme
from beamscope.gui.common.fields import form_layout, number_field, quietly, side_by_side
from beamscope.gui.common.widgets import ElidedLabel, PlainLabel, errors_shown, plain_tooltip, show_error
from beamscope.gui.plots.viewing import Viewing
from beamscope.io.results.camera import FIELD_OF_VIEW_RANGE_DEG, LARGEST_OFFSET, Camera
from beamscope.io.results.photo import read_photo

_MOST_CAMERAS = 16
_ADVICE = "Take the picture from the array's centre, looking the way it faces. Then align it, or set the numbers."
_ALIGNING = (
    "Click in the picture on what is sounding: the selected source, or else the strongest. "
    "A second sound, well to one side, also sets the field of view and the mirror."
)


def is_picture(path: Path) -> bool:
    return path.suffix.lower() in PHOTO_SUFFIXES + VIDEO_SUFFIXES


class PhotoPanel(QWidget):
    opened = pyqtSignal()  # by the user
    _news = pyqtSignal()  # from the film's thread

    def __init__(self, viewing: Viewing) -> None:
        super().__init__()
        self._viewing = viewing
        self._film: Film | None = None
        self.path: Path | None = None
        self._make_fields()
        form = form_layout(self)
        form.addRow(self.open_file)
        form.addRow(side_by_side(self.open_camera, self.camera_number))
        form.addRow(side_by_side(self.name, self.remove))
        form.addRow("Field of view", self.field_of_view)
        form.addRow("Offset right", self.offset_right)
        form.addRow("Offset up", self.offset_up)
        form.addRow("Transparency", self.transparency)
        for widget in (self.mirror, self.align, self.advice):
            form.addRow(widget)
        self._connect()
        self._show_choices()

    def ask_file(self) -> None:
        patterns = " ".join(f"*{suffix} *{suffix.upper()}" for suffix in PHOTO_SUFFIXES + VIDEO_SUFFIXES)
        folder = str(self.path.parent) if self.path else ""
        filters = f"Photos and videos ({patterns});;All files (*)"
        if name := QFileDialog.getOpenFileName(self.window(), "Open a photo or a video", folder, filters)[0]:
            self.open(Path(name))

    def open(self, origin: Path | int) -> None:
        """Show a file, or the camera with that index. Faults become dialogs."""
        with errors_shown(self.window()):
            array = self._viewing.history.marks.array
            if array is not None and array.axes.kind != "flat":
                raise InputError("a map lies over a photo only for a flat array, which has a front to look from")
            self.load(origin)
            self.opened.emit()

    def load(self, origin: Path | int, camera: Camera | None = None) -> None:
        """Without a `camera`, the alignment stays, but for the field of view of a photo that tells its own."""
        if isinstance(origin, int):
            self.stop()  # a camera can be open only once
        photo, film = self._viewing.choices.photo, None
        if isinstance(origin, Path) and origin.suffix.lower() not in VIDEO_SUFFIXES:
            pixels, field_of_view_deg = read_photo(origin)
            photo = image_of(pixels)
            if field_of_view_deg and not camera:
                camera = replace(self._viewing.choices.camera, field_of_view_deg=field_of_view_deg)
        else:
            film = Film(origin, self._news.emit)
        self.stop()
        self._film, self.path = film, origin.resolve() if isinstance(origin, Path) else None
        self.name.setText(origin.name if isinstance(origin, Path) else f"Camera {origin + 1}")
        self._viewing.choose(photo=photo, camera=camera or self._viewing.choices.camera, tool="")

    def clear(self) -> None:
        self.stop()
        self.path = None
        self.name.setText("")
        self._viewing.choose(photo=None, tool="")

    def stop(self) -> None:
        if self._film:
            self._film.close()
            self._film = None

    def keep_time(self) -> None:
        """An average is shown over its stretch's first picture, where the replay stands."""
        history = self._viewing.history
        if self._film and history.result and self._viewing.view == "photo":
            self._film.go_to(history.stretch[0] if history.stretch else history.result.time_s)

    def _make_fields(self) -> None:
        self.open_file, self.open_camera = QPushButton("Open a photo or video…"), QPushButton("Use camera")
        self.camera_number = number_field(1, _MOST_CAMERAS, 1, "", "Which camera. On a laptop, 1 is the built-in one")
        self.name, self.remove = ElidedLabel(), QPushButton("Remove")
        self.field_of_view = number_field(*FIELD_OF_VIEW_RANGE_DEG, 1, "°", "From the picture's left edge to its right")
        tip = "Where straight ahead lies, from the picture's centre, as a share of its width"
        most = 100 * LARGEST_OFFSET
        self.offset_right, self.offset_up = (number_field(-most, most, 0.5, " %", tip) for _ in range(2))
        self.transparency = QSlider(Qt.Orientation.Horizontal)
        self.transparency.setRange(0, 100)
        self.transparency.setToolTip("Of the map over the picture")
        self.mirror = QCheckBox("Mirrored picture")
        self.mirror.setToolTip(plain_tooltip("Swap the map's left and right, if it moves against the picture"))
        self.align = QPushButton("Align by clicking")
        self.align.setCheckable(True)
        self.advice = PlainLabel(colour=theme.MUTED, wrap=True)

    def _connect(self) -> None:
        viewing = self._viewing
        self.open_file.clicked.connect(self.ask_file)
        self.open_camera.clicked.connect(lambda: self.open(round(self.camera_number.value()) - 1))
        self.remove.clicked.connect(self.clear)
        self.field_of_view.valueChanged.connect(lambda degrees: self._set_camera(field_of_view_deg=degrees))
        self.offset_right.valueChanged.connect(lambda percent: self._set_camera(offset_right=percent / 100))
        self.offset_up.valueChanged.connect(lambda percent: self._set_camera(offset_up=percent / 100))
        self.mirror.clicked.connect(lambda mirrored: self._set_camera(mirrored=mirrored))
        self.transparency.valueChanged.connect(lambda percent: viewing.choose(opacity=1 - percent / 100))
        self.align.clicked.connect(lambda on: viewing.choose(tool="align" if on else ""))
        self._news.connect(self._take_news, Qt.ConnectionType.QueuedConnection)  # type: ignore[call-arg]
        viewing.changed.connect(self._show_choices)

    def _set_camera(self, **changes: Any) -> None:
        self._viewing.choose(camera=replace(self._viewing.choices.camera, **changes))

    def _take_news(self) -> None:
        if self._film and (fault := self._film.fault):
            self.clear()
            show_error(self.window(), fault)
        elif self._film and self._film.latest is not None and self._film.latest is not self._viewing.choices.photo:
            self._viewing.show_photo(self._film.latest)

    def _show_choices(self) -> None:
        choices, camera = self._viewing.choices, self._viewing.choices.camera
        with quietly(self.field_of_view, self.offset_right, self.offset_up, self.transparency):
            self.field_of_view.setValue(camera.field_of_view_deg)
            self.offset_right.setValue(100 * camera.offset_right)
            self.offset_up.setValue(100 * camera.offset_up)
            self.transparency.setValue(round(100 * (1 - choices.opacity)))
        self.mirror.setChecked(camera.mirrored)
        self.remove.setEnabled(choices.photo is not None)
        self.align.setEnabled(choices.photo is not None and choices.view == "photo")
        self.align.setChecked(choices.tool == "align")
        self.advice.setText(_ALIGNING if choices.tool == "align" else _ADVICE)
