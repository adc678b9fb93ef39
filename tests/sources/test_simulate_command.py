"""`beamscope simulate`, and the recordings made with it."""

import re
import shlex
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import soundfile

from beamscope.cli import main
from beamscope.geometry.array import Array
from beamscope.io.recordings.files import open_recording
from beamscope.simulate.scene import load_scene
from beamscope.simulate.simulator import Simulator

RECORDINGS = Path(__file__).resolve().parents[2] / "recordings"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def simulate(words):
    return main(["simulate", "--output", "a.wav", "--seconds", "0.25", *words.split()])


@pytest.mark.parametrize("bits", [16, 24, 32])
def test_the_output_is_labelled_and_stores_its_array(capsys, bits):
    assert simulate(f"--array respeaker-usb4 --toward 120 40 --toward -10 5 --rate 16000 --bits {bits}") == 0
    assert re.search(r"simulated.*120°, 40°.*350°, 5°", capsys.readouterr().out, re.DOTALL)
    with soundfile.SoundFile("a.wav") as file:
        assert (file.frames, file.channels, file.samplerate, file.comment) == (4000, 5, 16000, "Simulated by Beamscope")
    with closing(open_recording("a.wav")) as recording:
        assert (recording.simulated, recording.warnings, recording.array.channels) == (True, [], (2, 3, 4, 5))
        np.testing.assert_array_equal(recording.array.positions, Array.load("respeaker-usb4").positions)


def test_a_tone_has_the_phase_step_of_its_angle():
    assert simulate("--toward -30 --frequency 2000 --level -20") == 0
    line = np.fft.rfft(soundfile.read("a.wav")[0], axis=0)[500] / 6000
    np.testing.assert_allclose(np.angle(line[1:] / line[:-1]), -2 * np.pi * 2000 * 0.015 / 343, atol=0.002)
    np.testing.assert_allclose(abs(line), 0.1 * 2**0.5, rtol=0.002)


def test_fewer_seconds_give_the_start_of_the_same_scene():
    assert simulate("crossing") == 0
    expected = Simulator(load_scene("crossing")).read(0, 4000)
    np.testing.assert_array_equal(soundfile.read("a.wav", dtype="float32")[0], expected)


def test_clipping_is_reported(capsys):
    assert simulate("--toward 0 --level 0 --bits 16") == 0
    assert "clipped" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "--overwrite"),
        ("--overwrite dmeo", "did you mean 'demo'"),
        ("--overwrite demo --toward 3", "not both"),
        ("--overwrite --kind tone", "needs --toward"),
        ("--overwrite --toward 3 4", "one angle"),
        ("--overwrite --toward 3 --array uma8", "azimuth and an elevation"),
        ("--overwrite --toward nan", "-90 to 90"),
        ("--overwrite --toward 0 --band 100 inf", "above half the sample rate"),
        ("--overwrite --seconds 1e9", "duration_s"),
        ("--overwrite --rate 8000", "above half the sample rate"),
        ("--output b.flac", "must be a .wav"),
        ("--output nowhere/b.wav", "no folder"),
    ],
)
def test_a_refusal_leaves_the_folder_as_it_was(capsys, words, cause):
    Path("a.wav").write_text("precious")
    assert simulate(words) == 2
    assert cause in capsys.readouterr().err
    assert [path.read_text() for path in Path().iterdir()] == ["precious"]


def test_a_recording_that_cannot_fit_is_refused_at_once(capsys, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: type("Usage", (), {"free": 1000}))
    assert simulate("") == 2
    assert "are free" in capsys.readouterr().err
    assert not list(Path().iterdir())


def test_the_commands_in_their_readme_remake_the_shipped_recordings():
    commands = re.findall(r"(?m)^\.\./scripts/run (simulate .*)", (RECORDINGS / "README.md").read_text("utf-8"))
    assert [main(shlex.split(command)) for command in commands] == [0] * len(commands)
    names = sorted(path.name for path in RECORDINGS.glob("*.wav"))
    assert sorted(path.name for path in Path().iterdir()) == names != []
    for name in names:
        np.testing.assert_allclose(soundfile.read(name)[0], soundfile.read(RECORDINGS / name)[0], atol=1e-4)
    assert sum(path.stat().st_size for path in RECORDINGS.iterdir()) < 6e6
