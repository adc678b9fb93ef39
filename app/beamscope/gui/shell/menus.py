"""The menu bar, and the commands that live only there."""

import re
from collections.abc import Callable
from functools import partial
from importlib import metadata

from PyQt5.QtCore import QObject
from PyQt5.QtWidgets import QAction, QActionGroup, QMenu

from beamscope.array_files.presets import preset_names
from beamscope.engine import Snapshot
from beamscope.gui.common.fields import action
from beamscope.gui.common.widgets import show_message
from beamscope.gui.opening.request import Request
from beamscope.gui.saving.actions import SaveActions
from beamscope.gui.saving.plot_export import export_png, exports_in_view
from beamscope.gui.shell.workspace import Workspace
from beamscope.gui.sources.naming import Naming
from beamscope.gui.state.level_scale import RANGES_DB
from beamscope.gui.state.preferences import Preferences
from beamscope.gui.tabs.view_keeper import ViewKeeper
from beamscope.simulate.scene import scene_names

_GUIDE = """Orange is the approximate transform and blue the exact one. Both see the same input, on the same scale.

On a plot
  • Point to read its values in the status bar.
  • Click to listen in that direction. Click a numbered disc to follow that source.
  • Shift-drag to ignore a sector.
  • Drag a white diamond to move a simulated source.
  • Turn the wheel to zoom a map, and drag to pan it.
  • Right-click to save the picture or its data.

On the timeline
  • Click to go there. Drag to select a stretch, see its average, and save it as a clip.
  • On the spectrogram, drag a box to choose the band too.
  • Turn the wheel to zoom, and with Shift to pan.
  • Click a lane's number to listen to that source. Double-click it to give it a name.

On a line, 0° is broadside and angles are positive toward the last microphone. On other arrays, azimuth runs from +x \
toward +y, and elevation from the xy-plane toward +z.

Drop a recording, a folder with one file a channel, a geometry file, a setup, a scene or a photo on the \
window to open it."""


