"""What the simulator plays: sound sources around an array, and the scene file that lists them."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from beamscope.array_files.presets import preset_path
from beamscope.base import units
from beamscope.base.documents import CONFIGS, Table, blaming, read_text, suggestion
from beamscope.base.errors import InputError
from beamscope.geometry.array import Array
from beamscope.geometry.axes import Direction

VERSION = 1
KINDS = ("noise", "tone", "speech")
MAX_SOURCES = 64
MAX_DURATION_S = 86_400.0
SAMPLE_RATE_RANGE_HZ = (1000, 768_000)

_LEVEL_RANGE_DB = (-200, 20)
_SCENE_KEYS = ("version", "name", "array", "sample_rate", "duration_s", "noise_db", "seed", "source")
_SOURCE_NUMBERS = ("level_db", "frequency_hz", "distance_m", "travel_s", "start_s", "stop_s")
_SOURCE_KEYS = ("kind", "angle_deg", "azimuth_deg", "elevation_deg", "band_hz", *_SOURCE_NUMBERS)


@dataclass(frozen=True)
class SceneSource:
    """One sound. With `to`, it moves there from `direction` at a steady pace, comes back, and so on."""

    kind: str = "noise"
    direction: Direction = (0.0,)
    level_db: float = -26.0  # mean square at the array's centre, re full scale; for speech, pauses included
    frequency_hz: float | None = None  # a tone's frequency, or a talker's pitch
    band_hz: tuple[float, float] | None = None  # of noise and speech
    distance_m: float | None = None  # from the array's centre; None is far away
    to: Direction | None = None
    travel_s: float | None = None  # one way; None takes the whole scene
    start_s: float = 0.0
    stop_s: float | None = None

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"unknown kind {self.kind!r}; {suggestion(self.kind, KINDS)}")
        for direction in (self.direction, self.to or self.direction):
            if len(direction) != len(self.direction) or len(direction) not in (1, 2):
                raise InputError("each direction is an angle, or else each is an azimuth and an elevation")
            _check_range("angle_deg" if len(direction) == 1 else "elevation_deg", direction[-1], -90, 90)
            _check_range("azimuth_deg", direction[0], -3600, 3600)
        _check_range("level_db", self.level_db, *_LEVEL_RANGE_DB)
        _check_range(
            "frequency_hz", self.frequency_hz, *((50, 1000) if self.kind == "speech" else units.CARRIER_RANGE_HZ)
        )
        _check_range("distance_m", self.distance_m, 0.01, 100_000)
        _check_range("travel_s", self.travel_s, 0.1, MAX_DURATION_S)
        _check_range("start_s", self.start_s, 0, MAX_DURATION_S)
        _check_range("stop_s", self.stop_s, self.start_s, MAX_DURATION_S)
        if self.kind == "noise" and self.frequency_hz is not None:
            raise InputError("noise takes band_hz, not frequency_hz")
        if self.band_hz is not None:
            if self.kind == "tone":
                raise InputError("a tone takes frequency_hz, not band_hz")
            if len(self.band_hz) != 2 or not 0 <= self.band_hz[0] <= self.band_hz[1] - 10:
                raise InputError(f"band_hz needs a low and a high frequency at least 10 Hz apart, not {self.band_hz}")

    def directions(self, times_s: np.ndarray, duration_s: float) -> np.ndarray:
        """Return where the source is at each time, shaped (times, 1 or 2)."""
        progress = 1 - np.abs(times_s / (self.travel_s or duration_s) % 2 - 1)
        return self.direction + progress[:, None] * np.subtract(self.to or self.direction, self.direction)


@dataclass(frozen=True)
class Scene:
    """Sources in free field. `noise_db` is each channel's own white noise; None adds none."""

    sources: tuple[SceneSource, ...] = ()
    array: Array | None = None  # None is ula32
    sample_rate: int = 48_000
    duration_s: float = 5.0
    noise_db: float | None = None
    seed: int = 0
    name: str = "scene"

    def __post_init__(self) -> None:
        _check_range("the number of sources", len(self.sources), 0, MAX_SOURCES)
        is_iq = self.array and self.array.carrier_hz
        _check_range("sample_rate", self.sample_rate, *(units.SAMPLE_RATE_RANGE_HZ if is_iq else SAMPLE_RATE_RANGE_HZ))
        _check_range("duration_s", self.duration_s, 1e-9 if is_iq else 0.001, MAX_DURATION_S)
        _check_range("noise_db", self.noise_db, *_LEVEL_RANGE_DB)
        _check_range("seed", self.seed, 0, 2**32)

    def tuned(self, array: Array) -> Array:
        """Antennas that state no carrier take that of the scene's own array."""
        if self.array and array.wave == "radio" and not array.carrier_hz:
            return replace(array, carrier_hz=self.array.carrier_hz)
        return array


