"""The three streams of ODAS (Grondin and others): tracked sources, potential sources and separated audio."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from beamscope.io.results.send_formats import Format, Line, Parcel, as_pcm, sources_of
from beamscope.pipeline.voices import Piece

_SLOTS = 4  # as in the configurations that come with ODAS
_HOP_S = 128 / 16000  # their hop, in which its clients count time
_LINGER_S = 1.2  # their 150 hops, for which a silent source keeps its slot
_MOST_REPEATS = 125  # a second; over a longer gap the count jumps
_AUDIO_BYTES = 512 * _SLOTS * 2  # odas_ros drops a read that is not a whole hop, of 128, 256 or 512 samples
_NOWHERE = 0, 0, 0


class _Clock:
    """Counts hops. It never falls, even through a seek or a loop."""

    def __init__(self) -> None:
        self.hops = self._shift = 0
        self._time_s = -math.inf

    def advance(self, time_s: float) -> range:
        """Return the hops that an update stands for."""
        before, hops = self.hops, round(time_s / _HOP_S)
        if time_s <= self._time_s:
            self._shift = before + 1 - hops
        self.hops, self._time_s = self._shift + hops, time_s
        return range(before + 1 if self.hops - before <= _MOST_REPEATS else self.hops, self.hops + 1)


class _Slotted(Format):
    """A track stays in its slot. The lines alone decide, so that the tracks' stream and the sound's agree."""

    def __init__(self) -> None:
        self._clock, self._slots = _Clock(), [0] * _SLOTS  # each one's track; 0 for none
        self._heard_at: dict[int, int] = {}  # the hop at which each slot's track last sounded

    def _assign(self, line: Line) -> range:
        """Give a slot to each track that sounds: an empty one, or else that of the longest silent. Return the hops."""
        hops, known = self._clock.advance(line["time_s"]), {track["source_id"] for track in line["tracks"]}
        sounding = [track["source_id"] for track in line["tracks"] if track["active"]]
        heard_at = self._heard_at | dict.fromkeys(sounding, self._clock.hops)
        earliest = self._clock.hops - _LINGER_S / _HOP_S
        self._slots = [each if each in known and heard_at[each] >= earliest else 0 for each in self._slots]
        for source_id in sounding:
            stalest = min(self._slots, key=lambda each: heard_at.get(each, -1))
            if source_id not in self._slots and stalest not in sounding:
                self._slots[self._slots.index(stalest)] = source_id
        self._heard_at = {each: heard_at[each] for each in self._slots if each}
        return hops


class OdasTracks(_Slotted):
    def of_line(self, line: Line) -> list[Parcel]:
        hops, tracks = self._assign(line), {track["source_id"]: track for track in line["tracks"]}
        return _objects(hops, [_track_row(tracks.get(source_id)) for source_id in self._slots])


class OdasPotentials(Format):
    def __init__(self) -> None:
        self._clock = _Clock()

    def of_line(self, line: Line) -> list[Parcel]:
        sources = sources_of(line)[:_SLOTS]
        rows = [f'{_place(source["vector"])}, "E": {_energy(source, sources):.3f}' for source in sources]
        rows += [f'{_place(_NOWHERE)}, "E": 0.000'] * (_SLOTS - len(rows))
        return _objects(self._clock.advance(line["time_s"]), rows)


class OdasAudio(_Slotted):
    has_sound = True

    def __init__(self) -> None:
        super().__init__()
        self._waiting, self._offset = b"", 0

    def of_line(self, line: Line) -> list[Parcel]:
        self._assign(line)
        return []

    def of_piece(self, piece: Piece) -> list[Parcel]:
        """A gap's silence is sent here up to a whole message, and by the outlet beyond that."""
        offset = piece.start * _SLOTS * 2
        parcels = self._whole(bytes(min(offset - self._offset, _AUDIO_BYTES) - len(self._waiting)))
        if not self._waiting:
            self._offset, self._waiting = offset - offset % _AUDIO_BYTES, bytes(offset % _AUDIO_BYTES)
        return parcels + self._whole(as_pcm(np.stack([piece.signal(each) for each in self._slots], axis=1)))

    def _whole(self, sound: bytes) -> list[Parcel]:
        sound, offset = self._waiting + sound, self._offset
        size = len(sound) - len(sound) % _AUDIO_BYTES
        self._waiting, self._offset = sound[size:], offset + size
        return [Parcel([sound[:size]], offset)] if size else []


def _objects(hops: range, rows: list[str]) -> list[Parcel]:
    """Repeat an update for each hop. The line breaks are ODAS's own, since odas_web splits the stream at them."""
    listed = ",\n".join(f"        {{ {row} }}" for row in rows)
    text = "".join(f'{{\n    "timeStamp": {hop},\n    "src": [\n{listed}\n    ]\n}}\n' for hop in hops)
    return [Parcel([text.encode()])]


def _track_row(track: dict[str, Any] | None) -> str:
    source_id, tag = (track["source_id"], "dynamic") if track else (0, "")
    vector, activity = (track["vector"], track["active"]) if track else (_NOWHERE, 0)
    return f'"id": {source_id}, "tag": "{tag}", {_place(vector)}, "activity": {activity:.3f}'


def _place(vector: Sequence[float]) -> str:
    return ", ".join(f'"{axis}": {part:.3f}' for axis, part in zip("xyz", vector, strict=True))


def _energy(source: dict[str, Any], sources: list[dict[str, Any]]) -> float:
    """Its confidence or, from an estimator that gives none, its power against the strongest's."""
    if source["confidence"] is not None:
        return source["confidence"]
    return 10 ** ((source["level_db"] - max(each["level_db"] for each in sources)) / 10)
