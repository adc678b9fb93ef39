"""What the plots show: the latest result and the recent past, on one scale that both sides share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beamscope.geometry.array import Array
from beamscope.geometry.axes import Direction
from beamscope.geometry.plane import Plane
from beamscope.gui.state.level_scale import Scale, SourceMapScale
from beamscope.gui.state.recent_rows import Dots, RecentRows
from beamscope.io.results.maps import available, best_map, map_db
from beamscope.pipeline.results import Result, Side
from beamscope.track.tracking import Track

_LINGERING_S, _SHOWN_PAUSE_S = 0.6, 3.0
_STEEPEST_DEG = 45.0


@dataclass(frozen=True)
class Marks:
    """What is drawn over the spectra besides the results."""

    array: Array | None = None
    ignored_sectors_deg: tuple[tuple[float, float], ...] = ()
    listening: Direction | None = None
    simulated: tuple[Direction, ...] = ()  # where the simulator's sources really are


class History:
    """Levels are in dB below `reference_db`, which follows the peak of both sides."""

    def __init__(self) -> None:
        self.marks = Marks()
        self.fixed_range_db: float | None = None
        self.shows_trails = True
        self._wanted_map = self._only_side = ""
        self.clear()

    def clear(self) -> None:
        self.result: Result | None = None  # the one that is shown
        self.stretch: tuple[float, float] | None = None  # in seconds, while that is a stretch's average
        self.past = RecentRows()
        self.angles_deg = np.zeros(0)  # a line's angles, or azimuths from 0 to 360 with both ends; none on a plane
        self.levels_db: dict[str, np.ndarray] = {}  # in the grid's shape
        self.profiles_db: dict[str, np.ndarray] = {}  # along `angles_deg`: the highest level over elevation
        self.reference_db = 0.0
        self.map = "level"  # or "sources": which of the two `levels_db` holds
        self._best_maps: dict[object, str] = {}  # kept, or dragging the band would swap the map
        self.best_map = "level"
        self._tracks: Sequence[Track] = ()
        self._moment: tuple[Result, Sequence[Track]] | None = None  # the latest, which an average may hide
        self._quiet_s: dict[int, float] = {}  # by track
        self.rescale()

    def rescale(self) -> None:
        """Forget the scale, since other settings make it meaningless."""
        self._scale = SourceMapScale() if self.map == "sources" else Scale()

    def choose(self, wanted_map: str, only_side: str) -> None:
        """Show that map, or the one that suits the array, of one side or both. What is not shown is not computed."""
        if (wanted_map, only_side) != (self._wanted_map, self._only_side):
            self._wanted_map, self._only_side = wanted_map, only_side
            self.rescale()
            if self.result:
                self._show(self.result, self._tracks, 0)

    @property
    def range_db(self) -> float:
        return self.fixed_range_db or self._scale.range_db

    def add(self, result: Result, tracks: Sequence[Track] = ()) -> None:
        """Take the next moment, and its tracks under the window's numbers."""
        elapsed_s = max(result.time_s - self._moment[0].time_s, 0) if self._moment else 0.0
        self._moment = result, tracks
        if not self.stretch:
            anchor = self._show(result, tracks, elapsed_s)
            sounding = [track for track in tracks if track.active]
            self.past.add(result.time_s, self.angles_deg, self.profiles_db, anchor, self.reference_db, sounding)

    def show_average(self, average: Result, tracks: Sequence[Track], stretch: tuple[float, float]) -> None:
        """Show this in place of the moments, until `show_moment`."""
        self.stretch = stretch
        self.rescale()
        self._show(average, tracks, 0)

    def show_moment(self) -> None:
        if self.stretch:
            self.stretch = None
            self.rescale()
            if self._moment:
                self.add(*self._moment)
            else:
                self.clear()

    @property
    def tracks(self) -> list[Track]:
        """The tracks worth showing. A long silent one keeps its number, and shows again when it sounds."""
        return [track for track in self._tracks if self._quiet_s[track.source_id] < _SHOWN_PAUSE_S]

    def is_sounding(self, track: Track) -> bool:
        """A track is inactive between any two syllables, which must not make its marker blink."""
        return self._quiet_s.get(track.source_id, np.inf) < _LINGERING_S

    def trail(self, seconds: float) -> Dots:
        return self.past.trail(seconds if self.shows_trails and not self.stretch else 0)

    def _show(self, result: Result, tracks: Sequence[Track], elapsed_s: float) -> np.ndarray:
        """Return the scale's anchor."""
        self.result, self.angles_deg, self._tracks = result, _angles_deg(result), tracks
        sides = {self._only_side: result.sides[self._only_side]} if self._only_side in result.sides else result.sides
        self._use_map(result, next(iter(sides.values())))
        absolute = {name: map_db(self.map, result, side) for name, side in sides.items()}
        visible = [levels[result.grid.visible] for levels in absolute.values()]
        anchor = self._scale.follow(visible, any(side.sources for side in result.sides.values()), elapsed_s)
        self.past.refer(self._scale)
        self.reference_db = float(self._scale.references_db(anchor))
        self.levels_db = {name: levels - self.reference_db for name, levels in absolute.items()}
        profiled = self.levels_db if len(self.angles_deg) else {}
        self.profiles_db = {name: profile(result, levels) for name, levels in profiled.items()}
        quiet_s = self._quiet_s
        self._quiet_s = {t.source_id: 0 if t.active else quiet_s.get(t.source_id, np.inf) + elapsed_s for t in tracks}
        return anchor

    def _use_map(self, result: Result, side: Side) -> None:
        if (key := (result.estimator, result.weighting, type(result.grid))) not in self._best_maps:
            self._best_maps[key] = best_map(result)
        self.best_map = self._best_maps[key]
        wanted = self._wanted_map or self.best_map
        if (shown := available(wanted, side) if wanted == "sources" else "level") != self.map:
            self.map = shown
            self.rescale()

    def toward(self, angle_deg: float) -> Direction:
        """Complete an azimuth with the elevation at which it is loudest."""
        if self.result is None or self.result.grid.axes.kind == "line":
            return (angle_deg,)
        grid, levels = self.result.grid, next(iter(self.levels_db.values()))
        column = round(angle_deg / grid.step_deg) % levels.shape[1]
        return angle_deg, float(grid.directions_deg[levels[:, column].argmax(), 0, 1])


def _angles_deg(result: Result) -> np.ndarray:
    if isinstance(result.grid, Plane):
        return np.zeros(0)
    directions = result.grid.directions_deg
    return directions[:, 0] if directions.ndim == 2 else np.append(directions[0, :, 0], 360.0)


def profile(result: Result, levels_db: np.ndarray) -> np.ndarray:
    """Toward the zenith all azimuths meet and would look alike, so it counts only as far as there are sources."""
    if levels_db.ndim == 1:
        return levels_db
    found = [abs(source.direction[1]) for side in result.sides.values() for source in side.sources]
    steepest_deg = max([_STEEPEST_DEG, *found]) + result.grid.step_deg / 2
    highest = levels_db[np.abs(result.grid.directions_deg[:, 0, 1]) <= steepest_deg].max(axis=0)
    return np.append(highest, highest[0])
