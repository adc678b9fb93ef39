"""Beamscope's own array file."""

import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from beamscope.base.errors import InputError
from beamscope.geometry.array import Array

DESK = """name = "desk bar"        # optional
unit = "mm"
speed_of_sound = 343.5
positions = [[0, 0, 0], [42, 0], [84.5], 126]
channels = [2, 3, 4, 5]
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("name", ["a.toml", "a.toml.txt"])
def test_as_editors_save_it(tmp_path, encoding, newline, name):
    (tmp_path / name).write_bytes(DESK.replace("\n", newline).encode(encoding))
    array = Array.load(tmp_path / name)
    assert array.positions.tolist() == [[0, 0, 0], [0.042, 0, 0], [0.0845, 0, 0], [0.126, 0, 0]]
    assert (array.name, array.channels, array.speed_of_sound) == ("desk bar", (2, 3, 4, 5), 343.5)


@pytest.mark.parametrize(
    ("text", "xy_cm"),
    [
        ("line = {count = 3, spacing = 4}", [[-4, 0], [0, 0], [4, 0]]),
        ("[grid]\ncolumns = 2\nrows = 2\nspacing = 2", [[-1, -1], [1, -1], [-1, 1], [1, 1]]),
        ("grid = {columns = 2, rows = 2, spacing = [2, 6]}", [[-1, -3], [1, -3], [-1, 3], [1, 3]]),
        ("ring = {count = 4, radius = 5}", [[5, 0], [0, 5], [-5, 0], [0, -5]]),
        ("ring = {count = 2, radius = 5, centre = true}", [[0, 0], [5, 0], [-5, 0]]),
        ("positions = [[1, 0], [0, 2], [0, 0]]\nturn_deg = 90", [[0, 1], [-2, 0], [0, 0]]),
        ('positions = [[1, 0], [0, 2], [0, 0]]\nflip = "x"\nturn_deg = 90', [[0, -1], [-2, 0], [0, 0]]),
        ('preset = "respeaker-usb4"\nflip = "y"', [[-3.2, 0], [0, 3.2], [3.2, 0], [0, -3.2]]),
        ("positions = [[0,0],[4,2],[8,0]]", [[0, 0], [4, 2], [8, 0]]),
        ("positions = [0, 4, 9]", [[0, 0], [4, 0], [9, 0]]),
        ("positions = [0,4,9]", [[0, 0], [4, 0], [9, 0]]),
    ],
)
def test_layouts(text, xy_cm):
    np.testing.assert_allclose(100 * Array.from_toml(f'unit = "cm"\n{text}').positions[:, :2], xy_cm, atol=1e-9)


def test_temperature_gives_the_textbook_speed():
    assert Array.from_toml("positions = [0, 1]\ntemperature_c = 20").speed_of_sound == pytest.approx(343.2, abs=0.05)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (DESK.replace("channels", "chanels"), "unknown key 'chanels'; did you mean 'channels'"),
        (DESK.replace("unit", "Units"), "did you mean 'unit'"),
        (DESK.replace('"mm"', '"yd"'), "unknown unit 'yd'"),
        (DESK.replace('"mm"', "“mm”"), "retype its quotes"),
        (DESK.replace("343.5", "343,5"), "decimals with a point"),
        (DESK.replace("343.5", "0.343"), "speed of sound must be"),
        (DESK.replace("343.5", "nan"), "finite number"),
        (DESK.replace("[2, 3, 4, 5]", "[0, 1, 2, 3]"), "count from 1"),
        (DESK.replace("[2, 3, 4, 5]", "[2, 3, 4]"), "3 values for 4 microphones"),
        (DESK.replace("[2, 3, 4, 5]", "[2, 3, 3, 5]"), "channel 3 is given to more than one"),
        (DESK.replace("[2, 3, 4, 5]", "[true, 3, 4, 5]"), "whole number"),
        (DESK.replace("126", "42"), "microphones 2 and 4 are in the same place"),
        (DESK + "version = 4", "newer than this Beamscope"),
        (DESK + "invert = [0]", "from 1 to 4; there is no 0"),
        (DESK + "invert = [1, 1]", "microphone 1 twice"),
        (DESK + 'facing = "up"', "facing must be one of"),
        (DESK + "full_scale_db_spl = -26", "0 to 250 dB"),
        ('preset = "uma16"\nfacing = "+x"', "own plane; its sides are '.z' or '-z'"),
        (DESK + "temperature_c = 20", "not both"),
        (DESK + "line = {count = 4, spacing = 1}", "not both"),
        ("positions = [[0, 0], [4,2, 0], [8,4, 0]]", "decimal comma"),
        ("positions = [[0], [4,2], [8,4]]", "decimal comma"),
        ("positions = [0, 4,2, 8,4]", "decimal comma"),
        ("positions = [[0, 0], [4,2, 0], [8.4, 0]]", "decimal comma"),
        ("positions = [[0, 1, 2, 3], [0, 0, 0, 0]]", "position 1 has 4 numbers"),
        ('[line]\ncount = 4\nspacing = 3\nunit = "cm"', "move it above"),
        ("line = {count = 1000000000, spacing = 1}", "2 to 256 microphones"),
        ("grid = {columns = -2, rows = -2, spacing = 1}", "columns must be above zero"),
        ("ring = {count = 4}", "'radius' is missing"),
        ('preset = "uma61"', "did you mean 'uma16'"),
        ('name = "a"', "no microphones"),
        ('array = "ula32"\n[[source]]\nangle_deg = 0', "scene"),
    ],
    ids=lambda value: value[-25:],
)
def test_mistakes_are_named(text, cause):
    with pytest.raises(InputError, match=f"mine.toml: .*{cause}"):
        Array.from_toml(text, "mine.toml")


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(path, text, **_):
        path.write_bytes(text[:5].encode())
        raise OSError(28, "No space left on device")

    (tmp_path / "a.toml").write_text(DESK)
    monkeypatch.setattr(Path, "write_text", fill_the_disk)
    with pytest.raises(InputError, match="No space left"):
        Array.load("uma8").save(tmp_path / "a.toml")
    assert [path.read_text() for path in tmp_path.iterdir()] == [DESK]


def test_only_keys_that_change_results_need_version_2():
    plain = replace(Array.load("uma8"), view="map", pcm="s32le", sample_rate=48000)
    keys = {"version", "name", "notes", "unit", "speed_of_sound", "channels", "positions"}
    assert (tomllib.loads(plain.to_toml())["version"], tomllib.loads(plain.to_toml()).keys()) == (1, keys)
    for change in ({"invert": (2, 5)}, {"facing": "-z"}, {"full_scale_db_spl": 0.0}):
        text = replace(plain, **change).to_toml()
        kept = change | {"view": "map", "pcm": "s32le", "sample_rate": 48000, "device_channels": 8}
        assert tomllib.loads(text)["version"] == 2
        assert {key: getattr(Array.from_toml(text), key) for key in kept} == kept


def test_gains_and_inversions_stay_with_their_microphones():
    array = Array([0, 0.1, 0.3], gains_db=[20, 0, -20], invert=[1])
    np.testing.assert_allclose(array.signed_gains, [-10, 1, 0.1])
    np.testing.assert_allclose(array.flipped("x").signed_gains, [0.1, 1, -10])


@pytest.mark.parametrize(
    ("facing", "front", "right", "up"),
    [
        ("z", [0, 0, 1], [-1, 0, 0], [0, 1, 0]),
        ("-z", [0, 0, -1], [1, 0, 0], [0, 1, 0]),
        ("+y", [0, 1, 0], [1, 0, 0], [0, 0, 1]),
        ("-Y", [0, -1, 0], [-1, 0, 0], [0, 0, 1]),
    ],
)
def test_facing_sets_the_reported_side_and_the_picture(facing, front, right, up):
    array = Array(0.1 * np.array([[0, 0, 0], right, up]), facing=facing)
    np.testing.assert_allclose([array.axes.front, array.axes.right, array.axes.up], [front, right, up], atol=1e-12)
    assert array.best_view == ("top" if "z" in facing else "front")


def test_facing_turns_and_flips_with_the_array():
    array = Array([[0, 0, 0], [0.1, 0, 0], [0, 0, 0.1]], facing="-y")
    assert array.axes.direction(array.axes.vectors((110, 0))) == pytest.approx((250, 0))
    assert (array.turned(90).facing, array.flipped("y").facing, array.flipped("x").facing) == ("+x", "+y", "-y")
