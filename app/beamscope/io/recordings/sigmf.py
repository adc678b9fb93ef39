"""SigMF: I/Q in NAME.sigmf-data, described by the JSON in NAME.sigmf-meta; collections and archives of those.

The tests compare this with SigMF's own library. That cannot do the reading: it turns integers into floats or maps the
whole file, and of an archive with a recording for each channel it reads only one.
"""

import json
import re
import tarfile
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from beamscope.base.documents import blaming, check_file, checked, read_text
from beamscope.base.errors import InputError
from beamscope.geometry.array import Array
from beamscope.io.recordings.metadata import Metadata
from beamscope.io.recordings.names import natural
from beamscope.io.recordings.pcm import Encoding, PlainReader
from beamscope.io.recordings.reader import Reader, check_channel_count

META, DATA, COLLECTION, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf-collection", ".sigmf"
_EXTENSION = {"name": "beamscope", "version": "1.0.0", "optional": True}


class _Dataset(NamedTuple):
    file: Path
    offset: int  # in bytes
    size: int


def is_pair(path: Path) -> bool:
    return path.suffix == META or (path.suffix == DATA and path.with_suffix(META).exists())


def is_sigmf(path: Path) -> bool:
    return is_pair(path) or (ARCHIVE in path.suffixes[-2:] and path.suffix in (ARCHIVE, ".gz", ".xz", ".zip"))


def members_of(path: Path) -> list[Path]:
    """Return a collection's recordings, in the order of their channels; or any other path alone."""
    if path.suffix != COLLECTION:
        return [path]
    with blaming(path):
        return [path.parent / name for name in _streams(read_text(path))]


def open_sigmf(path: Path, sample_rate: float | None) -> Iterator[Reader]:
    """Open either file of a pair, or each recording in an archive. `sample_rate` serves where they state none."""

    def beside(name: str) -> _Dataset:
        check_file(file := path.parent / name)
        return _Dataset(file, 0, file.stat().st_size)

    if is_pair(path):
        yield _reader(read_text(path.with_suffix(META)), path.stem, beside, sample_rate)
        return
    try:
        with tarfile.open(path, "r:") as archive:
            yield from _archived(archive, path, sample_rate)
    except tarfile.TarError:
        raise InputError("this archive is compressed, cut off or damaged; unpack it, and open what it holds") from None


def _archived(archive: tarfile.TarFile, path: Path, sample_rate: float | None) -> Iterator[Reader]:
    """Its recordings are read in place, as the channels of one capture."""
    members = {PurePosixPath(each.name).name: each for each in archive if each.isfile()}

    def inside(name: str) -> _Dataset:
        if not (member := members.get(PurePosixPath(name).name)):
            raise InputError("the archive does not hold it")
        return _Dataset(path, member.offset_data, member.size)

    def text(name: str) -> str:
        with blaming(name), path.open("rb") as file:
            file.seek((place := inside(name)).offset)
            return file.read(place.size).decode("utf-8-sig", "replace")

    visible = sorted((name for name in members if not name.startswith("._")), key=natural)  # macOS adds the others
    collection = next((name for name in visible if name.endswith(COLLECTION)), None)
    if not (names := _streams(text(collection)) if collection else [name for name in visible if name.endswith(META)]):
        raise InputError(f"the archive holds no {META}")
    for name in names:
        yield _reader(text(name), name.removesuffix(META), inside, sample_rate)


def _parsed(text: str, key: str) -> dict[str, Any]:
    """Return a JSON document that has an object under `key`."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"its description is not JSON: {error}") from None
    if not isinstance(document, dict) or not isinstance(document.get(key), dict):
        raise InputError(f"this is no SigMF description: it has no object {key!r}")
    return document


def _streams(text: str) -> list[str]:
    """Return the descriptions that a collection names. Each is an object or, in older ones, [name, hash]."""
    streams = _value(_parsed(text, "collection")["collection"], "core:streams", list, [])
    names = [
        each.get("name") if isinstance(each, dict) else each[0] if isinstance(each, list) and each else each
        for each in streams
    ]
    if not names:
        raise InputError("the collection names no recordings in core:streams")
    return [checked(name, str, "a name in core:streams") + META for name in names]


def _reader(text: str, stem: str, find: Callable[[str], _Dataset], sample_rate: float | None) -> Reader:
    facts = (document := _parsed(text, "global"))["global"]
    captures = [each for each in checked(document.get("captures", []), list, "captures") if isinstance(each, dict)]
    encoding, channels = _encoding(facts.get("core:datatype")), _value(facts, "core:num_channels", int, 1)
    check_channel_count(channels)
    if not (rate := _value(facts, "core:sample_rate", float, sample_rate)):
        raise InputError("it has no core:sample_rate; give it with --rate")
    first, *later = captures or [{}]
    if any(each.get("core:header_bytes") for each in later):
        raise InputError("it has headers between its samples (core:header_bytes), which cannot be read")
    with blaming(name := _value(facts, "core:dataset", str, stem + DATA)):
        data = find(name)
    header = max(_value(first, "core:header_bytes", int, 0), 0)
    size = data.size - header - max(_value(facts, "core:trailing_bytes", int, 0), 0)
    count, spare = divmod(size, encoding.width * channels)
    notes = ["the data ends inside a sample: it is cut off, or its type or channel count is wrong"] * bool(spare)
    carrier_hz = _value(first, "core:frequency", float, None)
    if retuned := [each for each in later if each.get("core:frequency", carrier_hz) != carrier_hz]:
        origin = min(_value(facts, "core:offset", int, 0), _value(first, "core:sample_start", int, 0))
        count = min(count, _value(retuned[0], "core:sample_start", int, count) - origin)
        notes.append(f"the receivers were retuned after {count / rate:g} s; using only what came before")
    stored = _value(facts, "beamscope:array", str, None)
    metadata = Metadata(stored and Array.from_toml(stored, "its array"), facts.get("beamscope:simulated") is True)
    reader = PlainReader(data.file, encoding, (count, channels), rate, data.offset + header)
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
