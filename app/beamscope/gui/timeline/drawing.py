"""The parts of the timeline that seldom change."""

import math
from collections.abc import Iterable

import numpy as np
from PyQt5.QtCore import QRect, QRectF, Qt
from PyQt5.QtGui import QColor, QImage, QPainter

from beamscope.base.units import hertz_unit
from beamscope.engine.overview import Overview
from beamscope.gui.common import theme
from beamscope.gui.common.wording import clock, number
from beamscope.gui.plots.canvas import Canvas
from beamscope.gui.state.level_scale import round_ticks
from beamscope.gui.state.track_labels import TrackLabels
from beamscope.gui.timeline.layout import RULER_PX, Layout
from beamscope.io.results.colours import track_colour
from beamscope.track.trails import Trail
from beamscope.track.turns import Turn

_LEVEL_RANGES_DB = 20, 60  # the least and the most, from the loudest moment down to nothing
_BELOW_QUIET_DB = 4  # so that the quiet tenth of the time still shows
_SOURCE_RANGE_DB = 40  # over which a source's dots fade
_SPECTROGRAM_DB = 60
_UPDATE_S = 0.032
_FREQUENCY_TICKS = {300: "300", 1000: "1k", 3000: "3k", 10_000: "10k", 30_000: "30k"}
_SILENT_DB = -130  # so that digital silence is drawn as nothing
_FAINTEST = 0.45  # of a dot's opacity
_TICK_STEPS_S = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600)
_TICK_PX = 70  # the least between two
_LEFT, _RIGHT = (
    int(side | Qt.AlignmentFlag.AlignVCenter) for side in (Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight)
)
_CENTRE = int(Qt.AlignmentFlag.AlignCenter)


def paint_overview(painter: QPainter, layout: Layout, overview: Overview, trails: Iterable[Trail]) -> None:
    """The level is a grey outline from below, and the sources are dots over it, in their tracks' colours once known."""
    area, bearing = layout.overview, overview.bearing
    levels_db, sources_db = (
        overview.fitted(each, *layout.in_sight, area.width()) for each in (overview.levels_db, overview.sources_db)
    )
    quiet_db, top_db = np.percentile(overview.levels_db, [10, 100], method="lower").clip(_SILENT_DB)
    heights = _shares(levels_db, top_db, np.clip(top_db - quiet_db + _BELOW_QUIET_DB, *_LEVEL_RANGES_DB))
    _paint_mask(painter, area, 1.0 * (np.linspace(1, 0, area.height())[:, None] < heights), theme.GRID)
    sources_db[1:] = np.maximum(sources_db[1:], sources_db[:-1])  # or a row could fall between two pixels
    opacities = _FAINTEST + (1 - _FAINTEST) * _shares(sources_db, sources_db.max(initial=_SILENT_DB), _SOURCE_RANGE_DB)
    _paint_mask(painter, area, opacities * (sources_db > -np.inf), theme.MUTED)
    for trail in trails:
        _paint_trail(painter, layout, overview, trail)
    for angle_deg, top in ((bearing.high_deg, area.top()), (bearing.low_deg, area.bottom() - 13)):
        write(painter, QRect(0, top, area.left() - 4, 13), f"{number(angle_deg, 0)}°", theme.MUTED, _RIGHT)
    write(painter, QRect(8, area.top(), area.left(), 13), bearing.name.capitalize(), theme.MUTED)


def paint_spectrogram(
    painter: QPainter, layout: Layout, overview: Overview, band_hz: tuple[float, float] | None
) -> None:
    """What lies outside the band that is analysed is dimmed."""
    area, spectrogram = layout.overview, overview.spectrogram
    top_db = max(float(spectrogram.levels_db.max()), _SILENT_DB)
    levels_db = overview.fitted(spectrogram.levels_db, *layout.in_sight, area.width())
    Canvas(painter, QRectF(area), [0, 1], [0, 1]).heat(levels_db, top_db - _SPECTROGRAM_DB, top_db, QRectF(area))
    if band_hz:
        low, high = (layout.y(spectrogram.depth_of(edge_hz)) for edge_hz in band_hz)
        for top, bottom in ((area.top(), high), (low, area.bottom() + 1)):
            painter.fillRect(area.left(), top, area.width(), bottom - top, theme.translucent(theme.BACKGROUND, 0.55))
    ticks, (unit, size) = list(_FREQUENCY_TICKS.items()), hertz_unit(carrier_hz := spectrogram.carrier_hz or 0)
    if carrier_hz:  # from the carrier, since the true frequencies would not fit
        ticks = [(hz, f"{(hz - carrier_hz) / size:+g}") for hz in round_ticks(*spectrogram.band_hz, 3)]
    for hertz, text in ticks:
        if area.top() + 5 <= (y := layout.y(spectrogram.depth_of(hertz))) <= area.bottom() - 5:
            write(painter, QRect(0, y - 6, area.left() - 4, 13), text, theme.MUTED, _RIGHT)
    write(painter, QRect(8, area.top(), area.left(), 13), unit, theme.MUTED)


