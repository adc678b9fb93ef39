import csv
import io
import json
import os
import subprocess
import sys

import numpy as np
import pytest
import soundfile

from beamscope import Array
from beamscope.cli import main
from support.fields import RATE, line, noises, tone


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    soundfile.write("a.wav", noises(line(32), 35, seconds=0.6), RATE)

    def run(words):
        status = main(["analyze", *words.split()])
        return status, *capsys.readouterr()

    return run


def rows(path):
    return list(csv.DictReader(io.StringIO(path.read_text())))


def test_json_spectrum_track_and_plot(run, tmp_path):
    status, out, _ = run("a.wav --array ula32 --estimator das --json --spectrum s.csv --track t.csv --plot p.png")
    result = json.loads(out)
    assert (status, result["path"], result["compensated"], result["warnings"]) == (0, "fast", True, [])
    for side in ("approx", "exact"):
        (source,) = result[side]["sources"]
        assert (source["angle_deg"], source["level_db"]) == pytest.approx((35, -26.5), abs=0.2)
    peak = max(rows(tmp_path / "s.csv"), key=lambda row: float(row["approx_db"]))
    assert {key: float(value) for key, value in peak.items()} == pytest.approx(
        {"angle_deg": 35, "approx_db": -26.5, "exact_db": -26.5}, abs=0.2
    )
    last = {key: float(value) for key, value in rows(tmp_path / "t.csv")[-1].items()}
    assert last == pytest.approx({"time_s": 0.6, "source_id": 1, "angle_deg": 35, "level_db": -26.5}, abs=0.3)
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_a_map_and_a_title_that_is_not_a_formula(run, tmp_path):
    soundfile.write("$\\x^$.wav", noises(Array.load("uma16"), (120, 40), seconds=0.2), RATE)
    _, out, _ = run("$\\x^$.wav --array uma16 --estimator das --raw --spectrum s.csv --plot p.png")
    assert "raw" in out and "azimuth" in out and " 120.0" in out
    assert list(rows(tmp_path / "s.csv")[0]) == ["azimuth_deg", "elevation_deg", "approx_db", "exact_db"]


@pytest.mark.parametrize("preset", ["ula32", "uma16"])
def test_silence_gives_finite_levels_and_a_hint(run, tmp_path, preset):
    soundfile.write("quiet.wav", np.zeros((5000, 32)), RATE)
    status, out, err = run(f"quiet.wav --array {preset} --json --spectrum s.csv --plot p.png")
    assert (status, json.loads(out)["approx"]["sources"]) == (0, [])
    assert "permission" in err
    assert {row["exact_db"] for row in rows(tmp_path / "s.csv")} == {"-200"}


@pytest.mark.parametrize(
    ("frequency_hz", "options", "hint"),
    [
        (12000, "", "loudest near 12000 Hz"),
        (187.5, "", "loudest near 188 Hz"),
        (3000, "--band 500 2000", "loudest near 3000 Hz"),
        (1000, "--band 1000 5000", "edge of the band"),
        (3000, "--step 15", "step of 15°"),
    ],
)
def test_a_sound_that_the_settings_would_miss_gets_a_hint(run, frequency_hz, options, hint):
    soundfile.write("b.wav", tone(line(32), 25, frequency_hz, seconds=0.2), RATE)
    assert hint in run(f"b.wav --array ula32 {options}")[2]


def test_hum_an_offset_and_a_narrow_band_get_no_hint(run):
    sound = 0.01 * noises(line(32), 35, seconds=0.3) + tone(line(32), 0, 60, seconds=0.3, amplitude=0.1) + 0.2
    soundfile.write("b.wav", sound, RATE, subtype="FLOAT")
    for words in ("b.wav", "a.wav --band 2000 2010", "a.wav --step 2"):
        assert json.loads(run(f"{words} --array ula32 --json")[1])["warnings"] == []


def test_fewer_sources_than_asked_for_is_said(run):
    assert "asks for 3, but" in run("a.wav --array ula32 --sources 3 --band 300 500")[2]
    assert "peaks" not in run("a.wav --array ula32 --sources 1")[2]


def test_seconds_stops_early(run):
    soundfile.write("b.wav", np.vstack([noises(line(32), 10, seconds=0.3), noises(line(32), -40, seconds=0.3)]), RATE)
    counts = [
        len(json.loads(run(f"b.wav --array ula32 --json {more}")[1])["approx"]["sources"])
        for more in ("", "--seconds 0.3")
    ]
    assert counts == [2, 1]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("a.wav", "--array"),
        ("b.wav --array ula32", "b.wav"),
        ("a.wav --array ula32 --seconds 0.001", "too short"),
        ("a.wav --array ula32 --band 900 100", "band"),
        ("a.wav --array ula32 --sources 0", "number of sources"),
        ("a.wav --array ula32 --sources 1000000000", "number of sources"),
        ("a.wav --array ula32 --leave-out 33", "microphone 33"),
        ("a.wav --array uma16 --step 0.02", "too fine"),
        ("a.wav --array ula32 --spectrum a.wav", "one of the inputs"),
        ("a.wav --array ula32 --spectrum other.wav", "recording's name"),
        ("a.wav --array ula32 --track nowhere/t.csv", "no folder"),
        ("a.wav --array ula32 --track t.csv --spectrum t.csv", "of their own"),
        ("a.wav --array ula32 --plot p.doc", ".png"),
        ("a.wav --array ula32 --each --plot p.png", "--each"),
    ],
)
def test_bad_input_names_its_cause(run, words, cause):
    status, out, err = run(words)
    assert (status, out) == (2, "")
    assert cause in err


def test_a_failure_leaves_an_earlier_output_alone(run, tmp_path):
    (tmp_path / "t.csv").write_text("earlier")
    assert run("a.wav --array ula32 --track t.csv --seconds 0.001")[0] == 2
    assert (tmp_path / "t.csv").read_text() == "earlier"


def command(*words, **environment):
    words = [sys.executable, "-m", "beamscope", "analyze", "--array", "ula32", *words]
    return subprocess.run(words, capture_output=True, text=True, env=os.environ | environment)


def test_each_goes_on_past_a_bad_file(run, tmp_path):
    soundfile.write("=b.wav", noises(line(32), -10, seconds=0.2), RATE)
    (tmp_path / "A-bad.wav").write_text("not audio")
    result = command("--each", ".")
    table = [row for row in csv.DictReader(io.StringIO(result.stdout)) if row["transform"] != "exact"]
    assert result.returncode == 2
    assert [(row["file"], bool(row["error"])) for row in table] == [
        ("'=b.wav", False),
        ("A-bad.wav", True),
        ("a.wav", False),
    ]
    assert [float(row["angle_deg"]) for row in table[::2]] == pytest.approx([-10, 35], abs=0.1)


def test_only_the_first_start_compiles_and_it_says_so(run, tmp_path):
    first, second = (command("a.wav", NUMBA_CACHE_DIR=str(tmp_path / "cache")) for _ in range(2))
    assert "compiling" in first.stderr
    assert "compiling" not in second.stderr
    assert first.stdout == second.stdout != ""
