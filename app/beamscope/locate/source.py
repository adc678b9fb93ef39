"""A source as users see it."""

from dataclasses import dataclass
from typing import Any

from beamscope.geometry.axes import Direction


class Directed:
    """A direction's parts under their output keys. Those that the array does not report are None."""

    direction: Direction

    @property
    def angle_deg(self) -> float | None:
        return self.direction[0] if len(self.direction) == 1 else None

    @property
    def azimuth_deg(self) -> float | None:
        return self.direction[0] if len(self.direction) == 2 else None

    @property
    def elevation_deg(self) -> float | None:
        return self.direction[1] if len(self.direction) == 2 else None

    def direction_dict(self) -> dict[str, float]:
        first, *rest = (round(part, 2) + 0.0 for part in self.direction)
        return {"azimuth_deg": first % 360, "elevation_deg": rest[0]} if rest else {"angle_deg": first}


@dataclass(frozen=True)
class Source(Directed):
    """A sound's direction, and the delay-and-sum level there in dB re full scale."""

    direction: Direction
    level_db: float

    def to_dict(self) -> dict[str, Any]:
        return self.direction_dict() | {"level_db": round(self.level_db, 2)}
