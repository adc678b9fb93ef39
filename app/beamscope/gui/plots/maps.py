"""Maps of flat and 3-D arrays, in any view: level as colour, with the sources marked."""

import numpy as np
from PyQt5.QtCore import QPointF, QRect, QRectF, Qt
from PyQt5.QtGui import QImage, QPainter, QPixmap

from beamscope.base.tables import Table
from beamscope.base.units import FLOOR_DB
from beamscope.geometry.axes import Direction
from beamscope.gui.common import theme
from beamscope.gui.plots.canvas import Canvas
from beamscope.gui.plots.directions import TRAIL_S, levels_text
from beamscope.gui.plots.framing import LINE_COLOUR, caption, cursor_text, grid_lines, paint_disc, paint_labels
from beamscope.gui.plots.pattern import DIFFERENCE_RANGES_DB, difference_db
from beamscope.gui.plots.projected import ProjectedPlot
from beamscope.gui.plots.viewing import Viewing
from beamscope.gui.sources.readouts import place_text
from beamscope.gui.state.level_scale import AutoRange
from beamscope.io.results.listing import level_text
from beamscope.io.results.lookup import Lookup
from beamscope.io.results.maps import MAPS
from beamscope.io.results.projection import Disc
from beamscope.io.results.regions import outline

_CELLS = 128  # along the longer side of the image that Qt stretches; a scan has fewer points than that
_LABEL_PX = 15
_BADGE_PX = 14  # from a source to its number


