"""The window's panels, and where they lie. The pictures get the room; what few people need is folded away."""

from PyQt5.QtCore import QSize, Qt
from PyQt5.QtWidgets import QDockWidget, QMainWindow, QSplitter, QTabWidget, QToolBar, QVBoxLayout, QWidget

from beamscope.gui.camera.panel import PhotoPanel
from beamscope.gui.common import theme
from beamscope.gui.common.icons import icon
from beamscope.gui.common.widgets import ElidedLabel, scrolling
from beamscope.gui.live.meters import Meters
from beamscope.gui.live.recording import RecordControls
from beamscope.gui.opening.opener import Opener
from beamscope.gui.plots.spectrum import SpectrumPlot
from beamscope.gui.plots.viewing import Choices, Viewing
from beamscope.gui.settings.panel import Controls
from beamscope.gui.shell.agreement import Agreement
from beamscope.gui.shell.banner import Banner, Notices
from beamscope.gui.shell.transport import Transport
from beamscope.gui.sources.panel import SourcesPanel
from beamscope.gui.state.preferences import Preferences
from beamscope.gui.state.session import Session
from beamscope.gui.tabs.tabs import Tabs
from beamscope.gui.timeline.reviewer import Reviewer
from beamscope.gui.timeline.selection import Selection
from beamscope.gui.timeline.timeline import Timeline
from beamscope.plan.settings import Settings

_LEFT, _RIGHT = Qt.DockWidgetArea.LeftDockWidgetArea, Qt.DockWidgetArea.RightDockWidgetArea
_FOLDED = ("More settings", "Photo")
_SIDE_PX, _PLOT_PX, _TITLE_PX = 268, 192, 26  # the column of panels, a plot's height in it, and a panel's title
_BARS_PX = 110  # the menus, the tool bar, the status bar and the gaps between panels
_TALL_PX = 900  # from this height on, the spectrum and the meters both have room
_TIMELINE_PX, _TALL_TIMELINE_PX = 112, 160  # the overview with five lanes, or with nine
_SPECTROGRAM_PX = 180
_SCROLL_BAR_PX = 16


class Workspace(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.preferences = Preferences.load()
        self.session = Session(self, self.preferences)
        self.opener = Opener(self, self.session, self.preferences)
        self.viewing = Viewing(self.session.history)
        self.reviewer = Reviewer(self.session)
        self.timeline, self.selection = Timeline(self.session, self.reviewer), Selection(self.session, self.reviewer)
        self.banner, self.tabs, self.notices = Banner(self.selection), Tabs(self.viewing), Notices()
        self.splitter = QSplitter(Qt.Orientation.Vertical)
        self.agreement = Agreement()
        self.controls, self.photo, self.spectrum = Controls(), PhotoPanel(self.viewing), SpectrumPlot()
        self.sources, self.meters = SourcesPanel(self.session, self.viewing), Meters()
        self.cursor_readout, self.dropped = ElidedLabel(), ElidedLabel(colour=theme.WARNING, right=True)
        self.tool_bar = QToolBar("Tool bar")
        self.transport = Transport(self.tool_bar, self.session, self.preferences)
        self.recorder = RecordControls(self)
        self.setWindowTitle("Beamscope")
        self.setWindowIcon(icon("beam", theme.APPROX))
        self._lay_out_middle()
        self._make_docks()
        self._lay_out_bars()

    def reset_layout(self) -> None:
        docks = self.docks
        for title, dock in docks.items():
            dock.setFloating(False)
            self.addDockWidget(_LEFT if title in _FOLDED else _RIGHT, dock)
            dock.setVisible(title not in _FOLDED)
        if not (is_tall := self.height() >= _TALL_PX):
            self.tabifyDockWidget(docks["Spectrum"], docks["Microphones"])
            docks["Spectrum"].raise_()
        self.tool_bar.show()
        self.preferences.timeline_px = 0
        self.show_spectrogram(self.timeline.spectrogram.isChecked())
        heights_px = {"Analysis": self.controls.sizeHint().height() + _TITLE_PX, "Spectrum": _PLOT_PX}
        heights_px |= {"Microphones": _PLOT_PX} if is_tall else {}
        heights_px["Sources"] = self.height() - _BARS_PX - sum(heights_px.values())
        right = [docks[title] for title in heights_px]
        self.resizeDocks(right, [_SIDE_PX] * len(right), Qt.Orientation.Horizontal)
        self.resizeDocks(right, list(heights_px.values()), Qt.Orientation.Vertical)

    def reset_settings(self) -> None:
        self.session.change(vars(Settings()))
        self.session.command("forget_background")
        self.transport.loop.setChecked(Preferences.loop)
        self.preferences.views.clear()
        self.preferences.maps.clear()
        self.photo.clear()
        self.viewing.choose(**vars(Choices()))

    def set_timeline_height(self, height_px: int) -> None:
        self.splitter.setSizes([max(sum(self.splitter.sizes()) - height_px, 1), height_px])

    def show_spectrogram(self, shown: bool) -> None:
        """A box is dragged on it, so it needs more room than the directions do."""
        self.preferences.spectrogram = shown
        usual_px = _TALL_TIMELINE_PX if self.height() >= _TALL_PX else _TIMELINE_PX
        self.set_timeline_height(max(self.preferences.timeline_px or usual_px, _SPECTROGRAM_PX * shown))

    def show_dock(self, title: str) -> None:
        self.docks[title].show()
        self.docks[title].raise_()

    def _lay_out_middle(self) -> None:
        for part in (self.tabs, self.timeline):
            self.splitter.addWidget(part)
        self.splitter.setStretchFactor(0, 1)
        self.splitter.setChildrenCollapsible(False)
        middle = QWidget()
        column = QVBoxLayout(middle)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.agreement)
        column.addWidget(self.splitter, 1)
        column.addWidget(self.notices)
        self.setCentralWidget(middle)

    def _make_docks(self) -> None:
        panels: dict[str, QWidget] = {
            "Analysis": _scrolling_form(self.controls),
            "Sources": self.sources,
            "Spectrum": self.spectrum,
            "Microphones": self.meters,
            "More settings": _scrolling_form(self.controls.expert),
            "Photo": _scrolling_form(self.photo),
        }
        self.docks = {title: QDockWidget(title, self) for title in panels}
        for title, dock in self.docks.items():
            dock.setObjectName(title)  # by which a stored layout knows it
            dock.setWidget(panels[title])
        self.setTabPosition(Qt.DockWidgetArea.AllDockWidgetAreas, QTabWidget.TabPosition.South)
        more = self.docks["More settings"]
        self.controls.more.clicked.connect(more.setVisible)
        more.toggleViewAction().toggled.connect(self.controls.more.setChecked)  # type: ignore[union-attr]

    def _lay_out_bars(self) -> None:
        self.tool_bar.setObjectName("tools")
        self.tool_bar.setMovable(False)
        self.tool_bar.setIconSize(QSize(16, 16))
        self.tool_bar.addActions([self.recorder.record, self.recorder.save_recent])
        self.tool_bar.addWidget(self.banner)
        self.addToolBar(self.tool_bar)
        if status := self.statusBar():
            status.setContentsMargins(6, 0, 6, 0)
            status.addWidget(self.cursor_readout, 2)
            status.addWidget(self.dropped, 1)
            status.addPermanentWidget(self.recorder.status)


def _scrolling_form(form: QWidget) -> QWidget:
    area = scrolling(form)
    area.setMinimumWidth(form.minimumSizeHint().width() + _SCROLL_BAR_PX)
    return area
