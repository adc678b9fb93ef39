"""Audio files through libsndfile, including those that are cut off."""

import re
from bisect import bisect_left
from contextlib import suppress
from pathlib import Path

import numpy as np
import soundfile

from beamscope.base.errors import InputError
from beamscope.base.formats import container_of, native_name
from beamscope.geometry.array import MAX_CHANNELS
from beamscope.io.recordings import ogg
from beamscope.io.recordings.reader import Reader, cut_off, length_warning

_READ_CONTAINERS = ("WAV", "W64", "CAF", "AIFF", "AU", "SPHERE", "FLAC", "Ogg", "MP3")
_SKIP_FRAMES = 1024
_MP3_LEAD_IN = 1 << 15  # an MP3 frame draws on those before it
_MAX_FRAMES = 1 << 40  # a stream that never learnt its length claims more


class _Stream(soundfile.SoundFile):
    def seekable(self) -> bool:
        """Keep soundfile from seeking after every read, which slows FLAC and puts gaps in MP3. `seek` still works."""
        return False


class SoundReader(Reader):
    """Past `reach`, the last frame that can be sought, it decodes its way forward. Some codecs cannot seek at all."""

    def __init__(self, path: Path, sample_rate: float, sample_count: int, channel_count: int, reach: int) -> None:
        super().__init__(sample_rate, sample_count, channel_count)
        self._file, self._reach = _Stream(native_name(path)), reach
        self.columns: list[int] | None = None  # where the channels are stored out of order
        self._position: int | None = 0

    def read(self, start: int, count: int) -> np.ndarray:
        with suppress(soundfile.LibsndfileError):
            if self._position != start:
                self._seek(start)
            block = self._file.read(count, dtype="float32", always_2d=True)
            if len(block) == count:
                self._position = start + count
                return block if self.columns is None else block.take(self.columns, axis=1)
        self._position = None
        raise InputError(f"the file is damaged after {start / self.sample_rate:.2f} s")

    def close(self) -> None:
        self._file.close()

    def _seek(self, frame: int) -> None:
        landing = min(frame - (_MP3_LEAD_IN if self._file.format == "MP3" else 0), self._reach)
        if landing <= 0 or self._position is None:  # a decoder that has failed once stays failed
            self._file.close()
            self._file = _Stream(self._file.name)
        _skip(self._file, frame - (self._file.seek(landing) if landing > 0 else 0))


def open_sound(path: Path) -> Reader:
    try:
        info = soundfile.info(native_name(path))
    except (soundfile.LibsndfileError, TypeError) as error:  # soundfile wants a format for any name that ends in .raw
        raise InputError(_why_unreadable(path, getattr(error, "error_string", "no header").rstrip("."))) from None
    frames, reach = _measure(path, info.frames)
    if info.frames and not frames:
        raise InputError("the file is damaged or cut off: none of its samples can be read")
    reader = SoundReader(path, info.samplerate, frames, info.channels, reach)
    if info.format == "OGG":
        reader.columns, reader.warnings = ogg.channel_order(path, info.channels)
    if frames < info.frames < _MAX_FRAMES or _promises_more(path, info.extra_info, frames):
        reader.warnings.append(cut_off(frames, info.samplerate))
    elif sizes := _wrong_sizes(info.extra_info):
        reader.warnings.append(length_warning(*sizes[-1], reader))
    return reader


def _measure(path: Path, claimed: int) -> tuple[int, int]:
    """Return how many frames can be read, and the last that can be sought."""
    if not claimed or _can_read(path, claimed - 1):
        return claimed, claimed
    reach = max(bisect_left(range(min(claimed, _MAX_FRAMES)), True, key=lambda at: not _can_read(path, at)) - 1, 0)
    with _Stream(native_name(path)) as file:
        return reach + _skip(file, claimed - (file.seek(reach) if reach else 0)), reach


def _skip(file: _Stream, count: int) -> int:
    """Decode up to `count` frames, and return how many there were."""
    done = 0
    with suppress(soundfile.LibsndfileError):
        while done < count and (got := len(file.read(min(count - done, _SKIP_FRAMES), dtype="float32"))):
            done += got
    return done


def _promises_more(path: Path, log: str, frames: int) -> bool:
    """Spot an Ogg file that libsndfile shortens with only a word in its log, or a NIST SPHERE file with none at all."""
    counted = re.search(rb"(?s)\ANIST_1A.*sample_count -i (\d+)", _head(path))
    return bool(counted and int(counted[1]) > frames) or "lacks an end-of-stream bit" in log


def _wrong_sizes(log: str) -> list[tuple[int, int]]:
    """Return the sizes that libsndfile cut down, as claimed and as they are."""
    sizes = re.findall(r"(?im)^\s*(?:data|ssnd|riff|form|data size)\s*: (\d+) \(should be (\d+)\)", log)
    return [(int(claimed), int(true)) for claimed, true in sizes if int(claimed) > int(true) + 8]


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(1024)


def _why_unreadable(path: Path, complaint: str) -> str:
    head, container = _head(path), container_of(path)
    convert = f'convert it first: ffmpeg -i "{path.name}" -c:a pcm_f32le out.wav'
    if container is None:
        return f"not an audio file that can be read ({complaint}); headerless PCM needs --pcm, --channels and --rate"
    if container not in _READ_CONTAINERS:
        return f"{container} files are not supported; {convert}"
    if container == "Ogg" and (codec := ogg.unread_codec(path)):
        return f"the codec {codec} is not supported in an Ogg file; {convert}"
    if re.search("unsupported|unimplemented", complaint):
        codec = f" {head[28:32].decode('ascii', 'replace')!r}" if container == "CAF" else ""
        return f"this {container} file's codec{codec} is not supported; {convert}"
    if container != "WAV":
        return f"the file is damaged or cut off ({complaint})"
    if len(head) < 1024 and b"data" not in head:
        return "the file is cut off inside its header, so it holds no samples"
    _, found, fields = head.partition(b"fmt ")
    channels = int.from_bytes(fields[6:8], "big" if head[:4] == b"RIFX" else "little")
    if found and not 1 <= channels <= MAX_CHANNELS:
        return f"a recording can have 1 to {MAX_CHANNELS} channels, not {channels}"
    return f"this WAV file's header is damaged, or names a format that cannot be read ({complaint})"


def _can_read(path: Path, frame: int) -> bool:
    try:
        with soundfile.SoundFile(native_name(path)) as file:
            return file.seek(frame) == frame and len(file.read(1)) == 1
    except soundfile.LibsndfileError:
        return False
