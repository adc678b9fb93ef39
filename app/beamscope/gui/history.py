"""What the plots show: the latest reading and the recent past, on one scale that both sides share."""

from dataclasses import dataclass

import numpy as np

from beamscope.beamforming.results import Reading, Track
from beamscope.geometry.array import Array
from beamscope.geometry.axes import Direction
from beamscope.units import decibels

SPAN_S, ROWS = 10.0, 200
ROW_S = SPAN_S / ROWS
RANGES_DB = (3, 6, 12, 18, 24, 30, 45, 60)  # to choose from; each has round thirds, for the grid lines
_AUTO_RANGES_DB = (0.6, 0.9, 1.5, 2.4, 3, 4.5, 6, 9, 12, 18, 24, 30)
_ROOM_BELOW_MEDIAN = 1.35
_LINGERING_S, _SHOWN_PAUSE_S = 0.6, 3.0
_STEEPEST_DEG = 45.0
_MOST_TRAILS = 12
_QUIETEST_DB = -130.0  # so that digital silence is drawn dark
_RELEASE_DB_PER_S = 4.0
_LONGEST_STEP_S = 1.0  # a longer wait between readings is a gap, and stays blank


@dataclass(frozen=True)
class Marks:
    """What is drawn over the spectra besides the results."""

    array: Array | None = None
    ignored_sectors_deg: tuple[tuple[float, float], ...] = ()
    listening: Direction | None = None
    simulated: tuple[Direction, ...] = ()  # where the simulator's sources really are


class AutoRange:
    """Picks the smallest step that holds a quantity. It grows at once and shrinks late, so axes do not flicker."""

    _PATIENCE = 70  # updates: about three seconds

    def __init__(self, steps: tuple[float, ...]) -> None:
        self._steps, self.value, self._spare_updates = steps, steps[0], 0

    def follow(self, needed: float) -> float:
        fitting = next((step for step in self._steps if step >= needed), self._steps[-1])
        self._spare_updates = self._spare_updates + 1 if fitting < self.value else 0
        if fitting > self.value or self._spare_updates > self._PATIENCE:
            self.value, self._spare_updates = fitting, 0
        return self.value


