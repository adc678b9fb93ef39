"""Accuracy on textbook waves."""

import numpy as np
import pytest

from beamscope import Array
from beamscope.plan.settings import ESTIMATORS
from support.fields import RATE, cloud, error_deg, grid, hiss, line, noises, ring, spiral, summary, tone

UPRIGHT = Array(grid(4, 4, 0.04).positions[:, [0, 2, 1]])


def worst_error_deg(result, direction):
    return max(error_deg(source.direction, direction) for side in result.sides.values() for source in side.sources)


@pytest.mark.parametrize("count", [4, 7, 16, 17, 32, 48])
@pytest.mark.parametrize("estimator", ["auto", "das"])
def test_a_tone_on_a_line(count, estimator):
    for frequency_hz in (1000, 1013, 2777, 5000):
        for angle_deg in (-60, -31.3, 0, 12.4, 60):
            result = summary(line(count), tone(line(count), angle_deg, frequency_hz, 0.1), estimator=estimator)
            assert (result.path, len(result.approx.sources), len(result.exact.sources)) == ("fast", 1, 1)
            assert worst_error_deg(result, angle_deg) < 0.2
            assert result.approx.sources[0].level_db == pytest.approx(20 * np.log10(0.5 / 2**0.5), abs=0.2)


def test_positive_angles_lie_toward_the_last_microphone():
    samples = tone(line(8), 30, 2000)
    backward = Array(line(8).positions[::-1], channels=range(8, 0, -1))
    assert summary(backward, samples).approx.sources[0].direction[0] == pytest.approx(-30, abs=0.2)


def test_raw_beams_are_biased_on_a_short_line():
    raw = {"raw": True, "estimator": "das"}
    errors = [worst_error_deg(summary(line(4), tone(line(4), a, 1000, 0.1), **raw), a) for a in range(-60, 61, 10)]
    assert 8 < max(errors) < 20


@pytest.mark.parametrize(
    ("array", "path", "limit_deg"),
    [
        (grid(4, 4, 0.042), "fast", 1.5),
        (ring(4, 0.064), "fast", 1.5),
        (ring(6, 0.093), "fast", 1.5),
        (ring(13, 0.1), "fast", 1.5),
        (ring(13, 0.25), "rounded", 2.5),
        (spiral(16, 0.25), "rounded", 2.5),
    ],
)
@pytest.mark.parametrize("estimator", ["das", "phat"])
def test_noise_above_a_flat_array(array, path, limit_deg, estimator):
    for direction in ((359.5, 15), (77, 70), (141, 15), (250, 43)):
        result = summary(array, noises(array, direction, seconds=0.4), band=(500, 3700), estimator=estimator)
        assert result.path == path
        assert worst_error_deg(result, direction) < limit_deg


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    ("array", "direction"),
    [
        (line([0, 1, 4, 9, 11]), -37),
        (line(40), 52),
        (ring(6, 0.09), (123, 35)),
        (grid(3, 3, 0.04), (10, 90)),
        (UPRIGHT, (60, -25)),
        (spiral(16, 0.3), (300, 50)),
        (cloud(12, 0.25), (200, -40)),
    ],
    ids=["gapped", "long", "hexagon", "zenith", "upright", "spiral", "3-D"],
)
def test_every_estimator_on_every_geometry(array, direction, estimator):
    result = summary(array, noises(array, direction, seconds=0.4), estimator=estimator)
    assert len(result.approx.sources) == len(result.exact.sources) == 1
    assert worst_error_deg(result, direction) < 2
    by_das = summary(array, noises(array, direction, seconds=0.4), estimator="das", band=result.band_hz)
    assert result.exact.sources[0].level_db == pytest.approx(by_das.exact.sources[0].level_db, abs=0.1)


@pytest.mark.parametrize("estimator", ["mvdr", "music"])
@pytest.mark.parametrize("first_deg", [-1.5, 20.3, 40])
def test_sources_three_degrees_apart_are_split(estimator, first_deg):
    samples = noises(line(32), first_deg, first_deg + 3, band=(1000, 4500))
    for side in summary(line(32), samples, estimator=estimator, band=(1000, 4500)).sides.values():
        assert sorted(s.direction[0] for s in side.sources) == pytest.approx([first_deg, first_deg + 3], abs=0.5)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("trouble", ["one frame", "dead", "silent bins", "offset and NaN", "faint"])
def test_stable_in_trouble(estimator, trouble):
    samples = noises(line(16), 25, **({"band": (1000, 3000), "snr_db": 300} if trouble == "silent bins" else {}))
    if trouble == "dead":
        samples[:, [3, 15]] = 0
    if trouble == "offset and NaN":
        samples += np.linspace(-0.5, 0.5, 16)
        samples[1000, 2], samples[9000, 5] = np.nan, np.inf
    samples = {"one frame": samples[:1024], "faint": samples * 1e-5}.get(trouble, samples)
    result = summary(line(16), samples, estimator=estimator)
    assert worst_error_deg(result, 25) < 1
    assert all(np.isfinite(side.spectrum).all() and side.spectrum.min() >= 0 for side in result.sides.values())


def test_a_microphone_that_is_left_out_has_no_say():
    samples = noises(line(8), 25)
    samples[:, 7] = 100 * hiss(line(8))[:, 0]
    assert worst_error_deg(summary(line(8), samples, left_out=(8,)), 25) < 0.1


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(("array", "direction"), [(line(32), -33), (grid(6, 6, 0.04), (80, 45))], ids=["line", "grid"])
def test_focus_finds_a_near_source(array, direction, estimator):
    samples = noises(array, direction, distance_m=0.7, seconds=0.3)
    result = summary(array, samples, focus_m=0.7, estimator=estimator)
    assert worst_error_deg(result, direction) < 0.7
    assert result.warnings == ()


def test_a_near_source_gets_a_warning_and_a_far_one_none():
    assert "about 0.7 m" in summary(line(32), noises(line(32), 30, distance_m=0.72), estimator="das").warnings[0]
    assert summary(line(32), noises(line(32), 30, 34, -50), estimator="das").warnings == ()


def test_only_a_small_array_on_the_rounded_path_is_warned_of_its_bias():
    options = {"band": (500, 3000), "estimator": "das"}
    small, large = (summary(a, hiss(a, 0.1), **options).warnings for a in (cloud(12, 0.08), spiral(16, 0.4)))
    assert "several degrees off" in small[0]
    assert large == ()


def test_warnings_about_the_input():
    unmapped, cut = summary(line(4, 0.005), hiss(line(6)), band=(500, RATE)).warnings[::-1]
    assert "channels 1 to 4 are used" in unmapped
    assert "Nyquist" in cut


def test_phat_does_not_amplify_the_rounding_errors_in_a_clean_signals_pauses():
    array = line(2)
    sound = np.vstack([noises(array, 30, seconds=0.2), 1e-10 * noises(array, -40, seconds=1, seed=1)])
    (source,) = summary(array, sound, estimator="phat").approx.sources
    assert source.direction == pytest.approx((30,), abs=1)


@pytest.mark.parametrize("frequency_hz", [1130, 1170, 1215, 1270])
def test_music_reads_a_tone_from_its_own_bin(frequency_hz):
    array = line(16)
    sound = tone(array, -55, frequency_hz) + hiss(array, 0.5, rms=0.005)
    (source,) = summary(array, sound, estimator="music").approx.sources
    assert source.direction == pytest.approx((-55,), abs=0.6)
