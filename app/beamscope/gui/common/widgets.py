"""Small widgets and dialogs. Qt guesses whether a string is HTML; these keep users' text as text."""

import html
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from PyQt5.QtCore import QSize, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent, QPalette
from PyQt5.QtWidgets import QFileDialog, QFrame, QLabel, QMessageBox, QScrollArea, QWidget

from beamscope.base.errors import InputError


class PlainLabel(QLabel):
    """A label that never reads its text as HTML."""

    def __init__(self, text: str = "", parent: QWidget | None = None, *, colour: str = "", wrap: bool = False) -> None:
        super().__init__(parent)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(wrap)
        self.setText(text)
        if colour:
            self.set_colour(colour)

    def set_colour(self, colour: str) -> None:
        palette = self.palette()
        palette.setColor(QPalette.ColorRole.WindowText, QColor(colour))
        self.setPalette(palette)


class ElidedLabel(QWidget):
    """One line of plain text that shortens itself to fit. Changing it lays nothing out again, so it is cheap."""

    def __init__(self, text: str = "", *, colour: str = "", right: bool = False) -> None:
        super().__init__()
        self._text, self._colour = text, colour
        self._alignment = Qt.AlignmentFlag.AlignRight if right else Qt.AlignmentFlag.AlignLeft

    def text(self) -> str:
        return self._text

    def setText(self, text: str) -> None:
        if text != self._text:
            self._text = text
            self.update()

    def set_colour(self, colour: str) -> None:
        if colour != self._colour:
            self._colour = colour
            self.update()

    def sizeHint(self) -> QSize:
        return QSize(self.fontMetrics().horizontalAdvance(self._text) + 2, self.fontMetrics().height())

    def minimumSizeHint(self) -> QSize:
        return QSize(0, self.fontMetrics().height())

    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter = QPainter(self)
        if self._colour:
            painter.setPen(QColor(self._colour))
        fitting = self.fontMetrics().elidedText(self._text, Qt.TextElideMode.ElideRight, self.width())
        painter.drawText(self.rect(), int(self._alignment | Qt.AlignmentFlag.AlignVCenter), fitting)


def scrolling(content: QWidget) -> QScrollArea:
    """Let `content` scroll where the screen is too small for it."""
    area = QScrollArea()
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidgetResizable(True)
    area.setWidget(content)
    return area


def plain_tooltip(text: str) -> str:
    """Return a tooltip that shows `text` literally, wrapped."""
    return f"<p style='white-space: pre-wrap'>{html.escape(text)}</p>" if text else ""


def show_error(parent: QWidget | None, message: str) -> None:
    """Show a plain dialog and return at once, so that plots and recording carry on behind it."""
    show_message(parent, message[:1].upper() + message[1:] if _starts_with_word(message) else message, True)


@contextmanager
def errors_shown(parent: QWidget | None) -> Iterator[None]:
    """Turn bad input met inside into a dialog."""
    try:
        yield
    except (InputError, OSError) as error:
        show_error(parent, str(error))


def show_message(parent: QWidget | None, message: str, is_error: bool = False) -> None:
    for box in parent.findChildren(QMessageBox) if parent else ():
        if box.isVisible() and box.text() == message:  # a fault that repeats must not bury the window
            return
    icon = QMessageBox.Icon.Warning if is_error else QMessageBox.Icon.NoIcon
    box = QMessageBox(icon, "Beamscope", "", QMessageBox.StandardButton.Ok, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.setText(message)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def ask_save_path(
    parent: QWidget | None, title: str, suggestion: str | Path, other_suffixes: tuple[str, ...] = ()
) -> Path | None:
    """Ask where to save a file of the suggestion's type, or another. The user has agreed to replace any that exists."""
    suffixes = {f"{each[1:].upper()} (*{each})": each for each in (Path(suggestion).suffix, *other_suffixes)}
    chosen, kind = QFileDialog.getSaveFileName(parent, title, str(suggestion), ";;".join(suffixes))
    if not chosen:
        return None
    if Path(chosen).suffix.lower() in suffixes.values():
        return Path(chosen)
    path = Path(
        chosen + suffixes.get(kind, Path(suggestion).suffix)
    )  # the dialog has asked only about the name as typed
    return path if not path.exists() or is_confirmed(parent, title, f"{path.name} exists. Replace it?") else None


def is_confirmed(parent: QWidget | None, title: str, question: str) -> bool:
    box = QMessageBox(QMessageBox.Icon.Question, title, question, QMessageBox.StandardButton.No, parent)
    box.addButton(QMessageBox.StandardButton.Yes)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return box.exec() == QMessageBox.StandardButton.Yes


def _starts_with_word(message: str) -> bool:
    """A message may start with a file's name, whose case must stay."""
    return message.partition(" ")[0].isalpha()
