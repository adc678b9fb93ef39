"""The editor's dialog: it holds the drafts, and shows the newest in every part."""

import re
from dataclasses import replace
from functools import partial

from PyQt5.QtCore import QSize, Qt, QTimer, pyqtSignal
from PyQt5.QtGui import QKeyEvent, QKeySequence
from PyQt5.QtWidgets import (
    QDialog,
    QFileDialog,
    QHBoxLayout,
    QLineEdit,
    QMenu,
    QMessageBox,
    QSplitter,
    QVBoxLayout,
    QWidget,
)

from beamscope.array_files.loading import GEOMETRY_SUFFIXES
from beamscope.array_files.presets import preset_names
from beamscope.base.errors import InputError
from beamscope.base.tables import Table
from beamscope.geometry.array import Array, worded
from beamscope.gui.common import theme
from beamscope.gui.common.array_drawing import ArrayDrawing
from beamscope.gui.common.fields import choice_field
from beamscope.gui.common.widgets import PlainLabel, ask_save_path, show_error
from beamscope.gui.common.wording import capitalised
from beamscope.gui.editor.calibration import Levels, Medium
from beamscope.gui.editor.draft import Draft
from beamscope.gui.editor.preview import Preview
from beamscope.gui.editor.table import Edit, MicrophoneTable
from beamscope.gui.editor.tools import Generator, Orientation, button, side_by_side
from beamscope.gui.saving.plot_export import add_export_actions

_SIZE = QSize(1290, 640)
_PREVIEW_DELAY_MS = 80  # the search for a lattice waits for a pause in the edits


