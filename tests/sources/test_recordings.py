"""Recordings in the formats, and the states, in which people have them."""

import io
import re
import struct
import warnings
from contextlib import closing
from pathlib import Path

import h5py
import numpy as np
import pytest
import soundfile
from scipy.io import wavfile

from beamscope.base.errors import InputError
from beamscope.io.recordings.files import open_recording
from beamscope.io.recordings.pcm import ENCODINGS, Pcm

OGG = Path(__file__).parent / "ogg"
RATE = 8000
BYTES = np.random.default_rng(0).integers(-128, 128, (40_000, 3))
SAMPLES = (BYTES / 128).astype(np.float32)  # exact in every sample format


def read(paths, **options):
    """Return all samples and the warnings, after checking that seeking gives the same."""
    with closing(open_recording(paths, **options)) as recording:
        samples = recording.read(0, recording.sample_count + 5)
        assert (samples.shape, samples.dtype) == ((recording.sample_count, recording.channel_count), np.float32)
        for start in (len(samples) // 2, 1, len(samples)):
            np.testing.assert_allclose(recording.read(start, 100), samples[start : start + 100], atol=1e-6)
        return samples, " ".join(recording.warnings)


def write(path, samples=SAMPLES, rate=RATE, subtype=None):
    if path.suffix == ".npy":
        np.save(path, samples)
    elif path.suffix == ".h5":
        with h5py.File(path, "w") as file:
            chunks = (1000, samples.shape[1]) if subtype == "chunked" else None
            file.create_dataset("time_data", samples.shape, samples.dtype, chunks=chunks).attrs["sample_freq"] = rate
            file["time_data"][:] = samples
    else:
        soundfile.write(path, samples, rate, subtype)
    return path


def patch(path, marker, offset, layout, value):
    data = bytearray(path.read_bytes())
    struct.pack_into(layout, data, data.index(marker) + offset, value)
    path.write_bytes(data)
    return path


LOSSLESS = [
    *[("wav", subtype) for subtype in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")],
    *[(suffix, None) for suffix in ("wavex", "rf64", "w64", "flac", "aiff", "au", "caf", "nist", "npy", "h5")],
    ("h5", "chunked"),
]


@pytest.mark.parametrize(("suffix", "subtype"), LOSSLESS)
def test_whole_files(tmp_path, suffix, subtype):
    samples, warned = read(write(tmp_path / f"größe 1.{suffix}", subtype=subtype), sample_rate=RATE)
    np.testing.assert_array_equal(samples, SAMPLES)
    assert not warned


@pytest.mark.parametrize(("suffix", "subtype"), LOSSLESS)
def test_a_cut_off_file_plays_what_it_has(tmp_path, suffix, subtype):
    path = write(tmp_path / f"a.{suffix}", subtype=subtype)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4 + 1])
    samples, warned = read(path, sample_rate=RATE)
    assert 24_000 < len(samples) < 31_000
    np.testing.assert_array_equal(samples, SAMPLES[: len(samples)])
    assert "cut off" in warned


@pytest.mark.parametrize("suffix", ["ogg", "mp3"])
@pytest.mark.parametrize("share", [1, 0.6])
def test_lossy_files(tmp_path, suffix, share):
    tones = 0.3 * np.sin(np.outer(np.arange(200_000), [0.2, 0.3]))
    path = write(tmp_path / f"a.{suffix}", tones, 16000)
    path.write_bytes(path.read_bytes()[: round(path.stat().st_size * share)])
    with closing(open_recording(path)) as recording:
        samples = np.concatenate([recording.read(start, 4096) for start in range(0, recording.sample_count, 4096)])
        assert bool(recording.warnings) == (share < 1)
        np.testing.assert_allclose(recording.read(50_001, 999), samples[50_001:51_000], atol=1e-3)
    assert len(samples) > (share - 0.25) * len(tones)
    assert np.std(samples - tones[: len(samples)]) < 0.02


def test_a_codec_that_cannot_seek(tmp_path):
    path = write(tmp_path / "a.wav", SAMPLES[:, 0], subtype="GSM610")
    np.testing.assert_array_equal(read(path)[0][:, 0], soundfile.read(path)[0])


