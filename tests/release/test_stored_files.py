"""Files that release 0.1.0 stored open whole."""

import json
import tomllib

import numpy as np
import pytest
import soundfile

from beamscope import Array
from support.released import ARRAYS, DATA, run, window_settings_after_a_run


def test_the_array_file():
    array = Array.load(DATA / "line.toml")
    np.testing.assert_allclose(array.positions, np.outer(np.arange(8), [0.045, 0, 0]), atol=1e-12)
    assert (array.name, array.notes) == ("Zoë's bar", "Every key that an array file stores.")
    assert (array.channels, array.speed_of_sound) == ((2, 1, 3, 4, 5, 6, 8, 7), 340)
    assert array.gains_db == (0, 1.5, 0, -1, 0, 0, 0.5, 0)
    assert array.delays_s == (0, 0, 2e-5, 0, 0, -1e-5, 0, 0)


def test_a_recording_keeps_its_array_and_its_gap():
    words = "analyze", DATA / "recorded.wav", "--estimator", "das", "--band", 600, 3400, "--sources", 1, "--json"
    result = json.loads(run(*words))
    assert result == json.loads(run(*words, "--array", DATA / "line.toml"))
    assert result["exact"]["sources"][0]["angle_deg"] == pytest.approx(35, abs=1)
    assert not result["simulated"]
    assert "0.010 s of input were lost while recording and are silent, first at 0.050 s" in result["warnings"]


@pytest.mark.parametrize("name", ARRAYS)
def test_a_scene_gives_the_same_samples(name, tmp_path):
    run("simulate", DATA / f"{name}-scene.toml", "--bits", 16, "--output", tmp_path / "a.wav")
    (samples, rate), (old_samples, old_rate) = map(soundfile.read, (tmp_path / "a.wav", DATA / f"{name}.wav"))
    assert rate == old_rate
    np.testing.assert_allclose(samples, old_samples, atol=2 / 2**15)


def test_the_window_keeps_its_settings(tmp_path):
    then = json.loads((DATA / "window.json").read_text())
    now = window_settings_after_a_run(DATA / "window.json", tmp_path)
    for name in ("page", "range_db", "trails", "loop", "folder", "device", "recent"):
        assert now[name] == then[name], name
    assert now["analysis"].items() >= then["analysis"].items()
    assert tomllib.loads(now["device_array"])["channels"] == [2, 1, 3, 4, 5, 6, 8, 7]