class Menus(QObject):
    def __init__(self, window: Workspace, saving: SaveActions, naming: Naming, views: ViewKeeper) -> None:
        super().__init__(window)
        self._window, self._saving = window, saving
        self._for_sound: list[QAction] = []  # hidden for I/Q
        self._add_file_menu()
        self._add_array_menu()
        transport, sources = window.transport, window.sources
        menu = self._menu("&Play")
        for group in (
            (transport.play, transport.restart, transport.back, transport.forward),
            (transport.slower, transport.faster, transport.loop),
            (window.selection.all, window.selection.none),
            (window.recorder.record, window.recorder.save_recent),
        ):
            menu.addActions(group)
            menu.addSeparator()
        menu = self._menu("&Sources")
        menu.addActions([sources.follow, sources.mute, sources.stop])
        menu.addSeparator()
        self._submenu(menu, "&Name", naming.fill)
        menu.addActions([saving.turns_csv, saving.turns_rttm, saving.separate])
        self._add_measure_menu(views)
        self._add_view_menu()
        about = f"Beamscope {metadata.version('beamscope')}\n\nSee where sound comes from, through a multiplier-free "
        about += "approximate DFT and the exact one side by side.\n\nThe window uses PyQt5 (GPL 3) and pyqtgraph (MIT)."
        menu = self._menu("&Help")
        self._add(menu, "&Reading the window", self._show_guide, "F1")
        self._add(menu, "&About", lambda: show_message(window, about))
        self._for_sound += [sources.follow, sources.mute, sources.stop, window.selection.save_clip]
        self._for_sound += [saving.report, saving.bands, saving.turns_rttm, saving.separate]
        window.session.configured.connect(self._suit_input)

    def _suit_input(self, snapshot: Snapshot) -> None:
        for command in self._for_sound:
            command.setVisible(not snapshot.carrier_hz)

    def _show_guide(self) -> None:
        guide, snapshot = _GUIDE, self._window.session.snapshot
        if snapshot and snapshot.carrier_hz:
            guide = snapshot.array.worded(re.sub(r"(?m)^.* to listen .*\n|, and save it as a clip", "", guide))
        show_message(self._window, guide)

    def _reset_layout(self) -> None:
        self.timeline.setChecked(True)
        self._window.reset_layout()

    def _show_timeline(self, shown: bool) -> None:
        self._window.preferences.timeline = shown
        self._window.timeline.setVisible(shown)

    def _reset_settings(self) -> None:
        self._window.reset_settings()
        self.trails.setChecked(Preferences.trails)
        self._ranges.actions()[0].trigger()

    def _add_file_menu(self) -> None:
        window, opener, menu = self._window, self._window.opener, self._menu("&File")
        files = self._add(menu, "&Open recording…", opener.ask_files, "Ctrl+O", "Open a file, or one file a channel")
        self._add(menu, "Open &folder…", opener.ask_folder, "Ctrl+Shift+O")
        self._submenu(menu, "Open &recent", self._fill_recent)
        device = self._add(menu, "Open &device…", opener.ask_device, "Ctrl+D", "Capture from a microphone array")
        self._submenu(menu, "&Simulated scene", partial(self._fill_names, scene_names, opener.open_scene))
        self._add(menu, "Open photo or &video…", window.photo.ask_file)
        menu.addSeparator()
        self._submenu(menu, "Save &plot as PNG", partial(self._fill_exports, "png"))
        self._submenu(menu, "Save data as &CSV", partial(self._fill_exports, "csv"))
        self._add(menu, "Save &window as PNG…", lambda: export_png(window, "beamscope"), "Ctrl+Shift+S")
        menu.addSeparator()
        saving = self._saving
        menu.addActions([saving.report, saving.sources, saving.bands, window.selection.save_clip])
        menu.addSeparator()
        self._add(menu, "&Quit", window.close, "Ctrl+Q")
        files.setIconText("Open…")
        device.setIconText("Device…")
        first = window.tool_bar.actions()[0]
        window.tool_bar.insertActions(first, [files, device])
        window.tool_bar.insertSeparator(first)

    def _add_array_menu(self) -> None:
        opener, menu = self._window.opener, self._menu("&Array")
        self._submenu(menu, "&Preset", partial(self._fill_names, preset_names, opener.open_array))
        self._add(menu, "&Open geometry file…", opener.ask_array, "Ctrl+G")
        self._add(menu, "&Edit…", opener.edit_array, "Ctrl+E")
        menu.addAction(self._saving.array)
        self._for_sound.append(self._add(menu, "&Tap test…", opener.test_taps, "Ctrl+T"))

    def _add_measure_menu(self, views: ViewKeeper) -> None:
        window, saving, menu = self._window, self._saving, self._menu("&Measure")
        self._add(menu, "Add &region", views.ask_region)
        self._add(menu, "Remove &all regions", lambda: window.viewing.choose(regions=()))
        self._for_sound.append(self._add(menu, "Ca&librate…", window.controls.calibrate.click))
        menu.addSeparator()
        self._add(menu, "&Open setup…", window.opener.ask_setup)
        menu.addActions([saving.setup, saving.compare])

    def _add_view_menu(self) -> None:
        window, menu = self._window, self._menu("&View")
        self._tabs = [
            self._add(menu, "", partial(window.tabs.setCurrentIndex, index), f"Ctrl+{index + 1}")
            for index in range(window.tabs.most_pages)
        ]
        window.tabs.pages_changed.connect(self._name_tabs)
        self._name_tabs()
        menu.addSeparator()
        self._add(menu, "Raw or &compensated", window.controls.toggle_raw, "Ctrl+K")
        self.trails = action(self, "Track &trails", checkable=True)
        self.trails.toggled.connect(self._set_trails)
        self.trails.setChecked(window.preferences.trails)
        self._set_trails(window.preferences.trails)
        menu.addAction(self.trails)
        self._ranges = QActionGroup(self)
        for range_db in (0, *RANGES_DB):
            choice = action(self._ranges, f"{range_db} dB" if range_db else "Automatic", checkable=True)
            choice.triggered.connect(partial(self._set_range, range_db))
            if range_db in (0, window.preferences.range_db):
                choice.setChecked(True)
                window.session.history.fixed_range_db = range_db or None
        ranges = QMenu("Level &range", menu)
        ranges.addActions(self._ranges.actions())
        menu.addMenu(ranges)
        menu.addSeparator()
        self.timeline = action(self, "T&imeline", checkable=True)
        self.timeline.setChecked(True)
        self.timeline.toggled.connect(self._show_timeline)
        self.timeline.setChecked(window.preferences.timeline)
        menu.addActions([self.timeline, window.timeline.spectrogram])
        menu.addActions([dock.toggleViewAction() for dock in window.docks.values()])  # type: ignore[misc]
        menu.addSeparator()
        self._add(menu, "Reset &layout", self._reset_layout)
        self._add(menu, "Reset &settings", self._reset_settings)

    def _name_tabs(self) -> None:
        for index, tab in enumerate(self._tabs):
            tab.setText(self._window.tabs.tabText(index))
            tab.setVisible(index < self._window.tabs.count())

    def _set_trails(self, shown: bool) -> None:
        self._window.preferences.trails = self._window.session.history.shows_trails = shown
        self._window.tabs.refresh()

    def _set_range(self, range_db: float, _checked: bool) -> None:
        self._window.preferences.range_db = range_db
        self._window.session.history.fixed_range_db = range_db or None
        self._window.tabs.refresh()

    def _fill_recent(self, menu: QMenu) -> None:
        recent = self._window.preferences.recent
        for request in map(Request.from_json, recent):
            label = f"{request.label}  ({request.files[0].parent.name})".replace("&", "&&").replace("\t", " ")
            self._add(menu, label, partial(self._window.opener.open, request))
        menu.addSeparator()
        self._add(menu, "Clear this list", recent.clear).setEnabled(bool(recent))

    def _fill_names(self, names: Callable[[], list[str]], choose: Callable[[str], None], menu: QMenu) -> None:
        for name in names():
            self._add(menu, name, partial(choose, name))

    def _fill_exports(self, kind: str, menu: QMenu) -> None:
        for name, export in exports_in_view(self._window, kind).items():
            self._add(menu, f"{name.replace('-', ' ').capitalize()}…", export.trigger)

    def _menu(self, title: str) -> QMenu:
        menu = QMenu(title, self._window)
        self._window.menuBar().addMenu(menu)  # type: ignore[union-attr]
        return menu

    def _submenu(self, parent: QMenu, title: str, fill: Callable[[QMenu], None]) -> None:
        """Add a menu that is filled each time it opens."""
        menu = QMenu(title, parent)
        menu.aboutToShow.connect(menu.clear)
        menu.aboutToShow.connect(lambda: fill(menu))
        parent.addMenu(menu)

    def _add(self, menu: QMenu, text: str, run: Callable[[], object], keys: str = "", tip: str = "") -> QAction:
        def trigger(_checked: bool) -> None:
            run()

        command = action(menu, text, tip, keys)
        command.triggered.connect(trigger)
        menu.addAction(command)
        return command