def test_flac_from_a_pipe_never_learnt_its_length(tmp_path):
    samples, warned = read(patch(write(tmp_path / "a.flac"), b"fLaC", 22, ">I", 0))
    np.testing.assert_array_equal(samples, SAMPLES)
    assert not warned


@pytest.mark.parametrize("claimed", [0, 600, 0x7FFFFFFF, 0xFFFFFFFF])
@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "FLOAT"])
def test_a_wav_header_that_was_never_finished(tmp_path, claimed, subtype):
    samples, warned = read(patch(write(tmp_path / "a.wav", subtype=subtype), b"data", 4, "<I", claimed))
    np.testing.assert_array_equal(samples, SAMPLES)
    assert "5.000 s" in warned and "cut off" not in warned


def w64(data, subformat, bits, size=None):
    """A W64 file in the extensible format, laid out as ffmpeg does."""
    guid, sample_bytes = bytes.fromhex("f3acd3118cd100c04f8edb8a"), 3 * bits // 8
    layout = struct.pack(
        "<HHIIHHHHIH14x", 0xFFFE, 3, RATE, RATE * sample_bytes, sample_bytes, bits, 22, bits, 7, subformat
    )
    body = b"wave" + guid + b"fmt " + guid + struct.pack("<Q", 64) + layout
    body += b"data" + guid + struct.pack("<Q", size or 24 + len(data)) + data
    return b"riff" + bytes.fromhex("2e91cf11a5d628db04c10000") + struct.pack("<Q", size or 24 + len(body)) + body


@pytest.mark.parametrize("size", [None, 2**63 - 1])
@pytest.mark.parametrize(("dtype", "subformat", "scale"), [("<f4", 3, 1), ("<f8", 3, 1), ("<i4", 1, 2**31)])
def test_extensible_w64_from_a_file_or_a_pipe(tmp_path, dtype, subformat, scale, size):
    data = w64((SAMPLES * scale).astype(dtype).tobytes(), subformat, 8 * int(dtype[-1]), size)
    samples, warned = read(holding(tmp_path / "a.w64", data))
    np.testing.assert_array_equal(samples, SAMPLES)
    assert "from a pipe" in warned if size else not warned


class Pipe(io.BytesIO):
    """What sox gives libsndfile when it writes to a pipe: seeking does nothing."""

    def seek(self, *_):
        return 0


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "FLOAT"])
@pytest.mark.parametrize("container", ["W64", "CAF", "WAV"])
def test_a_header_that_is_repeated_is_not_played(tmp_path, container, subtype):
    soundfile.write(pipe := Pipe(), SAMPLES, RATE, subtype, format=container)
    assert pipe.getvalue().count(pipe.getvalue()[:4]) >= 3
    np.testing.assert_array_equal(read(holding(tmp_path / "piped", pipe.getvalue()))[0], SAMPLES)


def test_caf_from_a_pipe(tmp_path):
    samples, warned = read(patch(write(tmp_path / "a.caf"), b"data", 4, ">q", -1))
    np.testing.assert_array_equal(samples, SAMPLES)
    assert "from a pipe" in warned


@pytest.mark.parametrize("path", sorted(OGG.glob("*.o*")), ids=lambda path: path.name)
def test_ogg_channels_come_back_in_their_order(path):
    samples, warned = read(path)
    tones = np.sin(2 * np.pi * np.outer(np.arange(len(samples)) / RATE, 40 + 10 * np.arange(samples.shape[1])))
    assert np.abs(tones.T @ samples).argmax(axis=0).tolist() == list(range(samples.shape[1]))
    assert ("order is undone" in warned) == ("plain" not in path.name)


@pytest.mark.parametrize("subtype", ["VORBIS", "OPUS"])
def test_libsndfile_keeps_the_order_of_ogg_channels(tmp_path, subtype):
    tones = 0.3 * np.sin(np.outer(np.arange(4000), 0.1 + 0.05 * np.arange(6)))
    with closing(open_recording(write(tmp_path / "a.ogg", tones, subtype=subtype))) as recording:
        assert np.abs(tones.T @ recording.read(0, 4000)).argmax(axis=0).tolist() == list(range(6))
        assert not recording.warnings


