"""The aliasing limit under measuring errors, and the warning about units."""

import itertools

import numpy as np
import pytest

from beamscope.geometry import shapes
from beamscope.geometry.array import Array
from beamscope.geometry.limits import alias_frequency_hz, array_warnings


@pytest.mark.parametrize(
    ("array", "limit_hz"),
    [
        (shapes.ring(8, 0.08), 8163),
        (shapes.ring(6, 0.043, centre=True), 343 / (0.043 * 3**0.5)),
        (shapes.line(8, 0.04), 343 / 0.08),
        (shapes.line(4, 0.03), 343 / 0.06),
        (shapes.grid(3, 3, 0.03), 343 / 0.06),
        (shapes.grid(4, 4, 0.042), 343 / 0.084),
        (Array(list(itertools.product([0, 0.1], repeat=3))), 343 / 0.2),
    ],
)
def test_the_aliasing_limit_does_not_jump_with_5_mm_of_error(array, limit_hz):
    assert alias_frequency_hz(array) == pytest.approx(limit_hz, abs=1)
    for errors_m in np.random.default_rng(11).uniform(-0.005, 0.005, (4, len(array), 3)):
        assert alias_frequency_hz(Array(array.positions + errors_m)) == pytest.approx(limit_hz, rel=0.2)


@pytest.mark.parametrize("count", [8, 32])
def test_nor_does_a_lines_with_5_mm_rms_along_every_axis(count):
    for errors_m in np.random.default_rng(11).normal(0, 0.005, (4, count, 3)):
        array = Array(shapes.line(count, 0.03).positions + errors_m)
        assert alias_frequency_hz(array) == pytest.approx(343 / 0.06, rel=0.2)


def test_a_thinned_line_is_not_taken_for_a_mismeasured_even_one():
    assert alias_frequency_hz(Array([0, 0.02, 0.06, 0.1])) == pytest.approx(343 / 0.04)


@pytest.mark.parametrize(
    ("scale", "mistake"), [(100, "centimetres were"), (1000, "millimetres were"), (1e-3, "if metres were")]
)
def test_the_likely_unit_is_named(scale, mistake):
    ring = shapes.ring(4, 0.03)
    (warning,) = array_warnings(Array(ring.positions * scale))
    assert mistake in warning
    assert "really 6 cm" in warning
    assert not array_warnings(ring)
