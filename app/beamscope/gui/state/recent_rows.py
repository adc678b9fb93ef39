"""The last seconds before the present position, in rows that belong to the recording's own times."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beamscope.gui.state.level_scale import Scale
from beamscope.track.tracking import Track

SPAN_S, ROWS = 10.0, 200
ROW_S = SPAN_S / ROWS
_LONGEST_STEP_S = 1.0  # a longer wait between results is a gap, and stays blank


class Dots(NamedTuple):
    """Where tracks were active lately, newest first."""

    ages_s: np.ndarray
    directions_deg: np.ndarray  # (dots, 2)
    numbers: np.ndarray  # of their tracks


class RecentRows:
    """Row 0 is the present. After a seek, a row keeps its levels only if its time still lies within the span."""

    def __init__(self) -> None:
        self.levels_db: dict[str, np.ndarray] = {}  # by side: (ROWS, angles); −inf where there was nothing
        self.angles_deg = np.zeros(0)
        self.editions = np.zeros(ROWS, int)  # which settings made each row, counted from 1; 0 for a blank one
        self._edition, self._row, self._continues = 1, 0, False
        self._anchors, self._references_db, self._range_db = np.zeros((ROWS, 3)), np.zeros(ROWS), 0.0
        self._trail_ages, self._trail_deg = np.zeros(0, int), np.zeros((0, 2))  # newest first; ages are in rows
        self._trail_numbers = np.zeros(0, int)

    @property
    def times_s(self) -> np.ndarray:
        """When each row begins."""
        return (self._row - np.arange(ROWS)) * ROW_S

    def changes_s(self) -> np.ndarray:
        """Return the ages at which other settings took over."""
        rows = np.flatnonzero(self.editions)
        return (rows[:-1][np.diff(self.editions[rows]) != 0] + 1) * ROW_S

    def mark_change(self) -> None:
        self._edition += 1

    def jump(self, time_s: float) -> None:
        """Go to another time. What was passed over stays blank."""
        self._move_to(time_s)
        self._continues = False

    def add(
        self,
        time_s: float,
        angles_deg: np.ndarray,
        profiles_db: dict[str, np.ndarray],
        anchor: np.ndarray,
        reference_db: float,
        sounding: Sequence[Track],
    ) -> None:
        """Take each side's levels, relative to the reference that `Scale` gave for the anchor."""
        self._use_angles(angles_deg)
        moved = self._move_to(time_s)
        filled = moved if self._continues and 0 < moved * ROW_S <= _LONGEST_STEP_S else 1
        self._continues = True
        for side, profile in profiles_db.items():
            if side not in self.levels_db:
                self.levels_db[side] = np.full((ROWS, len(profile)), -np.inf, np.float32)
            self.levels_db[side][:filled] = profile
        self._anchors[:filled], self._references_db[:filled] = anchor, reference_db
        self.editions[:filled] = self._edition
        newest_deg = np.array([(*track.direction, 0.0)[:2] for track in sounding]).reshape(-1, 2)
        older = slice(self._trail_ages.searchsorted(1), None)
        self._trail_ages = np.concatenate([np.zeros(len(newest_deg), int), self._trail_ages[older]])
        self._trail_deg = np.concatenate([newest_deg, self._trail_deg[older]])
        numbers = np.array([track.source_id for track in sounding], int)
        self._trail_numbers = np.concatenate([numbers, self._trail_numbers[older]])

    def refer(self, scale: Scale) -> None:
        """Show the rows as they would have looked on the present range."""
        if scale.range_db != self._range_db:
            references_db = scale.references_db(self._anchors)
            for levels_db in self.levels_db.values():
                levels_db += (self._references_db - references_db)[:, None]
            self._references_db, self._range_db = references_db, scale.range_db

    def trail(self, seconds: float) -> Dots:
        count = self._trail_ages.searchsorted(round(seconds / ROW_S))
        return Dots((self._trail_ages[:count] + 0.5) * ROW_S, self._trail_deg[:count], self._trail_numbers[:count])

    def _use_angles(self, angles_deg: np.ndarray) -> None:
        """Another band may have another step. A plane has no angles, and so no rows."""
        if not np.array_equal(angles_deg, self.angles_deg):
            if len(angles_deg) and self.levels_db:
                nearest = np.interp(angles_deg, self.angles_deg, range(len(self.angles_deg))).round().astype(int)
                self.levels_db = {side: levels_db[:, nearest] for side, levels_db in self.levels_db.items()}
            else:
                self.levels_db, self.editions[:] = {}, 0
            self.angles_deg = angles_deg

    def _move_to(self, time_s: float) -> int:
        """Return by how many rows the present has advanced."""
        row = math.floor(time_s / ROW_S)
        moved, self._row = row - self._row, row
        if moved:
            for levels_db in self.levels_db.values():
                _scroll(levels_db, moved, -np.inf)
            for rows in (self._anchors, self._references_db, self.editions):
                _scroll(rows, moved, 0)
            ages = self._trail_ages + moved
            kept = slice(*ages.searchsorted((0, ROWS)))
            self._trail_ages, self._trail_deg = ages[kept], self._trail_deg[kept]
            self._trail_numbers = self._trail_numbers[kept]
        return moved


def _scroll(rows: np.ndarray, count: int, blank: float) -> None:
    if count < 0:
        rows, count = rows[::-1], -count
    rows[count:] = rows[:-count]
    rows[:count] = blank
