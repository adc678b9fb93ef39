"""Tracks over time as a table, and their turns as a table or as RTTM, in which diarisation is scored."""

import heapq
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from beamscope.base.errors import InputError
from beamscope.base.outputs import replacing
from beamscope.base.tables import writing_csv
from beamscope.geometry.axes import Axes
from beamscope.track.tracking import Track
from beamscope.track.trails import Trail
from beamscope.track.turns import Turn


def write_trails(path: Path, trails: Iterable[Trail], axes: Axes) -> None:
    """Write a row for each track and update in which it is active, in order of time."""

    def rows(trail: Trail) -> Iterator[list[float]]:
        for time_s, vector, level_db in zip(trail.times_s, trail.vectors, trail.levels_db, strict=True):
            direction = Track(trail.source_id, axes.direction(vector), level_db, True).direction_dict().values()
            yield [round(float(time_s), 4), trail.source_id, *direction, round(float(level_db), 2)]

    with writing_csv(path, ["time_s", "source_id", *axes.keys, "level_db"]) as write:
        for row in heapq.merge(*map(rows, trails)):
            write(row)


def write_turns(path: Path, turns: Iterable[Turn], recording_name: str, names: Mapping[int, str] | None = None) -> None:
    """Write the format that the name's ending asks for. If any track has a name, the table gains a column."""
    names = {source_id: name.strip() for source_id, name in (names or {}).items() if name.strip()}
    if path.suffix.lower() == ".csv":
        with writing_csv(path, ["source_id", "start_s", "end_s", *(["name"] if names else [])]) as write:
            for source_id, start_s, end_s in turns:
                write([source_id, round(start_s, 3), round(end_s, 3), *([names.get(source_id, "")] if names else [])])
    elif path.suffix.lower() == ".rttm":
        take = _one_word(Path(recording_name).stem) or "recording"
        with replacing(path) as draft, draft.open("w", newline="\n", encoding="utf-8", errors="replace") as file:
            for source_id, start_s, end_s in turns:
                speaker = _one_word(names.get(source_id, f"source-{source_id}"))
                duration_s = round(end_s, 3) - round(start_s, 3)
                file.write(f"SPEAKER {take} 1 {start_s:.3f} {duration_s:.3f} <NA> <NA> {speaker} <NA> <NA>\n")
    else:
        raise InputError(f"cannot write turns to {path}: the name must end in .csv or .rttm")


def _one_word(text: str) -> str:
    """RTTM's fields are parted by spaces, and it has no quotes."""
    return "_".join(text.split())
