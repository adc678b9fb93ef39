"""The arrays that ship in `configs/arrays`."""

import re
from pathlib import Path

from beamscope.base.documents import CONFIGS

# Matched against a device's name, reduced to lower-case letters and digits. Windows may have cut it short.
_DEVICE_PATTERNS = {
    "uma16": "uma16|micarray16",
    "uma8": "uma8|micarrayraw|minidspmicarray(?!1)",
    "respeaker-xvf3800": "xvf3800",
    "respeaker-usb4": "respeaker4micarray|respeakermicarrayv2|arrayuac10",
    "respeaker-pi4": "seeed4mic",
    "respeaker-pi6": "seeed8mic",
    "respeaker-usb7": "respeakermicarrayuac20",
    "matrix-creator": "matrixio|matrixcreator",
    "matrix-voice": "matrixio|matrixvoice",
    "ps-eye": "camerab40|playstationeye|ps3eye",
    "azure-kinect": "azurekin",
    "kinect-v1": "kinectusbaudio|kinectforwindowsusbaudio|xboxnuiaudio",
}
# Boards that go by the same name as a preset's, and have none of their own.
_NAMESAKES = {"respeaker-pi6": "the ReSpeaker 4-mic linear kit"}


def preset_names() -> list[str]:
    return sorted(path.stem for path in (CONFIGS / "arrays").glob("*.toml"))


def preset_path(name: str) -> Path | None:
    """Return a preset's file. Case and punctuation do not matter: UMA-16 is uma16."""
    known = {re.sub("[-_ ]", "", preset): preset for preset in preset_names()}
    preset = known.get(re.sub("[-_ ]", "", name.lower()))
    return CONFIGS / "arrays" / f"{preset}.toml" if preset else None


def presets_for_device(device_name: str) -> list[str]:
    """Return the presets of the boards that go by an audio device's name."""
    plain = re.sub("[^a-z0-9]", "", device_name.lower())
    return [preset for preset, pattern in _DEVICE_PATTERNS.items() if re.search(pattern, plain)]


def preset_for_device(device_name: str) -> str | None:
    """Return a device's preset, if its name stands for one board only."""
    presets = presets_for_device(device_name)
    return presets[0] if len(presets) == 1 and presets[0] not in _NAMESAKES else None


def choices_for_device(device_name: str) -> str:
    """Name the boards that share a device's name; empty if there is nothing to choose."""
    presets = [] if preset_for_device(device_name) else presets_for_device(device_name)
    others = [f"a geometry file for {_NAMESAKES[preset]}" for preset in presets if preset in _NAMESAKES]
    return " or ".join(presets + others)
