"""A measurement by command: regions, the setup file, the tables and the comparison. The machine is simulated."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import soundfile
from matplotlib.figure import Figure
from PIL import Image

from beamscope import InputError
from beamscope.cli import analyze, main
from beamscope.io.results.camera import Camera
from beamscope.io.results.drawing import draw
from beamscope.io.results.setups import read_setup
from support.fields import RATE, grid
from support.machines import machine, noise

ARRAY, BAND = grid(4, 4, 0.042), (2000, 8000)
REGIONS = "--region =pump -0.5 -0.1 -0.1 0.3 --region fan 0.5 0.4 0.1 0"
OPTIONS = f"--array array.toml --plane 1 --band 2000 8000 --full-scale 120 {REGIONS}"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """A pump of 75 dB and a fan of 70. After, the pump is 10 dB quieter."""
    monkeypatch.chdir(tmp_path)
    ARRAY.save("array.toml")
    for name, pump_db in (("before.wav", -45), ("after.wav", -55)):
        sounds = [((-0.3, 0.1), noise(BAND, pump_db, RATE // 2, 1)), ((0.3, 0.2), noise(BAND, -50, RATE // 2, 2))]
        soundfile.write(name, machine(ARRAY, sounds, band=BAND).samples, RATE, "FLOAT")
    return lambda words: (main(words.split()), *capsys.readouterr())


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8").splitlines()))


def test_a_setup_gives_the_next_recording_the_same_regions_and_options_overrule_it(run, monkeypatch):
    Image.new("RGB", (30, 40)).save("pump.png")
    first = json.loads(run(f"analyze before.wav {OPTIONS} --photo pump.png --mirror --save-setup s.toml --json")[1])
    for side in ("approx", "exact"):
        levels = {each["name"]: (each["level_db"] + 120, each["spl_db"]) for each in first[side]["regions"]}
        assert levels == {"=pump": pytest.approx((75, 75), abs=0.5), "fan": pytest.approx((70, 70), abs=0.5)}
    Path("array.toml").unlink()
    Path("job").mkdir()
    for name in ("s.toml", "pump.png"):
        Path(name).rename(f"job/{name}")
    looks = []
    monkeypatch.setattr(analyze, "write_plot", lambda *arguments: looks.append(arguments[-1]))
    assert json.loads(run("analyze before.wav --setup job/s.toml --json --plot p.png")[1]) == first
    assert looks[0].camera == Camera(55.4, mirrored=True) and looks[0].photo.shape == (40, 30, 3)
    other = json.loads(run("analyze after.wav --setup job/s.toml --full-scale 100 --region all -1 -1 1 1 --json")[1])
    assert [(each["name"], round(each["spl_db"])) for each in other["exact"]["regions"]] == [("all", 51)]


def test_a_small_arrays_plane_is_drawn_with_its_hot_spots_on_its_parts(run, monkeypatch):
    drawn = []
    monkeypatch.setattr(
        analyze, "write_plot", lambda _, result, title, look: drawn.append(draw(Figure(), result, title, look))
    )
    assert run("analyze before.wav --array array.toml --plane 1 --band 300 8000 --full-scale 120 --plot p.png")[0] == 0
    image = drawn[0].axes[1].images[0]
    row, column = np.unravel_index(image.get_array().argmax(), image.get_array().shape)
    assert (1 - 2 * (column + 0.5) / 480, 1 - 2 * (row + 0.5) / 480) == pytest.approx((-0.3, 0.1), abs=0.04)
    assert image.get_clim()[1] == pytest.approx(75, abs=1) and np.ptp(image.get_clim()) == pytest.approx(30)


def test_tables_gain_db_spl_and_metres_and_a_workbook_keeps_text_as_text(run):
    assert run(f"analyze before.wav {OPTIONS} --bands b.xlsx --spectrum map.csv --track track.csv")[0] == 0
    book = openpyxl.load_workbook("b.xlsx")
    keys, *values = book["Third octaves"].values
    pump = [row for row in (dict(zip(keys, each, strict=True)) for each in values) if row["region"] == "=pump"]
    assert 10 * np.log10(sum(10 ** (row["spl_db"] / 10) for row in pump)) == pytest.approx(75, abs=0.5)
    assert (book["Regions"]["A2"].value, book["Regions"]["A2"].data_type) == ("=pump", "s")
    peak = max(rows("map.csv"), key=lambda row: float(row["exact_db"]))
    assert float(peak["exact_spl_db"]) == pytest.approx(float(peak["exact_db"]) + 120)
    last = max(rows("track.csv")[-2:], key=lambda row: float(row["spl_db"]))
    assert [float(last[key]) for key in ("x_m", "y_m", "z_m")] == pytest.approx([-0.3, 0.1, 1], abs=0.03)
    assert float(last["spl_db"]) == pytest.approx(float(last["level_db"]) + 120, abs=0.011)


def test_each_writes_one_table_of_bands(run):
    status, out, _ = run(f"analyze --each before.wav after.wav {OPTIONS} --bands b.csv")
    listed = [
        row for row in csv.DictReader(out.splitlines()) if (row["transform"], row["region"]) == ("exact", "'=pump")
    ]
    assert status == 0 and [float(row["spl_db"]) for row in listed] == pytest.approx([75, 65], abs=0.7)
    at_4k = [row for row in rows("b.csv") if (row["region"], row["centre_hz"]) == ("'=pump", "4000")]
    assert [row["file"] for row in at_4k] == ["before.wav", "after.wav"]
    assert float(at_4k[1]["spl_db"]) - float(at_4k[0]["spl_db"]) == pytest.approx(-10, abs=0.7)


def test_live_lines_carry_the_regions(run):
    command = [sys.executable, "-m", "beamscope", "live", "-", "--headless", *OPTIONS.split()]
    lines = subprocess.run(command, input=Path("before.wav").read_bytes(), capture_output=True, check=True).stdout
    regions = json.loads(lines.splitlines()[-1])["exact"]["regions"]
    assert [each["spl_db"] for each in regions] == pytest.approx([75, 70], abs=1)


def test_compare_gives_each_regions_sources_and_bands_change(run):
    status, out, _ = run(f"compare before.wav after.wav {OPTIONS} --json --bands b.csv --report c.pdf")
    changes = json.loads(out)
    assert status == 0 and Path("c.pdf").read_bytes().startswith(b"%PDF")
    assert {each["name"]: each["change_db"] for each in changes["regions"]} == pytest.approx(
        {"=pump": -10, "fan": 0}, abs=0.7
    )
    pump = changes["sources"][0]
    assert [pump[key] for key in ("x_m", "before_db", "after_spl_db")] == pytest.approx([-0.3, -45, 65], abs=0.7)
    assert changes["total"]["change_db"] == pytest.approx(10 * np.log10((10**6.5 + 10**7) / (10**7.5 + 10**7)), abs=0.1)
    assert [float(row["change_db"]) for row in rows("b.csv") if row["source"] == "1"] == pytest.approx([-10] * 7, abs=1)


def test_a_source_that_only_one_recording_lists_is_measured_in_both(run):
    changes = json.loads(run("compare before.wav after.wav --array array.toml --plane 1 --sources 1 --json")[1])
    by_place = {round(each["x_m"], 1): each["change_db"] for each in changes["sources"]}
    assert by_place == pytest.approx({-0.3: -10, 0.3: 0}, abs=1)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--plane 1 --region a 0 0 0 1", "no area"),
        ("--plane 1 --region a 0 0 1 nan", "four numbers"),
        ("--plane 1 --region 0 0 1 1 a", "a name and then four numbers"),
        ("--plane 1 --region a 10 10 30 30", "outside the map, which has X from -1 to 1 m"),
        ("--region a 0.1 0.1 0.4 0.4", "give --plane"),
        ("--region a 0 0 9 9 --region a 10 10 20 20", "two regions are named 'a'"),
        ("--array ps-eye --region a 0 0 9 9", "is a line"),
        ("--setup array.toml", "not a setup"),
        ("--setup none.toml", "none.toml: no such file"),
        ("--save-setup array.toml", "not a setup"),
    ],
)
def test_bad_options_name_their_cause(run, words, cause):
    status, _, err = run(f"analyze before.wav --array array.toml {words}")
    assert status == 2 and cause in err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version = 2", "newer"),
        ("plane = 1", "did you mean 'plane_m'"),
        ("band_hz = 300", "two numbers"),
        ('array = "uma61"', "did you mean 'uma16'"),
        ('[[region]]\nname = "a"\ncorners = [0,1, 0,2, 0,3, 0,4]', "region 1: .* with points for decimals"),
        ('[[region]]\nname = "a"\ncorners = [1, 2, 3, 4]\nplane_m = 1', "move it above"),
        ('[photo]\nfile = "a.jpg"\nmirrored = "yes"', "photo: 'mirrored' needs true or false"),
    ],
)
def test_a_bad_setup_names_its_cause(tmp_path, text, cause):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=f"s.toml: .*{cause}"):
        read_setup(tmp_path / "s.toml")


def test_regions_in_degrees_are_not_taken_for_metres(run):
    Path("s.toml").write_text('array = "array.toml"\n[[region]]\nname = "a"\ncorners = [0, 0, 20, 20]')
    status, _, err = run("analyze before.wav --setup s.toml --plane 1")
    assert status == 2 and "is in degrees" in err
