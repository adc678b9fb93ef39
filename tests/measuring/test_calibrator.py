import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from beamscope import InputError
from beamscope.cli import main
from beamscope.frontend.calibrator import calibrate
from beamscope.io.recordings.memory import Samples
from support.fields import RATE, hiss, line, tone

ARRAY = line(4)


def full_scale_from(*arguments):
    return calibrate(*arguments).full_scale_db_spl


def calibrated(*visits, frequency_hz=1000.0):
    """For each visit, a knock and then a second of tone on one microphone, which leaks to the others."""
    pieces = []
    for microphone, rms in visits:
        sine = rms * 2**0.5 * np.sin(2 * np.pi * frequency_hz * np.arange(RATE) / RATE)
        pieces += [hiss(ARRAY, 0.33, rms=0.2), np.outer(sine, np.where(np.arange(4) == microphone, 1, 0.02))]
    samples = np.vstack(pieces)
    return samples + hiss(ARRAY, len(samples) / RATE, rms=1e-3)


@pytest.mark.parametrize("frequency_hz", [251.2, 1000, 1002.5])
def test_a_tone_of_known_level_gives_the_full_scale(frequency_hz):
    samples = calibrated((2, 0.05), frequency_hz=frequency_hz)
    assert full_scale_from(Samples(samples, RATE), ARRAY) == pytest.approx(94 + 26.02, abs=0.02)
    assert full_scale_from(Samples(samples[:, 2:3], RATE), None, 114) == pytest.approx(114 + 26.02, abs=0.02)


def test_each_visited_microphone_gets_its_gain_on_top_of_the_arrays():
    """After their gains they read 0, 0 and −9 dB re 0.1. The third only hears what leaks from the others."""
    recording = Samples(calibrated((0, 0.1), (1, 0.05), (3, 0.1 * 10 ** (-9 / 20))), RATE)
    calibration = calibrate(recording, replace(ARRAY, gains_db=(0, 6.02, 1, 0)))
    assert calibration.full_scale_db_spl == pytest.approx(94 + 23, abs=0.02)
    assert calibration.array.gains_db == pytest.approx((-3, 3.02, 1, 6), abs=0.02)
    assert "differed by 9.0 dB" in calibration.gains_text() and "not heard on 3," in calibration.gains_text()


def test_pascals_beyond_one_are_not_clipping():
    assert full_scale_from(Samples(calibrated((0, 1.0024)), RATE), ARRAY) == pytest.approx(93.98, abs=0.02)


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (hiss(ARRAY), "no calibrator's tone"),
        (np.zeros((100, 4)), "no calibrator's tone"),
        (calibrated((0, 0.1), frequency_hz=50), "no calibrator's tone"),
        (calibrated((0, 0.9)).clip(-1, 1), "clips"),
    ],
)
def test_what_is_no_calibration_is_refused(samples, cause):
    with pytest.raises(InputError, match=cause):
        full_scale_from(Samples(samples, RATE), ARRAY)


def test_analyze_takes_a_calibrator(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("cal.wav", calibrated((1, 0.1)), RATE)
    soundfile.write("take.wav", tone(ARRAY, 20, 2000, amplitude=0.01 * 2**0.5), RATE)
    np.savetxt("array.csv", ARRAY.positions, delimiter=",")
    command = ["analyze", "take.wav", "--array", "array.csv", "--json", "--calibrator", "cal.wav"]
    assert main([*command, "--calibrator-level", "114"]) == 0
    out, err = capsys.readouterr()
    assert "--full-scale 134.00" in err
    assert '"spl_db": 94.0' in out
    assert main([*command, "--full-scale", "120"]) == 2


def test_a_calibrators_gains_are_used_and_kept_in_a_setup(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sensitivities = np.array([1, 0.5, 2, 1])
    soundfile.write("cal.wav", calibrated(*enumerate(0.1 * sensitivities)), RATE)
    soundfile.write("take.wav", tone(ARRAY, 20, 2000, amplitude=0.01 * 2**0.5) * sensitivities, RATE)
    ARRAY.save("array.toml")
    for options in ("--array array.toml --calibrator cal.wav --save-setup s.toml", "--setup s.toml"):
        assert main(["analyze", "take.wav", "--json", *options.split()]) == 0
        assert json.loads(capsys.readouterr().out)["exact"]["sources"][0]["spl_db"] == pytest.approx(74, abs=0.1)
