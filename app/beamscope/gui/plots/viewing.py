"""How the maps are shown: the choices that both sides' pictures share, and the levels that follow from them."""

import itertools
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from PyQt5.QtCore import QObject, pyqtSignal
from PyQt5.QtGui import QImage

from beamscope.base.units import FLOOR_DB
from beamscope.geometry.plane import Plane
from beamscope.gui.state.history import History
from beamscope.io.results.camera import OPACITY, Camera
from beamscope.io.results.levels import PARTS_RANGE_DB, Unit
from beamscope.io.results.maps import LEAST_PHOTO_RANGE_DB, map_db, unit_of
from beamscope.io.results.projection import Projection, projection_of, tangents, views_of
from beamscope.io.results.regions import Region, check_names, with_regions
from beamscope.pipeline.results import Result

_QUIETEST_TOP_DB = FLOOR_DB + 60  # so that a deconvolved map with nothing in it is dark
_PHOTO_SHARE = 1 / 3  # of the automatic range: about the main lobes, so that the rest of the photo stays clear
_SAME_SOUND = 0.05  # as a tangent: about 3°


@dataclass(frozen=True)
class Choices:
    view: str = ""  # "photo", or one of `views_of`; any other means the array's own
    large_side: str = ""  # or else both are shown
    map: str = ""  # one of `MAPS`, or else the one that suits the array
    lock: tuple[float, float, Unit] | None = None  # the colour bar's ends in dB re full scale, and its unit then
    zoom: float = 1.0
    centre: tuple[float, float] = (0.5, 0.5)  # of what is in sight, as shares of the whole picture
    regions: tuple[Region, ...] = ()
    selected_region: str = ""  # the name of the one whose spectrum is shown
    tool: str = ""  # what the mouse does next: "region" or "align"
    photo: QImage | None = field(default=None, compare=False)
    camera: Camera = field(default_factory=Camera)
    opacity: float = OPACITY


