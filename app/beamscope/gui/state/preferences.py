"""What the window remembers between runs. A damaged file, or a damaged part of it, is passed over."""

import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from PyQt5.QtCore import QStandardPaths

from beamscope.base.documents import checked, read_text
from beamscope.base.errors import InputError
from beamscope.base.messages import warn
from beamscope.base.outputs import replacing
from beamscope.io.results.camera import OPACITY, Camera
from beamscope.plan.settings import DECLARATIONS, Settings

VERSION = 3  # each only adds to the one before: the second the views and the timeline, the third the maps
MOST_RECENT = 8

_PORTABLE = [name for name, declaration in DECLARATIONS.items() if declaration.portable]


@dataclass
class Preferences:
    geometry: str = ""  # of the window, as Qt saves it, in Base64
    docks: str = ""  # likewise
    page: str = ""
    range_db: float = 0.0  # 0 follows the data
    trails: bool = True
    loop: bool = True
    timeline: bool = True
    timeline_px: int = 0  # its height; 0 suits the window's
    folder: str = ""
    device: str = ""  # by name, since indices move
    device_array: str = ""  # the array last used with it, as TOML
    recent: list[dict[str, Any]] = field(default_factory=list)  # newest first
    analysis: dict[str, Any] = field(default_factory=dict)
    views: dict[str, str] = field(default_factory=dict)  # by array
    maps: dict[str, str] = field(default_factory=dict)  # likewise
    spectrogram: bool = False  # on the timeline, in place of the directions
    author: str = ""  # of reports
    large_side: str = ""
    photo: str = ""  # or a video
    camera: dict[str, Any] = field(default_factory=dict)  # how it lies under the map
    opacity: float = OPACITY

    @staticmethod
    def path() -> Path:
        folder = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.GenericConfigLocation)
        return Path(os.environ.get("XDG_CONFIG_HOME") or folder) / "beamscope" / "window.json"

    @classmethod
    def load(cls) -> "Preferences":
        try:
            stored = json.loads(read_text(cls.path()))
        except (ValueError, OSError, RecursionError):
            return cls()
        if not isinstance(stored, dict) or stored.get("version") not in range(1, VERSION + 1):
            return cls()
        loaded = cls()
        for name in (each.name for each in fields(cls)):
            with suppress(InputError):
                setattr(loaded, name, checked(stored.get(name), type(getattr(loaded, name)), name))
        loaded.recent = [entry for entry in loaded.recent if _is_recent_entry(entry)][:MOST_RECENT]
        return loaded

    def save(self) -> None:
        """Replace the file in one step. Failing to is no reason to keep the window from closing."""
        try:
            self.path().parent.mkdir(parents=True, exist_ok=True)
            with replacing(self.path()) as draft:
                draft.write_text(json.dumps({"version": VERSION, **asdict(self)}, indent=1), encoding="utf-8")
        except (InputError, OSError) as error:
            warn([f"cannot save the settings: {error}"])

    def settings(self) -> Settings:
        """Return the default settings with the remembered choices."""
        settings = Settings()
        for name in _PORTABLE:
            with suppress(InputError):
                kind = type(getattr(settings, name))
                settings = replace(settings, **{name: checked(self.analysis.get(name), kind, name)})
        return settings

    def remembered_camera(self) -> Camera:
        camera = Camera()
        for name, default in asdict(camera).items():
            with suppress(InputError):
                camera = replace(camera, **{name: checked(self.camera.get(name), type(default), name)})
        return camera

    def remember_settings(self, changes: dict[str, Any]) -> None:
        self.analysis |= {name: value for name, value in changes.items() if name in _PORTABLE}

    def remember_recent(self, entry: dict[str, Any]) -> None:
        """`entry` has the recording's `files`, and whatever else it takes to open them again."""
        self.recent = [entry, *(each for each in self.recent if each["files"] != entry["files"])][:MOST_RECENT]


def portable(settings: Settings) -> Settings:
    """Keep only the choices that suit any array and recording."""
    return Settings(**{name: getattr(settings, name) for name in _PORTABLE})


def _is_recent_entry(entry: object) -> bool:
    files = entry.get("files") if isinstance(entry, dict) else None
    return isinstance(files, list) and bool(files) and all(isinstance(name, str) and "\0" not in name for name in files)
