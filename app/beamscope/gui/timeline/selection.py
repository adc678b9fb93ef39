"""Says above the plots which stretch is selected, and whether they show its average."""

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QAction, QHBoxLayout, QToolButton, QWidget

from beamscope.engine import Snapshot
from beamscope.gui.common import theme
from beamscope.gui.common.fields import action
from beamscope.gui.common.widgets import ElidedLabel, plain_tooltip
from beamscope.gui.common.wording import stretch_text
from beamscope.gui.state.session import Session
from beamscope.gui.timeline.reviewer import Reviewer

_WIDEST_PX = 240


class Selection(QWidget):
    """It holds the commands too, for the menus."""

    def __init__(self, session: Session, reviewer: Reviewer) -> None:
        super().__init__()
        self._session, self._reviewer = session, reviewer
        self.all = action(self, "Select &all", "Show the whole recording's average", "Ctrl+A")
        self.none = action(self, "Select &none", "Show the present moment again", "Ctrl+Shift+A")
        self.save_clip = action(self, "Save selection as c&lip…", "Save every channel of this stretch, with the array")
        self.none.setIconText("Clear")
        self.save_clip.setIconText("Save clip…")
        self.label = ElidedLabel(right=True)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 6, 0)
        row.setSpacing(4)
        row.addWidget(self.label, 1)
        self._clip_button = self._button(self.save_clip)
        for button in (self._clip_button, self._button(self.none)):
            row.addWidget(button)
        self.all.triggered.connect(self._select_all)
        self.none.triggered.connect(reviewer.deselect)
        self.hide()

    def show_snapshot(self, snapshot: Snapshot) -> None:
        reviewer = self._reviewer
        self.all.setEnabled(bool(snapshot.duration_s))
        for part in (self.none, self.save_clip):
            part.setEnabled(bool(reviewer.stretch))
        self._clip_button.setVisible(self.save_clip.isVisible())
        self.setVisible(bool(reviewer.stretch))
        if not reviewer.stretch:
            return
        span = stretch_text(reviewer.stretch)
        if reviewer.average_fault:
            text = f"No average: {reviewer.average_fault.removeprefix(f'{snapshot.name}: ')}"
        elif self._session.history.stretch:
            text = f"Average of {span}"
        elif snapshot.state == "playing":
            text = f"Pause for the average of {span}"
        else:
            text = f"Averaging {span}… {reviewer.averaging.share if reviewer.averaging else 0:.0%}"
        self.label.setText(text)
        self.label.setMinimumWidth(min(self.label.sizeHint().width(), _WIDEST_PX))  # the input's name gives way first
        self.label.setToolTip(plain_tooltip(text))
        self.label.set_colour(theme.WARNING if self._session.history.stretch or reviewer.average_fault else theme.MUTED)

    def _select_all(self) -> None:
        if (snapshot := self._session.snapshot) and snapshot.duration_s:
            self._reviewer.select(0, snapshot.duration_s)

    def _button(self, command: QAction) -> QToolButton:
        button = QToolButton()
        button.setDefaultAction(command)
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        button.setFixedHeight(self.fontMetrics().height() + 2)  # no higher than the banner, or the plots would jump
        return button
