"""Keeps the maps' view in step with the array, the plane and the photo, and with what is remembered."""

from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from PyQt5.QtCore import QObject

from beamscope.base.errors import InputError
from beamscope.engine import Snapshot
from beamscope.geometry.array import Array
from beamscope.gui.common import theme
from beamscope.gui.common.widgets import errors_shown
from beamscope.gui.shell.workspace import Workspace
from beamscope.io.results.setups import Setup

_FIRST_PLANE_M = 1.0  # until the user gives the distance


class ViewKeeper(QObject):
    def __init__(self, window: Workspace) -> None:
        super().__init__(window)
        self._window, self._viewing, self._preferences = window, window.viewing, window.preferences
        self._array: Array | None = None
        self._plane_m, self._on_plane = _FIRST_PLANE_M, False
        self._deconvolves: bool | None = None  # what the engine was last asked; None until it has said
        self._shows_photo = False  # a setup has put it there, whatever the array was last shown in
        window.tabs.view_bar.view_chosen.connect(self.choose)
        window.tabs.view_bar.map_chosen.connect(self.choose_map)
        window.tabs.view_bar.region_asked.connect(self.ask_region)
        window.opener.setup_opened.connect(self.show_setup)
        window.photo.opened.connect(self._show_photo)
        window.session.engine_changed.connect(self._forget_engine)
        window.session.configured.connect(self._follow)
        window.viewing.changed.connect(self._ask_for_parts)
        window.session.redraw.connect(window.photo.keep_time)
        window.viewing.changed.connect(window.photo.keep_time)
        window.session.ticked.connect(self._share_view)
        window.session.ticked.connect(self._ask_for_parts)  # a result tells which map suits
        window.viewing.photo_replaced.connect(window.session.request_redraw)
        self._recall()

    def choose(self, view: str) -> None:
        """A plane is a setting of the analysis. A photo may lie under a plane or under directions."""
        session, self._shows_photo = self._window.session, False
        if view == "photo":
            self._window.show_dock("Photo")
        elif session.snapshot and (view == "plane") != (session.snapshot.settings.plane_m is not None):
            self._window.controls.ask("plane_m", self._plane_m if view == "plane" else None)
        if self._array:
            self._preferences.views[_key(self._array)] = view
        self._viewing.choose(view=view)

    def choose_map(self, kind: str) -> None:
        if self._array and kind != "deconvolved":  # which takes time, so nobody should find it on by surprise
            self._preferences.maps[_key(self._array)] = kind
        self._viewing.choose(map=kind)

    def ask_region(self) -> None:
        """Have the next drag on a map draw a region, in a view in which that is a rectangle."""
        if self._array and self._array.axes.kind != "line":
            self._window.tabs.show_page(self._window.tabs.maps.title)
            if self._array.axes.kind == "flat" and self._viewing.view in ("top", "map"):
                self.choose("front")
            self._viewing.choose(tool="region")

    def show_setup(self, setup: Setup) -> None:
        """Take its regions and its photo. The array and the settings are the session's."""
        self._viewing.choose(regions=setup.regions)
        if setup.photo:
            with errors_shown(self._window):
                self._window.photo.load(setup.photo, setup.camera)
                self._shows_photo = True
                self._viewing.choose(view="photo", large_side=self._viewing.choices.large_side or "exact")

    def remember(self) -> None:
        """A camera is not remembered: it must never start by itself."""
        preferences, choices = self._preferences, self._viewing.choices
        preferences.large_side, preferences.opacity = choices.large_side, choices.opacity
        preferences.photo, preferences.camera = str(self._window.photo.path or ""), asdict(choices.camera)

    def _recall(self) -> None:
        preferences = self._preferences
        side = preferences.large_side if preferences.large_side in theme.SIDE_NAMES else ""
        opacity = min(max(preferences.opacity, 0), 1)
        self._viewing.choose(large_side=side, opacity=opacity, camera=preferences.remembered_camera())
        with suppress(InputError, OSError, ValueError):  # it may have been moved since
            if preferences.photo:
                self._window.photo.load(Path(preferences.photo), preferences.remembered_camera())

    def _forget_engine(self) -> None:
        self._deconvolves = None

    def _ask_for_parts(self) -> None:
        """Deconvolution takes time, so it runs only while its map is shown or a region is read from it."""
        choices = self._viewing.choices
        wanted = self._viewing.wanted_map == "deconvolved" or bool(choices.regions) or choices.tool == "region"
        wanted &= self._array is not None and self._array.axes.kind != "line"
        if self._deconvolves not in (None, wanted):
            self._deconvolves = wanted
            self._window.controls.ask("deconvolve", wanted)

    def _share_view(self) -> None:
        self._window.sources.readouts.view = self._viewing.view

    def _show_photo(self) -> None:
        """Side by side, a photo would be two thumbnails."""
        self._window.tabs.show_page(self._window.tabs.maps.title)
        self._viewing.choose(large_side=self._viewing.choices.large_side or "exact")
        self.choose("photo")

    def _follow(self, snapshot: Snapshot) -> None:
        """Another array opens in the view and the map last chosen for it, or else in its own."""
        self._plane_m = snapshot.settings.plane_m or self._plane_m
        before, self._array = self._array, snapshot.array
        if self._deconvolves is None:
            self._deconvolves = snapshot.settings.deconvolve
        if before is None or _key(before) != _key(snapshot.array):
            view, kind = (
                str(each.get(_key(snapshot.array), "")) for each in (self._preferences.views, self._preferences.maps)
            )
            self._viewing.choose(view="photo" if self._shows_photo else view, map=kind, zoom=1.0)
        if before is None and snapshot.settings.deconvolve:  # the command asked for it
            self._viewing.choose(map="deconvolved")
        if self._on_plane != (snapshot.settings.plane_m is not None):  # places now count in another unit
            self._on_plane = not self._on_plane
            self._viewing.choose(zoom=1.0)
        self._ask_for_parts()


def _key(array: Array) -> str:
    return f"{array.name} ({len(array)})"
