"""Beamscope's own array file, in TOML."""

import re
from pathlib import Path

import numpy as np
import tomli_w

from beamscope.array_files import shorthands
from beamscope.array_files.description import Description
from beamscope.array_files.foreign import acoular_calibration
from beamscope.array_files.numbers import METRES_PER_UNIT, length_unit, refuse_decimal_commas
from beamscope.array_files.presets import preset_names, preset_path
from beamscope.base.documents import Table, blaming, checked, read_text, suggestion
from beamscope.base.errors import InputError
from beamscope.base.outputs import replacing

VERSION = 3

_SHAPE_KEYS = {
    "line": ("count", "spacing"),
    "grid": ("columns", "rows", "spacing"),
    "ring": ("count", "radius", "centre"),
}
LAYOUTS = ("positions", *_SHAPE_KEYS, "preset")
_LISTS = {"channels": int, "gains_db": float, "delays_s": float, "invert": int, "phases_deg": float}
_VALUES = {"name": str, "notes": str, "speed_of_sound": float, "full_scale_db_spl": float, "facing": str}
_VALUES |= {"wave": str, "carrier_hz": float}
# A file is written as a later version only if it has one of these, without which its results would be wrong.
_SINCE_VERSION = {"invert": 2, "full_scale_db_spl": 2, "facing": 2, "wave": 3, "phases_deg": 3, "carrier_hz": 3}
# These change no result, so they are written after "#: ", which a reader of version 1 skips as a comment.
HINTS = {"view": str, "device_channels": int, "pcm": str, "sample_rate": float}
_STEPS = ("temperature_c", "calibration", "flip", "turn_deg")  # applied on reading, so never written
DETAILS = (*_LISTS, *_VALUES, *HINTS, *_STEPS)
_KEYS = ("version", "unit", *LAYOUTS, *DETAILS)


def from_toml(text: str, origin: str = "array", folder: Path | None = None) -> Description:
    """Read an array file's text. `origin` names it in messages, and a calibration file is looked for in `folder`."""
    with blaming(origin):
        if re.search(r"(?m)^[ \t]*\[\[source]]", text):
            raise InputError("this is a scene for `beamscope simulate`, not an array")
        table = Table.parse(text, _KEYS, VERSION)
        bare = re.sub(r'""".*?"""|"[^"\n]*"|#[^\n]*', "", text, flags=re.DOTALL)
        refuse_decimal_commas("".join(re.findall(r"positions\s*=([^=]*)", bare)), may_be_ragged=True)
        hints = Table.parse("\n".join(re.findall(rf"(?m)^#: ((?:{'|'.join(HINTS)}) = .*)", text)), HINTS, VERSION)
        table.values = hints.values | table.values
        return with_details(layout(table), table, folder)


def with_details(description: Description, table: Table, folder: Path | None) -> Description:
    """Add what the table's `DETAILS` say."""
    description = description | {key: table.several(key, kind) for key, kind in _LISTS.items() if key in table}
    description |= {key: table.get(key, kind) for key, kind in (_VALUES | HINTS).items() if key in table}
    if table.one_of("speed_of_sound", "temperature_c") == "temperature_c":
        description["speed_of_sound"] = shorthands.speed_of_sound(table.get("temperature_c", float))
    if description.get("wave") == "radio" and table.one_of("speed_of_sound", "temperature_c"):
        raise InputError("radio waves travel at the speed of light; leave out speed_of_sound and temperature_c")
    if "calibration" in table:
        description |= _calibration(table, description, folder)
    if "flip" in table:
        description["flip"] = [axis.lower() for axis in table.several("flip", str) or ()]
    return description | ({"turn_deg": table.get("turn_deg", float)} if "turn_deg" in table else {})


def to_toml(description: Description) -> str:
    """Return text that `from_toml` reads back exactly, in the oldest version that can hold it."""
    given = {key: description[key] for key in _VALUES | _LISTS | HINTS if description.get(key) not in (None, "", ())}
    given.pop("speed_of_sound" if given.get("wave") == "radio" else "wave", None)
    version = max((_SINCE_VERSION.get(key, 1) for key in given), default=1)
    head = tomli_w.dumps({"version": version, **{key: given[key] for key in _VALUES if key in given}, "unit": "m"})
    # tomli-w would give every number a line of its own; a list of Python numbers prints as valid TOML.
    lists = [f"{key} = {list(given[key])}\n" for key in _LISTS if key in given]
    hints = [f"#: {tomli_w.dumps({key: given[key]})}" for key in HINTS if key in given]
    rows = [f"  {point},\n" for point in np.asarray(description["positions"]).tolist()]
    return "".join([head, *lists, *hints, "positions = [\n", *rows, "]\n"])


def write(description: Description, path: Path) -> None:
    """Save the array. A failure leaves an earlier file as it was."""
    with replacing(path) as draft:
        draft.write_text(to_toml(description), encoding="utf-8", errors="replace")


def _calibration(table: Table, description: Description, folder: Path | None) -> Description:
    table.one_of("calibration", "gains_db")
    if folder is None:
        raise InputError("only an array file of its own can name a calibration file")
    path = folder / Path(table.get("calibration", str)).expanduser()
    with blaming(path):
        count, channels = len(description["positions"]), description.get("channels")
        return acoular_calibration(read_text(path), count, channels, description.get("invert", ()))


def layout(table: Table) -> Description:
    units_per_m = 1 / METRES_PER_UNIT[length_unit(table.get("unit", str, "m"))]
    match table.one_of(*LAYOUTS):
        case None:
            raise InputError(f"no microphones: give one of {', '.join(LAYOUTS)}")
        case "positions":
            points = [_point(row, number) for number, row in enumerate(table.get("positions", list), 1)]
            return {"positions": [[part / units_per_m for part in point] for point in points]}
        case "preset":
            name = table.get("preset", str)
            if not (path := preset_path(name)):
                raise InputError(f"unknown preset {name!r}; {suggestion(name, preset_names())}")
            return from_toml(path.read_text("utf-8"), name) | {"name": ""}
        case shape:
            with blaming(shape):
                sizes = Table(table.values[shape], _SHAPE_KEYS[shape], _KEYS)
                return {"positions": _shape(shape, sizes, units_per_m)}


def _shape(shape: str, table: Table, units_per_m: float) -> np.ndarray:
    if shape == "grid":
        spacings_m = [spacing / units_per_m for spacing in table.several("spacing", float) or ()]
        if len(spacings_m) not in (1, 2):
            raise InputError("'spacing' needs a number, or [along x, along y]")
        return shorthands.grid(table.get("columns", int), table.get("rows", int), *spacings_m)
    if shape == "line":
        return shorthands.line(table.get("count", int), table.get("spacing", float) / units_per_m)
    radius_m = table.get("radius", float) / units_per_m
    return shorthands.ring(table.get("count", int), radius_m, table.get("centre", bool, False))


def _point(row: object, number: int) -> list[float]:
    parts = row if isinstance(row, list) else [row]
    if not 1 <= len(parts) <= 3:
        raise InputError(f"position {number} has {len(parts)} numbers; give [x, y, z], with points for decimals")
    return [checked(part, float, f"position {number}") for part in parts] + [0.0] * (3 - len(parts))
