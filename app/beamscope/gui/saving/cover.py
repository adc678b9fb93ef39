"""Asking for the words at the head of a report."""

import datetime

from PyQt5.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QPlainTextEdit, QWidget

from beamscope.io.results.origin import Cover


class CoverQuestion(QDialog):
    """It keeps what was typed for the next report."""

    def __init__(self, parent: QWidget, author: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("Save a report")
        self.title, self.author, self.date = QLineEdit(), QLineEdit(author), QLineEdit()
        self.date.setPlaceholderText(datetime.date.today().isoformat())
        self.notes = QPlainTextEdit()
        self.notes.setTabChangesFocus(True)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Save)
        buttons.addButton(QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        for label, field in (
            ("Title", self.title),
            ("Author", self.author),
            ("Date", self.date),
            ("Notes", self.notes),
        ):
            form.addRow(label, field)
        form.addRow(buttons)
        self.resize(520, 260)

    def ask(self, usual_title: str) -> Cover | None:
        self.title.setPlaceholderText(usual_title)
        if not self.exec():
            return None
        return Cover(
            self.title.text().strip(), self.author.text().strip(), self.date.text().strip(), self.notes.toPlainText()
        )
