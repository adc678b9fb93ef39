"""Who sounded when."""

from collections.abc import Iterable
from typing import NamedTuple

from beamscope.track.tracking import Track

LONGEST_PAUSE_S = 0.8  # within a turn: a breath or a comma, and the soft sounds around it that show no direction
MARGIN_S = 0.05  # each way, so that a single update has a length


class Turn(NamedTuple):
    """A stretch in which one track sounded, with only short pauses."""

    source_id: int
    start_s: float
    end_s: float


def joined(turns: Iterable[Turn]) -> list[Turn]:
    """Return the turns in order of their starts, with those of one track that overlap or nearly meet made one."""
    kept: list[Turn] = []
    for turn in sorted(turns):
        if kept and kept[-1].source_id == turn.source_id and turn.start_s - kept[-1].end_s <= 2 * MARGIN_S:
            kept[-1] = kept[-1]._replace(end_s=max(kept[-1].end_s, turn.end_s))
        else:
            kept.append(turn)
    return sorted(kept, key=lambda turn: turn.start_s)


class TurnLog:
    """Gathers turns from a stream of results. `turns` is in order of their starts; the latest may still grow."""

    def __init__(self) -> None:
        self.turns: list[Turn] = []
        self._latest: dict[int, int] = {}  # each track's place in `turns`

    def add(self, time_s: float, tracks: Iterable[Track]) -> None:
        for track in tracks:
            if track.active:
                self._heard(track.source_id, time_s)

    def _heard(self, source_id: int, time_s: float) -> None:
        index, end_s = self._latest.get(source_id), time_s + MARGIN_S
        if index is not None and 0 <= end_s - self.turns[index].end_s <= LONGEST_PAUSE_S:
            self.turns[index] = self.turns[index]._replace(end_s=end_s)
        else:
            self._latest[source_id] = len(self.turns)
            self.turns.append(Turn(source_id, max(time_s - MARGIN_S, 0.0), end_s))
