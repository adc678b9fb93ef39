"""Each track's whole course through a recording."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from beamscope.track.tracking import Track
from beamscope.track.turns import Turn


@dataclass(frozen=True, eq=False)
class Trail:
    """One track, at each update in which it was active."""

    track: Track  # its number, whether it is steady, and its typical direction and level
    times_s: np.ndarray
    vectors: np.ndarray  # (times, 3), of unit length, toward it
    levels_db: np.ndarray
    turns: tuple[Turn, ...]

    @property
    def source_id(self) -> int:
        return self.track.source_id

    @property
    def steady(self) -> bool:
        return self.track.steady

    def vectors_at(self, times_s: np.ndarray) -> np.ndarray:
        """Return where it was when last or next heard, whichever is nearer."""
        return self.vectors[nearest(self.times_s, times_s)]


def turns_of(trails: Iterable[Trail]) -> tuple[Turn, ...]:
    """Return everyone's turns, in order of their starts."""
    return tuple(sorted((turn for trail in trails for turn in trail.turns), key=lambda turn: turn.start_s))


def nearest(rising: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Return the index in `rising` that is nearest to each wanted value."""
    return np.searchsorted((rising[1:] + rising[:-1]) / 2, wanted)
