"""What the analysis hands on to the window, a file or the terminal."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from beamscope.geometry.axes import Direction
from beamscope.geometry.grid import Grid


@dataclass(frozen=True)
class Source:
    """A sound's direction, and the delay-and-sum level there in dB re full scale."""

    direction: Direction
    level_db: float


@dataclass(frozen=True)
class Track:
    """A source that keeps its identity. It is not `active` while it pauses."""

    source_id: int
    direction: Direction
    level_db: float
    active: bool


@dataclass(frozen=True, eq=False)
class Side:
    """What one transform, approximate or exact, shows."""

    spectrum: np.ndarray  # linear power in the grid's shape
    sources: tuple[Source, ...]  # strongest first
    beams: np.ndarray | None  # the transform's own beam powers in DFT order: (32,), (32, 32), or None when `rounded`


@dataclass(frozen=True, eq=False)
class Result:
    """Both sides at one moment, or over a whole recording."""

    time_s: float
    grid: Grid
    path: str  # "fast" or "rounded"
    compensated: bool
    band_hz: tuple[float, float]
    beam_frequency_hz: float
    beam_angles_deg: np.ndarray | None  # on a line, where each of the 32 beams looks; NaN for one that looks nowhere
    approx: Side | None
    exact: Side | None
    tracks: tuple[Track, ...]  # followed on the approximate side, if that is computed
    warnings: tuple[str, ...]

    @property
    def sides(self) -> dict[str, Side]:
        """The sides that were computed, by name."""
        return {name: side for name, side in (("approx", self.approx), ("exact", self.exact)) if side is not None}

    @property
    def method(self) -> str:
        """How the result was made, in words."""
        low, high = self.band_hz
        return f"{low:g} to {high:g} Hz, {self.path} path, {'compensated' if self.compensated else 'raw'}"

    def describe(self, found: Source | Track) -> dict[str, float]:
        """Return a source's direction and level under their output keys."""
        parts = dict(zip(self.grid.axes.keys, (round(part, 2) + 0.0 for part in found.direction), strict=True))
        if "azimuth_deg" in parts:
            parts["azimuth_deg"] %= 360  # rounding can reach 360
        return parts | {"level_db": round(found.level_db, 2)}

    def to_dict(self) -> dict[str, Any]:
        """Return the keys that `analyze --json` and a live line share."""
        sides = {name: {"sources": [self.describe(s) for s in side.sources]} for name, side in self.sides.items()}
        return {"path": self.path, "compensated": self.compensated, "warnings": list(self.warnings), **sides}
