"""Who sounded when."""

from collections.abc import Iterable
from typing import NamedTuple

from beamkernels.track.tuning import MODEL, SOUNDS
from beamscope.track.tracking import Track


class Turn(NamedTuple):
    """A stretch in which one track sounded, with only short pauses."""

    source_id: int
    start_s: float
    end_s: float

    @classmethod
    def between(cls, source_id: int, first_s: float, last_s: float) -> "Turn":
        """Take the times of its first and last updates. A single update has a length too."""
        return cls(source_id, first_s, max(last_s, first_s + MODEL.look_s))


def joined(turns: Iterable[Turn]) -> list[Turn]:
    """Return the turns in order of their starts, with those of one track that overlap or nearly meet made one."""
    kept: list[Turn] = []
    for turn in sorted(turns):
        if kept and kept[-1].source_id == turn.source_id and turn.start_s - kept[-1].end_s <= SOUNDS.syllable_s:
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
        index = self._latest.get(source_id)
        if index is not None and self.turns[index].start_s <= time_s <= self.turns[index].end_s + SOUNDS.pause_s:
            turn = self.turns[index]
            self.turns[index] = turn._replace(end_s=max(turn.end_s, time_s))
        else:
            self._latest[source_id] = len(self.turns)
            self.turns.append(Turn.between(source_id, time_s, time_s))