def paint_lanes(
    painter: QPainter, layout: Layout, labels: TrackLabels, turns: Iterable[Turn], followed: int | None
) -> None:
    """A steady source is drawn thin, so that those that take turns stand out."""
    lanes = layout.lanes
    for source_id, lane in lanes.items():
        painter.fillRect(QRect(0, lane.top(), lane.right() + 1, 1), QColor(theme.PANEL))
        if source_id == followed:
            painter.fillRect(QRect(0, lane.top(), lane.right() + 1, lane.height()), theme.translucent(theme.GOOD, 0.18))
        _paint_label(painter, QRect(8, lane.top(), lane.left() - 12, lane.height()), labels, source_id)
    painter.setClipRect(layout.area)
    for source_id, start_s, end_s in turns:
        if source_id in lanes:
            left, top, steady = layout.x(start_s), lanes[source_id].top(), labels.latest[source_id].steady
            inset, colour = layout.lane_px // 2 - 1 if steady else 3, track_colour(source_id)
            height = lanes[source_id].height() + 1 - 2 * inset
            painter.fillRect(left, top + inset, max(layout.x(end_s) - left, 1), height, QColor(colour))
    painter.setClipping(False)


def paint_ruler(painter: QPainter, layout: Layout) -> None:
    area, (start_s, end_s) = layout.area, layout.in_sight
    least_s = (end_s - start_s) * _TICK_PX / area.width()
    step_s = next((step for step in _TICK_STEPS_S if step >= least_s), 3600 * math.ceil(least_s / 3600))
    painter.fillRect(area.left(), area.bottom() + 1, area.width(), 1, QColor(theme.GRID))
    for index in range(math.ceil(max(start_s, 0) / step_s), math.floor(end_s / step_s) + 1):
        x, text = layout.x(index * step_s), clock(index * step_s)
        painter.fillRect(x, area.bottom() + 1, 1, 3, QColor(theme.DISABLED))
        box = QRect(min(x - 30, layout.width - 52), area.bottom() + 3, 60, RULER_PX - 2)
        write(painter, box, text.removesuffix(".0") if step_s >= 1 else text, theme.MUTED, _CENTRE)


def write(painter: QPainter, box: QRect, text: str, colour: str, flags: int = _LEFT) -> None:
    painter.setPen(QColor(colour))
    painter.drawText(box, flags, painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, box.width()))


def _paint_trail(painter: QPainter, layout: Layout, overview: Overview, trail: Trail) -> None:
    """A dash for each of its updates, or for the first of those that share a pixel."""
    area, bearing, (start_s, end_s) = layout.overview, overview.bearing, layout.in_sight
    px_per_s, colour = area.width() / (end_s - start_s), QColor(track_colour(trail.source_id))
    columns, firsts = np.unique(np.floor((trail.times_s - start_s) * px_per_s).astype(int), return_index=True)
    seen, width = (columns >= 0) & (columns < area.width()), math.ceil(_UPDATE_S * px_per_s)
    for column, vector in zip(columns[seen].tolist(), trail.vectors[firsts[seen]], strict=True):
        depth = (bearing.high_deg - bearing.of(vector)) / (bearing.high_deg - bearing.low_deg)
        painter.fillRect(QRect(area.left() + column, layout.y(depth) - 1, width, 2) & area, colour)


def _paint_label(painter: QPainter, box: QRect, labels: TrackLabels, source_id: int) -> None:
    track = labels.latest[source_id]
    write(painter, box, str(source_id), track_colour(source_id))
    box = box.adjusted(max(painter.fontMetrics().horizontalAdvance(f"{source_id} "), 14), 0, 0, 0)
    if track.steady:
        write(painter, box, "steady", theme.MUTED, _RIGHT)
        box.adjust(0, 0, -painter.fontMetrics().horizontalAdvance(" steady"), 0)
    write(painter, box, labels.names.get(source_id, ""), theme.TEXT)


def _shares(levels_db: np.ndarray, top_db: float, range_db: float) -> np.ndarray:
    """Return 1 at the top, and 0 from the bottom of the range on."""
    return np.clip(1 + (levels_db - top_db) / range_db, 0, 1)


def _paint_mask(painter: QPainter, area: QRect, opacities: np.ndarray, colour: str) -> None:
    pixels = ((255 * opacities).astype(np.uint32) << 24 | QColor(colour).rgb() & 0xFFFFFF).tobytes()
    painter.drawImage(area, QImage(pixels, opacities.shape[1], opacities.shape[0], QImage.Format.Format_ARGB32))
