"""Live results in the form that each kind of receiver expects."""

import json
from typing import Any, NamedTuple

import numpy as np
from pythonosc.osc_message_builder import OscMessageBuilder

from beamscope.pipeline.voices import Piece

Line = dict[str, Any]  # one update, as `live --headless` prints it


class Parcel(NamedTuple):
    """What is sent, or dropped, as a whole."""

    messages: list[bytes]
    offset: int | None = None  # of sound: its first byte's place in the stream


class Format:
    """Each method returns what there is to send."""

    has_sound = False

    def of_line(self, line: Line) -> list[Parcel]:
        return []

    def of_piece(self, piece: Piece) -> list[Parcel]:
        return []


class JsonLines(Format):
    def of_line(self, line: Line) -> list[Parcel]:
        return [Parcel([json.dumps(line).encode() + b"\n"])]


class Osc(Format):
    def of_line(self, line: Line) -> list[Parcel]:
        """Give a message for the update, and one for each source and track. Not every receiver opens bundles."""
        sources, tracks = sources_of(line), line["tracks"]
        messages = [
            _osc("update", float(line["time_s"]), len(sources), len(tracks)),
            *(_osc("source", number, *_place(source)) for number, source in enumerate(sources, 1)),
            *(_osc("track", track["source_id"], *_place(track), int(track["active"])) for track in tracks),
        ]
        return [Parcel(messages)]


def sources_of(line: Line) -> list[dict[str, Any]]:
    """Return those of the side that the tracks follow."""
    return (line.get("approx") or line["exact"])["sources"]


def as_pcm(samples: np.ndarray) -> bytes:
    """Return 16-bit samples, clipped at full scale."""
    return np.clip(np.rint(samples * 2**15), -(2**15), 2**15 - 1).astype("<i2").tobytes()


def _place(found: dict[str, Any]) -> list[float]:
    angles_deg = found["angle_deg" if "angle_deg" in found else "azimuth_deg"], found.get("elevation_deg", 0)
    return [float(value) for value in (*angles_deg, found["level_db"], *found["vector"])]


def _osc(name: str, *values: float) -> bytes:
    message = OscMessageBuilder(f"/beamscope/{name}")
    for value in values:
        message.add_arg(value)
    return message.build().dgram