class MapPlot(ProjectedPlot):
    """One side's level in every direction. Only the colours and the markers are drawn afresh for each frame."""

    saved_alone = False  # it would lack its colour bar

    def __init__(self, viewing: Viewing, name: str, sides: tuple[str, ...]) -> None:
        super().__init__(viewing, name, sides)
        self._lookup: Lookup
        self._overlay = self._photo = QPixmap()
        self._lines: list[QRectF] = []
        self._photo_key: object = None

    def scale_db(self) -> tuple[float, float]:
        return self.viewing.scale_db

    def values_db(self) -> np.ndarray:
        return self.viewing.levels_db(self.sides[0])

    def has_data(self) -> bool:
        return super().has_data() and all(side in self.history.levels_db for side in self.sides)

    def layout_key(self) -> object:
        return super().layout_key(), self.sectors_deg(), self.devicePixelRatioF(), self.viewing.map

    def lay_out(self) -> None:
        super().lay_out()
        size_px = np.array([self.area.width(), self.area.height()])
        cells = self.in_sight.cells(*np.ceil(size_px / size_px.max() * _CELLS).astype(int))
        self._lookup = Lookup(self.result.grid, self.viewing.projection.vectors(cells))
        self._overlay, self._photo_key = self._paint_overlay(), None
        self._lines = grid_lines(self.canvas(), self.viewing.projection)
        seen = caption(self.viewing.view, self.viewing.projection)
        self.heading = ", ".join(filter(None, [MAPS[self.viewing.map].lower(), seen]))

    def paint_backdrop(self, canvas: Canvas) -> None:
        paint_labels(canvas, self.viewing.projection)

    def covered(self) -> QRect:
        return self.area.toRect().adjusted(1, 1, -1, -1)

    def paint_data(self, canvas: Canvas) -> None:
        choices, opacity = self.viewing.choices, None
        if choices.photo is not None and self.viewing.view == "photo":
            canvas.painter.drawPixmap(self.area.topLeft(), self._fitted(choices.photo))
            opacity = choices.opacity
        canvas.heat(self._lookup.read(self.values_db()), *self.scale_db(), self.area, opacity=opacity)
        canvas.painter.drawPixmap(self.area.topLeft(), self._overlay)
        for line in self._lines:
            canvas.painter.fillRect(line, LINE_COLOUR)
        self._paint_marks(canvas)
        self._paint_regions(canvas)

    def track_pixel(self, canvas: Canvas, direction: Direction) -> QPointF:
        at, room = self.pixel(canvas, direction, 1), self.area.adjusted(0, 2 * _BADGE_PX, -2 * _BADGE_PX, 0)
        return at + QPointF(1 if at.x() < room.right() else -1, -1 if at.y() > room.top() else 1) * _BADGE_PX

    def readout(self, x: float, y: float) -> str:
        lookup = Lookup(self.result.grid, self.vector_at(x, y)[None])
        name, offset_db = self.viewing.unit
        levels = {side: lookup.read(self.viewing.levels_db(side)).item() + offset_db for side in self.history.levels_db}
        seen = levels_text(levels, name) if max(levels.values()) > FLOOR_DB + offset_db + 1 else "nothing"
        place = cursor_text(self.viewing.projection, x, y)
        return f"{place or place_text(self.direction_at(x, y), self.result.grid, self.viewing.view)}:  {seen}"

    def table(self) -> Table:
        grid, kind = self.result.grid, "deconvolved" if self.viewing.map == "deconvolved" else "level"
        return {**grid.columns(), **self.level_columns(kind, lambda levels_db: levels_db[grid.visible])}

    def _paint_marks(self, canvas: Canvas) -> None:
        sources = [each.direction for side in self.shown_sides for each in self.result.sides[side].sources]
        directions = [*self.history.marks.simulated, *(each.direction for each in self.history.tracks), *sources]
        dots = self.history.trail(TRAIL_S)
        trail = self.place_all(directions, dots.directions_deg)[len(directions) :]
        seen = self.in_sight.holds(trail)
        self.paint_trails(canvas, trail[seen, 0], trail[seen, 1], dots.numbers[seen])
        if listening := self.history.marks.listening:
            for radius_px in (11, 12):
                canvas.disc(self.pixel(canvas, listening, 1), radius_px, None, theme.TEXT)
        self.paint_handles(canvas)
        for side in self.shown_sides:
            for source in self.result.sides[side].sources:
                canvas.marker(self.pixel(canvas, source.direction, 1), 4, theme.SIDE_COLOURS[side])
        self.paint_tracks(canvas)

    def _paint_regions(self, canvas: Canvas) -> None:
        """Each has its name and level below it."""
        measured = self.viewing.measured
        levels = {each.name: each for side in self.sides if measured for each in measured.sides[side].regions}
        canvas.painter.setClipRect(self.area)
        for region in self.viewing.regions:
            places = outline(region.corners, self.result.grid, self.viewing.projection)
            for part in np.split(places, 1 + np.flatnonzero(np.abs(np.diff(places[:, 0])) > 180)):  # azimuths wrap
                canvas.line(
                    part[:, 0], part[:, 1], theme.TEXT, bold=region.name == self.viewing.choices.selected_region
                )
            if len(seen := places[self.in_sight.holds(places)]):
                level = level_text(self.result, levels[region.name].level_db) if region.name in levels else ""
                corner = canvas.point(*seen.min(axis=0))
                self._paint_label(canvas, corner, [region.name, level.replace("-", "−")])
        canvas.painter.setClipping(False)

    def _paint_label(self, canvas: Canvas, corner: QPointF, lines: list[str]) -> None:
        for row, text in enumerate(filter(None, lines)):
            label = QRectF(0, 0, canvas.painter.fontMetrics().horizontalAdvance(text) + 6, _LABEL_PX)
            label.moveLeft(min(corner.x(), self.area.right() - label.width()))
            label.moveTop(min(corner.y() + 1, self.area.bottom() - 2 * _LABEL_PX) + row * _LABEL_PX)
            canvas.painter.fillRect(label, theme.translucent(theme.BACKGROUND, 0.75))
            canvas.text(label.center(), text, theme.TEXT)

    def _paint_overlay(self) -> QPixmap:
        """Draw the ignored sectors and a disc's frame. Blending costs as much as the map, so it is null if empty."""
        projection, sectors = self.viewing.projection, self.sectors_deg()
        if not (sectors or isinstance(projection, Disc)):
            return QPixmap()
        overlay = QPixmap(self.area.size().toSize() * self.devicePixelRatioF())
        overlay.setDevicePixelRatio(self.devicePixelRatioF())
        overlay.fill(Qt.GlobalColor.transparent)
        with QPainter(overlay) as painter:
            painter.translate(-self.area.topLeft())
            painter.setFont(self.small_font)
            if sectors:
                self._paint_sectors(painter, sectors)
            if isinstance(projection, Disc):
                paint_disc(self.canvas(painter), projection)
        return overlay

    def _paint_sectors(self, painter: QPainter, sectors_deg: list[tuple[float, float]]) -> None:
        """A sector's outline differs from view to view, so it is found pixel by pixel."""
        columns, rows = max(round(self.area.width() / 2), 1), max(round(self.area.height() / 2), 1)
        vectors = self.viewing.projection.vectors(self.in_sight.cells(columns, rows))
        azimuths_deg = np.degrees(np.arctan2(vectors[..., 1], vectors[..., 0])) % 360
        ignored = np.any([(low <= azimuths_deg) & (azimuths_deg <= high) for low, high in sectors_deg], axis=0)
        colours = np.where(ignored, theme.translucent(theme.DISABLED, 0.6).rgba(), 0).astype(np.uint32)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        pixels = colours.tobytes()
        painter.drawImage(self.area, QImage(pixels, columns, rows, QImage.Format.Format_ARGB32))

    def _fitted(self, photo: QImage) -> QPixmap:
        """Return the part of the photo that is in sight, at the size of the screen."""
        if self._photo_key != photo.cacheKey():
            whole, part = self.viewing.projection.bounds, self.in_sight
            share = np.array([part.left - whole.left, whole.top - part.top, *part.size]) / whole.size[0]
            pixels = QRectF(*share * photo.width()).toRect()
            ratio, stretch = self.devicePixelRatioF(), Qt.AspectRatioMode.IgnoreAspectRatio
            size, smooth = self.area.size().toSize() * ratio, Qt.TransformationMode.SmoothTransformation
            self._photo_key, self._photo = photo.cacheKey(), QPixmap(photo.copy(pixels).scaled(size, stretch, smooth))
            self._photo.setDevicePixelRatio(ratio)
        return self._photo


class DifferenceMap(MapPlot):
    """How far the two sides are apart in every direction."""

    saved_alone = True

    def __init__(self, viewing: Viewing) -> None:
        super().__init__(viewing, "difference-map", ())
        self._range_db = AutoRange(DIFFERENCE_RANGES_DB)

    def has_data(self) -> bool:
        return super().has_data() and len(self.history.levels_db) == 2

    def layout_key(self) -> object:
        return super().layout_key(), self._range_db.follow(self.values_db().max())

    def lay_out(self) -> None:
        super().lay_out()
        self.heading = "Size of the difference between the sides"

    def scale_db(self) -> tuple[float, float]:
        return 0, self._range_db.value

    def values_db(self) -> np.ndarray:
        return np.abs(difference_db(self.history))

    def paint_backdrop(self, canvas: Canvas) -> None:
        super().paint_backdrop(canvas)
        self.paint_colour_bar(canvas, *self.scale_db())

    def table(self) -> Table:
        return {**super().table(), "difference_db": difference_db(self.history)[self.result.grid.visible]}
