"""The answer in figures: each source's direction on both sides, and its level."""

from dataclasses import dataclass

import numpy as np
from PyQt5.QtCore import QPoint, QRect, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QFont, QMouseEvent, QPainter, QPaintEvent
from PyQt5.QtWidgets import QWidget

from beamscope.geometry.axes import Axes, Direction
from beamscope.geometry.plane import Plane
from beamscope.geometry.scan import Scan
from beamscope.gui import theme
from beamscope.gui.history import History
from beamscope.gui.widgets import plain_tooltip
from beamscope.gui.wording import direction_text, number
from beamscope.io.results.levels import level_unit
from beamscope.io.results.projection import FrontView, projection_of
from beamscope.locate.source import Source
from beamscope.locate.tracking import Track
from beamscope.pipeline.results import Result

_SAME_SOURCE_DEG = 15.0
_HEADER_PX, _ROW_PX, _BADGE_PX = 24, 52, 34
_LEFT = int(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)


@dataclass(frozen=True)
class Row:
    """One sound, as the tracker and the two sides see it. Any of the three may have missed it."""

    direction: Direction
    source_id: int | None = None
    approx: Source | None = None
    exact: Source | None = None


def rows_of(result: Result, tracks: list[Track]) -> list[Row]:
    """Pair what the sides found, in the tracks' order: an order by strength would shuffle with every word."""
    axes = result.grid.axes
    tracks = sorted(tracks, key=lambda track: track.source_id)
    directions = [track.direction for track in tracks]
    found: dict[str, dict[int, Source]] = {"approx": {}, "exact": {}}
    for name, side in result.sides.items():
        pairs = sorted(
            (apart_deg(axes, source.direction, direction), index, row)
            for index, source in enumerate(side.sources)
            for row, direction in enumerate(directions)
        )
        unplaced = dict(enumerate(side.sources))
        for distance_deg, index, row in pairs:
            if distance_deg <= _SAME_SOURCE_DEG and index in unplaced and row not in found[name]:
                found[name][row] = unplaced.pop(index)
        for source in unplaced.values():
            found[name][len(directions)] = source
            directions.append(source.direction)
    ids = {row: track.source_id for row, track in enumerate(tracks)}
    return [
        Row(each, ids.get(row), found["approx"].get(row), found["exact"].get(row))
        for row, each in enumerate(directions)
    ]


def selected_sources(history: History) -> dict[str, Source]:
    """Return, for each side that has found it, the source that was clicked on and is listened to."""
    if not (result := history.result) or not (toward := history.marks.listening):
        return {}
    selected = {}
    for name, side in result.sides.items():
        distances_deg = [apart_deg(result.grid.axes, source.direction, toward) for source in side.sources]
        if min(distances_deg, default=np.inf) <= _SAME_SOURCE_DEG:
            selected[name] = side.sources[np.argmin(distances_deg)]
    return selected


def place_text(found: Source | Direction, scan: Scan, view: str) -> str:
    """Say where a source or a direction is, in the terms of the maps' view."""
    direction = found.direction if isinstance(found, Source) else found
    vector = scan.axes.vectors(direction)
    if isinstance(scan, Plane):
        metres = projection_of(scan, view)
        parts = zip(metres.rulers, metres.places(vector), strict=True)
        return ", ".join(number(ruler.sign * part, 2) for ruler, part in parts) + " m"
    if view in ("front", "photo"):
        right, up = FrontView(scan.axes).places(vector).round(1)
        return f"{'←' if right < 0 else '→'}{abs(right):.1f}° {'↓' if up < 0 else '↑'}{abs(up):.1f}°"
    if isinstance(found, Source) and not found.azimuth_matters:
        return f"{'above' if direction[1] > 0 else 'below'}, {number(direction[1])}°"
    return direction_text(direction)


def level_lines(source: Source, result: Result) -> list[str]:
    unit = level_unit(result)
    weighted = [] if source.spl_dba is None else [f"{number(source.spl_dba)} dB(A)"]
    distance = [f"at {source.distance_m:.1f} m"] if source.distance_m and not source.point_m else []
    return [f"{number(source.own_level_db + unit.offset_db)} {unit.name}", " ".join(weighted + distance)]