@pytest.mark.parametrize("tag", [b"LIST\4\0\0\0INFO", b"id3 \xf4\1\0\0" + bytes(500), b"ID3" + bytes(900), b"\0"])
def test_tags_after_the_samples_are_not_played(tmp_path, tag):
    path = write(tmp_path / "a.wav")
    path.write_bytes(path.read_bytes() + tag)
    samples, warned = read(path)
    assert (len(samples), warned) == (len(SAMPLES), "")


def test_a_wav_file_whose_length_wrapped_at_4_gib(tmp_path):
    path = write(tmp_path / "a.wav", SAMPLES[:100, :2])
    with path.open("r+b") as file:
        file.seek(path.stat().st_size + 2**32 - 4)  # a hole, which takes no room
        file.write(struct.pack("<2h", 16384, -16384))
    with closing(open_recording(path)) as recording:
        assert recording.sample_count == 2**30 + 100
        assert recording.read(2**30 + 99, 9).tolist() == [[0.5, -0.5]]
    path.unlink()


@pytest.mark.parametrize(
    "store",
    [lambda words: words, lambda words: words & 0xFFFFFF, lambda words: words << 8],
    ids=["arecord's S24_LE", "with no sign above", "at the top"],
)
@pytest.mark.parametrize("step", [1, 256])
def test_24_bits_in_32(tmp_path, store, step):
    words = np.random.default_rng(0).integers(-(2**23), 2**23, (500, 3), dtype="<i4") // step * step
    layout = struct.pack("<4sIHHIIHH4sI", b"fmt ", 16, 1, 3, RATE, 12 * RATE, 12, 24, b"data", words.nbytes)
    (tmp_path / "a.wav").write_bytes(b"RIFF\0\0\0\0WAVE" + layout + store(words).tobytes())
    samples, warned = read(tmp_path / "a.wav")
    np.testing.assert_array_equal(samples, words / 2**23)
    assert not warned


@pytest.mark.parametrize("encoding", [name for name in ENCODINGS if name[0] != "c"])  # tests/antennas has I/Q
def test_headerless_pcm(tmp_path, encoding):
    width, order = int(encoding[1:3].rstrip("lbe")) // 8, "big" if encoding.endswith("be") else "little"
    if encoding[0] == "f":
        data = SAMPLES[:500].astype(f"{'>' if order == 'big' else '<'}f{width}").tobytes()
    else:
        values = (BYTES[:500].ravel() << 8 * (width - 1)) + 128 * (encoding == "u8")
        width += "-32" in encoding
        data = b"".join(int(value).to_bytes(width, order, signed=encoding != "u8") for value in values)
    for tail in (b"", b"\1"):
        (tmp_path / "a.raw").write_bytes(data + tail)
        samples, warned = read(tmp_path / "a.raw", pcm=Pcm(encoding, 3), sample_rate=RATE)
        np.testing.assert_array_equal(samples, SAMPLES[:500])
        assert ("inside a frame" in warned) == bool(tail)


@pytest.mark.parametrize("layout", [np.array, np.transpose, np.asfortranarray, lambda a: np.ascontiguousarray(a.T)])
@pytest.mark.parametrize(("dtype", "scale"), [("<f8", 1), (">f4", 1), ("<i2", 2**15), (">i4", 2**31), ("<i8", 2**15)])
def test_npy_in_any_layout(tmp_path, layout, dtype, scale):
    path = write(tmp_path / "a.npy", layout((SAMPLES * scale).astype(dtype)))
    np.testing.assert_array_equal(read(path, sample_rate=RATE)[0], SAMPLES)


