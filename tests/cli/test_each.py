"""`analyze --each`, beyond one row for each file."""

import csv
import io
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from beamscope.cli import main
from support.released import DATA
from support.waves import noise_wave, toward

RATE = 8000
POSITIONS = np.outer(np.arange(8), [0.04, 0, 0])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def noise(angle_deg, seed):
    return 0.05 * noise_wave(POSITIONS, toward(90 - angle_deg), seed=seed, seconds=1, rate=RATE)[1]


def table(capsys, words):
    assert main(["analyze", "--each", *words.split()]) == 0
    return list(csv.DictReader(io.StringIO(capsys.readouterr().out)))


@pytest.mark.parametrize(
    ("words", "order"),
    [(".", "2 9 10"), ("run*.wav", "2 9 10"), ("run9.wav run2.wav run10.wav", "9 2 10")],
)
def test_run2_comes_before_run10_unless_another_order_was_chosen(capsys, words, order):
    for number in order.split():
        shutil.copy(DATA / "recorded.wav", f"run{number}.wav")
    files = dict.fromkeys(row["file"] for row in table(capsys, words))
    assert list(files) == [f"run{number}.wav" for number in order.split()]


def test_a_row_says_what_analyze_does_with_the_same_options(capsys):
    np.savetxt("bar.csv", POSITIONS, delimiter=",")
    for name, samples in {"fan": noise(-40, 1), "a": np.vstack([noise(0, 2), noise(25, 3) + noise(-40, 4)])}.items():
        soundfile.write(f"{name}.wav", samples, RATE)
    words = "a.wav --array bar.csv --start 1 --background fan.wav --full-scale 120 --sources 1"
    row = table(capsys, words)[0]
    assert main(["analyze", "--json", *words.split()]) == 0
    (source,) = json.loads(capsys.readouterr().out)["approx"]["sources"]
    assert list(row)[9:] == [
        "error",
        "own_level_db",
        "spl_db",
        "spl_dba",
        "distance_m",
        "confidence",
        "x_m",
        "y_m",
        "z_m",
    ]
    assert float(row["angle_deg"]) == pytest.approx(25, abs=1)
    for key in ("angle_deg", "level_db", "own_level_db", "spl_db", "spl_dba"):
        assert float(row[key]) == source[key]
    assert row["x_m"] == ""


@pytest.mark.parametrize(
    ("plot", "names"),
    [("plots", ["take.png", "take-2.png"]), ("plots/of-{name}.svg", ["of-take.svg", "of-take-2.svg"])],
)
def test_each_file_gets_a_plot_of_its_own(capsys, plot, names):
    for day, source in (("monday", "recorded.wav"), ("tuesday", "line.wav")):
        Path(day).mkdir()
        shutil.copy(DATA / source, f"{day}/take.wav")
    assert main(["analyze", "--each", "*day/take.wav", "--json", "--plot", plot]) == 0
    plots = [Path(json.loads(line)["plot"]) for line in capsys.readouterr().out.splitlines()]
    assert plots == [Path("plots", name) for name in names]
    assert plots[0].read_bytes() != plots[1].read_bytes() and plots[0].stat().st_size > 10_000
