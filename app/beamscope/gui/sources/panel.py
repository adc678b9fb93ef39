"""The lists of sources and regions, and while one source is listened to, the controls for that."""

from PyQt5.QtWidgets import QGridLayout, QToolButton, QVBoxLayout, QWidget

from beamscope.engine import Snapshot
from beamscope.engine.listener import GAIN_RANGE_DB
from beamscope.gui.common import theme
from beamscope.gui.common.fields import action, number_field, quietly
from beamscope.gui.common.widgets import ElidedLabel, scrolling
from beamscope.gui.plots.viewing import Viewing
from beamscope.gui.sources.readouts import place_text
from beamscope.gui.sources.regions import RegionList
from beamscope.gui.sources.table import Readouts
from beamscope.gui.state.session import Session


class SourcesPanel(QWidget):
    def __init__(self, session: Session, viewing: Viewing) -> None:
        super().__init__()
        self._session, self._viewing = session, viewing
        self.readouts, self.regions, self.status = Readouts(), RegionList(viewing), ElidedLabel()
        self.follow = action(self, "&Follow the strongest source", keys="Ctrl+F")
        self.stop = action(self, "&Stop listening", "Stop listening", "Esc")
        self.stop.setIconText("Stop")
        mute_tip = "A live device starts muted: wear headphones, or it may howl"
        self.mute = action(self, "&Mute", mute_tip, "Ctrl+M", checkable=True)
        self.volume = number_field(*GAIN_RANGE_DB, 3, " dB", "Gain of the beam that you hear, in decibels")

        self._listening = QWidget()
        grid = QGridLayout(self._listening)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(4)
        grid.addWidget(self.status, 0, 0, 1, 3)
        for column, command in enumerate((self.stop, self.mute)):
            button = QToolButton()
            button.setDefaultAction(command)
            grid.addWidget(button, 1, column)
        grid.addWidget(self.volume, 1, 2)
        list_area = scrolling(self.readouts)
        list_area.setMinimumWidth(self.readouts.minimumWidth() + 16)  # room for a scroll bar
        stack = QVBoxLayout(self)
        stack.setContentsMargins(0, 0, 3, 4)
        stack.setSpacing(4)
        for part in (list_area, self.regions, self._listening):
            stack.addWidget(part, part is list_area)
        self._listening.hide()
        self.volume.setPrefix("Volume ")

        self.readouts.picked.connect(session.listen)
        self.follow.triggered.connect(self._follow_strongest)
        self.stop.triggered.connect(lambda: session.listen(None))
        for deselecting in (self.stop.triggered, self.readouts.picked):
            deselecting.connect(lambda: viewing.choose(selected_region=""))
        self.mute.triggered.connect(lambda muted: session.command("set_muted", muted))
        self.volume.valueChanged.connect(lambda gain_db: session.command("set_volume", gain_db))

    def show_snapshot(self, snapshot: Snapshot) -> None:
        listening, session, result = snapshot.listening, self._session, self._session.history.result
        self.readouts.show_sources(session.history, session.labels, session.followed, self._viewing.choices.large_side)
        self.regions.refresh()
        self._listening.setVisible(listening.direction is not None)
        self.stop.setEnabled(listening.direction is not None or bool(self._viewing.choices.selected_region))
        self.mute.setChecked(listening.muted)
        if not self.volume.hasFocus() and self.volume.value() != listening.gain_db:
            with quietly(self.volume):
                self.volume.setValue(listening.gain_db)
        if listening.direction is None or result is None:
            text, colour = "", theme.MUTED
        else:
            target = place_text(listening.direction, result.grid, self.readouts.view)
            if session.followed:
                target = f"{session.labels.names.get(session.followed, f'source {session.followed}')} at {target}"
            silent = "Muted" if listening.muted else "Silent except at 1×" if snapshot.speed != 1 else ""
            text, colour = (f"{silent}: {target}", theme.WARNING) if silent else (f"Listening to {target}", theme.GOOD)
        self.status.setText(text)
        self.status.set_colour(colour)

    def _follow_strongest(self) -> None:
        if tracks := self._session.history.tracks:
            self._session.listen(max(tracks, key=lambda track: (track.active, track.level_db)).source_id)