def scene_names() -> list[str]:
    return sorted(path.stem for path in (CONFIGS / "scenes").glob("*.toml"))


def load_scene(name_or_path: str | Path) -> Scene:
    """Read a scene that ships in `configs/scenes`, or a scene file."""
    shipped = name_or_path in scene_names()
    path = CONFIGS / "scenes" / f"{name_or_path}.toml" if shipped else Path(name_or_path).expanduser()
    with blaming(name_or_path):
        if not path.suffix and not path.exists():
            raise InputError(f"no such scene or file; {suggestion(path.name, scene_names())}")
        text = read_text(path)
        if re.search(r"(?m)^[ \t]*(positions|preset|line|grid|ring)\s*=", text):
            raise InputError("this is an array file, not a scene; give it with --array")
        table = Table.parse(text, _SCENE_KEYS, VERSION)
        listed = table.values.get("source", [])
        sources = []
        for number, values in enumerate(listed if isinstance(listed, list) else [listed], 1):
            with blaming(f"source {number}"):
                sources.append(_source(Table(values, _SOURCE_KEYS, _SCENE_KEYS)))
        if not sources and "noise_db" not in table:
            raise InputError("the scene is silent: give a [[source]] or noise_db")
        array = table.get("array", str, "ula32")
        beside = path.parent / Path(array).expanduser()
        kinds = {"sample_rate": int, "duration_s": float, "noise_db": float, "seed": int}
        return Scene(
            tuple(sources),
            Array.load(beside if not preset_path(array) and (beside.suffix or beside.exists()) else array),
            name=table.get("name", str, path.stem),
            **{key: table.get(key, kind) for key, kind in kinds.items() if key in table},
        )


def _source(table: Table) -> SceneSource:
    table.one_of("angle_deg", "elevation_deg")
    if not (first := table.one_of("angle_deg", "azimuth_deg")):
        raise InputError("no direction: give angle_deg, or azimuth_deg and elevation_deg")
    parts = []
    for key in ("angle_deg",) if first == "angle_deg" else ("azimuth_deg", "elevation_deg"):
        part = table.several(key, float) if key in table else (0.0,)
        if not part or len(part) > 2:
            raise InputError(f"{key!r} needs a number, or [from, to] for a moving source")
        parts.append(part)
    moves = any(len(part) == 2 for part in parts)
    if "travel_s" in table and not moves:
        raise InputError(f"'travel_s' needs somewhere to go: give {first} = [from, to]")
    return SceneSource(
        kind=table.get("kind", str, "noise").lower(),
        direction=tuple(part[0] for part in parts),
        to=tuple(part[-1] for part in parts) if moves else None,
        band_hz=table.several("band_hz", float),
        **{key: table.get(key, float) for key in _SOURCE_NUMBERS if key in table},
    )


def _check_range(name: str, value: float | None, lowest: float, highest: float) -> None:
    if value is not None and not lowest <= value <= highest:
        raise InputError(f"{name} must be {lowest:g} to {highest:g}, not {value:g}")