def apart_deg(axes: Axes, first: Direction, second: Direction) -> float:
    return float(np.degrees(np.arccos(np.clip(np.dot(*axes.vectors([first, second])), -1, 1))))


class Readouts(QWidget):
    """A row a source. `picked` carries the clicked row's track id, or its direction while it has no track."""

    picked = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[Row] = []
        self.view = "map"  # the maps' view, whose terms the list uses
        self._result: Result | None = None
        self._followed: int | None = None
        self.setMinimumWidth(236)
        self.setAccessibleName("sources")
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setToolTip(
            plain_tooltip(
                "Where each source is: its angle from broadside, or as the map names it. The level is its own, without "
                "the others' leakage. Click a source to listen to it and see its spectrum."
            )
        )

    def show_sources(self, history: History, followed: int | None) -> None:
        result = history.result
        self.rows, self._result = rows_of(result, history.tracks) if result else [], result
        self._followed = followed
        self.setMinimumHeight(_HEADER_PX + _ROW_PX * max(len(self.rows), 1))
        self.update()

    def row_rect(self, index: int) -> QRect:
        return QRect(0, _HEADER_PX + index * _ROW_PX, self.width(), _ROW_PX)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        for index, row in enumerate(self.rows):
            if event and event.button() == Qt.MouseButton.LeftButton and self.row_rect(index).contains(event.pos()):
                self.picked.emit(row.direction if row.source_id is None else row.source_id)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), QColor(theme.BACKGROUND))
        for column, (side, name) in enumerate(theme.SIDE_NAMES.items()):
            self._write(painter, self._cell(column, 0, _HEADER_PX), name, theme.SIDE_COLOURS[side], 12)
        if self._result and not self.rows:
            self._write(painter, self.row_rect(0).adjusted(_BADGE_PX, 0, 0, 0), "No source found", theme.MUTED, 13)
        for index, row in enumerate(self.rows):
            self._paint_row(painter, row, self.row_rect(index))

    def _paint_row(self, painter: QPainter, row: Row, area: QRect) -> None:
        if row.source_id is not None and row.source_id == self._followed:
            painter.fillRect(area, theme.translucent(theme.GOOD, 0.18))
        painter.fillRect(area.left(), area.top(), area.width(), 1, QColor(theme.GRID))
        heard = row.approx or row.exact
        if row.source_id is not None:
            badge = QRect(QPoint(8, area.top() + 8), QPoint(26, area.top() + 26))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(theme.TRAIL if heard else theme.DISABLED))
            painter.drawEllipse(badge)
            label = str(row.source_id % 100)
            self._write(painter, badge, label, theme.BACKGROUND, 11, int(Qt.AlignmentFlag.AlignCenter))
        size_px, result = 20 if len(row.direction) == 1 else 13, self._result
        assert result is not None
        for column, (source, colour) in enumerate(((row.approx, theme.APPROX), (row.exact, theme.EXACT))):
            if source:
                place, lines = place_text(source, result.grid, self.view), level_lines(source, result)
            elif not heard and column == 0:
                place, lines, colour = place_text(row.direction, result.grid, self.view), ["pausing"], theme.DISABLED
            else:
                place, lines, colour = "–", [], theme.DISABLED
            self._write(painter, self._cell(column, area.top() + 2, 23), place, colour, size_px)
            for index, line in enumerate(lines):
                self._write(painter, self._cell(column, area.top() + 24 + 13 * index, 14), line, theme.MUTED, 11)

    def _cell(self, column: int, top: int, height: int) -> QRect:
        width = (self.width() - _BADGE_PX) // 2
        return QRect(_BADGE_PX + column * width, top, width, height)

    def _write(self, painter: QPainter, area: QRect, text: str, colour: str, size_px: int, flags: int = _LEFT) -> None:
        font = QFont(self.font())
        font.setPixelSize(size_px)
        painter.setFont(font)
        painter.setPen(QColor(colour))
        painter.drawText(area, flags, text)
