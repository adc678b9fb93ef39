import numpy as np
import pytest
from scipy.special import diric, j0

from beamscope.array_files.presets import preset_names
from beamscope.cli import main
from beamscope.geometry import shapes
from beamscope.geometry.array import Array
from beamscope.geometry.facts import describe, facts_of
from beamscope.geometry.pattern import beam_pattern, beam_width_deg, cuts_of


def test_a_lines_pattern_is_the_dirichlet_kernel():
    line = shapes.line(8, 0.04)
    (cut,) = cuts_of(line)
    phases = 2 * np.pi * 3000 / 343 * 0.04 * (np.sin(np.radians(cut.angles_deg)) - 0.5)
    np.testing.assert_allclose(beam_pattern(line, cut, 3000, 30), diric(phases, 8) ** 2, atol=1e-9)


def test_a_rings_pattern_is_the_bessel_function():
    ring = shapes.ring(32, 0.1)
    upright, _, around = cuts_of(ring)
    phase = 2 * np.pi * 2000 / 343 * 0.1
    expected = (
        j0(phase * np.sin(np.radians(upright.angles_deg))),
        j0(2 * phase * np.sin(np.radians(around.angles_deg / 2))),
    )
    for cut, amplitude in zip((upright, around), expected, strict=True):
        np.testing.assert_allclose(beam_pattern(ring, cut, 2000), amplitude**2, atol=1e-6)


@pytest.mark.parametrize("frequency_hz", [1000, 5000])
def test_beam_width_follows_the_textbook(frequency_hz):
    line = Array.load("ula32")
    expected = 2 * np.degrees(np.arcsin(0.443 * 343 / frequency_hz / (32 * 0.03)))
    assert beam_width_deg(line, cuts_of(line)[0], frequency_hz) == pytest.approx(expected, rel=0.003)
    assert beam_width_deg(line, cuts_of(line)[0], 100) is None


def test_the_command_prints_path_aliasing_and_width(capsys):
    assert main(["arrays", "ula32"]) == 0
    text = capsys.readouterr().out
    assert all(
        part in text for part in ("fast, on 32 slots 3 cm apart", f"above {343 / 0.06:.0f} Hz", "18.2°", "93 cm")
    )
    assert "Warning" not in text


@pytest.mark.parametrize(
    ("array", "path"),
    [
        (shapes.grid(3, 3, 0.05), "fast, on 3 × 3 slots 5 cm apart"),
        (shapes.line(40, 0.02), "sub-arrays"),
        (Array(np.eye(4, 3) * 0.1), "rounded"),
    ],
)
def test_names_the_path(array, path):
    assert path in facts_of(array, 48000).rows["Path"]


def test_warns_of_millimetres_typed_as_metres_and_of_aliasing():
    text = describe(Array([0, 42, 84, 126]), 48000)
    assert "millimetres" in text
    assert "alias above 4 Hz" in text


def test_lists_each_microphones_channel_and_calibration():
    array = Array([0, 0.042], channels=(5, 2), gains_db=(0, -1.5), delays_s=(0, 20e-6))
    assert describe(array, 16000).splitlines()[-1].split() == ["2", "2", "42.00", "0.00", "0.00", "-1.50", "20.0"]


@pytest.mark.parametrize("name", preset_names())
def test_no_preset_earns_a_warning(name):
    assert not facts_of(Array.load(name), 48000).warnings