class ArrayEditor(QDialog):
    """Edits a copy of `array`, or starts empty. Once accepted, `array` is the result."""

    chosen = pyqtSignal(Array)
    saved = pyqtSignal(str)

    def __init__(self, array: Array | None = None, sample_rate: float = 48000, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Array editor")
        self.array = array  # None while the draft is not a valid array
        self._drafts = [Draft.of(array) if array else Draft()]
        self._undone: list[Draft] = []
        self._kept = self.draft  # the last that the user can get back after closing
        self._preview_timer = QTimer(self)
        self._preview_timer.setSingleShot(True)

        self.name = QLineEdit()
        self.name.setPlaceholderText("The array's name")
        self.unit = choice_field({unit: unit for unit in ("mm", "cm", "m")}, "The unit of typed and pasted positions.")
        self.table, self.drawing, self.preview = MicrophoneTable(), ArrayDrawing(), Preview(sample_rate)
        self.generator, self.orientation, self.medium, self.levels = Generator(), Orientation(), Medium(), Levels()
        self.problem = PlainLabel(colour=theme.BAD, wrap=True)
        self.add = button("Add", "Add a row at the end.", partial(self.edit, Draft.with_rows))
        self.remove = button("Remove", "Remove the selected rows. The others keep their channels.", self._remove)
        self.paste = button("Paste table", "Replace all rows with a table from a spreadsheet.", self.table.paste_all)
        self.undo = button("Undo", "Undo the last change (Ctrl+Z).", partial(self._step, self._drafts, self._undone))
        self.redo = button("Redo", "Redo what was undone.", partial(self._step, self._undone, self._drafts))
        self.load = button("Load", "Start from a preset or a geometry file.")
        self.save = button("Save as…", "Write an array file, for --array and for later (Ctrl+S).", self._save)
        self.use = button("Use this array", "Close the editor and analyse with this array.", self.accept)
        self.cancel = button("Cancel", "Close the editor and keep the array as it was.", self.reject)
        self._lay_out()
        self._connect()
        self._show_draft()
        self._show_preview()
        self.resize(_SIZE.boundedTo(screen.availableSize() * 0.95) if (screen := self.screen()) else _SIZE)

    @property
    def draft(self) -> Draft:
        return self._drafts[-1]

    def edit(self, change: Edit) -> None:
        """Apply a change. One that is refused leaves the draft as it was, and says why."""
        try:
            self._drafts.append(change(self.draft))
        except InputError as error:
            self._show_draft()
            self.problem.setText(f"Not changed: {error}")
        else:
            self._undone.clear()
            self._show_draft()

    def load_array(self, preset_or_path: str) -> None:
        self.edit(lambda _: Draft.of(Array.load(preset_or_path)))

    def accept(self) -> None:
        self.use.setFocus()  # ends any typing, which may change the array
        if self.array:
            super().accept()
            self.chosen.emit(self.array)

    def reject(self) -> None:
        if self.draft is self._kept:
            super().reject()
            return
        question, choice = "Discard the changes to the array?", QMessageBox.StandardButton
        box = QMessageBox(QMessageBox.Icon.Question, "Array editor", question, choice.Cancel, self)
        box.addButton(choice.Discard).clicked.connect(partial(self.done, QDialog.DialogCode.Rejected))  # type: ignore[union-attr]
        box.setDefaultButton(choice.Cancel)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.open()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event and event.matches(QKeySequence.StandardKey.Paste):
            self.table.paste_all()
        else:
            super().keyPressEvent(event)

    def _lay_out(self) -> None:
        tools = QVBoxLayout()
        for tool in (self.generator, self.orientation, self.medium):
            tools.addWidget(tool)
        tools.addStretch()
        microphones = QVBoxLayout()
        microphones.addLayout(side_by_side(PlainLabel("Name"), self.name, PlainLabel("Unit"), self.unit))
        microphones.addWidget(self.table, 1)
        microphones.addLayout(side_by_side(self.add, self.remove, self.paste, self.undo, self.redo))
        microphones.addWidget(self.levels)
        views = QSplitter(Qt.Orientation.Vertical)  # many microphones need a larger drawing
        views.addWidget(self.drawing)
        views.addWidget(self.preview)
        views.setSizes([220, 360])
        columns = QHBoxLayout()
        columns.addLayout(tools)
        columns.addLayout(microphones, 6)
        columns.addWidget(views, 5)
        footer = side_by_side(self.load, self.save, self.problem, self.use, self.cancel)
        footer.setStretchFactor(self.problem, 1)
        layout = QVBoxLayout(self)
        layout.addLayout(columns, 1)
        layout.addLayout(footer)
        self.table.setFocus()

    def _connect(self) -> None:
        for part in (self.table, self.generator, self.orientation, self.medium, self.levels):
            part.edited.connect(self.edit)
        self.name.editingFinished.connect(self._rename)
        self.unit.currentIndexChanged.connect(lambda: self.table.show_draft(self.draft, self.unit.currentData()))
        self.drawing.clicked.connect(self._pick)
        self.table.selectionModel().selectionChanged.connect(self._show_selection)  # type: ignore[union-attr]
        self._preview_timer.timeout.connect(self._show_preview)
        keys = QKeySequence.StandardKey
        for pressed, key in ((self.undo, keys.Undo), (self.redo, keys.Redo), (self.save, keys.Save)):
            pressed.setShortcut(QKeySequence(key))
        menu = QMenu(self.load)
        menu.addAction("Geometry file…", self._open)
        menu.addSeparator()
        for name in preset_names():
            menu.addAction(name, partial(self.load_array, name))
        self.load.setMenu(menu)
        add_export_actions(self.drawing, "array", self._positions)

    def _show_draft(self) -> None:
        try:
            self.array = self.draft.array()
            self.problem.clear()
            self.drawing.set_array(self.array)  # while the draft is invalid, the last drawing helps to mend it
        except InputError as error:
            self.array = None
            self.problem.setText(capitalised(worded(str(error), self.draft.wave)))
        self.table.show_draft(self.draft, self.unit.currentData())
        self.name.setText(self.draft.name)
        self.medium.show_waves(self.draft.wave, self.draft.speed_of_sound)
        self.levels.setVisible(self.draft.wave == "sound")
        self.levels.show_full_scale(self.draft.full_scale_db_spl)
        self.orientation.show_array(self.array, self.draft.facing)
        self.use.setEnabled(self.array is not None)
        self.save.setEnabled(self.array is not None)
        self.undo.setEnabled(len(self._drafts) > 1)
        self.redo.setEnabled(bool(self._undone))
        self._show_selection()
        self._preview_timer.start(_PREVIEW_DELAY_MS)

    def _show_preview(self) -> None:
        self._preview_timer.stop()
        self.preview.show_array(self.array)

    def _show_selection(self) -> None:
        rows = self.table.selected_rows()
        self.drawing.set_colours([theme.GOOD if row in rows else None for row in range(len(self.draft.cells))])
        self.remove.setEnabled(bool(rows))

    def _pick(self, index: int) -> None:
        self.table.selectRow(index)
        if self.array:
            self.orientation.aim_at(self.array.centred_m[index])

    def _rename(self) -> None:
        if self.name.isModified():
            self.edit(partial(replace, name=self.name.text()))

    def _remove(self) -> None:
        self.edit(partial(Draft.without_rows, rows=self.table.selected_rows()))

    def _step(self, source: list[Draft], target: list[Draft]) -> None:
        target.append(source.pop())
        self._show_draft()

    def _positions(self) -> Table:
        return dict(zip(("x_m", "y_m", "z_m"), self.array.positions.T, strict=True)) if self.array else {}

    def _open(self) -> None:
        kinds = f"Geometry (*{' *'.join(GEOMETRY_SUFFIXES)});;All files (*)"
        if path := QFileDialog.getOpenFileName(self, "Load an array", "", kinds)[0]:
            self.load_array(path)

    def _save(self) -> None:
        self.save.setFocus()  # ends any typing
        stem = re.sub(r"\W+", "-", self.draft.name).strip("-").lower() or "array"
        if self.array and (path := ask_save_path(self, "Save the array", f"{stem}.toml")):
            try:
                self.array.save(path)
            except InputError as error:
                show_error(self, f"Cannot save {error}")
            else:
                self._kept = self.draft
                self.saved.emit(str(path))
