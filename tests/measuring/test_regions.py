"""The deconvolved map, and the level within a region of it."""

import numpy as np
import pytest

from beamscope.geometry.array import Array
from beamscope.io.results.regions import Region, with_regions
from support.fields import RATE, grid, hiss, line, noises, results, spiral, summary, vector
from support.machines import machine, noise
from support.waves import noise_wave

BAND = (1500, 7000)
CAMERAS = {"lattice": grid(4, 4, 0.042), "spiral": spiral(24, 0.3)}


def sound(array, *sources, seconds=0.5):
    """Each source is its place on the plane 1 m ahead, and its level."""
    samples = hiss(array, seconds, rms=1e-3)
    for seed, ((x, y), level_db) in enumerate(sources):
        distance_m = np.linalg.norm([x, y, 1])
        options = {"seed": seed, "seconds": seconds, "band": BAND, "distance_m": distance_m}
        samples += 10 ** (level_db / 20) * noise_wave(array.positions, np.array([x, y, 1]) / distance_m, **options)[1]
    return samples


def box(x, y, half_width=0.2, half_height=0.2, in_metres=True):
    return Region("box", (x - half_width, y + half_height, x + half_width, y - half_height), in_metres)


def level_db(result, side, region):
    return with_regions(result, [region]).sides[side].regions[0].level_db


@pytest.mark.parametrize("camera", CAMERAS)
def test_a_region_holds_its_sound_whether_or_not_that_was_reported(camera):
    samples = sound(CAMERAS[camera], ((-0.3, 0.1), -20), ((0.4, -0.3), -32))
    result = summary(CAMERAS[camera], samples, band=BAND, plane_m=1, source_count=1, deconvolve=True)
    for name, side in result.sides.items():
        assert len(side.sources) == 1
        assert level_db(result, name, box(-0.3, 0.1)) == pytest.approx(-20, abs=0.5)
        assert level_db(result, name, box(0.4, -0.3)) == pytest.approx(-32, abs=1)
        assert level_db(result, name, box(0.3, 0.5)) < -42
        map_db = 10 * np.log10(side.parts.on(result.grid))
        assert map_db.max() == pytest.approx(-20, abs=1)
        assert result.grid.points_m.reshape(-1, 3)[map_db.argmax()] == pytest.approx([-0.3, 0.1, 1], abs=0.04)
        assert (map_db > -40).mean() < 0.05 < (side.spectrum > 1e-4).mean()


@pytest.mark.parametrize("camera", CAMERAS)
def test_a_region_sums_a_source_that_is_wider_than_a_beam(camera):
    slit = [((x, 0.2), -20 - 10 * np.log10(13)) for x in np.linspace(-0.6, 0.6, 13)]
    result = summary(CAMERAS[camera], sound(CAMERAS[camera], *slit), band=BAND, plane_m=1, deconvolve=True)
    for name in result.sides:
        assert level_db(result, name, box(0, 0.2, 0.8)) == pytest.approx(-20, abs=1)
        assert level_db(result, name, box(0, -0.4, 0.8)) < -35


@pytest.mark.parametrize("estimator", ["das", "mvdr"])
def test_a_stream_is_deconvolved_only_on_request(estimator):
    array, options = line(16), {"estimator": estimator, "source_count": 1, "band": (1500, 5500)}
    samples = noises(array, -30, 20, seconds=0.7, band=(1500, 5500))
    assert results(array, samples, **options)[-1].approx.parts is None
    side = results(array, samples, deconvolve=True, **options)[-1].approx
    for angle in (-30, 20):
        assert side.parts.powers[side.parts.vectors @ vector(angle) > 0.99].sum() == pytest.approx(0.01, rel=0.25)


@pytest.mark.parametrize(("order", "facing", "right"), [("xyz", "+z", -1), ("xzy", "+y", 1), ("zxy", "+x", -1)])
def test_corners_count_in_the_arrays_axes_on_a_plane_and_else_from_behind(order, facing, right):
    array = Array(CAMERAS["lattice"].positions[:, ["xyz".index(axis) for axis in order]], facing=facing)
    samples, options = sound(CAMERAS["lattice"], ((0.4, 0.3), -20), seconds=0.2), {"band": BAND, "deconvolve": True}
    on_plane, far = summary(array, samples, plane_m=1, **options), summary(array, samples, **options)
    assert level_db(on_plane, "exact", box(0.4, 0.3)) == pytest.approx(-20, abs=0.5)
    assert level_db(far, "exact", box(22 * right, 16, 12, 12, in_metres=False)) == pytest.approx(-20, abs=0.5)
    assert level_db(far, "exact", box(-22 * right, 16, 12, 12, in_metres=False)) < -40


def test_a_rumble_beside_a_whine_is_found_in_its_own_region():
    """In the whole band's map, the two add up to one peak."""
    array, count = CAMERAS["lattice"], RATE // 2
    sounds = [((0.3, -0.1), noise((300, 1200), -45, count, 1)), ((-0.1, 0.05), noise((1500, 4000), -48, count, 2))]
    samples = machine(array, sounds).samples
    options = {"plane_m": 1, "band": (300, 4000), "source_count": 1, "deconvolve": True}
    result = summary(array, samples, **options)
    for name in result.sides:
        found_db = [level_db(result, name, box(x, y, 0.15, 0.15)) for (x, y), _ in sounds]
        assert found_db == pytest.approx([-45, -48], abs=1)


def test_a_diffuse_field_neither_moves_a_rumble_nor_adds_to_it():
    """The room is 100 plane waves from all sides, together as loud as the source."""
    array, band, count = CAMERAS["lattice"], (360, 700), 2 * RATE
    ways = Array(np.eye(4, 3)).axes.spread_evenly(100)
    hertz = np.fft.rfftfreq(count, 1 / RATE)
    bins = (band[0] <= hertz) & (hertz <= band[1])
    spectra = np.zeros((len(hertz), len(array)), complex)
    turns = (
        np.random.default_rng(3).random((bins.sum(), 100, 1))
        + hertz[bins, None, None] * (ways @ array.centred_m.T) / 343
    )
    spectra[bins] = np.exp(2j * np.pi * turns).sum(axis=1)
    room = np.fft.irfft(spectra, axis=0)
    samples = machine(array, [((0.5, 0), noise(band, -45, count, 1))]).samples + 10 ** (-45 / 20) * room / room.std()
    result = summary(array, samples, plane_m=1, band=band, deconvolve=True)
    for name in result.sides:
        assert level_db(result, name, box(0.5, 0, 0.15, 0.15)) == pytest.approx(-45, abs=1)


def test_silence_deconvolves_to_nothing():
    result = summary(CAMERAS["lattice"], np.zeros((4096, 16)), deconvolve=True)
    assert not result.approx.parts.on(result.grid).any()
