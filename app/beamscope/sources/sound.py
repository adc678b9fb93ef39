"""Audio files through libsndfile, including those whose header gives the wrong length."""

import re
from bisect import bisect_left
from pathlib import Path
from typing import BinaryIO, Literal, NamedTuple

import numpy as np
import soundfile

from beamscope.errors import InputError
from beamscope.sources.pcm import Pcm, open_pcm
from beamscope.sources.reader import Reader, cut_off

_PLAIN_SUBTYPES = {"PCM_U8": "u8", "PCM_16": "s16", "PCM_24": "s24", "PCM_32": "s32", "FLOAT": "f32", "DOUBLE": "f64"}
_WRAP = 1 << 32
_MAX_CHUNKS = 1000
_STRAY_BYTES = 128  # padding, or an old-style MP3 tag
_MAX_FRAMES = 1 << 40  # a stream that never learnt its length claims more


class _WavData(NamedTuple):
    offset: int
    claimed_bytes: int
    true_bytes: int
    order: Literal["little", "big"]


class SoundReader(Reader):
    def __init__(self, path: Path, sample_rate: float, frame_count: int, channel_count: int) -> None:
        super().__init__(sample_rate, frame_count, channel_count)
        self._file = soundfile.SoundFile(path)

    def read(self, start: int, count: int) -> np.ndarray:
        try:
            if self._file.tell() != start:
                self._file.seek(start)
            block = self._file.read(count, dtype="float32", always_2d=True)
            if len(block) == count:
                return block
        except soundfile.LibsndfileError:
            self._file.close()  # a decoder that has failed once stays failed
            self._file = soundfile.SoundFile(self._file.name)
        raise InputError(f"the file is damaged after {start / self.sample_rate:.2f} s")

    def close(self) -> None:
        self._file.close()


def open_sound(path: Path) -> Reader:
    try:
        info = soundfile.info(path)
    except (soundfile.LibsndfileError, TypeError) as error:  # soundfile wants a format for any name that ends in .raw
        cause = getattr(error, "error_string", "no header").rstrip(".")
        raise InputError(
            f"not an audio file that can be read ({cause}); for headerless PCM, give --pcm, --channels and --rate"
        ) from None
    data = _wav_data(path)
    if data and data.true_bytes != data.claimed_bytes and (encoding := _PLAIN_SUBTYPES.get(info.subtype)):
        ending = "" if encoding == "u8" else "le" if data.order == "little" else "be"
        reader = open_pcm(path, Pcm(encoding + ending, info.channels), info.samplerate, data.offset, data.true_bytes)
        duration_s = reader.frame_count / reader.sample_rate
        reader.warnings.append(
            cut_off(reader.frame_count, reader.sample_rate)
            if data.true_bytes < data.claimed_bytes
            else f"the header gives too short a length; using all the {duration_s:.3f} s that the file has"
        )
        return reader
    frames = info.frames
    if frames and not _can_read(path, frames - 1):
        frames = bisect_left(range(min(frames, _MAX_FRAMES)), True, key=lambda frame: not _can_read(path, frame))
        if not frames:
            raise InputError("the file is damaged or cut off: none of its samples can be read")
    reader = SoundReader(path, info.samplerate, frames, info.channels)
    sizes = re.findall(r"(?im)^\s*(?:data|ssnd|riff|form|data size)\s*: (\d+) \(should be (\d+)\)", info.extra_info)
    if frames < info.frames or any(int(claimed) > int(true) + 8 for claimed, true in sizes):
        reader.warnings.append(cut_off(frames, info.samplerate))
    return reader


def _can_read(path: Path, frame: int) -> bool:
    try:
        with soundfile.SoundFile(path) as file:
            return file.seek(frame) == frame and len(file.read(1)) == 1
    except soundfile.LibsndfileError:
        return False


def _wav_data(path: Path) -> _WavData | None:
    """Find a WAV file's samples. Killed recorders, pipes and files past 4 GiB all leave a wrong length."""
    file_bytes = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(36)
        if head[:4] not in (b"RIFF", b"RIFX", b"RF64") or head[8:12] != b"WAVE":
            return None
        order: Literal["little", "big"] = "big" if head[:4] == b"RIFX" else "little"
        offset = 12
        for _ in range(_MAX_CHUNKS):
            name, claimed = _chunk_at(file, offset, order)
            offset += 8
            if name == b"data":
                break
            offset += claimed + claimed % 2
        else:
            return None
        if head[:4] == b"RF64" and head[12:16] == b"ds64":
            claimed = int.from_bytes(head[28:36], order)
        rest = file_bytes - offset
        if claimed > rest:
            return _WavData(offset, claimed, rest, order)
        for length in (claimed, claimed + (rest - claimed) // _WRAP * _WRAP):
            stray = length > 0 and rest - length <= _STRAY_BYTES
            if stray or any(_is_trailer(file, offset + length + pad, file_bytes, order) for pad in {0, length % 2}):
                return _WavData(offset, claimed, length, order)
        return _WavData(offset, claimed, rest, order)


def _chunk_at(file: BinaryIO, offset: int, order: Literal["little", "big"]) -> tuple[bytes, int]:
    file.seek(offset)
    return file.read(4), int.from_bytes(file.read(4), order)


def _is_trailer(file: BinaryIO, offset: int, file_bytes: int, order: Literal["little", "big"]) -> bool:
    """Say whether tags begin here, rather than more samples."""
    name, size = _chunk_at(file, offset, order)
    if name.startswith(b"ID3") or name == b"LIST":
        return True
    for _ in range(_MAX_CHUNKS):  # samples can look like one chunk, but not like a chain that ends with the file
        offset += 8 + size + size % 2
        if not re.fullmatch(rb"[ -~]{4}", name) or offset > file_bytes + 1:
            return False
        if offset >= file_bytes - _STRAY_BYTES:
            return True
        name, size = _chunk_at(file, offset, order)
    return False
