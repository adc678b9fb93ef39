"""Geometry and calibration as other tools write them: Acoular's XML and ODAS's configurations."""

from typing import Any
from xml.etree import ElementTree

import numpy as np

from beamscope.array_files.description import Description
from beamscope.base.documents import blaming, checked
from beamscope.base.errors import InputError

Group = dict[str, Any]  # of libconfig's settings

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
    import libconf

    with blaming(origin):
        try:
            config = libconf.loads(text)
        except (libconf.ConfigParseError, ValueError, RecursionError) as error:
            raise InputError(f"not a valid ODAS configuration: {error}".replace(" in '<unknown>',", " in")) from None
        general = _group(config, "general") or config
        if not (mics := _groups(general, "mics")):
            raise InputError("no 'mics' list, so this is not an ODAS configuration")
        raw, filters = _group(config, "raw"), _groups(general, "spatialfilters") or _groups(general, "spatialfilter")
        if (bits := raw.get("nBits")) not in (None, *_ODAS_ENCODINGS):
            raise InputError(f"'nBits' must be 8, 16, 24 or 32, not {bits!r:.40}")
        return {
            "positions": [_vector(mic, "mu", f"microphone {number}") for number, mic in enumerate(mics, 1)],
            "channels": _group(config, "mapping").get("map"),
            "speed_of_sound": _group(general, "speedofsound").get("mu", 343.0),
            "fronts": [_common_direction(mics), _common_direction(filters)],
            "pcm": bits and _ODAS_ENCODINGS[bits],
            "sample_rate": raw.get("fS"),
            "device_channels": raw.get("nChannels"),
        }


def _pos_elements(text: str) -> tuple[ElementTree.Element, list[dict[str, str]]]:
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"not valid XML: {error}") from None
    elements = [element for element in root.iter() if element.tag.rpartition("}")[2].lower() == "pos"]
    return root, [{key.lower(): value for key, value in element.attrib.items()} for element in elements]


def _common_direction(groups: list[Group]) -> np.ndarray:
    """Return where microphones, or spatial filters, point together; zero if they do not, or hear all round."""
    directions = []
    for group in groups:
        if "direction" in group and (_numbers(group, "angle") or [0])[0] < 180:
            direction = np.array(_vector(group, "direction", "a microphone or filter"))
            directions.append(direction / (np.linalg.norm(direction) or 1))
    mean = np.mean(directions or [np.zeros(3)], axis=0)
    return mean * (np.linalg.norm(mean) >= _AGREEMENT)


def _groups(parent: Group, name: str) -> list[Group]:
    """Return a setting's groups, whether it has a list of them or one."""
    value = parent.get(name)
    return [item for item in (value if isinstance(value, tuple) else [value]) if isinstance(item, dict)]


def _group(parent: Group, name: str) -> Group:
    return next(iter(_groups(parent, name)), {})


def _numbers(group: Group, name: str) -> list[float]:
    value = group.get(name, ())
    return [checked(part, float, repr(name)) for part in (value if isinstance(value, tuple | list) else [value])]


def _vector(group: Group, name: str, owner: str) -> list[float]:
    if len(parts := _numbers(group, name)) != 3:
        raise InputError(f"{name!r} of {owner} has {len(parts)} numbers, not x, y and z")
    return parts


def _number(text: str, what: str) -> float:
    try:
        return float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        fault = f"{text.strip()!r:.40}, not a number" if text.strip() else "missing"
        raise InputError(f"{what} is {fault}") from None
