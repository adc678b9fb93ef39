"""A source as users see it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from beamscope.base.units import FLOOR_DB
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
    """A sound: where it comes from, and how loud it is. Levels in dB are re full scale, unless they say SPL."""

    direction: Direction
    level_db: float  # of the delay-and-sum beam toward it, with the other sources' leakage
    own_level_db: float = FLOOR_DB  # its mean square at the array's centre, without that leakage
    spl_db: float | None = None  # the same in dB SPL, if the full scale is known
    spl_dba: float | None = None
    distance_m: float | None = None  # from the array's centre; None if too far to tell
    confidence: float | None = None  # from 0 to 1; None from an estimator that does not weigh it
    azimuth_matters: bool = True  # False almost straight up or down, where every azimuth is one place
    point_m: tuple[float, ...] | None = None  # on the plane, if one is mapped: from the array's centre, in its axes
    vector: np.ndarray = field(default_factory=lambda: np.zeros(3), repr=False, compare=False)  # toward it
    # Its own mean square in each of the result's `frequencies_hz`.
    own_spectrum: np.ndarray = field(default_factory=lambda: np.zeros(0), repr=False, compare=False)

    @property
    def x_m(self) -> float | None:
        return self.point_m[0] if self.point_m else None

    @property
    def y_m(self) -> float | None:
        return self.point_m[1] if self.point_m else None

    @property
    def z_m(self) -> float | None:
        return self.point_m[2] if self.point_m else None

    def to_dict(self) -> dict[str, Any]:
        """Return the source as the commands print it."""
        decimals = {"level_db": 2, "own_level_db": 2, "distance_m": 3, "confidence": 2}
        decimals |= {} if self.spl_db is None else {"spl_db": 2, "spl_dba": 2}
        decimals |= {"x_m": 4, "y_m": 4, "z_m": 4} if self.point_m else {}
        numbers = {key: (value := getattr(self, key)) and round(value, places) for key, places in decimals.items()}
        ahead = {"azimuth_matters": self.azimuth_matters} if len(self.direction) == 2 else {}
        return self.direction_dict() | numbers | ahead | {"vector": (self.vector.round(4) + 0.0).tolist()}
