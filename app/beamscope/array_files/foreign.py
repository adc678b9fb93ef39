"""Geometry as other tools write it: Acoular XML, ODAS configurations and NumPy files."""

import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from beamscope.array_files.description import Description, check_count
from beamscope.base.documents import blaming
from beamscope.base.errors import InputError
from beamscope.base.npy import read_npy_header


def from_acoular_xml(text: str, origin: str) -> Description:
    """Read <pos x= y= z=> elements, in metres."""
    with blaming(origin):
        try:
            root = ElementTree.fromstring(text.lstrip())
        except ElementTree.ParseError as error:
            raise InputError(f"not valid XML: {error}") from None
        points = [
            {key.lower(): value for key, value in element.attrib.items()}
            for element in root.iter()
            if element.tag.rpartition("}")[2].lower() == "pos"
        ]
        if root.tag == "Calib" or any("factor" in point and "x" not in point for point in points):
            raise InputError("this is an Acoular calibration file: it holds microphones' sensitivities, not positions")
        if not points:
            raise InputError("no <pos> elements, so this is not an Acoular microphone geometry")
        axes = [axis for axis in "xyz" if axis == "x" or any(axis in point for point in points)]
        positions = [
            [_number(point.get(axis, ""), f"{axis} of microphone {number}") if axis in axes else 0 for axis in "xyz"]
            for number, point in enumerate(points, 1)
        ]
        return {"positions": positions, "name": root.get("name", "").strip()}


def from_odas_cfg(text: str, origin: str) -> Description:
    """Read the microphones, the channel map and the speed of sound."""
    with blaming(origin):
        bare = re.sub(r'"[^"\n]*"|/\*.*?\*/|(#|//)[^\n]*', " ", text, flags=re.DOTALL)
        mics = _setting(bare, "mics")
        if mics is None:
            raise InputError("no complete 'mics' list, so this is not an ODAS configuration")
        positions = []
        for number, mic in enumerate(re.findall(r"\{([^{}]*)}", mics), 1):
            point = _numbers(_setting(mic, "mu") or "", f"'mu' of microphone {number}")
            if len(point) != 3:
                raise InputError(f"'mu' of microphone {number} has {len(point)} numbers, not x, y and z")
            positions.append(point)
        channels = _setting(bare, "map")
        speed = re.search(r"\bmu\s*[=:]\s*([^;\s]+)", _setting(bare, "speedofsound") or "")
        return {
            "positions": positions,
            "channels": None if channels is None else _numbers(channels, "'map'"),
            "speed_of_sound": _number(speed[1].rstrip(","), "the speed of sound") if speed else 343.0,
        }


def from_npy(path: Path) -> Description:
    """Read positions in metres, one microphone a row; or a column, as Acoular and pyroomacoustics keep them."""
    with blaming(path):
        header = read_npy_header(path)
        if not 1 <= len(header.shape) <= 2:
            raise InputError(f"positions need one row of x, y, z for each microphone, not the shape {header.shape}")
        check_count(max(header.shape))
        if path.stat().st_size < header.offset + header.byte_count:
            raise InputError("the file is cut off")
        positions = np.load(path)
        if positions.shape == (3, 3) and not positions[2].any() and positions[:, 2].any():
            raise InputError(
                "a 3 × 3 matrix with a last row of zeros may hold microphones as rows or as columns; "
                "save it as CSV under the header x,y,z"
            )
        by_column = positions.ndim == 2 and (len(positions) == 1 or len(positions) <= 3 < positions.shape[1])
        if positions.shape == (2, 3) and not (np.ptp(positions, axis=0) == 0).any():
            raise InputError("a 2 × 3 matrix may hold two microphones or three; save it as CSV under the header x,y,z")
        return {"positions": positions.T if by_column else positions}


def _setting(text: str, name: str) -> str | None:
    """Return what lies between the brackets of `name = ( ... )`, in libconfig's syntax."""
    opening = re.search(rf"\b{name}\s*[=:]\s*[({{\[]", text)
    if not opening:
        return None
    depth = 1
    for index in range(opening.end(), len(text)):
        depth += (text[index] in "({[") - (text[index] in ")}]")
        if depth == 0:
            return text[opening.end() : index]
    return None


def _numbers(text: str, what: str) -> list[float]:
    return [_number(part, what) for part in text.strip().rstrip(",").split(",")]


def _number(text: str, what: str) -> float:
    try:
        return float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        raise InputError(
            f"{what} is " + (f"{text.strip()!r:.40}, not a number" if text.strip() else "missing")
        ) from None
