"""The main window: it connects the panels to the session, and remembers how it was left."""

from functools import partial

from PyQt5.QtCore import QByteArray, QSize, Qt
from PyQt5.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication

from beamscope.engine import Engine, Snapshot
from beamscope.frontend.recording import Recording
from beamscope.geometry.array import Array
from beamscope.gui.camera.panel import is_picture
from beamscope.gui.common import theme
from beamscope.gui.common.widgets import show_error
from beamscope.gui.opening.dialogs import dropped_paths
from beamscope.gui.saving.actions import SaveActions
from beamscope.gui.shell.menus import Menus
from beamscope.gui.shell.workspace import Workspace
from beamscope.gui.sources.naming import Naming
from beamscope.gui.sources.readouts import selected_sources
from beamscope.gui.tabs.view_keeper import ViewKeeper
from beamscope.io.devices.devices import Device
from beamscope.pipeline.results import Result
from beamscope.plan.settings import Settings

_SIZE = QSize(1366, 768)
_TITLE_BAR_PX = 40
_DOCKS_VERSION = 1  # Qt passes over a stored layout that has another


class MainWindow(Workspace):
    def __init__(self) -> None:
        super().__init__()
        self.saving, self.naming = SaveActions(self), Naming(self, self.session)
        self.views = ViewKeeper(self)
        self.menus = Menus(self, self.saving, self.naming, self.views)
        self.setAcceptDrops(True)
        self._connect()
        self._restore()

    @property
    def engine(self) -> Engine | None:
        return self.session.engine

    def open(self, source: Recording | Device, array: Array, settings: Settings | None = None) -> None:
        """Show a recording or a device, which the window then owns."""
        self.session.open(source, array, settings)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        self.preferences.geometry = self.saveGeometry().toBase64().data().decode()
        self.preferences.docks = self.saveState(_DOCKS_VERSION).toBase64().data().decode()
        self.preferences.page = self.tabs.page.title
        self.views.remember()
        self.photo.stop()
        self.saving.close()
        self.reviewer.close()
        self.session.close()
        self.preferences.save()

    def dragEnterEvent(self, event: QDragEnterEvent | None) -> None:
        if event and dropped_paths(event.mimeData()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent | None) -> None:
        if event:
            event.acceptProposedAction()
            paths = dropped_paths(event.mimeData())
            self.opener.open_paths([path for path in paths if not is_picture(path)])
            if picture := next(filter(is_picture, paths), None):
                self.photo.open(picture)

    def _connect(self) -> None:
        session, pages = self.session, self.tabs
        session.engine_changed.connect(self.recorder.set_engine)
        session.configured.connect(self._show_setup)
        session.redraw.connect(pages.refresh)
        session.failed.connect(lambda message: show_error(self, message))
        for panel in (self.transport, self.sources, self.meters, self.recorder, self.banner, self.selection):
            session.ticked.connect(panel.show_snapshot)
        session.ticked.connect(self._show_figures)

        self.controls.changed.connect(session.change)
        self.agreement.raw_asked.connect(partial(self.controls.ask, "raw"))
        self.timeline.spectrogram.toggled.connect(self.show_spectrogram)
        self.controls.preset_chosen.connect(self.opener.open_array)
        self.controls.edit_array.clicked.connect(self.opener.edit_array)
        self.controls.background.clicked.connect(session.toggle_background)
        self.meters.left_out_changed.connect(lambda numbers: session.change({"left_out": tuple(numbers)}))
        self.spectrum.band_dragged.connect(lambda low, high: session.change({"band": (low, high)}))
        pages.beams.frequency_chosen.connect(lambda hertz: session.change({"beam_frequency_hz": hertz}))
        pages.picked.connect(session.listen)
        pages.sector_dragged.connect(session.ignore_sector)
        pages.source_dragged.connect(session.move_source)
        for plots in (pages, self.spectrum, self.timeline):
            plots.hovered.connect(self.cursor_readout.setText)
        self._connect_saving()

    def _connect_saving(self) -> None:
        saving, naming, selection, readouts = self.saving, self.naming, self.selection, self.sources.readouts
        self.notices.repair_asked.connect(self.session.use_array)
        self.notices.save.clicked.connect(saving.array.trigger)
        self.splitter.splitterMoved.connect(lambda: setattr(self.preferences, "timeline_px", self.timeline.height()))
        over_time = [selection.all, selection.save_clip, saving.turns_csv, saving.turns_rttm]
        for tracks, commands in ((self.timeline, over_time), (readouts, [saving.sources, saving.bands])):
            tracks.naming_asked.connect(naming.ask)
            tracks.menu_asked.connect(partial(naming.show_menu, commands))

    def _restore(self) -> None:
        self.resize(_SIZE)
        if (screen := self.screen()) and QGuiApplication.platformName() != "offscreen":  # whose screen is made up
            room = screen.availableGeometry()
            if room.width() <= _SIZE.width() or room.height() <= _SIZE.height() + _TITLE_BAR_PX:
                self.setGeometry(room)
                self.setWindowState(Qt.WindowState.WindowMaximized)
            self.restoreGeometry(_from_base64(self.preferences.geometry))
            if self.size() == room.size():  # Qt has moved it down by a title bar that it may not get
                self.move(room.topLeft())
        timeline_px = self.preferences.timeline_px
        self.timeline.spectrogram.setChecked(self.preferences.spectrogram)
        self.reset_layout()
        if 0 < timeline_px < self.height():
            self.preferences.timeline_px = timeline_px
            self.set_timeline_height(timeline_px)
        self.restoreState(_from_base64(self.preferences.docks), _DOCKS_VERSION)
        self.tabs.show_page(self.preferences.page)

    def _show_setup(self, snapshot: Snapshot) -> None:
        self.setWindowTitle(f"{snapshot.name}{' (simulated)' * snapshot.simulated} – Beamscope")
        band_hz = snapshot.band_hz or snapshot.settings.band or (0, snapshot.sample_rate / 2)
        self.controls.show_settings(snapshot.array, snapshot.settings, band_hz, snapshot.sample_rate / 2)
        self.spectrum.carrier_hz = snapshot.carrier_hz
        self.spectrum.show_band(band_hz)
        self.docks["Microphones"].setWindowTitle(snapshot.array.worded("Microphones"))
        self.banner.show_input(snapshot)
        self.transport.show_input(snapshot)
        for command in (self.recorder.record, self.recorder.save_recent):
            command.setVisible(snapshot.live)

    def _show_figures(self, snapshot: Snapshot) -> None:
        self.notices.gives_hints = self.tabs.page not in (self.tabs.beams, self.tabs.bench)
        history, choices = self.session.history, self.viewing.choices
        self.notices.tool_hint = self._measuring_hint(snapshot)
        self.agreement.setVisible(not choices.large_side)
        self.notices.show_snapshot(snapshot, history.result if history.stretch else None)
        self.controls.show_background(snapshot.background)
        if snapshot.result:
            self.controls.show_path(snapshot.result.path)
        if result := self.viewing.measured:
            if not choices.large_side:
                self.agreement.show_result(result, snapshot)
            self._show_selected(result)
        if snapshot.spectrum:
            self.spectrum.show_spectrum(snapshot.spectrum.frequencies_hz, snapshot.spectrum.levels_db)
        overruns = snapshot.capture.overrun_count if snapshot.capture else 0
        losses = f"Overruns: {overruns}.  Dropped frames: {snapshot.dropped_frames}"
        self.dropped.setText(losses if snapshot.live else "")
        self.dropped.set_colour(theme.WARNING if overruns or snapshot.dropped_frames else theme.MUTED)

    def _measuring_hint(self, snapshot: Snapshot) -> str:
        if self.viewing.choices.tool == "region":
            return "Drag a rectangle round the part to measure."
        if self.viewing.regions and not (snapshot.live or self.reviewer.stretch):
            return "A moment's region levels are rough. Drag on the timeline, or Play → Select all, for an average."
        return ""

    def _show_selected(self, result: Result) -> None:
        """The spectrum is the selected region's, or else that of the source that is listened to."""
        history, name = self.session.history, self.viewing.choices.selected_region
        regions = {side: each for side in history.levels_db for each in result.sides[side].regions if each.name == name}
        sources = {side: each for side, each in selected_sources(history).items() if side in history.levels_db}
        self.spectrum.show_sources(result, regions or sources, name if regions else "the selected source")


def _from_base64(text: str) -> QByteArray:
    return QByteArray.fromBase64(text.encode("ascii", "ignore"))