class Viewing(QObject):
    changed = pyqtSignal()
    photo_replaced = pyqtSignal()  # by a film's next picture

    def __init__(self, history: History) -> None:
        super().__init__()
        self.history, self.choices = history, Choices()
        self._projection: tuple[object, Projection] | None = None
        self._parts_db: tuple[object, dict[str, np.ndarray]] = None, {}  # of one result
        self._measured: tuple[object, Result] | None = None
        self._sightings: list[tuple[np.ndarray, np.ndarray]] = []

    def choose(self, **changes: Any) -> None:
        """Change fields of `choices`. Another view starts whole."""
        if changes.get("view", self.choices.view) != self.choices.view:
            changes = {"zoom": 1.0, "centre": Choices.centre, "tool": ""} | changes
        if "tool" in changes:
            self._sightings = []
        self.choices = replace(self.choices, **changes)
        self.history.choose(self.choices.map, self.choices.large_side)
        self.changed.emit()

    def show_photo(self, photo: QImage | None) -> None:
        """Swap the picture alone, which takes less work than `choose`."""
        signal = self.changed if self.choices.photo is None else self.photo_replaced
        self.choices = replace(self.choices, photo=photo)
        signal.emit()

    def align(self, vector: np.ndarray, place: np.ndarray) -> None:
        """Take in that the sound from `vector` is at `place` in the photo. It replaces a sighting of the same sound."""
        assert self.history.result is not None
        heard = tangents(self.history.result.grid.axes, vector)
        if np.isfinite(heard).all():
            others = [each for each in self._sightings if np.hypot(*(each[0] - heard)) > _SAME_SOUND]
            self._sightings = [*others, (heard, place)]
            self.choose(camera=self.choices.camera.aligned(*np.swapaxes(self._sightings, 0, 1)))

    @property
    def view(self) -> str:
        """The view that is shown: "plane", "photo", or one of `views_of`."""
        result, array, chosen = self.history.result, self.history.marks.array, self.choices.view
        if array is None or array.axes.kind != "flat":
            return "map"
        if chosen == "photo" and self.choices.photo is not None:
            return chosen
        if result and isinstance(result.grid, Plane):
            return "plane"
        offered = views_of(array.axes)
        return chosen if chosen in offered else array.best_view if array.best_view in offered else "front"

    @property
    def projection(self) -> Projection:
        assert self.history.result is not None
        scan, view, photo = self.history.result.grid, self.view, self.choices.photo
        size = (photo.width(), photo.height()) if photo is not None and view == "photo" else None
        key = scan, view, size, self.choices.camera
        if self._projection is None or self._projection[0] != key:  # it is asked for many times in each frame
            made = self.choices.camera.projection(scan.axes, *size) if size else projection_of(scan, view)
            self._projection = key, made
        return self._projection[1]

    @property
    def unit(self) -> Unit:
        assert self.history.result is not None
        return unit_of(self.map, self.history.result)

    @property
    def wanted_map(self) -> str:
        return self.choices.map or self.history.best_map

    @property
    def map(self) -> str:
        """The map that is shown, which is not yet the wanted one while that is being made."""
        return "deconvolved" if self._deconvolved_db() else self.history.map

    def lock(self, ends_db: tuple[float, float] | None) -> None:
        if self.history.result:
            self.choose(lock=ends_db and (*ends_db, self.unit))

    @property
    def locked_db(self) -> tuple[float, float] | None:
        """A lock in dB SPL holds those levels at any full scale. One on levels does not hold a map that has none."""
        if not (self.choices.lock and self.history.result):
            return None
        (low_db, high_db, then), now = self.choices.lock, self.unit
        shift_db = then.offset_db - now.offset_db if then.offset_db and now.offset_db else 0
        return (low_db + shift_db, high_db + shift_db) if then.is_relative == now.is_relative else None

    @property
    def scale_db(self) -> tuple[float, float]:
        """The levels at the two ends of the colour bar, in dB re full scale."""
        history = self.history
        if locked_db := self.locked_db:
            return locked_db
        if maps_db := self._deconvolved_db():
            top_db, range_db = max(_QUIETEST_TOP_DB, *(float(each.max()) for each in maps_db.values())), PARTS_RANGE_DB
        else:
            top_db, range_db = history.reference_db, history.range_db
            if self.view == "photo" and history.map == "level":
                range_db = max(range_db * _PHOTO_SHARE, LEAST_PHOTO_RANGE_DB)
        return top_db - (history.fixed_range_db or range_db), top_db

    def levels_db(self, side: str) -> np.ndarray:
        """Return a side's map, in dB re full scale."""
        maps_db = self._deconvolved_db()
        return maps_db[side] if maps_db else self.history.levels_db[side] + self.history.reference_db

    @property
    def regions(self) -> list[Region]:
        """Those that are in the units of the present scan. The others wait until a plane is chosen or left again."""
        if not (result := self.history.result) or result.grid.axes.kind == "line":
            return []
        return [each for each in self.choices.regions if each.in_metres == isinstance(result.grid, Plane)]

    @property
    def measured(self) -> Result | None:
        """The result that is shown, with its regions' levels once it comes deconvolved."""
        if not (result := self.history.result) or not (regions := self.regions):
            return result
        if self._measured is None or self._measured[0] != (result, regions):
            self._measured = (result, regions), with_regions(result, regions)
        return self._measured[1]

    def put_region(self, name: str, region: Region | None) -> None:
        """Replace or remove the region of that name, or add one if there is none."""
        by_name = {each.name: each for each in self.choices.regions} | {name: region}
        regions = tuple(filter(None, by_name.values()))
        check_names(regions)
        self.choose(regions=regions)

    def new_region_name(self) -> str:
        taken = {each.name for each in self.choices.regions}
        return next(name for number in itertools.count(1) if (name := f"Region {number}") not in taken)

    def _deconvolved_db(self) -> dict[str, np.ndarray]:
        """Return the sides' deconvolved maps, or none if they are not chosen or have not come yet."""
        if not (self.wanted_map == "deconvolved" and (result := self.history.result)):
            return {}
        if self._parts_db[0] is not result:
            sides = result.sides.items()
            self._parts_db = result, {name: map_db("deconvolved", result, side) for name, side in sides if side.parts}
        return self._parts_db[1]
