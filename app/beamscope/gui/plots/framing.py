"""Which part of a picture is in sight, and the rulers and lines that frame it."""

import math

import numpy as np
from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPainterPath

from beamscope.gui.common import theme
from beamscope.gui.common.wording import number, short_number
from beamscope.gui.plots.canvas import Canvas
from beamscope.gui.state.level_scale import round_ticks
from beamscope.io.results.projection import AngleMap, Bounds, Disc, FrontView, Projection, Ruler

LINE_COLOUR = theme.translucent(theme.TEXT, 0.18)

_FRONT_SHARE = 2 / 3  # of a front view's height that must be in sight; in a wide panel, ±60° makes a larger picture
_TICK_GAP_PX = 64
_CAPTIONS = {
    "front": "from behind; degrees right and up",
    "top": "from above; azimuth round the rim",
    "map": "azimuth and elevation",
    "photo": "",
}


def caption(view: str, projection: Projection) -> str:
    if view == "plane":
        across, up = projection.rulers
        return f"from behind; {across.name} and {up.name} in metres"
    return _CAPTIONS[view]


def cursor_text(projection: Projection, x: float, y: float) -> str:
    """Name a place as the picture's rulers do; with none, return nothing."""
    return ", ".join(
        f"{ruler.name} " + (f"{number(part, 0)}°" if ruler.unit == "°" else f"{number(ruler.sign * part, 3)} m")
        for ruler, part in zip(projection.rulers, (x, y), strict=False)
    )


def margins_px(projection: Projection) -> tuple[int, int, int, int]:
    """Return the room that the labels need: left, above, right and below."""
    if isinstance(projection, Disc):
        return 36, 16, 30, 22
    return (48, 4, 14, 22) if projection.rulers else (3, 0, 3, 3)


def frame(projection: Projection, room: QRectF, zoom: float, centre: tuple[float, float]) -> tuple[QRectF, Bounds]:
    """Fit a picture into `room`. Return the pixels that it takes, and the part of it that they show."""
    whole, room_px = projection.bounds, np.maximum([room.width(), room.height()], 1)
    needed = whole.size * (1, _FRONT_SHARE if isinstance(projection, FrontView) else 1)
    px_per_unit = zoom * (room_px / needed if isinstance(projection, AngleMap) else (room_px / needed).min())
    size = np.minimum(whole.size, room_px / px_per_unit)
    corner = whole.corner + np.clip(whole.size * centre - size / 2, 0, whole.size - size)
    size_px = np.maximum((size * px_per_unit).round(), 1)
    left_px, top_px = (room.left(), room.top()) + (room_px - size_px) // 2
    return QRectF(left_px, top_px, *size_px), Bounds.around([corner, corner + size])


def paint_labels(canvas: Canvas, projection: Projection) -> None:
    """Write the numbers round the picture."""
    area = canvas.area
    if isinstance(projection, Disc):
        for azimuth_deg in range(0, 360, 30 if area.width() > 240 else 90):
            x, y = math.cos(math.radians(azimuth_deg)), math.sin(math.radians(azimuth_deg))
            at = canvas.point(90 * x, 90 * y) + QPointF(19 * x, -12 * y)
            if area.adjusted(-22, -14, 22, 14).contains(at):
                canvas.text(at, f"{azimuth_deg}°", theme.MUTED if azimuth_deg else theme.TEXT)
    elif projection.rulers:
        across, up = projection.rulers
        for x in _ticks(across, canvas.x_range, area.width()):
            canvas.text(QPointF(canvas.point(x, 0).x(), area.bottom() + 11), _label(across, x), theme.MUTED)
        for y in _ticks(up, canvas.y_range, area.height()):
            canvas.text(QPointF(area.left() - 5, canvas.point(0, y).y()), _label(up, y), theme.MUTED, align=1)


def grid_lines(canvas: Canvas, projection: Projection) -> list[QRectF]:
    """Return the faint lines that lie over a map with rulers, as thin boxes."""
    if not projection.rulers:
        return []
    (across, up), area = projection.rulers, canvas.area
    xs = (round(canvas.point(x, 0).x()) for x in _ticks(across, canvas.x_range, area.width()))
    ys = (round(canvas.point(0, y).y()) for y in _ticks(up, canvas.y_range, area.height()))
    lines = [QRectF(x, area.top(), 1, area.height()) for x in xs] + [
        QRectF(area.left(), y, area.width(), 1) for y in ys
    ]
    return [line & area for line in lines]


def paint_disc(canvas: Canvas, disc: Disc) -> None:
    """Draw its rings and spokes, and cut it out of its square."""
    colour, centre = LINE_COLOUR, canvas.point(0, 0)
    radius_px = canvas.point(90, 0).x() - centre.x()
    for azimuth in np.radians(range(0, 360, 30)):
        canvas.line(np.cos(azimuth) * np.array([30, 90]), np.sin(azimuth) * np.array([30, 90]), colour)
    for radius_deg in (30, 60):
        canvas.disc(centre, radius_px * radius_deg / 90, None, colour)
        at = canvas.point(0, -radius_deg) + QPointF(3, -7)
        canvas.text(at, f"{90 - radius_deg}°", theme.translucent(theme.TEXT, 0.7), align=0)
    corners = QPainterPath()
    corners.setFillRule(Qt.FillRule.OddEvenFill)
    corners.addRect(QRectF(canvas.point(-100, 100), canvas.point(100, -100)))
    corners.addEllipse(centre, radius_px, radius_px)
    canvas.painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    canvas.painter.fillPath(corners, QColor(theme.BACKGROUND))
    paint_labels(canvas, disc)  # those in the square's corners


def _ticks(ruler: Ruler, span: tuple[float, float], length_px: float) -> np.ndarray:
    return round_ticks(*span, length_px / _TICK_GAP_PX, in_degrees=ruler.unit == "°")


def _label(ruler: Ruler, place: float) -> str:
    return short_number(ruler.sign * place) + ("°" if ruler.unit == "°" else "")
