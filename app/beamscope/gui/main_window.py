"""The main window: it lays out the panels and connects them to the session."""

from dataclasses import asdict

from PyQt5.QtCore import QByteArray, QSize, Qt
from PyQt5.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication
from PyQt5.QtWidgets import QDockWidget, QMainWindow, QToolBar, QVBoxLayout, QWidget

from beamscope.dsp.recording import Recording
from beamscope.engine import Engine, Snapshot
from beamscope.geometry.array import Array
from beamscope.gui import theme
from beamscope.gui.banner import Banner, Notices
from beamscope.gui.controls import Controls
from beamscope.gui.icons import icon
from beamscope.gui.live.meters import Meters
from beamscope.gui.live.recording import RecordControls
from beamscope.gui.menus import Menus
from beamscope.gui.opening.dialogs import dropped_paths
from beamscope.gui.opening.opener import Opener
from beamscope.gui.pages import Pages
from beamscope.gui.plots.spectrum import SpectrumPlot
from beamscope.gui.preferences import VERSION, Preferences
from beamscope.gui.session import Session
from beamscope.gui.sources_panel import SourcesPanel
from beamscope.gui.transport import Transport
from beamscope.gui.widgets import ElidedLabel, scrolling, show_error
from beamscope.io.devices.devices import Device
from beamscope.plan.settings import Settings

