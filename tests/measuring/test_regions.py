"""The deconvolved map, and the level within a region of it."""

import numpy as np
import pytest

from beamscope.io.results.levels import region_level_db
from support.fields import grid, hiss, line, noises, results, spiral, summary, vector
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


def box(x, y, half_width=0.2, half_height=0.2):
    return lambda vectors: (np.abs(vectors[:, :2] / vectors[:, 2:] - (x, y)) < (half_width, half_height)).all(axis=1)


@pytest.mark.parametrize("name", CAMERAS)
def test_a_region_holds_its_sound_whether_or_not_that_was_reported(name):
    samples = sound(CAMERAS[name], ((-0.3, 0.1), -20), ((0.4, -0.3), -32))
    result = summary(CAMERAS[name], samples, band=BAND, plane_m=1, source_count=1, deconvolve=True)
    for side in result.sides.values():
        assert len(side.sources) == 1
        assert region_level_db(side, box(-0.3, 0.1)) == pytest.approx(-20, abs=0.5)
        assert region_level_db(side, box(0.4, -0.3)) == pytest.approx(-32, abs=1)
        assert region_level_db(side, box(0.3, 0.5)) < -42
        level_db = 10 * np.log10(side.parts.on(result.grid))
        assert level_db.max() == pytest.approx(-20, abs=1)
        assert result.grid.points_m.reshape(-1, 3)[level_db.argmax()] == pytest.approx([-0.3, 0.1, 1], abs=0.04)
        assert (level_db > -40).mean() < 0.05 < (side.spectrum > 1e-4).mean()


@pytest.mark.parametrize("name", CAMERAS)
def test_a_region_sums_a_source_that_is_wider_than_a_beam(name):
    slit = [((x, 0.2), -20 - 10 * np.log10(13)) for x in np.linspace(-0.6, 0.6, 13)]
    result = summary(CAMERAS[name], sound(CAMERAS[name], *slit), band=BAND, plane_m=1, deconvolve=True)
    for side in result.sides.values():
        assert region_level_db(side, box(0, 0.2, 0.8)) == pytest.approx(-20, abs=1)
        assert region_level_db(side, box(0, -0.4, 0.8)) < -35


@pytest.mark.parametrize("estimator", ["das", "mvdr"])
def test_a_stream_is_deconvolved_only_on_request(estimator):
    array, options = line(16), {"estimator": estimator, "source_count": 1, "band": (1500, 5500)}
    samples = noises(array, -30, 20, seconds=0.7, band=(1500, 5500))
    assert region_level_db(results(array, samples, **options)[-1].approx, np.isfinite) is None
    side = results(array, samples, deconvolve=True, **options)[-1].approx
    for angle in (-30, 20):
        assert region_level_db(side, lambda v, a=angle: v @ vector(a) > 0.99) == pytest.approx(-20, abs=1)


def test_silence_deconvolves_to_nothing():
    result = summary(CAMERAS["lattice"], np.zeros((4096, 16)), deconvolve=True)
    assert not result.approx.parts.on(result.grid).any()
