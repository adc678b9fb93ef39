"""A plot that shows directions through a projection, and what the mouse does there: zoom, pan, region and align."""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike
from PyQt5.QtCore import QPoint, QPointF, QRectF, Qt
from PyQt5.QtGui import QMouseEvent, QWheelEvent

from beamscope.base.errors import InputError
from beamscope.geometry.axes import Direction
from beamscope.gui.plots.canvas import Canvas
from beamscope.gui.plots.directions import DirectionPlot
from beamscope.gui.plots.framing import frame, margins_px
from beamscope.gui.plots.plot import HEADER_PX
from beamscope.gui.plots.viewing import Viewing
from beamscope.gui.sources.readouts import selected_sources
from beamscope.io.results.projection import Bounds
from beamscope.io.results.regions import region_between

_MOST_ZOOM = 16.0
_ZOOM_PER_NOTCH, _NOTCH = 1.25, 120  # Qt counts a wheel's turn in eighths of a degree
_SPILL_PX = 14  # how far a marker reaches beyond the picture's edge
_LEAST_DRAG_PX = 4  # anything shorter is a click


class ProjectedPlot(DirectionPlot):
    """Its x and y are the projection's places. It frames the picture itself, with no axes of pyqtgraph's."""

    def __init__(self, viewing: Viewing, name: str, sides: tuple[str, ...]) -> None:
        super().__init__(viewing.history, name, "", sides)
        self.viewing = viewing
        self.area, self.in_sight = QRectF(0, 0, 1, 1), Bounds(0, 1, 0, 1)
        self._pressed_px: QPoint | None = None
        self._held_place = np.zeros(2)  # under the mouse when it was pressed
        self._dragged = False
        self._region_name = ""  # of the one that is being dragged
        self._places: dict[Direction, list[float]] = {}
        self.plotItem.hideAxis("left")
        self.plotItem.hideAxis("bottom")

    def has_data(self) -> bool:
        return self.history.result is not None and not self.is_line

    def layout_key(self) -> object:
        choices = self.viewing.choices
        return (
            self.result.grid,
            self.side_name("approx"),
            self.viewing.projection,
            choices.zoom,
            choices.centre,
            self.size(),
        )

    def lay_out(self) -> None:
        self._places = {}
        self.area, self.in_sight = self._frame(self.viewing.choices.zoom, self.viewing.choices.centre)

    def mapping(self) -> tuple[QRectF, list[float], list[float]]:
        return self.area, list(self.in_sight[:2]), list(self.in_sight[2:])

    def pixel(self, canvas: Canvas, direction: Direction, height: float) -> QPointF:
        """What lies out of sight is put at the edge, so that no source goes unseen."""
        x, y = self._places.get(direction) or self.place_all([direction])[0].tolist()
        left, right, bottom, top = self.in_sight
        return canvas.point(max(left, min(right, x)), max(bottom, min(top, y)))  # in this order, NaN gives way

    def place_all(self, directions: list[Direction], more_deg: ArrayLike = ()) -> np.ndarray:
        """Place many directions in one go, which costs no more than one, and keep those listed for `pixel`."""
        both_deg = np.concatenate([np.reshape(directions, (-1, 2)), np.reshape(more_deg, (-1, 2))])
        places = self.viewing.projection.places(self.result.grid.axes.vectors(both_deg))
        self._places = dict(zip(directions, places[: len(directions)].tolist(), strict=True))
        return places

    def request_paint(self) -> None:
        self.viewport().update(self.area.toRect().adjusted(-_SPILL_PX, -_SPILL_PX, _SPILL_PX, _SPILL_PX))

    def vector_at(self, x: float, y: float) -> np.ndarray:
        return self.viewing.projection.vectors(self._within(x, y))

    def direction_at(self, x: float, y: float) -> Direction:
        return self.result.grid.axes.direction(self.vector_at(x, y))

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Zoom about the place under the mouse."""
        if self.has_data():
            choices, held = self.viewing.choices, self._within(*self.position(event.pos()))
            zoom = float(np.clip(choices.zoom * _ZOOM_PER_NOTCH ** (event.angleDelta().y() / _NOTCH), 1, _MOST_ZOOM))
            self._bring(held, event.pos(), zoom)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton or not self.has_data():
            return
        if self.viewing.choices.tool or not self.begin_drag(event):
            self._pressed_px, self._held_place = event.pos(), self._within(*self.position(event.pos()))
            self._dragged, self._region_name = False, self.viewing.new_region_name()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        if self._pressed_px is None or not self.has_data():
            return
        self._dragged |= (event.pos() - self._pressed_px).manhattanLength() >= _LEAST_DRAG_PX
        if self._dragged and self.viewing.choices.tool == "region":
            corners = np.array([self._held_place, self._within(*self.position(event.pos()))])
            with suppress(InputError):  # it has no area yet
                region = region_between(self._region_name, corners, self.viewing.projection, self.result.grid)
                self.viewing.put_region(region.name, region)
        elif self._dragged:
            self._bring(self._held_place, event.pos(), self.viewing.choices.zoom)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        pressed_px, self._pressed_px, tool = self._pressed_px, None, self.viewing.choices.tool
        if pressed_px is None or not self.has_data():
            return
        if self._dragged and tool == "region":
            self.viewing.choose(tool="")
        elif not self._dragged and tool == "align":
            self._align()
        elif not self._dragged and not tool:
            self.pick(pressed_px)

    def _align(self) -> None:
        """The sound that was clicked on is the selected source, or else the strongest."""
        side = self.shown_sides[0]
        if source := selected_sources(self.history).get(side) or next(iter(self.result.sides[side].sources), None):
            self.viewing.align(self.result.grid.axes.vectors(source.direction), self._held_place)

    def _bring(self, place: np.ndarray, pixel: QPoint, zoom: float) -> None:
        """Move the picture, as far as its edges allow, so that `place` lies at `pixel`."""
        whole, (area, in_sight) = self.viewing.projection.bounds, self._frame(zoom, self.viewing.choices.centre)
        from_middle = QPointF(pixel) - area.center()
        middle = place - in_sight.size * (from_middle.x() / area.width(), -from_middle.y() / area.height())
        margin = in_sight.size / whole.size / 2
        centre = np.clip((middle - whole.corner) / whole.size, margin, 1 - margin)
        self.viewing.choose(zoom=zoom, centre=tuple(centre.tolist()))

    def _frame(self, zoom: float, centre: tuple[float, float]) -> tuple[QRectF, Bounds]:
        left, above, right, below = margins_px(self.viewing.projection)
        room = QRectF(self.rect()).adjusted(left, HEADER_PX + above, -right, -below)
        return frame(self.viewing.projection, room, zoom, centre)

    def _within(self, x: float, y: float) -> np.ndarray:
        return self.viewing.projection.bounds.nearest((x, y))
