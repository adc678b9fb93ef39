"""The setup file: all that a measurement shares with the next recording."""

import os
import re
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import tomli_w

from beamscope.array_files.presets import preset_path
from beamscope.base.documents import Table, blaming, read_text
from beamscope.base.errors import InputError
from beamscope.base.outputs import check_result, replacing
from beamscope.geometry.array import Array
from beamscope.io.results.camera import Camera
from beamscope.io.results.regions import Region, check_names
from beamscope.plan.settings import Settings

VERSION = 1
SETTINGS = {"band_hz": "band", "plane_m": "plane_m", "full_scale_db_spl": "full_scale_db_spl"}  # by the file's keys

_KEYS = ("version", "array", *SETTINGS, "photo", "region")
_CAMERA_KINDS = {name: type(value) for name, value in asdict(Camera()).items()}


@dataclass(frozen=True)
class Setup:
    array: Array | None = None  # with its gains
    settings: Settings = field(default_factory=Settings)  # of which only those in `SETTINGS` are kept
    regions: tuple[Region, ...] = ()
    photo: Path | None = None
    camera: Camera | None = None  # None leaves the alignment to the photo

    @property
    def choices(self) -> dict[str, Any]:
        """The settings that it keeps, by their names. None is automatic."""
        return {name: getattr(self.settings, name) for name in SETTINGS.values()}

    @property
    def changes(self) -> dict[str, Any]:
        """What it makes of settings that are in use. A plane takes the place of a focus."""
        return self.choices | ({"focus_m": None} if self.settings.plane_m else {})


def is_setup(path: Path) -> bool:
    """Tell a setup from an array file and a scene by its keys. Reading it names any fault."""
    with suppress(InputError, OSError):
        keys = set(re.findall(r"(?m)^[ \t]*\[*[ \t]*(\w+)[ \t]*[]=]", read_text(path)))
        return bool(keys & {"array", "plane_m", "photo", "region"}) and not keys & {"source", "noise_db"}
    return False


def read_setup(path: Path) -> Setup:
    """The files that it names are looked for from its own folder."""
    with blaming(path):
        text = read_text(path)
        if not is_setup(path) and re.search(r"(?m)^\s*(\[\[source|positions|preset|\[?(line|grid|ring)\b)", text):
            raise InputError("this is an array file or a scene, not a setup; --save-setup writes one")
        table = Table.parse(text, _KEYS, VERSION)
        settings = Settings(
            band=table.several("band_hz", float),
            plane_m=table.get("plane_m", float, None),
            full_scale_db_spl=table.get("full_scale_db_spl", float, None),
        )
        regions = _regions(table.values.get("region", []), in_metres=settings.plane_m is not None)
        setup = Setup(_array(table, path.parent), settings, regions)
        return _with_photo(setup, table.values["photo"], path.parent) if "photo" in table else setup


def check_setup_path(path: Path) -> None:
    check_result(path)
    if path.suffix.lower() != ".toml":
        raise InputError(f"a setup's name must end in .toml, not {path}")
    if path.exists() and path.stat().st_size and not is_setup(path):
        raise InputError(f"{path} is not a setup, and a setup replaces only another; choose another name")


def write_setup(path: Path, setup: Setup) -> None:
    """The array is written out in full, so that the file stands alone."""
    check_setup_path(path)
    chosen = {key: value for key, name in SETTINGS.items() if (value := setup.choices[name]) is not None}
    sections = [f"version = {VERSION}\n{_lines(chosen)}"]
    sections += [f"[[region]]\n{_lines({'name': each.name, 'corners': each.corners})}" for each in setup.regions]
    if setup.photo:
        alignment = asdict(setup.camera) if setup.camera else {}
        sections.append(f"[photo]\n{_lines({'file': _relative(setup.photo, path.parent)} | alignment)}")
    if setup.array:
        # What an array file hides from older readers behind "#: " is a plain key here.
        sections.append("[array]\n" + re.sub(r"(?m)^#: ", "", setup.array.to_toml()))
    with replacing(path) as draft:
        draft.write_text("\n".join(sections), encoding="utf-8", errors="replace")


def _lines(values: dict[str, Any]) -> str:
    """tomli-w would give each number of a list a line of its own."""
    return "".join(
        f"{key} = {list(map(float, value))}\n" if isinstance(value, tuple) else tomli_w.dumps({key: value})
        for key, value in values.items()
    )


def _relative(path: Path, folder: Path) -> str:
    """A photo in the setup's folder, or below it, can move with it."""
    path, folder = Path(os.path.abspath(path)), Path(os.path.abspath(folder))  # noqa: PTH100, links stay as they are
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def _array(table: Table, folder: Path) -> Array | None:
    if "array" not in table:
        return None
    if isinstance(values := table.values["array"], dict):
        if stray := [key for key in ("band_hz", "plane_m") if key in values]:
            raise InputError(f"{stray[0]!r} is no key of the array; move it above the first [table]")
        return Array.from_toml(tomli_w.dumps(values), "[array]")
    name = table.get("array", str)
    path = folder / Path(name).expanduser()
    return Array.load(name if preset_path(name) or not (path.suffix or path.exists()) else path)


def _regions(entries: object, in_metres: bool) -> tuple[Region, ...]:
    regions = []
    for number, entry in enumerate(entries if isinstance(entries, list) else [entries], 1):
        with blaming(f"region {number}"):
            table = Table(entry, ("name", "corners"), _KEYS)
            table.get("corners", list)
            corners: Any = table.several("corners", float)
            regions.append(Region(table.get("name", str).strip(), corners, in_metres))
    check_names(regions)
    return tuple(regions)


def _with_photo(setup: Setup, values: object, folder: Path) -> Setup:
    with blaming("photo"):
        table = Table({"file": values} if isinstance(values, str) else values, ("file", *_CAMERA_KINDS), _KEYS)
        alignment = {name: table.get(name, kind) for name, kind in _CAMERA_KINDS.items() if name in table}
        photo = folder / Path(table.get("file", str)).expanduser()
        return replace(setup, photo=photo, camera=Camera(**alignment) if alignment else None)
