"""What the plots show: the latest result and the recent past, on one scale that both sides share."""

from dataclasses import dataclass

import numpy as np

from beamscope.base.units import decibels
from beamscope.geometry.array import Array
from beamscope.geometry.axes import Direction
from beamscope.gui.scale import Scale
from beamscope.locate.tracking import Track
from beamscope.pipeline.results import Result

SPAN_S, ROWS = 10.0, 200
ROW_S = SPAN_S / ROWS
_LINGERING_S, _SHOWN_PAUSE_S = 0.6, 3.0
_STEEPEST_DEG = 45.0
_LONGEST_STEP_S = 1.0  # a longer wait between readings is a gap, and stays blank


@dataclass(frozen=True)
class Marks:
    """What is drawn over the spectra besides the results."""

    array: Array | None = None
    ignored_sectors_deg: tuple[tuple[float, float], ...] = ()
    listening: Direction | None = None
    simulated: tuple[Direction, ...] = ()  # where the simulator's sources really are


class History:
    """Levels are in dB below `reference_db`, which follows the peak of both sides. Row 0 of the past is the newest."""

    def __init__(self) -> None:
        self.marks = Marks()
        self.fixed_range_db: float | None = None
        self.shows_trails = True
        self.clear()

    def clear(self) -> None:
        self.result: Result | None = None
        self.angles_deg = np.zeros(0)  # a line's angles, or azimuths from 0 to 360 with both ends
        self.levels_db: dict[str, np.ndarray] = {}  # in the grid's shape
        self.profiles_db: dict[str, np.ndarray] = {}  # along `angles_deg`: the highest level over elevation
        self.past_db: dict[str, np.ndarray] = {}  # (ROWS, angles); −inf where there was nothing
        self._trail_ages, self._trail_deg = np.zeros(0, int), np.zeros((0, 2))  # newest first; ages are in rows
        self._past_anchors, self._past_references_db = np.zeros((ROWS, 3)), np.zeros(ROWS)
        self._unspent_s = self.reference_db = 0.0
        self._quiet_s: dict[int, float] = {}  # by track
        self.rescale()

    def rescale(self) -> None:
        """Forget the scale, since other settings make it meaningless. The next reading replaces the newest row."""
        self._scale = Scale()
        self._time_s: float | None = None

    @property
    def range_db(self) -> float:
        return self.fixed_range_db or self._scale.range_db

    def add(self, result: Result) -> None:
        angles = _angles_deg(result)
        if not np.array_equal(angles, self.angles_deg):
            self.clear()
        known = self._time_s is not None and result.time_s > self._time_s
        elapsed_s = result.time_s - (self._time_s or 0.0) if known else 0.0
        self.result, self.angles_deg, self._time_s = result, angles, result.time_s

        absolute = {name: decibels(side.spectrum) for name, side in result.sides.items()}
        visible = [levels[result.grid.visible] for levels in absolute.values()]
        range_before_db = self._scale.range_db
        anchor = self._scale.follow(visible, any(side.sources for side in result.sides.values()), elapsed_s)
        if self._scale.range_db != range_before_db:
            self._refer_past()
        self.reference_db = float(self._scale.references_db(anchor))
        self.levels_db = {name: levels - self.reference_db for name, levels in absolute.items()}
        self.profiles_db = {name: _profile(result, levels) for name, levels in self.levels_db.items()}
        self._remember(result, anchor, elapsed_s)

    @property
    def tracks(self) -> list[Track]:
        """The tracks worth showing. A long silent one keeps its number, and shows again when it sounds."""
        tracks = self.result.tracks if self.result else ()
        return [track for track in tracks if self._quiet_s[track.source_id] < _SHOWN_PAUSE_S]

    def is_sounding(self, track: Track) -> bool:
        """A track is inactive between any two syllables, which must not make its marker blink."""
        return self._quiet_s.get(track.source_id, np.inf) < _LINGERING_S

    def _refer_past(self) -> None:
        """Show the past as it would have looked on the present range."""
        references_db = self._scale.references_db(self._past_anchors)
        for past in self.past_db.values():
            past += (self._past_references_db - references_db)[:, None]
        self._past_references_db = references_db

    def _remember(self, result: Result, anchor: np.ndarray, elapsed_s: float) -> None:
        whole_rows, self._unspent_s = divmod(self._unspent_s + elapsed_s, ROW_S)
        scrolled = min(int(whole_rows), ROWS)
        filled = max(scrolled, 1) if elapsed_s <= _LONGEST_STEP_S else 1
        for name, profile in self.profiles_db.items():
            if name not in self.past_db:
                self.past_db[name] = np.full((ROWS, len(profile)), -np.inf, np.float32)
            _scroll(self.past_db[name], scrolled, -np.inf)
            self.past_db[name][:filled] = profile
        for rows, newest in ((self._past_anchors, anchor), (self._past_references_db, self.reference_db)):
            _scroll(rows, scrolled, 0)
            rows[:filled] = newest
        quiet_s = self._quiet_s
        self._quiet_s = {t.source_id: 0 if t.active else quiet_s.get(t.source_id, 0) + elapsed_s for t in result.tracks}
        ages = self._trail_ages + scrolled
        kept = slice(*ages.searchsorted((1, ROWS)))
        newest_deg = np.array([(*track.direction, 0.0)[:2] for track in result.tracks if track.active]).reshape(-1, 2)
        self._trail_ages = np.concatenate([np.zeros(len(newest_deg), int), ages[kept]])
        self._trail_deg = np.concatenate([newest_deg, self._trail_deg[kept]])

    def trail(self, seconds: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the ages and the directions, shaped (points, 2), at which tracks were active lately."""
        count = self._trail_ages.searchsorted(round(seconds / ROW_S)) if self.shows_trails else 0
        return (self._trail_ages[:count] + 0.5) * ROW_S, self._trail_deg[:count]

    def toward(self, angle_deg: float) -> Direction:
        """Complete an azimuth with the elevation at which it is loudest."""
        if self.result is None or self.result.grid.axes.kind == "line":
            return (angle_deg,)
        grid, levels = self.result.grid, next(iter(self.levels_db.values()))
        column = round(angle_deg / grid.step_deg) % levels.shape[1]
        return angle_deg, float(grid.directions_deg[levels[:, column].argmax(), 0, 1])


def _angles_deg(result: Result) -> np.ndarray:
    directions = result.grid.directions_deg
    return directions[:, 0] if directions.ndim == 2 else np.append(directions[0, :, 0], 360.0)


def _profile(result: Result, levels_db: np.ndarray) -> np.ndarray:
    """Toward the zenith all azimuths meet and would look alike, so it counts only as far as there are sources."""
    if levels_db.ndim == 1:
        return levels_db
    found = [abs(source.direction[1]) for side in result.sides.values() for source in side.sources]
    steepest_deg = max([_STEEPEST_DEG, *found]) + result.grid.step_deg / 2
    highest = levels_db[np.abs(result.grid.directions_deg[:, 0, 1]) <= steepest_deg].max(axis=0)
    return np.append(highest, highest[0])


def _scroll(rows: np.ndarray, count: int, blank: float) -> None:
    if count:
        rows[count:] = rows[:-count]
        rows[:count] = blank
