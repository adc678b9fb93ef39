import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import soundfile

from beamscope.cli import main
from beamscope.geometry.array import Array
from beamscope.io.recordings.metadata import Metadata, read_metadata
from beamscope.io.recordings.writer import WavWriter
from support.waves import noise_wave, signal_over_error_db, toward

LINE = np.outer(np.arange(32), [0.03, 0, 0])
SOLID = np.random.default_rng(5).uniform(-0.15, 0.15, (12, 3))
RATE = 16000


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(name, samples, rate=RATE):
    soundfile.write(name, samples, rate, subtype="FLOAT")


def wave(positions, vector, seed=1, **options):
    source, samples = noise_wave(positions, vector, seed=seed, rate=RATE, **{"band": (300, 5000)} | options)
    return source / 50, samples / 50


def run(words):
    return main(["extract", *words.split()])


def beam(words):
    assert run(f"{words} --output out.wav --overwrite") == 0
    return soundfile.read("out.wav")[0]


@pytest.fixture
def source():
    """The sound that in.wav holds, at −25° on ula32."""
    source, samples = wave(LINE, toward(115), seconds=0.5)
    save("in.wav", samples)
    return source


def test_standard_output_gets_just_what_a_file_would(source, capsysbinary):
    assert run("in.wav --array ula32 --toward -25 --output -") == 0
    piped = capsysbinary.readouterr().out
    beam("in.wav --array ula32 --toward -25")
    assert piped == Path("out.wav").read_bytes() and not Path("-").exists()


def test_delay_and_sum_gains_14_db_and_keeps_rate_length_and_time():
    source, samples = wave(LINE, toward(115))
    save("in.wav", samples + np.random.default_rng(2).standard_normal(samples.shape) / 50)
    heard = beam("in.wav --array ula32 --toward -25")
    assert (heard.shape, soundfile.info("out.wav").samplerate) == (source.shape, RATE)
    assert 14 < signal_over_error_db(source, heard) < 10 * np.log10(32) + 0.3


@pytest.mark.parametrize(
    ("positions", "wanted", "rival", "direction"),
    [
        (LINE, toward(70), toward(55), "20"),
        (Array.load("uma16").positions, toward(200, 30), toward(260, 30), "200 30"),
        (SOLID, toward(310, -20), toward(340, -20), "310 -20"),
    ],
    ids=["line", "flat", "solid"],
)
def test_mvdr_gives_15_db_where_delay_and_sum_cannot(positions, wanted, rival, direction):
    source, samples = wave(positions, wanted)
    samples += 10**0.5 * wave(positions, rival, seed=2)[1]
    save("in.wav", samples + np.random.default_rng(3).standard_normal(samples.shape) / 1500)
    Array(positions).save("array.toml")
    words = f"in.wav --array array.toml --toward {direction}"
    assert signal_over_error_db(source, beam(words)) < 5
    assert signal_over_error_db(source, beam(f"{words} --method mvdr")) > 15


def test_off_a_line_the_gain_is_the_number_of_microphones():
    source, samples = wave(SOLID, toward(20, 50))
    writer = WavWriter(Path("in.wav"), RATE, len(SOLID), Metadata(Array(SOLID), simulated=True))
    writer.write(samples + np.random.default_rng(2).standard_normal(samples.shape) / 50)
    writer.close()
    assert signal_over_error_db(source, beam("in.wav --toward 20 50")) == pytest.approx(10 * np.log10(12), abs=0.2)
    assert read_metadata(Path("out.wav")).simulated


def test_focus_recovers_a_near_source():
    source, samples = wave(LINE, toward(60), distance_m=0.8, seconds=0.5)
    save("in.wav", samples)
    assert signal_over_error_db(source, beam("in.wav --array ula32 --toward 30")) < 5
    assert signal_over_error_db(source, beam("in.wav --array ula32 --toward 30 --focus 0.8")) > 30


def test_start_seconds_band_and_flac(source):
    later = beam("in.wav --array ula32 --toward -25 --start 0.125 --seconds 0.25")
    assert signal_over_error_db(source[2000:6000], later) > 30
    assert signal_over_error_db(source[:4000], beam("in.wav --array ula32 --toward -25 --seconds 0.25")) > 30
    assert len(beam("in.wav --array ula32 --toward -25 --seconds 1e300")) == len(source)
    assert run("in.wav --array ula32 --toward -25 --band 2650 99999 --output high.flac") == 0
    assert soundfile.read("high.flac")[0].var() == pytest.approx(source.var() / 2, rel=0.1)


