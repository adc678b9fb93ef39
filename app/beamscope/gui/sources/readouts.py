"""The answer in figures: each source's direction on both sides, and its level."""

from dataclasses import dataclass

from beamscope.doa.source import Source
from beamscope.geometry.axes import Direction
from beamscope.geometry.plane import Plane
from beamscope.geometry.scan import Scan
from beamscope.gui.common.wording import direction_text, number
from beamscope.gui.state.history import History
from beamscope.io.results.levels import level_unit
from beamscope.io.results.pairing import paired
from beamscope.io.results.projection import FrontView, projection_of
from beamscope.levels.meter import STEEPEST_DEG
from beamscope.pipeline.results import Result
from beamscope.track.tracking import Track


@dataclass(frozen=True)
class Row:
    """One sound, as the tracker and the two sides see it. Any of the three may have missed it."""

    direction: Direction
    source_id: int | None = None
    approx: Source | None = None
    exact: Source | None = None


def rows_of(result: Result, tracks: list[Track]) -> list[Row]:
    """Pair what the sides found, in the tracks' order: an order by strength would shuffle with every word."""
    tracks = sorted(tracks, key=lambda track: track.source_id)
    places: list[Track | Source] = list(tracks)
    found: dict[str, dict[int, Source]] = {"approx": {}, "exact": {}}
    for name, side in result.sides.items():
        rows = paired([source.vector for source in side.sources], [place.vector for place in places])
        for index, source in enumerate(side.sources):
            found[name][rows.get(index, len(places))] = source
            if index not in rows:
                places.append(source)
    ids = {row: track.source_id for row, track in enumerate(tracks)}
    return [
        Row(place.direction, ids.get(row), found["approx"].get(row), found["exact"].get(row))
        for row, place in enumerate(places)
    ]


def selected_sources(history: History) -> dict[str, Source]:
    """Return, for each side that has found it, the source that was clicked on and is listened to."""
    if not (result := history.result) or not (toward := history.marks.listening):
        return {}
    vector = result.grid.axes.vectors(toward)
    return {
        name: side.sources[index]
        for name, side in result.sides.items()
        for index in paired([vector], [source.vector for source in side.sources]).values()
    }


def place_text(direction: Direction, scan: Scan, view: str) -> str:
    """Say where a direction is, in the terms of the maps' view."""
    vector = scan.axes.vectors(direction)
    if isinstance(scan, Plane):
        metres = projection_of(scan, view)
        parts = zip(metres.rulers, metres.places(vector), strict=True)
        return ", ".join(number(ruler.sign * part, 2) for ruler, part in parts) + " m"
    if view in ("front", "photo"):
        right, up = FrontView(scan.axes).places(vector).round(1)
        return f"{'←' if right < 0 else '→'}{abs(right):.1f}° {'↓' if up < 0 else '↑'}{abs(up):.1f}°"
    if len(direction) == 2 and abs(direction[1]) >= STEEPEST_DEG:
        return f"{'above' if direction[1] > 0 else 'below'}, {number(direction[1])}°"
    return direction_text(direction)


def level_lines(source: Source, result: Result) -> list[str]:
    unit = level_unit(result)
    weighted = [] if source.spl_dba is None else [f"{number(source.spl_dba)} dB(A)"]
    distance = [f"{source.distance_m:.1f} m"] if source.distance_m and not source.point_m else []
    sure = [] if source.confidence is None else [f"{source.confidence:.0%} sure"]
    if weighted and source.point_m:  # a machine has many sources, and on a plane their distances take no room
        weighted, sure = [], weighted + [text.removesuffix(" sure") for text in sure]
    return [f"{number(source.own_level_db + unit.offset_db)} {unit.name}", *weighted, ", ".join(sure + distance)]
