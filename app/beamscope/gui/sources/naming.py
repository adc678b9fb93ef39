"""Giving a track a name, and the right-click menu that offers it."""

from collections.abc import Sequence
from functools import partial

from PyQt5.QtCore import QObject, QPoint, Qt
from PyQt5.QtWidgets import QAction, QInputDialog, QMenu, QWidget

from beamscope.gui.state.session import Session
from beamscope.gui.state.track_labels import TrackLabels

_LONGEST_NAME = 80


class Naming(QObject):
    def __init__(self, window: QWidget, session: Session) -> None:
        super().__init__(window)
        self._window, self._session = window, session

    def ask(self, source_id: int) -> None:
        labels, question = self._session.labels, QInputDialog(self._window)
        question.setWindowTitle("Name a source")
        question.setLabelText(f"The name of source {source_id}, or nothing for none:")
        question.setTextValue(labels.names.get(source_id, ""))
        question.textValueSelected.connect(partial(_name, labels, source_id))
        question.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        question.open()

    def fill(self, menu: QMenu) -> None:
        """List the tracks to name: those on the timeline and on the plots."""
        labels = self._session.labels
        known = {turn.source_id for turn in labels.turns} | {track.source_id for track in self._session.history.tracks}
        for source_id in sorted(known):
            menu.addAction(f"{self._label(source_id)}…", partial(self.ask, source_id))
        if not known:
            menu.addAction("No source has been tracked yet").setEnabled(False)  # type: ignore[union-attr]

    def show_menu(self, others: Sequence[QAction], at: QPoint, source_id: int | None) -> None:
        menu = QMenu(self._window)
        if source_id and not self._session.is_iq:
            menu.addAction(f"Listen to {self._label(source_id)}", partial(self._session.listen, source_id))
        if source_id:
            menu.addAction(f"Name source {source_id}…", partial(self.ask, source_id))
            menu.addSeparator()
        menu.addActions(others)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.popup(at)

    def _label(self, source_id: int) -> str:
        """A menu takes & for the mark of a shortcut."""
        return self._session.labels.label(source_id).replace("&", "&&")


def _name(labels: TrackLabels, source_id: int, typed: str) -> None:
    if name := " ".join(typed.split())[:_LONGEST_NAME]:
        labels.names[source_id] = name
    else:
        labels.names.pop(source_id, None)
