"""The names, stored files and plain answers of release b3543ed, whose files in second/ are never rewritten."""

import json

import numpy as np
import pytest

from beamscope import Array
from support import released, second_release
from support.second_release import DATA

ANSWERS = json.loads((DATA / "answers.json").read_text())

# Which time-frequency bins are drawn may change, and with them a direction's last degree. The level is measured there.
WITHIN_DEG = 1.5
WITHIN_DB = 0.5
CORRECTED = {"scattered": [0.4924, 0.5868, 0.6428]}  # the scene's weaker source, which the release put 3.4° too low
EXACT_DB = 0.05  # the exact side's spectrum is a textbook formula


def test_every_public_name_is_still_there(tmp_path):
    now, then = second_release.public_names(tmp_path), json.loads((DATA / "names.json").read_text())
    for kind, names in then["ordered"].items():
        assert now["ordered"][kind][: len(names)] == names, kind
    for kind, names in then["sets"].items():
        assert not set(names) - set(now["sets"][kind]), kind


def apart_deg(one, other):
    return np.degrees(np.linalg.norm(np.subtract(one, other)))


def assert_same_places(now, then, levels, truth):
    assert len(now) == len(then)
    for old in then:
        new = max(now, key=lambda each: np.dot(each["vector"], old["vector"]))
        is_corrected = truth and apart_deg(new["vector"], truth) < apart_deg(old["vector"], truth) < 4
        assert apart_deg(new["vector"], old["vector"]) < WITHIN_DEG or is_corrected
        for key in levels & old.keys():
            assert new[key] == pytest.approx(old[key], abs=WITHIN_DB), key


def assert_same_answer(now, then, truth=None):
    for key in ("path", "compensated", "estimator", "band_hz", "same_sides"):
        assert now[key] == then[key], key
    for side in ("approx", "exact"):
        assert_same_places(now[side]["sources"], then[side]["sources"], {"level_db", "own_level_db", "spl_db"}, truth)
    assert_same_places(now["tracks"], then["tracks"], set(), truth)


@pytest.mark.parametrize("case", second_release.ANALYSES)
def test_a_summary(case, tmp_path):
    printed, spectrum_db = second_release.analysis(case, tmp_path)
    assert_same_answer(printed, ANSWERS[case], CORRECTED.get(case))
    with np.load(DATA / "spectra.npz") as spectra:
        np.testing.assert_allclose(spectrum_db, spectra[case], atol=EXACT_DB)


def test_a_stream():
    now = second_release.last_of_stream()
    assert now["time_s"] == ANSWERS["stream"]["time_s"]
    assert_same_answer(now, ANSWERS["stream"])


def test_the_array_file():
    array = Array.load(DATA / "board.toml")
    np.testing.assert_allclose(array.positions, [[0, 0, 0], [0.045, 0, 0], [0, 0.045, 0], [0.045, 0.045, 0]])
    assert (array.name, array.channels, array.speed_of_sound) == ("Zoë's board", (2, 3, 5, 4), 340)
    assert (array.gains_db, array.delays_s, array.invert) == ((0, 1.5, 0, -1), (0, 0, 2e-5, 0), (3,))
    assert (array.full_scale_db_spl, array.facing, array.view) == (123, "-z", "front")
    assert (array.device_channels, array.pcm, array.sample_rate) == (6, "s16le", 16000)


def test_the_window_keeps_its_settings(tmp_path):
    then = json.loads((DATA / "window.json").read_text())
    now = released.window_settings_after_a_run(DATA / "window.json", tmp_path)
    for name in ("timeline", "timeline_px", "large_side", "opacity", "device"):
        assert now[name] == then[name], name
    for name in ("views", "camera", "analysis"):
        assert now[name].items() >= then[name].items(), name
    assert Array.from_toml(now["device_array"]).invert == (3,)
