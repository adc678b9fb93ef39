"""The table of microphones."""

from collections.abc import Callable
from typing import Any

import numpy as np
from PyQt5.QtCore import QAbstractTableModel, QModelIndex, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QKeyEvent, QKeySequence
from PyQt5.QtWidgets import QAbstractItemDelegate, QApplication, QHeaderView, QTableView, QWidget

from beamscope.array_files.listings import parse_table
from beamscope.array_files.numbers import is_number
from beamscope.geometry.array import Array, worded
from beamscope.gui.common import theme
from beamscope.gui.common.widgets import plain_tooltip
from beamscope.gui.editor.draft import (
    CHANNEL,
    DELAY,
    GAIN,
    INVERT,
    PHASE,
    Draft,
    X,
    as_block,
    shown_per_stored,
)

Edit = Callable[[Draft], Draft]  # may raise InputError

_ROLE = Qt.ItemDataRole
_HEADINGS = ("Channel", "x ({})", "y ({})", "z ({})", "Gain (dB)", "Delay (µs)", "Invert", "Phase (°)")
_TIPS = (
    "The input channel that carries this microphone, from 1. Empty: the row's number.",
    *["A number in the table's unit, or with its own, such as 4.2 cm."] * 3,
    "Applied to this microphone's signal before beamforming, in dB.",
    "Applied to this microphone's signal before beamforming, in microseconds. Positive delays it.",
    "Tick a microphone that is wired with its polarity reversed.",
    "This receiver's phase offset, which is taken out, in degrees. `beamscope check --toward` measures it.",
)


