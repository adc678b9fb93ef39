"""SigMF: I/Q in NAME.sigmf-data, described by the JSON in NAME.sigmf-meta."""

import json
import re
from pathlib import Path
from typing import Any

from beamscope.base.documents import blaming, check_file, checked, read_text
from beamscope.base.errors import InputError
from beamscope.geometry.array import Array
from beamscope.io.recordings.metadata import Metadata
from beamscope.io.recordings.pcm import Encoding, PlainReader
from beamscope.io.recordings.reader import Reader, check_channel_count

META, DATA = ".sigmf-meta", ".sigmf-data"
_EXTENSION = {"name": "beamscope", "version": "1.0.0", "optional": True}


def is_sigmf(path: Path) -> bool:
    return path.suffix == META or (path.suffix == DATA and path.with_suffix(META).exists())


def open_sigmf(path: Path, sample_rate: float | None) -> Reader:
    """Open either file of the pair. `sample_rate` serves where the description has none."""
    try:
        document = json.loads(read_text(path.with_suffix(META)))
    except (ValueError, RecursionError) as error:
        raise InputError(f"its description is not JSON: {error}") from None
    if not isinstance(document, dict) or not isinstance(facts := document.get("global"), dict):
        raise InputError("this is no SigMF description: it has no object 'global'")
    captures = [each for each in checked(document.get("captures", []), list, "captures") if isinstance(each, dict)]
    encoding, channels = _encoding(facts.get("core:datatype")), _value(facts, "core:num_channels", int, 1)
    check_channel_count(channels)
    if not (rate := _value(facts, "core:sample_rate", float, sample_rate)):
        raise InputError("it has no core:sample_rate; give it with --rate")
    first, *later = captures or [{}]
    if any(each.get("core:header_bytes") for each in later):
        raise InputError("it has headers between its samples (core:header_bytes), which cannot be read")
    data = path.parent / _value(facts, "core:dataset", str, path.with_suffix(DATA).name)
    with blaming(data.name):
        check_file(data)
    offset = max(_value(first, "core:header_bytes", int, 0), 0)
    size = data.stat().st_size - offset - _value(facts, "core:trailing_bytes", int, 0)
    count, spare = divmod(size, encoding.width * channels)
    notes = ["the data ends inside a sample: it is cut off, or its type or channel count is wrong"] * bool(spare)
    carrier_hz = _value(first, "core:frequency", float, None)
    if retuned := [each for each in later if each.get("core:frequency", carrier_hz) != carrier_hz]:
        count = min(count, _value(retuned[0], "core:sample_start", int, count))
        notes.append(f"the receivers were retuned after {count / rate:g} s; using only what came before")
    stored = _value(facts, "beamscope:array", str, None)
    metadata = Metadata(stored and Array.from_toml(stored, "its array"), facts.get("beamscope:simulated") is True)
    reader = PlainReader(data, encoding, (count, channels), rate, offset)
    reader.carrier_hz, reader.metadata, reader.warnings = carrier_hz or None, metadata, notes
    return reader


def description(datatype: str, sample_rate: float, channel_count: int, array: Array) -> str:
    """Return the text of the .sigmf-meta of a simulation."""
    facts = {
        "core:version": "1.2.0",
        "core:datatype": datatype,
        "core:sample_rate": float(sample_rate),
        "core:num_channels": channel_count,
        "core:description": "Simulated by Beamscope",
        "core:extensions": [_EXTENSION],
        "beamscope:array": array.to_toml(),
        "beamscope:simulated": True,
    }
    captures = [{"core:sample_start": 0, "core:frequency": array.carrier_hz}]
    return json.dumps({"global": facts, "captures": captures, "annotations": []}, indent=2) + "\n"


def _value(table: dict[str, Any], key: str, kind: type, default: Any) -> Any:
    return checked(table[key], kind, key) if key in table else default


def _encoding(datatype: object) -> Encoding:
    match = re.fullmatch(r"([cr])(f64|f32|[iu]32|[iu]16|[iu]8)(?:_([lb]e))?", str(datatype))
    if not match or not (match[3] or match[2].endswith("8")):
        raise InputError(f"unknown core:datatype {datatype!r}; SigMF's are like cf32_le, ci16_le, ci8 and cu8")
    order = ">" if match[3] == "be" else "<"
    return Encoding(f"{order}{match[2][0]}{int(match[2][1:]) // 8}", paired=match[1] == "c")
