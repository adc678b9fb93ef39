"""What the plots over directions share: markers, clicking to listen, and dragging sources and sectors."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from PyQt5.QtCore import QPoint, QPointF, Qt, pyqtSignal
from PyQt5.QtGui import QMouseEvent

from beamscope.base.tables import Table
from beamscope.geometry.axes import Direction
from beamscope.geometry.plane import Plane
from beamscope.gui.common import theme
from beamscope.gui.common.wording import number
from beamscope.gui.plots.canvas import Canvas
from beamscope.gui.plots.plot import Plot
from beamscope.gui.state.history import History, profile
from beamscope.io.results.colours import track_colour
from beamscope.io.results.maps import map_db, unit_of
from beamscope.io.results.tables import map_columns
from beamscope.pipeline.results import Result

TRAIL_S = 3.0
_REACH_PX = 11
_AXIS_PARTS = ((720, 12), (360, 6), (240, 4), (0, 2))  # by the plot's width, in steps of 120 pixels


class DirectionPlot(Plot):
    """A plot on which a point means a direction. As it stands, the angle or azimuth runs along x."""

    picked = pyqtSignal(object)  # a direction, or a track's id
    source_dragged = pyqtSignal(int, object)
    sector_dragged = pyqtSignal(float, float)

    def __init__(self, history: History, name: str, title: str, sides: tuple[str, ...]) -> None:
        super().__init__(name, title, sides)
        self.history = history
        self._held_source: int | None = None
        self._sweep_deg: tuple[float, float] | None = None  # from where a Shift-drag began to where it is now

    @property
    def result(self) -> Result:
        assert self.history.result is not None
        return self.history.result

    @property
    def is_line(self) -> bool:
        return self.result.grid.axes.kind == "line"

    @property
    def shown_sides(self) -> list[str]:
        """The exact side comes first, so that the approximate one is drawn on top."""
        return [side for side in reversed(self.sides) if side in self.history.levels_db]

    def has_data(self) -> bool:
        return self.history.result is not None and not isinstance(self.history.result.grid, Plane)

    def layout_key(self) -> object:
        return (
            self.result.grid,
            self.side_name("approx"),
            self.history.range_db,
            self.history.marks.array,
            self.width() // 120,
        )

    def side_name(self, side: str) -> str:
        """A saved picture must not pass an exact result off as approximate either."""
        if side != "approx" or self.history.result is None:
            return super().side_name(side)
        if self.result.same_sides:
            return "Same as exact"
        return super().side_name(side) + ", raw" * (self.result.path == "fast" and not self.result.compensated)

    def place(self, directions_deg: np.ndarray, height: ArrayLike) -> tuple[ArrayLike, ArrayLike]:
        """Locate directions shaped (..., 1 or 2), at a height from 0 (the floor) to 1 (the top)."""
        low, high = self.plotItem.vb.viewRange()[1]
        return directions_deg[..., 0], low + np.multiply(height, high - low)

    def direction_at(self, x: float, y: float) -> Direction:
        """Return the nearest direction: only the angle or azimuth, unless the plot shows elevation too."""
        return (float(np.clip(x, self.history.angles_deg[0], self.history.angles_deg[-1])),)

    def set_angle_axis(self) -> None:
        low, high = self.history.angles_deg[[0, -1]]
        step = (high - low) / next(parts for least_px, parts in _AXIS_PARTS if self.width() >= least_px)
        self.set_axis("bottom", low, high, [(a, f"{number(a, 0)}°") for a in np.arange(low, high + 1, step)])

    def column_at(self, x: float, y: float) -> int:
        return int(np.abs(self.history.angles_deg - self.direction_at(x, y)[0]).argmin())

    def readout(self, x: float, y: float) -> str:
        column = self.column_at(x, y)
        history, unit = self.history, unit_of(self.history.map, self.result)
        levels = {
            side: each[column] + history.reference_db + unit.offset_db for side, each in history.profiles_db.items()
        }
        return f"{number(history.angles_deg[column])}°:  {levels_text(levels, unit.name)}"

    def table(self) -> Table:
        levels = self.level_columns("level", lambda levels_db: profile(self.result, levels_db))
        return {self.result.grid.axes.keys[0]: self.history.angles_deg, **levels}

    def level_columns(self, kind: str, read: Callable[[np.ndarray], np.ndarray]) -> Table:
        """Return what `read` takes from each side's map of that kind, and from its source map if that is shown."""
        result, sides = self.result, self.result.sides.items()
        columns = map_columns(
            {name: read(map_db(kind, result, side)) for name, side in sides}, result, unit_of(kind, result)
        )
        if self.history.map != "sources":
            return columns
        return {**columns, **{f"{name}_sharp_db": read(map_db("sources", result, side)) for name, side in sides}}

    # Markers

    def sectors_deg(self) -> list[tuple[float, float]]:
        """Return the ignored sectors, with the one being swept. None crosses 0° of azimuth."""
        sectors = [*self.history.marks.ignored_sectors_deg, *([self._swept_sector()] if self._sweep_deg else [])]
        return [part for start, end in sectors for part in _unwrapped(start, end, self.is_line)]

    def paint_sectors(self, canvas: Canvas) -> None:
        for low, high in self.sectors_deg():
            self.paint_sector(canvas, low, high)

    def paint_sector(self, canvas: Canvas, low_deg: float, high_deg: float) -> None:
        canvas.box(low_deg, high_deg, *canvas.y_range, theme.translucent(theme.DISABLED, 0.45))

    def paint_listening(self, canvas: Canvas) -> None:
        if self.history.marks.listening:
            canvas.line(*self.place(np.array([self.history.marks.listening] * 2), [0, 1]), theme.GOOD, bold=True)

    def paint_tracks(self, canvas: Canvas) -> None:
        for track in sorted(self.history.tracks, key=self.history.is_sounding):
            colour = track_colour(track.source_id) if self.history.is_sounding(track) else theme.MUTED
            canvas.marker(self.track_pixel(canvas, track.direction), 8.5, colour, str(track.source_id % 100))

    def paint_trails(self, canvas: Canvas, x: ArrayLike, y: ArrayLike, numbers: np.ndarray) -> None:
        for source_id in set(numbers.tolist()):
            own = numbers == source_id
            canvas.dots(np.asarray(x)[own], np.asarray(y)[own], track_colour(source_id))

    def paint_handles(self, canvas: Canvas) -> None:
        for direction in self.history.marks.simulated:
            canvas.marker(self.handle_pixel(canvas, direction), 7, theme.TEXT, diamond=True)

    def track_pixel(self, canvas: Canvas, direction: Direction) -> QPointF:
        return self.pixel(canvas, direction, 1) + QPointF(0, 16)

    def handle_pixel(self, canvas: Canvas, direction: Direction) -> QPointF:
        return self.pixel(canvas, direction, 1)

    def pixel(self, canvas: Canvas, direction: Direction, height: float) -> QPointF:
        return canvas.point(*map(float, self.place(np.array(direction), height)))  # type: ignore[arg-type]

    # The mouse

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self.has_data() and not self.begin_drag(event):
            self.pick(event.pos())

    def begin_drag(self, event: QMouseEvent) -> bool:
        """Start to sweep a sector or to move a simulated source, if that is what the press means."""
        if event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            angle_deg = self.direction_at(*self.position(event.pos()))[0]
            self._sweep_deg = angle_deg, angle_deg
            return True
        self._held_source = self._source_at(event.pos())
        return self._held_source is not None

    def pick(self, pixel: QPoint) -> None:
        canvas, direction, tracks = self.canvas(), self.direction_at(*self.position(pixel)), self.history.tracks
        if (near := _nearest(pixel, [self.track_pixel(canvas, track.direction) for track in tracks])) is not None:
            self.picked.emit(tracks[near].source_id)
        elif canvas.area.contains(QPointF(pixel)):
            self.picked.emit(direction if len(direction) == 2 else self.history.toward(direction[0]))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        if not self.has_data():
            return
        direction, sources = self.direction_at(*self.position(event.pos())), self.history.marks.simulated
        if self._sweep_deg:
            start, end = self._sweep_deg
            self._sweep_deg = start, end + (direction[0] - end + 180) % 360 - 180  # a compass sweep may cross 0°
            self.refresh()
        elif self._held_source is not None and self._held_source < len(sources):
            self.source_dragged.emit(self._held_source, direction + sources[self._held_source][len(direction) :])
        else:
            on_handle = self._source_at(event.pos()) is not None
            self.viewport().setCursor(Qt.CursorShape.OpenHandCursor if on_handle else Qt.CursorShape.CrossCursor)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._sweep_deg and self.has_data() and 1 <= abs(self._sweep_deg[1] - self._sweep_deg[0]) < 359:
            self.sector_dragged.emit(*self._swept_sector())
        self._held_source = self._sweep_deg = None
        self.refresh()

    def _swept_sector(self) -> tuple[float, float]:
        low, high = sorted(round(angle) for angle in self._sweep_deg or ())
        return (low, high) if self.is_line else (low % 360, high % 360)

    def _source_at(self, pixel: QPoint) -> int | None:
        canvas = self.canvas()
        return _nearest(pixel, [self.handle_pixel(canvas, direction) for direction in self.history.marks.simulated])


def levels_text(levels_db: dict[str, float], unit: str = "dB") -> str:
    return ",  ".join(f"{theme.SIDE_NAMES[side].lower()} {number(level)} {unit}" for side, level in levels_db.items())


def _nearest(pixel: QPoint, candidates: list[QPointF]) -> int | None:
    distances = [np.hypot(each.x() - pixel.x(), each.y() - pixel.y()) for each in candidates]
    return int(np.argmin(distances)) if distances and min(distances) <= _REACH_PX else None


def _unwrapped(start_deg: float, end_deg: float, is_line: bool) -> list[tuple[float, float]]:
    if is_line:
        low, high = np.clip(sorted((start_deg, end_deg)), -90, 90)
        return [(low, high)]
    if end_deg - start_deg >= 360:
        return [(0, 360)]
    start, end = start_deg % 360, end_deg % 360
    return [(start, end)] if start <= end else [(start, 360), (0, end)]
