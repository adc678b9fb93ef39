"""`analyze` and `Analyzer`, as a program meets them."""

import json
import runpy
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import soundfile

import beamscope
from beamscope import InputError
from beamscope.cli import main
from support.fields import RATE, grid, hiss, line, noises, spiral, tone

matplotlib.use("agg")
EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
LINE = line(32)


@pytest.fixture
def take(tmp_path):
    """One second from −30°, then one from 20°."""
    soundfile.write(tmp_path / "take.wav", np.vstack([noises(LINE, -30), noises(LINE, 20)]), RATE, "FLOAT")
    return tmp_path / "take.wav"


def angles(result):
    return sorted(source.angle_deg for source in result.approx.sources)


def test_a_file_its_samples_and_the_command_agree(take, capsys):
    result = beamscope.analyze(take, array="ula32")
    assert angles(result) == pytest.approx([-30, 20], abs=0.3)
    assert main(["analyze", str(take), "--array", "ula32", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == result.to_dict()
    assert beamscope.analyze(soundfile.read(take)[0], array="ula32", sample_rate=RATE).to_dict() == result.to_dict()
    for source, printed in zip(result.exact.sources, result.to_dict()["exact"]["sources"], strict=True):
        for key, value in printed.items():
            assert getattr(source, key) == pytest.approx(value, abs=0.006)


def test_a_stretch_counts_time_from_the_recordings_start(take):
    result = beamscope.analyze(take, "ula32", start_s=1.2, seconds=0.5)
    assert (angles(result), result.time_s) == (pytest.approx([20], abs=0.3), pytest.approx(1.7))


def test_an_array_can_say_what_a_headerless_file_holds(tmp_path):
    (noises(line(4), 20) * 2**15).astype("<i2").tofile(tmp_path / "take.raw")
    array = beamscope.Array(line(4).positions, pcm="s16le", device_channels=4, sample_rate=RATE)
    assert angles(beamscope.analyze(tmp_path / "take.raw", array)) == pytest.approx([20], abs=0.5)


def test_a_background_is_subtracted():
    samples, fan = noises(LINE, 40, -20), noises(LINE, 40, seed=7, seconds=2)
    assert angles(beamscope.analyze(samples, LINE, RATE, background=fan)) == pytest.approx([-20], abs=1)
    assert angles(beamscope.Analyzer(LINE, RATE, background=fan).process(samples)[-1]) == pytest.approx([-20], abs=1)


def test_a_stream_gives_tracks_and_the_beamformers_spectra():
    samples, options = noises(LINE, 35), {"estimator": "das", "directions": 91, "averaging_s": 0.1}
    results = beamscope.Analyzer("ula32", RATE, **options).process(samples)
    updates = beamscope.Beamformer(LINE, RATE, **options).process(samples)
    assert [track.angle_deg for track in results[-1].tracks] == pytest.approx([35], abs=0.5)
    for result, update in zip(results, updates, strict=True):
        assert result.time_s == update.time_s
        np.testing.assert_allclose(result.approx.spectrum, update.approx, rtol=1e-4, atol=1e-9)


def test_a_stream_warns_of_a_dead_microphone():
    samples = noises(line(4), 20, seconds=3) * [1, 1, 0, 1]
    assert any("microphone 3" in text for text in beamscope.Analyzer(line(4), RATE).process(samples)[-1].warnings)


@pytest.mark.parametrize("array", [grid(4, 4, 0.042), spiral(24, 0.4)], ids=["lattice", "rounded"])
def test_own_levels_leave_out_the_others_leakage(array):
    """Beside a loud tone, a weak noise's beam is mostly that tone."""
    samples = tone(array, (20, 65), 1500, 1.0, 0.1) + noises(array, (150, 55), snr_db=30) * 0.3
    result = beamscope.analyze(samples, array, RATE, estimator="music", source_count=2, band=(1000, 4000))
    loud_db, weak_db = 10 * np.log10([0.1**2 / 2, 0.03**2 * 3000 / 24000])
    for side in result.sides.values():
        assert [source.own_level_db for source in side.sources] == pytest.approx([loud_db, weak_db], abs=0.6)


@pytest.mark.parametrize("array", [grid(4, 4, 0.042), spiral(24, 0.4)], ids=["lattice", "rounded"])
def test_a_plane_gives_metres_and_the_level_at_the_centre(array):
    place = np.array([0.12, -0.07, 0.4])
    paths_m = np.linalg.norm(array.centred_m - place, axis=1)
    spectrum = np.fft.rfft(np.random.default_rng(0).standard_normal(RATE))
    delays = np.exp(-2j * np.pi * np.outer(np.fft.rfftfreq(RATE, 1 / RATE), paths_m) / 343)
    samples = 0.1 * np.fft.irfft(spectrum[:, None] * delays, axis=0) * np.linalg.norm(place) / paths_m
    result = beamscope.analyze(samples, array, RATE, plane_m=0.4, full_scale_db_spl=100, band=(2000, 4000))
    for side in result.sides.values():
        (source,) = side.sources
        assert (source.x_m, source.y_m, source.z_m) == pytest.approx(place, abs=0.01)
        assert source.spl_db == pytest.approx(80 + 10 * np.log10(2000 / 24000), abs=0.4)
        assert result.grid.points_m.reshape(-1, 3)[side.spectrum.argmax()] == pytest.approx(place, abs=0.02)


@pytest.mark.parametrize("array", [line(8), grid(4, 4, 0.042), spiral(24, 0.4)], ids=["line", "grid", "spiral"])
def test_a_weighting_changes_the_patterns_and_not_the_levels(array):
    samples = tone(array, 20 if array.axes.kind == "line" else (30, 40), 500)
    plain, weighted = (beamscope.analyze(samples, array, RATE, weighting=name) for name in ("none", "a"))
    assert 10 * np.log10(weighted.exact.spectrum.max() / plain.exact.spectrum.max()) == pytest.approx(-3.2, abs=0.1)
    assert weighted.exact.sources[0].level_db == pytest.approx(plain.exact.sources[0].level_db, abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"sample_rate": None}, InputError, "sample_rate"),
        ({"array": None}, InputError, "no array is stored"),
        ({"array": [[0, 0], [1, 0]]}, InputError, r"Array\(positions\)"),
        ({"sound": np.zeros(9000)}, InputError, "shaped"),
        ({"sound": np.zeros((4, 9000))}, InputError, "transpose"),
        ({"start_s": 5}, InputError, "beyond the end"),
        ({"start_s": -1}, InputError, "start_s"),
        ({"seconds": 0}, InputError, "seconds"),
        ({"plane_m": 1}, InputError, "flat array"),
        ({"background": np.zeros((9, 4))}, InputError, "background.*too short"),
        ({"sources": 2}, TypeError, "source_count"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, error, message):
    with pytest.raises(error, match=message):
        beamscope.analyze(**{"sound": hiss(line(4), 0.2), "array": line(4), "sample_rate": RATE} | arguments)


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("summary", "azimuth"),
        ("stream", "source 2 at"),
        ("approximation", "compensated: "),
        ("head", "facing 120°"),
        ("turns", "talker 1 from 0."),
    ],
)
def test_examples(name, printed, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(EXAMPLES / f"{name}.py"))
    assert printed in capsys.readouterr().out