def test_warns_of_spare_channels_dead_microphones_damage_and_clipping(capsys):
    samples = np.pad(100 * wave(LINE[:4], toward(90), seconds=0.5)[1], ((0, 0), (0, 2)))
    samples[:, 2], samples[100, 0] = 0, np.nan
    save("in.wav", samples)
    Array(LINE[:4]).save("array.toml")
    assert np.abs(beam("in.wav --array array.toml --toward 0")).max() > 2
    said = capsys.readouterr().err
    assert all(words in said for words in ("channels 1 to 4", "microphone 3", "not finite", "above full scale"))


def test_an_ordinary_recording_gets_no_warning(source, capsys):
    beam("in.wav --array ula32 --toward -25")
    assert "warning" not in capsys.readouterr().err


def test_the_shared_options_are_taken_and_change_nothing(source, capsys):
    words = "in.wav --array ula32 --toward -25"
    assert np.array_equal(beam(words), beam(f"{words} --raw --estimator phat --sources 1"))
    assert capsys.readouterr().err.count("has no effect") == 3


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--toward 10 20 --output new.wav", "one angle"),
        ("--toward 120 --output new.wav", "−90 to 90"),
        ("--toward nan --output new.wav", "−90 to 90"),
        ("--array uma16 --toward 10 --output new.wav", "azimuth and an elevation"),
        ("--array uma16 --toward inf 10 --output new.wav", "azimuth must"),
        ("--toward 0 --output new.wav --band 900 300", "--band"),
        ("--toward 0 --output new.wav --band 9000 9500", "8000 Hz"),
        ("--toward 0 --output new.wav --leave-out 33", "microphone 33"),
        ("--toward 0 --output new.wav --start 0.5", "beyond the end"),
        ("--toward 0 --output new.mp3", ".wav or .flac"),
        ("--toward 0 --output nowhere/new.wav", "no folder nowhere"),
        ("--toward 0 --output . --overwrite", "a folder"),
        ("--toward 0 --output old.wav", "--overwrite"),
        ("--toward 0 --output ./in.wav --overwrite", "one of the inputs"),
        ("--toward 0 --output link.wav --overwrite", "one of the inputs"),
    ],
)
def test_bad_input_names_the_cause_and_touches_nothing(source, tmp_path, capsys, words, cause):
    (tmp_path / "old.wav").write_text("precious")
    (tmp_path / "link.wav").hardlink_to("in.wav")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert run(f"in.wav --array ula32 {words}") == 2
    assert cause in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_file_in_an_input_folder_is_an_input(tmp_path, capsys):
    (tmp_path / "take").mkdir()
    for number, signal in enumerate(wave(LINE[:4], toward(90), seconds=0.1)[1].T, 1):
        save(f"take/mic{number}.wav", signal)
    assert run("take --array ps-eye --toward 0 --output take/mic2.wav --overwrite") == 2
    assert "one of the inputs" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["old.wav", "old.flac"])
@pytest.mark.parametrize("share", [0.3, 0.999])  # FLAC writes its last part while closing
def test_a_failed_write_keeps_the_earlier_output(source, tmp_path, name, share):
    pytest.importorskip("resource")
    words = f"extract in.wav --array ula32 --toward -25 --output {name} --overwrite".split()
    assert main(words) == 0
    room = int(share * (tmp_path / name).stat().st_size)
    (tmp_path / name).write_text("precious")
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))"
    script = f"import sys; from beamscope.cli import main; {limit}; sys.exit(main())"
    done = subprocess.run([sys.executable, "-B", "-c", script, *words], capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert f"cannot write {name}" in done.stderr
    assert (tmp_path / name).read_text() == "precious"
    assert {path.name for path in tmp_path.iterdir()} == {"in.wav", name}


def test_a_beam_too_long_for_wav_becomes_rf64(source, monkeypatch):
    monkeypatch.setattr("beamscope.io.recordings.writer._LARGEST_RIFF", 1000)
    assert signal_over_error_db(source, beam("in.wav --array ula32 --toward -25")) > 30
    assert soundfile.info("out.wav").format == "RF64"


@pytest.mark.parametrize("method", ["das", "mvdr"])
def test_memory_does_not_grow_with_length(method):
    def peak_bytes(seconds):
        save("in.wav", np.random.default_rng(1).uniform(-0.1, 0.1, (seconds * RATE, 4)))
        tracemalloc.start()
        try:
            assert run(f"in.wav --array ps-eye --toward 0 --method {method} --output out.wav --overwrite") == 0
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak_bytes(1)  # imports
    assert peak_bytes(40) < 1.2 * peak_bytes(8)