@pytest.mark.parametrize(
    ("given", "order"),
    [
        ("mic10 mic1 mic2", [1, 2, 0]),
        ("take3_ch02_48k take3_ch01_48k take3_ch3_48k", [1, 0, 2]),
        ("10/audio 9/audio 11/audio", [1, 0, 2]),
        ("right left centre", [0, 1, 2]),
        ("r2c1 r1c2 r1c1", [0, 1, 2]),
        ("in1-2 in11-12 in3-4", [0, 2, 1]),
        ("in11-12 in1-2 in3-4", [1, 2, 0]),  # as a locale sorts them
        ("10-Audio_10 2-Audio_2 9-Audio_9", [1, 2, 0]),
        ("1-kick 10-tom 2-snare", [0, 2, 1]),
        ("r1c1 r1c10 r1c2", [0, 2, 1]),
        ("left2 right1 right2", [0, 1, 2]),
        ("in3-4 in11-12 in1-2", [0, 1, 2]),  # somebody's choice
        ("a1-b9 a10-b2 a2-b5", [0, 1, 2]),  # the numbers disagree
    ],
)
def test_the_order_of_mono_files(tmp_path, given, order):
    paths = [tmp_path / f"{name}.wav" for name in given.split()]
    for path, column in zip(paths, SAMPLES.T, strict=True):
        path.parent.mkdir(exist_ok=True)
        write(path, column)
    np.testing.assert_array_equal(read(paths)[0], SAMPLES[:, order])


def test_patterns_are_expanded_and_a_change_of_order_is_said(tmp_path):
    (folder := tmp_path / "take [2]").mkdir()
    for name, column in zip(["in3-4", "in9-10", "in11-12"], SAMPLES.T, strict=True):
        write(folder / f"{name}.wav", column)
    samples, warned = read(folder / "in*.wav")
    np.testing.assert_array_equal(samples, SAMPLES)
    assert "numbers' order: in3-4.wav, in9-10.wav, in11-12.wav" in warned
    write(tmp_path / "a1.wav", SAMPLES[:5])
    assert len(read(write(tmp_path / "a[1].wav"))[0]) == len(SAMPLES)


def test_a_folder_of_mono_files(tmp_path):
    for number, column in enumerate(SAMPLES.T, 9):
        write(tmp_path / f"Track {number}.WAV", column)
    for clutter in ("._Track 9.WAV", "array.npy", "notes.txt"):
        (tmp_path / clutter).write_text("clutter")
    samples, warned = read(tmp_path)
    np.testing.assert_array_equal(samples, SAMPLES)
    assert not warned
    write(tmp_path / "mix.wav", SAMPLES[:, 0])
    assert "in this order: mix.wav, Track 9.WAV, Track 10.WAV" in read(tmp_path)[1]
    write(tmp_path / "mix.wav")
    with pytest.raises(InputError, match="several recordings"):
        read(tmp_path)


def test_files_that_do_not_match(tmp_path):
    first = write(tmp_path / "mic1.wav", SAMPLES[:, :2])
    samples, warned = read([first, write(tmp_path / "mic2.wav", SAMPLES[:1000, 2])])
    np.testing.assert_array_equal(samples, SAMPLES[:1000])
    assert "differ by 39000 samples" in warned and "mic2.wav" in warned
    assert "skip from mic1.wav to mic3.wav" in read([first, write(tmp_path / "mic3.wav")])[1]
    with pytest.raises(InputError, match=r"mic1.wav has 8000 Hz and mic2.wav has 44100 Hz"):
        read([first, write(tmp_path / "mic2.wav", rate=44100)])
    with pytest.raises(InputError, match="given twice"):
        read([first, first])


def npy_claiming(path, shape):
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f4", "fortran_order": False, "shape": shape})
        file.write(bytes(1200))
    return path


def hdf5_with(path, name="time_data", shape=(100, 2), **attributes):
    with h5py.File(path, "w") as file:
        file.create_dataset(name, shape, "f4", chunks=(10, 2)).attrs.update(attributes)
    return path


def holding(path, data):
    path.write_bytes(data)
    return path


def hdf5_with_unknown_filter(path):
    with h5py.File(path, "w") as file:
        data = file.create_dataset("time_data", (100, 2), "f4", compression=32999, allow_unknown_filter=True)
        data.attrs["sample_freq"] = RATE
    return path


