"""Beamscope's own array file, in TOML."""

import re
from dataclasses import replace
from pathlib import Path

import tomli_w

from beamscope.array_files.presets import preset_names, preset_path
from beamscope.base.documents import Table, blaming, checked, read_text, suggestion
from beamscope.base.errors import InputError
from beamscope.base.outputs import replacing
from beamscope.geometry import shapes
from beamscope.geometry.array import Array

VERSION = 1

_UNITS_PER_M = {"m": 1, "cm": 100, "mm": 1000}
_SHAPE_KEYS = {
    "line": ("count", "spacing"),
    "grid": ("columns", "rows", "spacing"),
    "ring": ("count", "radius", "centre"),
}
_LAYOUTS = ("positions", *_SHAPE_KEYS, "preset")
_KEYS = (
    *("version", "name", "notes", "unit", *_LAYOUTS, "channels", "gains_db", "delays_s"),
    *("speed_of_sound", "temperature_c", "flip", "turn_deg"),
)


def from_toml(text: str, origin: str = "array") -> Array:
    """Read an array file's text. `origin` names it in messages."""
    with blaming(origin):
        if re.search(r"(?m)^[ \t]*\[\[source]]", text):
            raise InputError("this is a scene for `beamscope simulate`, not an array")
        table = Table.parse(text, _KEYS, VERSION)
        _refuse_decimal_commas(text)
        array = _layout(table)
        speed = table.get("speed_of_sound", float, array.speed_of_sound)
        if table.one_of("speed_of_sound", "temperature_c") == "temperature_c":
            speed = shapes.speed_of_sound(table.get("temperature_c", float))
        kinds = {"channels": int, "gains_db": float, "delays_s": float}
        lists = {key: table.several(key, kind) if key in table else getattr(array, key) for key, kind in kinds.items()}
        name, notes = table.get("name", str, array.name), table.get("notes", str, array.notes)
        array = Array(array.positions, name=name, notes=notes, speed_of_sound=speed, **lists)
        for axis in table.several("flip", str) or ():
            array = shapes.flipped(array, axis.lower())
        return shapes.turned(array, table.get("turn_deg", float)) if "turn_deg" in table else array


def to_toml(array: Array) -> str:
    """Return text that `from_toml` reads back exactly."""
    labels = {key: value for key, value in (("name", array.name), ("notes", array.notes)) if value}
    head = tomli_w.dumps({"version": VERSION, **labels, "unit": "m", "speed_of_sound": array.speed_of_sound})
    # tomli-w would give every number a line of its own; a list of Python numbers prints as valid TOML.
    lists = [
        f"{key} = {list(values)}\n" for key in ("channels", "gains_db", "delays_s") if (values := vars(array)[key])
    ]
    rows = [f"  {point},\n" for point in array.positions.tolist()]
    return "".join([head, *lists, "positions = [\n", *rows, "]\n"])


def write(array: Array, path: Path) -> None:
    """Save the array. A failure leaves an earlier file as it was."""
    with replacing(path) as draft:
        draft.write_text(to_toml(array), encoding="utf-8", errors="replace")


def _layout(table: Table) -> Array:
    unit = table.get("unit", str, "m").strip().lower()
    if unit not in _UNITS_PER_M:
        raise InputError(f"unknown unit {unit!r}; choose from {', '.join(_UNITS_PER_M)}")
    match table.one_of(*_LAYOUTS):
        case None:
            raise InputError(f"no microphones: give one of {', '.join(_LAYOUTS)}")
        case "positions":
            points = [_point(row, number) for number, row in enumerate(table.get("positions", list), 1)]
            return Array([[part / _UNITS_PER_M[unit] for part in point] for point in points])
        case "preset":
            name = table.get("preset", str)
            if not (path := preset_path(name)):
                raise InputError(f"unknown preset {name!r}; {suggestion(name, preset_names())}")
            return replace(from_toml(read_text(path), name), name="")
        case shape:
            with blaming(shape):
                return _shape(shape, Table(table.values[shape], _SHAPE_KEYS[shape], _KEYS), _UNITS_PER_M[unit])


def _shape(shape: str, table: Table, units_per_m: float) -> Array:
    if shape == "grid":
        spacings_m = [spacing / units_per_m for spacing in table.several("spacing", float) or ()]
        if len(spacings_m) not in (1, 2):
            raise InputError("'spacing' needs a number, or [along x, along y]")
        return shapes.grid(table.get("columns", int), table.get("rows", int), *spacings_m)
    if shape == "line":
        return shapes.line(table.get("count", int), table.get("spacing", float) / units_per_m)
    radius_m = table.get("radius", float) / units_per_m
    return shapes.ring(table.get("count", int), radius_m, table.get("centre", bool, False))


def _point(row: object, number: int) -> list[float]:
    parts = row if isinstance(row, list) else [row]
    if not 1 <= len(parts) <= 3:
        raise InputError(f"position {number} has {len(parts)} numbers; give [x, y, z], with points for decimals")
    return [checked(part, float, f"position {number}") for part in parts] + [0.0] * (3 - len(parts))


def _refuse_decimal_commas(text: str) -> None:
    """[4,2, 0] is valid TOML, but its spacing says that 4.2 was meant, unless the other rows are as long."""
    bare = re.sub(r'""".*?"""|"[^"\n]*"|#[^\n]*', "", text, flags=re.DOTALL)
    positions = re.search(r"positions\s*=([^=]*)", bare)
    rows = re.findall(r"\[([^][]*)]", positions[1]) if positions else []
    uneven = len({len(row.strip().strip(",").split(",")) for row in rows}) > 1
    suspects = [
        row for row in rows if re.search(r"(?<![.\d])\d+,\d+(?![.\d])", row) and re.search(r",[ \t]+[-+\d]", row)
    ]
    if uneven:
        suspects = suspects or [row for row in rows if re.fullmatch(r"\s*[-+]?\d+,0*[1-9]\d*\s*", row)]
    if suspects and (uneven or len(suspects) == len(rows)):
        raise InputError(
            f"the position [{suspects[0]:.60}] seems to have a decimal comma; "
            "write decimals with a point, or put a space after every comma"
        )
