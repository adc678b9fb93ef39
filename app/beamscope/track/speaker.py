"""Who is speaking now."""

import math
from collections.abc import Sequence

from beamscope.doa.source import Source
from beamscope.track.tracking import Track

_MEMORY_S = 0.15  # of a track's power: about a syllable
_TAKING_OVER = 4.0  # 6 dB: a murmur of assent, or an echo, does not take the floor


class Floor:
    """The speaker keeps the floor until they pause, or another is clearly louder. A steady track never has it."""

    def __init__(self) -> None:
        self._speaker_id: int | None = None
        self._powers: dict[int, float] = {}  # of those who may speak
        self._time_s = -math.inf

    def speaker_id(self, time_s: float, tracks: Sequence[Track], sounding: Sequence[Source]) -> int | None:
        """Take an update's tracks and its sources, whose own levels are free of each other's leakage."""
        kept, self._time_s = math.exp(-abs(time_s - self._time_s) / _MEMORY_S), time_s
        active = [track for track in tracks if track.active]
        powers = {track.source_id: kept * self._powers.get(track.source_id, 0) for track in active if not track.steady}
        for source in sounding if powers else ():
            owner = max(active, key=lambda track: track.vector @ source.vector)
            if not owner.steady:
                powers[owner.source_id] += (1 - kept) * 10 ** (source.own_level_db / 10)
        self._powers = powers
        if self._speaker_id not in powers or max(powers.values()) > _TAKING_OVER * powers[self._speaker_id]:
            self._speaker_id = max(powers, key=powers.__getitem__, default=None)
        return self._speaker_id
