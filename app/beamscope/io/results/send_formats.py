"""A live line in the form that each kind of receiver expects."""

import json
from typing import Any

from pythonosc.osc_message_builder import OscMessageBuilder

Line = dict[str, Any]  # one update, as `live --headless` prints it

_ODAS_SLOTS = 4  # as in the configurations that come with ODAS
_ODAS_HOP_S = 128 / 16000  # their hop, in which its clients count time
_ODAS_LINGER_S = 1.2  # their 150 hops, for which a silent source keeps its slot


def as_json(line: Line) -> list[bytes]:
    return [json.dumps(line).encode() + b"\n"]


def as_osc(line: Line) -> list[bytes]:
    """Return a message for the update, and one for each source and track. Not every receiver opens bundles."""
    sources, tracks = (line.get("approx") or line["exact"])["sources"], line["tracks"]
    return [
        _osc("update", float(line["time_s"]), len(sources), len(tracks)),
        *(_osc("source", number, *_place(source)) for number, source in enumerate(sources, 1)),
        *(_osc("track", track["source_id"], *_place(track), int(track["active"])) for track in tracks),
    ]


def _place(found: dict[str, Any]) -> list[float]:
    angles_deg = found["angle_deg" if "angle_deg" in found else "azimuth_deg"], found.get("elevation_deg", 0)
    return [float(value) for value in (*angles_deg, found["level_db"], *found["vector"])]


def _osc(name: str, *values: float) -> bytes:
    message = OscMessageBuilder(f"/beamscope/{name}")
    for value in values:
        message.add_arg(value)
    return message.build().dgram


class Odas:
    """The tracked sources of ODAS (Grondin and others). Its clients split the stream at its very line breaks."""

    def __init__(self) -> None:
        self._slots = [0] * _ODAS_SLOTS  # each one's track, which stays in its place; 0 for none
        self._heard_at: dict[int, int] = {}  # the hop at which each slot's track last sounded
        self._hops = self._hops_before = 0

    def __call__(self, line: Line) -> list[bytes]:
        hops = round(line["time_s"] / _ODAS_HOP_S)
        self._hops_before = max(self._hops_before, self._hops + 1 - hops)  # the count rises through a seek or a loop
        self._hops = self._hops_before + hops
        tracks = {track["source_id"]: track for track in line["tracks"]}
        self._assign(tracks)
        rows = ",\n".join(_odas_row(tracks.get(source_id)) for source_id in self._slots)
        return [f'{{\n    "timeStamp": {self._hops},\n    "src": [\n{rows}\n    ]\n}}\n'.encode()]

    def _assign(self, tracks: dict[int, Any]) -> None:
        """Give a slot to each track that sounds: an empty one, or else that of the longest silent."""
        sounding = [source_id for source_id, track in tracks.items() if track["active"]]
        heard_at = self._heard_at | dict.fromkeys(sounding, self._hops)
        earliest = self._hops - _ODAS_LINGER_S / _ODAS_HOP_S
        self._slots = [each if each in tracks and heard_at[each] >= earliest else 0 for each in self._slots]
        for source_id in sounding:
            stalest = min(self._slots, key=lambda each: heard_at.get(each, -1))
            if source_id not in self._slots and stalest not in sounding:
                self._slots[self._slots.index(stalest)] = source_id
        self._heard_at = {each: heard_at[each] for each in self._slots if each}


def _odas_row(track: dict[str, Any] | None) -> str:
    source_id, tag = (track["source_id"], "dynamic") if track else (0, "")
    x, y, z, activity = (*track["vector"], track["active"]) if track else (0, 0, 0, 0)
    place = f'"x": {x:.3f}, "y": {y:.3f}, "z": {z:.3f}'
    return f'        {{ "id": {source_id}, "tag": "{tag}", {place}, "activity": {activity:.3f} }}'
