"""Samples stored plainly in a file: headerless PCM, .npy, and the data of WAV, W64 and CAF files."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beamscope.base.documents import suggestion
from beamscope.base.errors import InputError
from beamscope.base.iq import compact
from beamscope.base.npy import read_npy_header
from beamscope.geometry.array import MAX_CHANNELS
from beamscope.io.recordings.reader import Reader, cut_off, to_float


class Encoding(NamedTuple):
    code: str  # NumPy's, such as "<i2"; or "<i3", which it lacks
    spare_bits: int = 0  # at the top of each value
    paired: bool = False  # each sample is two values, I and then Q

    @property
    def width(self) -> int:
        return int(self.code[2:]) * (1 + self.paired)


# Named as FFmpeg names them; and as PulseAudio names ALSA's S24_LE, which has 24 bits at the bottom of 32.
ENCODINGS = {"u8": Encoding("|u1"), "s8": Encoding("|i1")} | {
    f"{name}{ending}": Encoding(order + code, spare_bits=8 * (name == "s24-32"))
    for name, code in {"s16": "i2", "s24": "i3", "s24-32": "i4", "s32": "i4", "f32": "f4", "f64": "f8"}.items()
    for ending, order in (("le", "<"), ("be", ">"))
}
# I/Q, named after SigMF: as GNU Radio, most 12-bit and 16-bit receivers, HackRF and RTL-SDR write it.
ENCODINGS |= {
    name: Encoding(code, paired=True)
    for name, code in {"cf32le": "<f4", "ci16le": "<i2", "ci8": "|i1", "cu8": "|u1"}.items()
}


@dataclass(frozen=True)
class Pcm:
    """The format of a headerless file with interleaved channels."""

    encoding: str
    channel_count: int = 1

    def __post_init__(self) -> None:
        if self.encoding not in ENCODINGS:
            raise InputError(f"unknown PCM format {self.encoding!r}; {suggestion(self.encoding, ENCODINGS)}")
        if self.channel_count < 1:
            raise InputError(f"a recording needs at least one channel, not {self.channel_count}")

    @property
    def frame_bytes(self) -> int:
        return ENCODINGS[self.encoding].width * self.channel_count


class PlainReader(Reader):
    """Reads rather than maps the file, because mapped pages would count against the process's memory."""

    def __init__(
        self,
        path: Path,
        encoding: Encoding,
        shape: tuple[int, int],
        sample_rate: float,
        offset: int = 0,
        plane: int = 0,
    ) -> None:
        """`plane` is the length of a channel where channels lie one after another, and 0 where they are interleaved."""
        super().__init__(sample_rate, *shape)
        self._encoding, self._offset, self._plane = encoding, offset, plane
        self._file = path.open("rb")
        self.gain = 1.0

    def read(self, start: int, count: int) -> np.ndarray:
        channels = self.channel_count
        if self._plane:
            block = np.stack([self._values(c * self._plane + start, count) for c in range(channels)], axis=1)
        else:
            block = _by_channel(self._values(start * channels, count * channels), channels)
        return block if self.gain == 1 else block * np.float32(self.gain)

    def close(self) -> None:
        self._file.close()

    def _values(self, first: int, count: int) -> np.ndarray:
        width = self._encoding.width
        data = np.empty(count * width + 1, np.uint8)
        self._file.seek(self._offset + first * width)
        if self._file.readinto(data[:-1].data) < count * width:
            raise InputError("the file became shorter while it was being read")
        return _decode(data, self._encoding)


def decode(data: bytes, pcm: Pcm) -> np.ndarray:
    """Return whole samples as float32 shaped (samples, channels), or as I/Q."""
    spared = np.pad(np.frombuffer(data, np.uint8), (0, 1))
    return _by_channel(_decode(spared, ENCODINGS[pcm.encoding]), pcm.channel_count)


def _by_channel(values: np.ndarray, channel_count: int) -> np.ndarray:
    return values.reshape(-1, channel_count, *values.shape[1:])


def _decode(data: np.ndarray, encoding: Encoding) -> np.ndarray:
    """`data` ends in a spare byte, so that samples of three bytes can be read as four."""
    code, spare_bits, paired = encoding
    if paired:
        return compact(data[:-1].view(code).reshape(-1, 2))
    if spare_bits:
        return to_float(data[:-1].view(code) << spare_bits)
    if not code.endswith("i3"):
        return to_float(data[:-1].view(code))
    words = np.ndarray(len(data) // 3, code[0] + "i4", data.data, strides=(3,)).astype(np.int32)
    if code[0] == "<":
        words <<= 8
    words >>= 8  # which drops the byte of the next sample
    values = words.view(np.float32)
    values[:] = words  # in place, since a third array would take longer to allocate than to fill
    values *= 2.0**-23
    return values


def open_pcm(path: Path, pcm: Pcm, sample_rate: float, offset: int = 0, byte_count: int | None = None) -> Reader:
    frames, spare = divmod(path.stat().st_size if byte_count is None else byte_count, pcm.frame_bytes)
    reader = PlainReader(path, ENCODINGS[pcm.encoding], (frames, pcm.channel_count), sample_rate, offset)
    if spare and byte_count is None:
        reader.warnings.append("the file ends inside a frame: it is cut off, or its format or channel count is wrong")
    return reader


def open_npy(path: Path, sample_rate: float) -> Reader:
    """Open a matrix of samples. Its shorter side is taken as the channels."""
    header = read_npy_header(path, "iufc")
    shape, code = header.shape, header.dtype.str
    if header.dtype.kind == "c":
        encoding = Encoding(f"{code[0]}f{header.dtype.itemsize // 2}", paired=True)
    elif shape[2:] == (2,) and not header.fortran_order:  # I and Q, as the Python functions take them
        shape, encoding = shape[:2], Encoding(code, paired=True)
    else:
        encoding = Encoding(code)
    if not 1 <= len(shape) <= 2:
        raise InputError(f"a recording needs the shape (samples, channels) or (channels, samples), not {shape}")
    rows, columns = (*shape, 1)[:2]
    promised, channels = max(rows, columns), min(rows, columns)
    if encoding.paired and rows == 1 < columns <= MAX_CHANNELS:  # one snapshot
        promised, channels = rows, columns
    planar = (rows < columns) != header.fortran_order and min(rows, columns) > 1
    stored = (path.stat().st_size - header.offset) // encoding.width
    frames = min(promised, stored - (channels - 1) * promised if planar else stored // channels)
    if frames < 1:
        raise InputError(f"the file is cut off: it has the shape {header.shape}, but some channels have no samples")
    reader = PlainReader(path, encoding, (frames, channels), sample_rate, header.offset, promised * planar)
    if frames < promised:
        reader.warnings.append(cut_off(frames, sample_rate))
    if encoding == Encoding(f"{code[0]}i8"):  # NumPy's default integer says nothing of full scale
        count = min(frames, 1024)
        peak = max(np.abs(reader.read(int(start), count)).max() for start in np.linspace(0, frames - count, 32))
        bits = next(bits for bits in (16, 24, 32, 64) if peak <= 2.0 ** (bits - 64))
        reader.gain = 2.0 ** (64 - bits)
        reader.warnings.append(f"64-bit integers have no full scale; levels assume {bits}-bit samples")
    return reader
