"""The arrays that ship in `configs/arrays`."""

import re
from pathlib import Path

from beamscope.base.documents import CONFIGS

# Matched in this order against a device's name, reduced to lower-case letters and digits.
_DEVICE_PATTERNS = {
    "uma16": "uma16",
    "uma8": "uma8|micarrayraw",
    "respeaker-xvf3800": "xvf3800",
    "respeaker-usb4": "respeaker4micarray|respeakermicarrayv2|arrayuac10",
    "respeaker-pi4": "seeed4mic",
    "respeaker-pi6": "seeed8mic",
    "matrix-creator": "matrixio",
    "ps-eye": "camerab40|playstationeye|ps3eye",
    "azure-kinect": "azurekinect",
    "kinect-v1": "kinectusbaudio|kinectforwindowsusbaudio|xboxnuiaudio",
}


def preset_names() -> list[str]:
    return sorted(path.stem for path in (CONFIGS / "arrays").glob("*.toml"))


def preset_path(name: str) -> Path | None:
    """Return a preset's file. Case and punctuation do not matter: UMA-16 is uma16."""
    known = {re.sub("[-_ ]", "", preset): preset for preset in preset_names()}
    preset = known.get(re.sub("[-_ ]", "", name.lower()))
    return CONFIGS / "arrays" / f"{preset}.toml" if preset else None


def preset_for_device(device_name: str) -> str | None:
    """Suggest the preset for an audio device whose name is known."""
    plain = re.sub("[^a-z0-9]", "", device_name.lower())
    return next((preset for preset, pattern in _DEVICE_PATTERNS.items() if re.search(pattern, plain)), None)
