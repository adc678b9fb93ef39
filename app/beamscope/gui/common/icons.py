"""The tool bar's few symbols. They are drawn, since fonts and icon themes differ from one system to the next."""

from functools import cache

from PyQt5.QtCore import QPointF, Qt
from PyQt5.QtGui import QColor, QIcon, QPainter, QPixmap, QPolygonF

from beamscope.gui.common import theme

_SIDE_PX = 64
_OUTLINES: dict[str, list[list[tuple[float, float]]]] = {  # polygons on a square of 16
    "play": [[(4, 2), (14, 8), (4, 14)]],
    "pause": [[(3, 2), (7, 2), (7, 14), (3, 14)], [(9, 2), (13, 2), (13, 14), (9, 14)]],
    "restart": [[(3, 3), (5, 3), (5, 13), (3, 13)], [(13, 3), (13, 13), (5, 8)]],
    "beam": [
        [(8, 15), (6, 6), (6.5, 2), (8, 0.5), (9.5, 2), (10, 6)],
        [(8, 15), (2, 10.5), (1, 8), (3.5, 8.5)],
        [(8, 15), (14, 10.5), (15, 8), (12.5, 8.5)],
    ],
}


@cache
def icon(name: str, colour: str = theme.TEXT) -> QIcon:
    picture = QPixmap(_SIDE_PX, _SIDE_PX)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(_SIDE_PX / 16, _SIDE_PX / 16)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colour))
        for outline in _OUTLINES[name]:
            painter.drawPolygon(QPolygonF([QPointF(*corner) for corner in outline]))
    return QIcon(picture)