class _Model(QAbstractTableModel):
    typed = pyqtSignal(int, int, str)

    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.draft, self.unit = Draft(), "mm"

    def show(self, draft: Draft, unit: str) -> None:
        if (len(draft.cells), draft.width) != (len(self.draft.cells), self.draft.width):
            self.beginResetModel()
            self.draft, self.unit = draft, unit
            self.endResetModel()
        else:  # a reset would lose the cursor
            self.draft, self.unit = draft, unit
            self.dataChanged.emit(self.index(0, 0), self.index(len(draft.cells) - 1, draft.width - 1))
        self.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, draft.width - 1)

    def text(self, row: int, column: int, decimals: int) -> str:
        value = self.draft.cells[row, column] * shown_per_stored(column, self.unit)
        return "" if np.isnan(value) else np.format_float_positional(round(value, decimals) + 0.0, trim="-")

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.draft.cells)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return self.draft.width

    def flags(self, index: QModelIndex) -> Qt.ItemFlags:
        flag = Qt.ItemFlag.ItemIsUserCheckable if index.column() == INVERT else Qt.ItemFlag.ItemIsEditable
        return super().flags(index) | flag

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _ROLE.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Vertical:
            return section + 1 if role == _ROLE.DisplayRole else None
        if role == _ROLE.ToolTipRole:
            return plain_tooltip(worded(_TIPS[section], self.draft.wave))
        return _HEADINGS[section].format(self.unit) if role == _ROLE.DisplayRole else None

    def data(self, index: QModelIndex, role: int = _ROLE.DisplayRole) -> Any:
        row, column = index.row(), index.column()
        if column == INVERT:
            is_inverted = self.draft.cells[row, column] == 1
            state = Qt.CheckState.Checked if is_inverted else Qt.CheckState.Unchecked
            word = "yes" if is_inverted else "no"
            return state if role == _ROLE.CheckStateRole else word if role == _ROLE.DisplayRole else None
        if role == _ROLE.DisplayRole:
            text = self.text(row, column, 5 if self.unit == "m" else 3)
            return text or (str(row + 1) if column == CHANNEL else "")
        if role == _ROLE.EditRole:
            return self.text(row, column, 9)
        if role == _ROLE.ForegroundRole and np.isnan(self.draft.cells[row, column]):
            return QColor(theme.MUTED)
        if role == _ROLE.TextAlignmentRole:
            return int(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        return None

    def setData(self, index: QModelIndex, value: Any, role: int = _ROLE.EditRole) -> bool:
        if role == _ROLE.CheckStateRole:
            self.typed.emit(index.row(), index.column(), "1" if value else "0")
        elif value != self.data(index, _ROLE.EditRole):
            self.typed.emit(index.row(), index.column(), str(value))
        return True


class MicrophoneTable(QTableView):
    """Shows a draft, and asks for changes to it through `edited`."""

    edited = pyqtSignal(object)  # an Edit

    def __init__(self) -> None:
        super().__init__()
        self._model = _Model(self)
        self._model.typed.connect(lambda row, column, text: self._fill((row, column), [[text]]))
        self.setModel(self._model)
        self.setAlternatingRowColors(True)
        across, down = self.horizontalHeader(), self.verticalHeader()
        assert across and down
        across.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        for column in (CHANNEL, GAIN, DELAY, INVERT):
            across.setSectionResizeMode(column, QHeaderView.ResizeMode.ResizeToContents)
        across.setMinimumSectionSize(self.fontMetrics().horizontalAdvance("-000.000") + 10)  # scroll, never squeeze
        across.setResizeContentsPrecision(0)
        across.setHighlightSections(False)
        down.setDefaultSectionSize(self.fontMetrics().height() + 6)

    def show_draft(self, draft: Draft, unit: str) -> None:
        self._model.show(draft, unit)

    def selected_rows(self) -> set[int]:
        return {index.row() for index in self.selectedIndexes()}

    def paste_all(self) -> None:
        """Replace the microphones with the clipboard's table, read like a geometry file."""
        text, unit = _clipboard().text(), self._model.unit
        origin = "the pasted text"
        self.edited.emit(lambda draft: draft.with_microphones(Array.described(parse_table(text, origin, unit), origin)))

    def paste(self) -> None:
        """Fill cells from the cursor on, as a spreadsheet does. A table pasted at the top replaces the microphones."""
        block, cursor = as_block(_clipboard().text()), self.currentIndex()
        all_numbers = all(is_number(cell) for line in block for cell in line if cell)
        is_table = len(block) > 1 and all(len(line) > 1 or "," in line[0] for line in block if any(line))
        at_top = cursor.row() == 0 and cursor.column() <= X
        calibrating = cursor.column() >= GAIN and not (is_table and len(block[0]) > INVERT - GAIN)
        if block and cursor.isValid() and (calibrating or (all_numbers and not (at_top and is_table))):
            self._fill((cursor.row(), cursor.column()), block)
        else:
            self.paste_all()

    def copy(self) -> None:
        """Copy the selected cells; the whole table comes with headings, so that its units travel with it."""
        model, rows = self._model, sorted(self.selected_rows())
        columns = sorted({index.column() for index in self.selectedIndexes()})
        lines = [[model.text(row, column, 9) for column in columns] for row in rows]
        if (len(rows), len(columns)) == (model.rowCount(), model.columnCount()):
            headings = ["channel", *(f"{axis}_{model.unit}" for axis in "xyz"), "gain_db", "delay_us", "invert"]
            width = next(end for end in (GAIN, INVERT, PHASE) if np.isnan(model.draft.cells[:, end:PHASE]).all())
            full = [[str(model.index(row, CHANNEL).data()), *(cell or "0" for cell in lines[row][X:])] for row in rows]
            lines = [line[:width] for line in (headings, *full)]
        _clipboard().setText("".join("\t".join(line) + "\n" for line in lines))

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        assert event
        if event.matches(QKeySequence.StandardKey.Paste):
            self.paste()
        elif event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        elif event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            places = [(index.row(), index.column()) for index in self.selectedIndexes()]
            self.edited.emit(lambda draft: draft.cleared(places))
        else:
            super().keyPressEvent(event)

    def closeEditor(self, editor: QWidget | None, hint: QAbstractItemDelegate.EndEditHint) -> None:
        """Enter moves down, as in a spreadsheet."""
        super().closeEditor(editor, hint)
        below = self.currentIndex().siblingAtRow(self.currentIndex().row() + 1)
        if hint == QAbstractItemDelegate.EndEditHint.SubmitModelCache and below.isValid():
            self.setCurrentIndex(below)

    def _fill(self, corner: tuple[int, int], block: list[list[str]]) -> None:
        self.edited.emit(lambda draft: draft.filled(corner, block, self._model.unit))


def _clipboard() -> Any:
    return QApplication.clipboard()