class History:
    """Levels are in dB below `reference_db`, which follows the peak of both sides. Row 0 of the past is the newest."""

    def __init__(self) -> None:
        self.marks = Marks()
        self.fixed_range_db: float | None = None
        self.shows_trails = True
        self.clear()

    def clear(self) -> None:
        self.reading: Reading | None = None
        self.angles_deg = np.zeros(0)  # a line's angles, or azimuths from 0 to 360 with both ends
        self.levels_db: dict[str, np.ndarray] = {}  # in the grid's shape
        self.profiles_db: dict[str, np.ndarray] = {}  # along `angles_deg`: the highest level over elevation
        self.past_db: dict[str, np.ndarray] = {}  # (ROWS, angles); −inf where there was nothing
        self.trails_deg = np.full((ROWS, _MOST_TRAILS, 2), np.nan)
        self._unspent_s = 0.0
        self._quiet_s: dict[int, float] = {}  # by track
        self.rescale()

    def rescale(self) -> None:
        """Forget the scale, since other settings make it meaningless. The next reading replaces the newest row."""
        self.reference_db = self._held_db = _QUIETEST_DB
        self._auto_range = AutoRange(_AUTO_RANGES_DB)
        self._time_s: float | None = None

    @property
    def range_db(self) -> float:
        return self.fixed_range_db or self._auto_range.value

    def add(self, reading: Reading) -> None:
        angles = _angles_deg(reading)
        if not np.array_equal(angles, self.angles_deg):
            self.clear()
        known = self._time_s is not None and reading.time_s > self._time_s
        elapsed_s = reading.time_s - (self._time_s or 0.0) if known else 0.0
        self.reading, self.angles_deg, self._time_s = reading, angles, reading.time_s

        absolute = {name: decibels(side.spectrum) for name, side in reading.sides.items()}
        self._follow_level(reading, absolute, elapsed_s)
        self.levels_db = {name: levels - self.reference_db for name, levels in absolute.items()}
        self.profiles_db = {name: _profile(reading, levels) for name, levels in self.levels_db.items()}
        self._remember(reading, elapsed_s)

    @property
    def tracks(self) -> list[Track]:
        """The tracks worth showing. A long silent one keeps its number, and shows again when it sounds."""
        tracks = self.reading.tracks if self.reading else ()
        return [track for track in tracks if self._quiet_s[track.source_id] < _SHOWN_PAUSE_S]

    def is_sounding(self, track: Track) -> bool:
        """A track is inactive between any two syllables, which must not make its marker blink."""
        return self._quiet_s.get(track.source_id, np.inf) < _LINGERING_S

    def _follow_level(self, reading: Reading, absolute_db: dict[str, np.ndarray], elapsed_s: float) -> None:
        """Fit the scale to the pattern. On a small array that spans far fewer decibels than speech rises and falls."""
        peak_db = max(float(levels.max()) for levels in absolute_db.values())
        visible = next(iter(absolute_db.values()))[reading.grid.visible]
        median_db = float(np.partition(visible, len(visible) // 2)[len(visible) // 2])
        range_db = self._auto_range.follow(_ROOM_BELOW_MEDIAN * (peak_db - median_db))
        self._held_db = max(peak_db, self._held_db - _RELEASE_DB_PER_S * elapsed_s)
        steady_db = min(self._held_db, peak_db + max(range_db - 6, 0) / 6)
        dimming = 0.55 if any(side.sources for side in reading.sides.values()) else 0.8  # a flat pattern must not glare
        self.reference_db = max(steady_db, median_db + dimming * range_db, _QUIETEST_DB)

    def _remember(self, reading: Reading, elapsed_s: float) -> None:
        whole_rows, self._unspent_s = divmod(self._unspent_s + elapsed_s, ROW_S)
        scrolled = min(int(whole_rows), ROWS)
        filled = max(scrolled, 1) if elapsed_s <= _LONGEST_STEP_S else 1
        for name, profile in self.profiles_db.items():
            if name not in self.past_db:
                self.past_db[name] = np.full((ROWS, len(profile)), -np.inf, np.float32)
            _scroll(self.past_db[name], scrolled, -np.inf)
            self.past_db[name][:filled] = profile
        quiet_s = self._quiet_s
        self._quiet_s = {
            t.source_id: 0 if t.active else quiet_s.get(t.source_id, 0) + elapsed_s for t in reading.tracks
        }
        _scroll(self.trails_deg, scrolled, np.nan)
        self.trails_deg[0] = np.nan
        for slot, track in enumerate([track for track in reading.tracks if track.active][:_MOST_TRAILS]):
            self.trails_deg[0, slot] = (*track.direction, 0.0)[:2]

    def trail(self, seconds: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the ages and the directions, shaped (points, 2), at which tracks were active lately."""
        recent = self.trails_deg[: round(seconds / ROW_S) if self.shows_trails else 0]
        places = np.flatnonzero(~np.isnan(recent[..., 0]))
        return (places // _MOST_TRAILS + 0.5) * ROW_S, recent.reshape(-1, 2).take(places, axis=0)

    def toward(self, angle_deg: float) -> Direction:
        """Complete an azimuth with the elevation at which it is loudest."""
        if self.reading is None or self.reading.grid.axes.kind == "line":
            return (angle_deg,)
        grid, levels = self.reading.grid, next(iter(self.levels_db.values()))
        column = round(angle_deg / grid.step_deg) % levels.shape[1]
        return angle_deg, float(grid.directions_deg[levels[:, column].argmax(), 0, 1])


def _angles_deg(reading: Reading) -> np.ndarray:
    directions = reading.grid.directions_deg
    return directions[:, 0] if directions.ndim == 2 else np.append(directions[0, :, 0], 360.0)


def _profile(reading: Reading, levels_db: np.ndarray) -> np.ndarray:
    """Toward the zenith all azimuths meet and would look alike, so it counts only as far as there are sources."""
    if levels_db.ndim == 1:
        return levels_db
    found = [abs(source.direction[1]) for side in reading.sides.values() for source in side.sources]
    steepest_deg = max([_STEEPEST_DEG, *found]) + reading.grid.step_deg / 2
    highest = levels_db[np.abs(reading.grid.directions_deg[:, 0, 1]) <= steepest_deg].max(axis=0)
    return np.append(highest, highest[0])


def _scroll(rows: np.ndarray, count: int, blank: float) -> None:
    if count:
        rows[count:] = rows[:-count]
        rows[:count] = blank
