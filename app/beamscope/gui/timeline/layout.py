"""Where things lie on the timeline, and which time each pixel stands for."""

from dataclasses import dataclass
from functools import cached_property

from PyQt5.QtCore import QPoint, QRect

from beamscope.engine.review import Stretch

LANE_PX, RULER_PX, MARGIN_PX = 12, 15, 14  # the margin on the right holds the lanes' scroll bar
LEAST_OVERVIEW_PX = 34
_TALLEST_LANE_PX = 17
_LANES_SHARE = 0.55  # of the height, beyond which they are kept as low as they can be
_GUTTER_PX = 124  # for a number and a short name
_TOP_PX = 2


@dataclass(frozen=True)
class Layout:
    """From the top: the overview if there is one, a lane for each of `numbers` that fits, and the ruler."""

    width: int
    height: int
    in_sight: Stretch
    has_overview: bool
    numbers: tuple[int, ...]
    first_lane: int = 0

    @cached_property
    def area(self) -> QRect:
        """All that lies over time, but for the ruler."""
        return QRect(_GUTTER_PX, _TOP_PX, max(self.width - _GUTTER_PX - MARGIN_PX, 1), self.height - _TOP_PX - RULER_PX)

    @property
    def lane_count(self) -> int:
        room_px = self.area.height() - LEAST_OVERVIEW_PX * self.has_overview
        return min(max(room_px // LANE_PX, 1), len(self.numbers))

    @cached_property
    def lane_px(self) -> int:
        room_px = self.area.height() * (_LANES_SHARE if self.has_overview else 1)
        return min(max(int(room_px / max(self.lane_count, 1)), LANE_PX), _TALLEST_LANE_PX)

    @property
    def overview(self) -> QRect:
        return self.area.adjusted(0, 0, 0, -self.lane_count * self.lane_px)

    @property
    def lanes(self) -> dict[int, QRect]:
        """The lanes in sight, by their tracks' numbers."""
        area, shown = self.area, self.numbers[self.first_lane :][: self.lane_count]
        top, height = self.overview.bottom() + 1 if self.has_overview else area.top(), self.lane_px
        return {n: QRect(area.left(), top + row * height, area.width(), height) for row, n in enumerate(shown)}

    def number_at(self, pixel: QPoint) -> int | None:
        return next((number for number, lane in self.lanes.items() if lane.top() <= pixel.y() <= lane.bottom()), None)

    def x(self, time_s: float) -> int:
        """A time that is out of sight gives a pixel just beyond the area."""
        start_s, end_s = self.in_sight
        width = self.area.width()
        return _GUTTER_PX + round(min(max((time_s - start_s) / (end_s - start_s) * width, -2), width + 2))

    def y(self, depth: float) -> int:
        """Depths run from 0 at the overview's top to 1 at its bottom."""
        return self.overview.top() + round(depth * self.overview.height())

    def depth(self, y: int) -> float:
        return (y - self.overview.top()) / self.overview.height()

    def time_s(self, x: int) -> float:
        start_s, end_s = self.in_sight
        return start_s + min(max((x - _GUTTER_PX) / self.area.width(), 0), 1) * (end_s - start_s)
