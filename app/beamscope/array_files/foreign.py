"""Geometry and calibration as other tools write them: Acoular's XML and ODAS's configurations."""

import re
from xml.etree import ElementTree

import numpy as np

from beamscope.array_files.description import Description
from beamscope.base.documents import blaming
from beamscope.base.errors import InputError

_ODAS_ENCODINGS = {8: "s8", 16: "s16le", 24: "s24le", 32: "s32le"}  # by nBits
_AGREEMENT = 0.5  # the least length of the mean of directions that share a side


def from_acoular_xml(text: str, origin: str) -> Description:
    """Read <pos x= y= z=> elements, in metres."""
    with blaming(origin):
        root, points = _pos_elements(text)
        if root.tag == "Calib" or any("factor" in point and "x" not in point for point in points):
            raise InputError(
                "this is an Acoular calibration file, which holds no positions; "
                'name it in an array file, as calibration = "FILE"'
            )
        if not points:
            raise InputError("no <pos> elements, so this is not an Acoular microphone geometry")
        axes = [axis for axis in "xyz" if axis == "x" or any(axis in point for point in points)]
        positions = [
            [_number(point.get(axis, ""), f"{axis} of microphone {number}") if axis in axes else 0 for axis in "xyz"]
            for number, point in enumerate(points, 1)
        ]
        return {"positions": positions, "name": root.get("name", "").strip()}


def acoular_calibration(
    text: str, count: int, channels: tuple[int, ...] | None, invert: tuple[int, ...]
) -> Description:
    """Return `gains_db` and `invert` for `count` microphones from <pos factor=> elements, one for each channel."""
    points = _pos_elements(text)[1]
    if not any("factor" in point for point in points):
        raise InputError("no <pos factor=…> elements, so this is not an Acoular calibration")
    factors = np.array([_number(point.get("factor", ""), f"factor {number}") for number, point in enumerate(points, 1)])
    if channels and len(channels) == count and min(channels) >= 1 and max(channels) <= len(factors):
        factors = factors[np.array(channels) - 1]
    if len(factors) != count:
        raise InputError(f"there are {len(factors)} factors for {count} microphones; give their channels, to choose")
    if len(useless := np.flatnonzero(~np.isfinite(factors) | (factors == 0))):
        raise InputError(f"the factor of microphone {useless[0] + 1} is {factors[useless[0]]:g}")
    negative = (np.flatnonzero(factors < 0) + 1).tolist()
    return {"gains_db": (20 * np.log10(np.abs(factors))).round(9), "invert": sorted({*invert, *negative})}


def from_odas_cfg(text: str, origin: str) -> Description:
    """Read the microphones and the side they face, the channel map, the speed of sound and the samples' format."""
    with blaming(origin):
        bare = re.sub(r'"[^"\n]*"|/\*.*?\*/|(#|//)[^\n]*', " ", text, flags=re.DOTALL)
        if (listed := _setting(bare, "mics")) is None:
            raise InputError("no complete 'mics' list, so this is not an ODAS configuration")
        mics = re.findall(r"\{([^{}]*)}", listed)
        channels, raw = _setting(bare, "map"), _setting(bare, "raw") or ""
        bits = _value(raw, "nBits")
        if bits is not None and bits not in _ODAS_ENCODINGS:
            raise InputError(f"'nBits' must be 8, 16, 24 or 32, not {bits:g}")
        return {
            "positions": [_vector(mic, "mu", f"microphone {number}") for number, mic in enumerate(mics, 1)],
            "channels": None if channels is None else _numbers(channels, "'map'"),
            "speed_of_sound": _value(_setting(bare, "speedofsound") or "", "mu") or 343.0,
            "fronts": [_common_direction(part) for part in (listed, _setting(bare, "spatialfilters?") or "")],
            "pcm": None if bits is None else _ODAS_ENCODINGS[int(bits)],
            "sample_rate": _value(raw, "fS"),
            "device_channels": _value(raw, "nChannels"),
        }


def _pos_elements(text: str) -> tuple[ElementTree.Element, list[dict[str, str]]]:
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"not valid XML: {error}") from None
    elements = [element for element in root.iter() if element.tag.rpartition("}")[2].lower() == "pos"]
    return root, [{key.lower(): value for key, value in element.attrib.items()} for element in elements]


def _common_direction(text: str) -> np.ndarray:
    """Return where microphones, or spatial filters, point together; zero if they do not, or hear all round."""
    directions = []
    for group in re.findall(r"\{([^{}]*)}", text) or [text]:
        cone_deg = _setting(group, "angle")
        if _setting(group, "direction") and not (cone_deg and _numbers(cone_deg, "'angle'")[0] >= 180):
            direction = np.nan_to_num(_vector(group, "direction", "a microphone or filter")).clip(-1e9, 1e9)
            directions.append(direction / (np.linalg.norm(direction) or 1))
    mean = np.mean(directions or [np.zeros(3)], axis=0)
    return mean * (np.linalg.norm(mean) >= _AGREEMENT)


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


def _value(text: str, name: str) -> float | None:
    found = re.search(rf"\b{name}\s*[=:]\s*([^;\s]+)", text)
    return _number(found[1].rstrip(",L"), repr(name)) if found else None


def _vector(text: str, name: str, owner: str) -> list[float]:
    parts = _numbers(_setting(text, name) or "", f"{name!r} of {owner}")
    if len(parts) != 3:
        raise InputError(f"{name!r} of {owner} has {len(parts)} numbers, not x, y and z")
    return parts


def _numbers(text: str, what: str) -> list[float]:
    return [_number(part, what) for part in text.strip().rstrip(",").split(",")]


def _number(text: str, what: str) -> float:
    try:
        return float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        raise InputError(
            f"{what} is " + (f"{text.strip()!r:.40}, not a number" if text.strip() else "missing")
        ) from None
