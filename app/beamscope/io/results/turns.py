"""Tracks over time as a table, and their turns as a table or as RTTM, in which diarisation is scored."""

import csv
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import takewhile
from pathlib import Path

from beamscope.base.errors import InputError
from beamscope.base.outputs import replacing
from beamscope.base.tables import writing_csv
from beamscope.track.turns import Turn

_CHANNEL_WORD = re.compile(r"((?<![a-z])(ch|chan|channel|mic|microphone|tr|track))?[\W_]*$", re.IGNORECASE)


def write_turns(
    path: Path,
    turns: Iterable[Turn],
    take: str | Sequence[Path],
    names: Mapping[int, str] | None = None,
    steady: Collection[int] = (),
) -> None:
    """Write the format that the name's ending asks for. `take` is the recording's name, or its files.

    If any track has a name, the table gains a column. It marks the `steady` tracks, which the RTTM leaves out.
    """
    names = {source_id: name.strip() for source_id, name in (names or {}).items() if name.strip()}
    if path.suffix.lower() == ".csv":
        with writing_csv(path, ["source_id", "start_s", "end_s", *(["name"] if names else []), "steady"]) as write:
            for source_id, start_s, end_s in turns:
                name = [names.get(source_id, "")] if names else []
                write([source_id, round(start_s, 3), round(end_s, 3), *name, int(source_id in steady)])
    elif path.suffix.lower() == ".rttm":
        file_id = _one_word(_shared_name([Path(take)] if isinstance(take, str) else take)) or "recording"
        with replacing(path) as draft, draft.open("w", newline="\n", encoding="utf-8", errors="replace") as file:
            for turn in turns:
                if turn.source_id not in steady:
                    file.write(f"SPEAKER {file_id} {_segment(turn, names.get(turn.source_id))}\n")
    else:
        raise InputError(f"cannot write turns to {path}: the name must end in .csv or .rttm")


def foreign_among(table: Path, rttm: Path) -> Path | None:
    """Return one of a pair of files that `write_turns` did not leave so. Having no mark, an RTTM must fit its table."""
    try:
        with table.open(encoding="utf-8-sig", newline="") as file:
            rows = [row for row in csv.DictReader(file) if row.get("steady") != "1"]
        turns = [Turn(int(row["source_id"]), float(row["start_s"]), float(row["end_s"])) for row in rows]
    except (OSError, ValueError, LookupError, TypeError, csv.Error):
        return next(filter(Path.exists, (table, rttm)), None)
    if not rttm.exists():
        return None
    found = "\n".join(line.split(" ", 2)[-1] for line in rttm.read_text("utf-8", "replace").splitlines())
    written = "\n".join(_segment(turn, row.get("name")) for turn, row in zip(turns, rows, strict=True))
    return None if found.replace("'", "") == written.replace("'", "") else rttm  # a cell may begin with an extra '


def _segment(turn: Turn, name: str | None) -> str:
    speaker, duration_s = _one_word(name or f"source-{turn.source_id}"), round(turn.end_s, 3) - round(turn.start_s, 3)
    return f"1 {turn.start_s:.3f} {duration_s:.3f} <NA> <NA> {speaker} <NA> <NA>"


def _shared_name(files: Sequence[Path]) -> str:
    """Return what the names share, less a word for the channel: S02 of S02.CH1.wav. If nothing, the folder's name."""
    stems = [re.findall(r"\d+|[^\W\d_]+|.", file.stem) for file in files]
    if all(stem == stems[0] for stem in stems):
        return files[0].stem
    before = _CHANNEL_WORD.sub("", "".join(_shared_start(stems))).rstrip(" ._-")
    after = "".join(_shared_start([stem[::-1] for stem in stems])[::-1])
    return (before + after).strip(" ._-") or files[0].resolve().parent.name


def _shared_start(lists: list[list[str]]) -> list[str]:
    return [words[0] for words in takewhile(lambda words: len(set(words)) == 1, zip(*lists, strict=False))]


def _one_word(text: str) -> str:
    """RTTM's fields are parted by spaces, and it has no quotes."""
    return "_".join(text.split())
