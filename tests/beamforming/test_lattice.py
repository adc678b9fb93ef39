import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from beamscope import Array
from beamscope.geometry.lattice import find_lattice
from beamscope.geometry.limits import alias_frequency_hz, default_band_hz, geometry_warnings
from support.fields import cloud, grid, line, ring, spiral


@pytest.mark.parametrize(
    ("array", "shape"),
    [
        (line(2), [2]),
        (line([0, 1, 4, 9, 11]), [12]),
        (line([0, 2, 5]), [6]),
        (line(100), [100]),
        (grid(4, 4, 0.042), [4, 4]),
        (grid(32, 2, 0.03), [2, 32]),
        (grid(16, 16, 0.02), [16, 16]),
        (ring(4, 0.064), [2, 2]),
        (ring(6, 0.09), [3, 3]),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_lattices_are_found_in_any_orientation_and_order(array, shape, seed):
    moved = (
        np.random.default_rng(seed).permutation(Rotation.random(random_state=seed).apply(array.positions.copy())) + 3
    )
    lattice = find_lattice(Array(moved), 4000)
    assert sorted(lattice.shape) == shape
    np.testing.assert_allclose((lattice.slots - lattice.slots[0]) @ lattice.basis_m, moved - moved[0], atol=1e-9)


@pytest.mark.parametrize("count", range(5, 17))
def test_small_rings_fit_a_finer_lattice_within_a_twentieth_of_a_wavelength(count):
    lattice = find_lattice(array := ring(count, 0.1), 3800)
    misses_m = (lattice.slots - lattice.slots.mean(axis=0)) @ lattice.basis_m - array.centred_m
    assert np.linalg.norm(misses_m, axis=1).max() <= 343 / 3800 / 20


def test_a_small_lattice_that_still_fits_can_be_preferred():
    fine, small = (find_lattice(ring(8, 0.105), 7200, small) for small in (False, True))
    assert max(small.shape) <= 8 < max(fine.shape)
    assert fine.error_m < small.error_m <= 343 / 7200 / 20


def test_positions_measured_to_the_millimetre_still_fit():
    noise_m = np.random.default_rng(0).uniform(-0.001, 0.001, (64, 3))
    assert find_lattice(Array(grid(8, 8, 0.04).positions + noise_m), 4000).shape == (8, 8)
    assert find_lattice(Array(line(32).positions + noise_m[:32]), 5000).shape == (32,)


@pytest.mark.parametrize("array", [spiral(64, 1), cloud(8, 0.1), Array([0, 0.03, 0.171, 0.9, 1.937, 3.1])])
def test_other_arrays_have_none(array):
    assert find_lattice(array, 6000) is None


@pytest.mark.parametrize(
    ("array", "row_spacing_m"), [(line(32), 0.03), (grid(4, 4, 0.042), 0.042), (ring(6, 0.09), 0.045 * 3**0.5 / 2)]
)
def test_directions_alias_once_rows_are_half_a_wavelength_apart(array, row_spacing_m):
    alias_hz = 343 / (2 * row_spacing_m)
    assert alias_frequency_hz(array) == pytest.approx(alias_hz)
    assert geometry_warnings(array, default_band_hz(array, 48000)) == []
    assert "alias" in geometry_warnings(array, (500, 1.1 * alias_hz))[0]


def test_the_default_band_stays_below_half_the_sample_rate():
    assert 3500 < default_band_hz(line(32), 8000)[1] < 4000


def test_millimetres_typed_as_metres_get_a_warning():
    assert "millimetres" in geometry_warnings(line(4, 42), (300, 1000))[0]