_SIZE = QSize(1366, 768)
_TITLE_BAR_PX = 40
_LEFT, _RIGHT = Qt.DockWidgetArea.LeftDockWidgetArea, Qt.DockWidgetArea.RightDockWidgetArea


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.preferences = Preferences.load()
        self.session = Session(self, self.preferences)
        self.opener = Opener(self, self.session, self.preferences)
        self.banner, self.pages, self.notices = Banner(), Pages(self.session.history), Notices()
        self.controls, self.spectrum = Controls(), SpectrumPlot()
        self.sources, self.meters = SourcesPanel(self.session), Meters()
        self.cursor_readout, self.dropped = ElidedLabel(), ElidedLabel(colour=theme.WARNING, right=True)
        self.tool_bar = QToolBar("Tool bar")
        self.transport = Transport(self.tool_bar, self.session, self.preferences)
        self.recorder = RecordControls(self)
        self._lay_out()
        self.menus = Menus(self)
        self._connect()
        self._restore()

    @property
    def engine(self) -> Engine | None:
        return self.session.engine

    def open(self, source: Recording | Device, array: Array, settings: Settings | None = None) -> None:
        """Show a recording or a device, which the window then owns."""
        self.session.open(source, array, settings)

    def reset_layout(self) -> None:
        for dock, area in zip(self.docks, (_LEFT, _LEFT, _RIGHT, _RIGHT), strict=True):
            dock.setFloating(False)
            self.addDockWidget(area, dock)
            dock.show()
        self.tool_bar.show()
        width = self.controls.sizeHint().width() + 16
        self.resizeDocks(self.docks, [width, width, 256, 256], Qt.Orientation.Horizontal)
        self.resizeDocks(self.docks, [430, 230, 400, 260], Qt.Orientation.Vertical)

    def reset_settings(self) -> None:
        self.session.change(asdict(Settings()))
        self.session.command("forget_background")
        self.menus.reset_view()
        self.transport.loop.setChecked(Preferences.loop)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self.preferences.geometry = self.saveGeometry().toBase64().data().decode()
        self.preferences.docks = self.saveState(VERSION).toBase64().data().decode()
        self.preferences.page = self.pages.page.title
        self.session.close()
        self.preferences.save()

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and dropped_paths(event.mimeData()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        if event:
            event.acceptProposedAction()
            self.opener.open_paths(dropped_paths(event.mimeData()))

    def _lay_out(self) -> None:
        self.setWindowTitle("Beamscope")
        self.setWindowIcon(icon("beam", theme.APPROX))
        self.setAcceptDrops(True)
        self.controls.setEnabled(False)  # until there is an input
        middle = QWidget()
        column = QVBoxLayout(middle)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.banner)
        column.addWidget(self.pages, 1)
        column.addWidget(self.notices)
        self.setCentralWidget(middle)
        form = scrolling(self.controls)
        form.setMinimumWidth(self.controls.minimumSizeHint().width() + 16)  # room for a scroll bar
        panels: dict[str, QWidget] = {
            "Analysis": form,
            "Spectrum": self.spectrum,
            "Sources": self.sources,
            "Microphones": self.meters,
        }
        self.docks = [QDockWidget(title, self) for title in panels]
        for dock, panel in zip(self.docks, panels.values(), strict=True):
            dock.setObjectName(dock.windowTitle())
            dock.setWidget(panel)
        self.tool_bar.setObjectName("tools")
        self.tool_bar.setMovable(False)
        self.tool_bar.setIconSize(QSize(16, 16))
        self.tool_bar.addSeparator()
        self.tool_bar.addActions([self.recorder.record, self.recorder.save_recent])
        self.addToolBar(self.tool_bar)
        if status := self.statusBar():
            status.setContentsMargins(6, 0, 6, 0)
            status.addWidget(self.cursor_readout, 2)
            status.addWidget(self.dropped, 1)
            status.addPermanentWidget(self.recorder.status)

    def _connect(self) -> None:
        session, pages = self.session, self.pages
        session.engine_changed.connect(self.recorder.set_engine)
        session.configured.connect(self._show_setup)
        session.redraw.connect(pages.refresh)
        session.failed.connect(lambda message: show_error(self, message))
        for panel in (self.transport, self.sources, self.meters, self.recorder, self.banner, self.notices):
            session.ticked.connect(panel.show_snapshot)
        session.ticked.connect(self._show_figures)

        self.controls.changed.connect(session.change)
        self.controls.preset_chosen.connect(self.opener.open_array)
        self.controls.edit_array.clicked.connect(self.opener.edit_array)
        self.controls.background.clicked.connect(session.toggle_background)
        self.meters.left_out_changed.connect(lambda numbers: session.change({"left_out": tuple(numbers)}))
        self.spectrum.band_dragged.connect(lambda low, high: session.change({"band": (low, high)}))
        pages.beams.frequency_chosen.connect(lambda hertz: session.change({"beam_frequency_hz": hertz}))
        pages.picked.connect(session.listen)
        pages.sector_dragged.connect(session.ignore_sector)
        pages.source_dragged.connect(lambda index, direction: session.command("move_source", index, direction))
        for plots in (pages, self.spectrum):
            plots.hovered.connect(self.cursor_readout.setText)

    def _restore(self) -> None:
        self.resize(_SIZE)
        self.reset_layout()
        if (screen := self.screen()) and QGuiApplication.platformName() != "offscreen":  # whose screen is made up
            room = screen.availableGeometry()
            if room.width() <= _SIZE.width() or room.height() <= _SIZE.height() + _TITLE_BAR_PX:
                self.setGeometry(room)
                self.setWindowState(Qt.WindowState.WindowMaximized)
            self.restoreGeometry(_from_base64(self.preferences.geometry))
            if self.size() == room.size():  # Qt has moved it down by a title bar that it may not get
                self.move(room.topLeft())
        self.restoreState(_from_base64(self.preferences.docks), VERSION)
        self.pages.show_page(self.preferences.page)

    def _show_setup(self, snapshot: Snapshot) -> None:
        self.setWindowTitle(f"{snapshot.name}{' (simulated)' * snapshot.simulated} – Beamscope")
        band_hz = snapshot.band_hz or snapshot.settings.band or (0, snapshot.sample_rate / 2)
        self.controls.setEnabled(True)
        self.controls.show_settings(snapshot.array, snapshot.settings, band_hz, snapshot.sample_rate / 2)
        self.spectrum.show_band(band_hz)
        self.banner.show_input(snapshot)
        self.transport.show_input(snapshot)
        for command in (self.recorder.record, self.recorder.save_recent):
            command.setVisible(snapshot.live)

    def _show_figures(self, snapshot: Snapshot) -> None:
        self.notices.gives_hints = self.pages.page not in (self.pages.beams, self.pages.bench)
        self.controls.show_background(snapshot.background)
        if snapshot.result:
            self.controls.show_path(snapshot.result.path)
        if snapshot.spectrum:
            self.spectrum.show_spectrum(snapshot.spectrum.frequencies_hz, snapshot.spectrum.levels_db)
        overruns = snapshot.capture.overrun_count if snapshot.capture else 0
        losses = f"Overruns: {overruns}.  Dropped frames: {snapshot.dropped_frames}"
        self.dropped.setText(losses if snapshot.live else "")
        self.dropped.set_colour(theme.WARNING if overruns or snapshot.dropped_frames else theme.MUTED)


def _from_base64(text: str) -> QByteArray:
    return QByteArray.fromBase64(text.encode("ascii", "ignore"))
