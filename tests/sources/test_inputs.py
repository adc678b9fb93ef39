"""From files on the command line to a direction."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
import soundfile

from beamscope.cli import main
from support.waves import noise_wave, toward

RATE = 16000
RECORDINGS = Path(__file__).resolve().parents[2] / "recordings"


@pytest.fixture
def samples(tmp_path, monkeypatch):
    """A source at 25° on twelve microphones, which bar.csv describes."""
    monkeypatch.chdir(tmp_path)
    Path("bar.csv").write_text("Mic;X (cm)\n" + "\n".join(f"{n + 1};{2.5 * n}".replace(".", ",") for n in range(12)))
    positions = np.outer(np.arange(12), [0.025, 0, 0])
    return 0.1 * noise_wave(positions, toward(65), seed=3, seconds=1, rate=RATE)[1]


def analyze(capsys, words, *more):
    assert main(["analyze", *map(str, more), *words.split(), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    return result["approx"]["sources"], " ".join(result["warnings"])


def test_every_format_gives_the_same_source(samples, capsys):
    soundfile.write("a.wav", samples, RATE)
    np.save("a.npy", samples.T)
    (samples * 2**15).astype(">i2").tofile("a.raw")
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("time_data", data=samples).attrs["sample_freq"] = float(RATE)
    Path("mono").mkdir()
    for number, column in enumerate(samples.T, 1):
        soundfile.write(f"mono/mic{number}.flac", column, RATE)
    by_shell = " ".join(sorted(f"mono/{path.name}" for path in Path("mono").iterdir()))
    levels_db = []
    for words in [
        "a.wav",
        "a.h5",
        "a.npy --rate 16000",
        "a.raw --pcm s16be --channels 12 --rate 16000",
        "mono",
        by_shell,
    ]:
        (source,), warned = analyze(capsys, f"{words} --array bar.csv")
        assert (source["angle_deg"], warned) == (pytest.approx(25, abs=0.2), "")
        levels_db.append(source["level_db"])
    assert np.ptp(levels_db) < 0.05


def test_a_recording_with_every_fault_still_gives_its_source(samples, capsys):
    faulty = np.column_stack([samples + np.linspace(-0.4, 0.4, 12), samples[::-1, 0]])
    faulty[5000, 3], faulty[7000, 8] = np.nan, np.inf
    soundfile.write("a.wav", faulty, RATE, "FLOAT")
    Path("a.wav").write_bytes(Path("a.wav").read_bytes()[:-100_001])
    (source,), warned = analyze(capsys, "a.wav --array bar.csv")
    assert source["angle_deg"] == pytest.approx(25, abs=0.2)
    assert "cut off" in warned and "13 channels" in warned


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("a.wav", "give --array"),
        ("a.wav --array ula32", "needs 32, but the input has 12"),
        ("a.wav --array bar.csv --pcm s16le", "go together"),
        ("a.wav --array bar.csv --pcm s16le --channels 12", "leave out --pcm"),
        ("bar.csv --array bar.csv", "not an audio file"),
        ("a.wav --array a.wav", "is a recording"),
    ],
)
def test_wrong_options_name_the_cause(samples, capsys, words, cause):
    soundfile.write("a.wav", np.tile(samples, (4, 1)), RATE)
    assert main(["analyze", *words.split()]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "words", "key", "truth"),
    [
        ("line-two-sources", "", "angle_deg", [-20, 35]),
        ("line-close-pair", "--estimator music --band 1000 4500", "angle_deg", [10, 13]),
        ("respeaker-talker", "", "azimuth_deg", [120]),
    ],
)
def test_the_shipped_recordings_hold_what_their_readme_says(capsys, name, words, key, truth):
    sources, _ = analyze(capsys, words, RECORDINGS / f"{name}.wav")
    assert sorted(source[key] for source in sources) == pytest.approx(truth, abs=0.5)


@pytest.mark.parametrize("name", ["ring8.ogg", "ring8.opus", "ring8-float.w64", "ring8-soxpipe.w64", "ring8-pipe.caf"])
def test_other_programs_files_give_what_the_clean_one_does(shared, capsys, name):
    words, folder = "--array matrix-creator --estimator das", shared / "cases" / "audio"
    (clean,), _ = analyze(capsys, words, folder / "ring8.wav")
    (source,), _ = analyze(capsys, words, folder / name)
    lossy = name.endswith((".ogg", ".opus"))
    for key, lossy_error in {"azimuth_deg": 3, "elevation_deg": 6, "level_db": 1.5}.items():
        assert source[key] == pytest.approx(clean[key], abs=lossy_error if lossy else 0.02)


def test_stereo_pairs_from_a_pattern(shared, capsys):
    sources, warned = analyze(capsys, "--array uma16", shared / "cases" / "audio" / "pairs" / "*.wav")
    assert (sources[0]["azimuth_deg"], sources[0]["elevation_deg"]) == pytest.approx((70, 20), abs=2)
    assert "numbers' order" in warned