BAD = {
    "no file matches": lambda to: to / "mic?.wav",
    "compression filter 32999": lambda to: hdf5_with_unknown_filter(to / "a.h5"),
    "codec FLAC is not supported": lambda to: holding(to / "a.oga", b"OggS" + bytes(24) + b"\x7fFLAC" + bytes(99)),
    "WavPack files are not supported.*ffmpeg": lambda to: holding(to / "a.wv", b"wvpk" + bytes(99)),
    "no such file": lambda to: to / "a.wav",
    "holds no recordings": lambda to: to,
    "file is empty": lambda to: holding(to / "a.wav", b""),
    "holds no samples": lambda to: write(to / "a.wav", SAMPLES[:0]),
    "not an audio file": lambda to: holding(to / "a.wav", b"x,y\n0,0\n" * 99),
    "needs --pcm": lambda to: holding(to / "a.raw", bytes(1000)),
    "cut off inside its header": lambda to: holding(to / "a.wav", write(to / "a.wav").read_bytes()[:30]),
    "1 to 1024 channels, not 60000": lambda to: patch(write(to / "a.wav"), b"fmt ", 10, "<H", 60000),
    r"damaged or cut off \(": lambda to: holding(to / "a.caf", write(to / "a.caf").read_bytes()[:900]),
    "give it with --rate": lambda to: write(to / "a.npy"),
    "no 'time_data'.*has: other": lambda to: hdf5_with(to / "a.h5", "other"),
    "sample_freq": lambda to: hdf5_with(to / "a.h5"),
    "rate must be.*nan": lambda to: hdf5_with(to / "a.h5", sample_freq=np.nan),
    "far more than the file can hold": lambda to: hdf5_with(to / "a.h5", shape=(10**13, 2), sample_freq=RATE),
    "damaged or cut off": lambda to: holding(to / "a.h5", write(to / "a.h5").read_bytes()[:200]),
}
BAD_WITH_RATE = {
    "leave out --rate": lambda to: write(to / "a.wav", rate=16000),
    "not real numbers": lambda to: write(to / "a.npy", SAMPLES.astype(str)),
    "needs the shape": lambda to: write(to / "a.npy", np.zeros((9, 9, 9))),
    "no values": lambda to: npy_claiming(to / "a.npy", (-5, 2)),
    "cut off": lambda to: npy_claiming(to / "a.npy", (10**9, 10**9)),
    "header is damaged": lambda to: holding(to / "a.npy", b"\x93NUMPY\1\0\5\0{{{{{"),
}


@pytest.mark.parametrize("cause", BAD | BAD_WITH_RATE)
def test_bad_files_are_refused_by_name_and_cause(tmp_path, cause):
    path = (BAD | BAD_WITH_RATE)[cause](tmp_path)
    with pytest.raises(InputError, match=f"{re.escape(path.name)}: .*{cause}"):
        open_recording(path, sample_rate=RATE if cause in BAD_WITH_RATE else None)


def test_a_huge_length_in_a_header_is_not_believed(tmp_path):
    assert len(read(npy_claiming(tmp_path / "a.npy", (10**15, 3)), sample_rate=RATE)[0]) == 100
    np.testing.assert_array_equal(read(patch(write(tmp_path / "a.rf64"), b"ds64", 16, "<Q", 2**62))[0], SAMPLES)


@pytest.mark.parametrize("suffix", ["wav", "rf64", "w64", "flac", "aiff", "caf", "npy"])
def test_a_damaged_header_gives_samples_or_an_input_error(tmp_path, suffix):
    path, random, opened = write(tmp_path / f"a.{suffix}", SAMPLES[:2000]), np.random.default_rng(2), 0
    original = np.frombuffer(path.read_bytes(), np.uint8)
    for _ in range(60):
        damaged = original.copy()
        damaged[random.integers(0, 160, 2)] = random.choice([0, 1, 57, 127, 255], 2)
        try:
            with closing(open_recording(holding(path, damaged.tobytes()), sample_rate=RATE)) as recording:
                assert len(recording.read(0, 10**6)) == recording.sample_count
                opened += 1
        except InputError:
            pass
    assert opened


def test_real_wav_files_against_scipy(shared):
    paths = sorted((shared / "files" / "scipy-wav").glob("*.wav"))
    assert len(paths) == 9
    for path in paths:
        with warnings.catch_warnings(action="ignore"):
            _, stored = wavfile.read(path)
        full_scale = 1 if stored.dtype.kind == "f" else 2.0 ** (8 * stored.itemsize - 1)
        samples, warned = read(path)
        expected = stored.reshape(len(stored), -1) / full_scale - (stored.dtype.kind == "u")
        np.testing.assert_allclose(samples, expected, atol=1e-7)
        assert bool(warned) == ("early-eof" in path.name)
