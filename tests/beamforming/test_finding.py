"""What `auto` finds with no option, in simulated free fields and in real rooms."""

import pickle

import numpy as np
import pytest
import scipy.signal
import soundfile

import beamscope
from beamscope import Array
from beamscope.pipeline.stream import Pipeline
from beamscope.plan.settings import Settings
from support import faults
from support.fields import RATE, error_deg, grid, hiss, line, noises, results, ring, spiral, summary, tone, vector
from support.real import errors_of_found_deg, real_cases, true_angles_deg
from support.released import DATA
from support.waves import noise_wave

SQUARE, GRID = ring(4, 0.064), grid(4, 4, 0.042)
CUBE = Array(0.2 * np.array(list(np.ndindex(2, 2, 2))))


def assert_finds(result, directions, within_deg):
    for side in result.sides.values():
        assert len(side.sources) == len(directions)
        for direction in directions:
            assert min(error_deg(source.direction, direction) for source in side.sources) < within_deg


def from_point(array, place_m, seconds, **options):
    distance_m = np.linalg.norm(place_m)
    return noise_wave(
        array.positions, np.array(place_m) / distance_m, seconds=seconds, distance_m=distance_m, **options
    )[1]


def places_m(side):
    return np.array([(source.x_m, source.y_m) for source in side.sources])


def test_real_recordings(shared):
    missed, false = np.zeros(2), np.zeros(2)
    for case, array, samples, rate in real_cases(shared / "real"):
        truth_deg = true_angles_deg(case)
        for n, side in enumerate(beamscope.analyze(samples, array=array, sample_rate=rate).sides.values()):
            errors_deg = errors_of_found_deg(array, [source.direction[0] for source in side.sources], truth_deg)
            missed[n] += len(truth_deg) - len(errors_deg)
            false[n] += len(side.sources) - len(errors_deg)
            if "near" in case["array"]:
                assert errors_deg[0] < 2
                assert side.sources[0].distance_m == pytest.approx(case["range_m"], rel=0.25)
    assert missed.max() <= 1
    assert false.max() <= 3


def test_a_list_does_not_hang_on_rounding():
    samples, rate = soundfile.read(DATA / "grid.wav")
    dither = np.random.default_rng(0).normal(0, 1e-7, samples.shape)
    first, *others = (
        beamscope.analyze(each, DATA / "grid.toml", rate).approx.sources
        for each in (samples, 1.01 * samples, 1e-3 * samples, samples + dither)
    )
    assert len(first) == 2
    for sources in others:
        assert [source.confidence for source in sources] == pytest.approx([s.confidence for s in first], abs=0.02)
        assert np.array([source.vector for source in sources]) == pytest.approx(
            np.array([s.vector for s in first]), abs=2e-3
        )


def test_noise_common_to_all_channels_is_no_source_on_a_cube():
    samples = hiss(line(2), 1)[:, :1] + 0.5 * hiss(CUBE, 1, seed=1)
    assert_finds(summary(CUBE, samples, 16000), [], 0)


def test_the_sharp_map_parts_two_talkers_whose_beams_merge():
    samples = sum(faults.heard(faults.voice(n), SQUARE.positions, azimuth) for n, azimuth in enumerate((30, 120)))
    result = summary(SQUARE, samples, 16000)
    for side in pickle.loads(pickle.dumps(result)).sides.values():  # a result that is kept holds no live search
        first, between, second = (
            side.sharp_spectrum[:, round(at / result.grid.step_deg)].max() for at in (30, 75, 120)
        )
        assert min(first, second) > 4 * between > 0
    assert summary(SQUARE, samples, 16000, estimator="das").approx.sharp_spectrum is None


def test_two_talkers_on_opposite_sides_of_a_small_square():
    samples = sum(faults.heard(faults.voice(n), SQUARE.positions, azimuth) for n, azimuth in enumerate((20, 200)))
    assert_finds(summary(SQUARE, samples, 16000), [(20, 10), (200, 10)], 5)


def test_two_noises_around_a_cube_far_above_its_aliasing_limit():
    directions = [(19.5, 52), (90, 33)]
    result = summary(CUBE, noises(CUBE, *directions, band=(200, 5000)))
    assert_finds(result, directions, 3)
    assert result.warnings == ()


@pytest.mark.parametrize("direction", [(100, 20), (290, 10), (130, 40)])
def test_a_few_microphones_metres_apart(direction):
    array = ring(6, 10)
    assert_finds(summary(array, noises(array, direction), step_deg=20), [direction], 0.5)


def test_a_bird_above_the_band_of_speech():
    assert_finds(summary(GRID, noises(GRID, (60, 50), seconds=0.3, band=(6500, 9000))), [(60, 50)], 1)


@pytest.mark.parametrize("first_deg", range(10, 120, 20))
def test_each_clap_sounds_live_only_as_it_happens_and_is_in_the_summary(first_deg):
    claps = {0.2: first_deg, 0.7: first_deg + 120, 1.2: first_deg + 240}
    clap = hiss(SQUARE, 0.01)[:160, 0] * np.exp(-np.arange(160) / 32)
    sounds = (np.roll(np.pad(clap, (0, 25440)), round(time_s * 16000)) for time_s in claps)
    samples = sum(faults.heard(sound, SQUARE.positions, at) for sound, at in zip(sounds, claps.values(), strict=True))
    pipeline, sounded = Pipeline(SQUARE, 16000, Settings()), set()
    for update in pipeline.front.updates(samples.astype(np.float32)):
        for source in pipeline.chains["approx"].sounding(update)[1]:
            (azimuth,) = (azimuth for at_s, azimuth in claps.items() if abs(at_s - update.time_s) < 0.1)
            assert source.vector @ vector((azimuth, 10)) > np.cos(np.radians(15))
            sounded.add(azimuth)
    assert sounded == set(claps.values())
    azimuths = [source.azimuth_deg for source in summary(SQUARE, samples, 16000).approx.sources]
    assert sorted(azimuths) == pytest.approx(list(claps.values()), abs=2)


def test_where_rounded_weights_cannot_point_exact_ones_stand_in_and_it_says_so():
    tiny = Array(0.0055 * np.vstack([np.eye(3), -np.eye(3)]))
    result = summary(tiny, noises(tiny, (200, 25), seconds=0.3), transforms=("approx",))
    assert_finds(result, [(200, 25)], 1)
    assert any("found with exact weights" in warning for warning in result.warnings)


def test_the_approximate_side_has_the_transforms_own_errors():
    """Uncompensated, the beams of F̂ point elsewhere on a short line; rounded weights scatter a little."""
    approx, exact = summary(line(4), tone(line(4), 20, 1000, 0.1), raw=True).sides.values()
    assert exact.sources[0].angle_deg == pytest.approx(20, abs=0.1)
    assert abs(approx.sources[0].angle_deg - 20) > 1
    approx, exact = summary(CUBE, tone(CUBE, (40, 20), 700, 0.2)).sides.values()
    assert error_deg(exact.sources[0].direction, (40, 20)) < 0.02 < error_deg(approx.sources[0].direction, (40, 20)) < 3


def test_noise_common_to_all_channels_is_no_source_unless_one_is_asked_for():
    samples = hiss(line(2), 0.5)[:, :1] + hiss(SQUARE, 0.5, seed=1, rms=0.003)
    result = summary(SQUARE, samples)
    assert_finds(result, [], 0)
    assert any("common to all channels" in warning for warning in result.warnings)
    assert not any(each.approx.sources for each in results(SQUARE, samples))
    assert_finds(summary(SQUARE, samples, source_count=1), [(0, 90)], 2)


def test_a_tone_that_aliases_gives_one_source_and_a_warning():
    result = summary(line(8, 0.1), tone(line(8, 0.1), 20, 4000, 0.2))
    assert [len(side.sources) for side in result.sides.values()] == [1, 1]
    assert any("tone at 4 kHz aliases" in warning for warning in result.warnings)


@pytest.mark.parametrize(("array", "direction"), [(line(32), -33), (spiral(40, 0.8), (80, 55))], ids=["line", "spiral"])
def test_a_near_source_gets_its_distance_and_a_far_one_none(array, direction):
    for distance_m in (0.8, None):
        result = summary(array, noises(array, direction, distance_m=distance_m, seconds=0.2))
        assert_finds(result, [direction], 0.5)
        assert result.approx.sources[0].distance_m == (distance_m and pytest.approx(distance_m, rel=0.05))


def test_a_talker_and_a_ceilings_echo_are_one_source():
    voice = faults.voice()
    samples = faults.heard(voice, SQUARE.positions, 70) + 0.8 * faults.heard(
        np.roll(voice, 900), SQUARE.positions, 70, 55
    )
    assert [source.azimuth_deg for source in summary(SQUARE, samples, 16000).approx.sources] == pytest.approx(
        [70], abs=3
    )


def test_an_array_on_a_body_which_makes_it_seem_larger():
    positions_m, directions = faults.sphere(6, 0.08), [(40, 10), (130, -20), (260, 30)]
    samples = sum(faults.heard(faults.voice(n), 1.3 * positions_m, *each) for n, each in enumerate(directions))
    assert_finds(summary(Array(positions_m), samples, 16000), directions, 3.5)


def test_a_loud_hum_does_not_outvote_a_faint_noise():
    times_s = np.arange(32000) / 16000
    hum = sum(0.01 * np.sin(2 * np.pi * 310 * order * times_s + order**2) for order in range(1, 20))
    noise = np.random.default_rng(0).normal(0, 0.003, len(hum))
    samples = faults.heard(hum, SQUARE.positions, 40, floor=2e-3) + faults.heard(noise, SQUARE.positions, 160, floor=0)
    result = summary(SQUARE, samples, 16000)
    for side in result.sides.values():
        assert side.sharp_spectrum[:, round(160 / result.grid.step_deg)].max() > 0.08


def test_an_upright_array_tells_two_talkers_on_one_side_apart():
    upright, azimuths = Array(SQUARE.positions[:, [0, 2, 1]]), (30, 68)
    samples = sum(faults.heard(faults.voice(n), upright.positions, azimuth, 0) for n, azimuth in enumerate(azimuths))
    assert_finds(summary(upright, samples, 16000), [(30, 0), (68, 0)], 6)


def test_a_weaker_noise_is_uncovered_in_a_band_of_few_bins():
    samples = noises(line(16), -20, snr_db=40) + 0.3 * noises(line(16), 35, seed=4)
    assert_finds(summary(line(16), samples, band=(2800, 3250)), [-20, 35], 1)


def test_a_machines_tone_hiss_and_clicks_on_a_plane():
    places, seconds = np.array([[-0.3, 0.1, 1], [0.3, 0.2, 1], [0, -0.35, 1]]), 2.5
    times_s = np.arange(round(seconds * RATE))[:, None] / RATE
    paths_m = np.linalg.norm(places[0] - GRID.centred_m, axis=1)
    clicks = sum((times_s > at_s) * np.exp(-np.abs(times_s - at_s) / 0.003) for at_s in (1, 1.7))
    samples = 0.008 * np.sin(2 * np.pi * 2000 * (times_s - paths_m / 343)) + hiss(GRID, seconds, rms=6e-5)
    samples += 0.0018 * from_point(GRID, places[1], seconds, seed=1, band=(1000, 10000))
    samples += 0.018 * clicks * from_point(GRID, places[2], seconds, seed=2, band=(1500, 8000))
    for side in summary(GRID, samples, plane_m=1).sides.values():
        assert places_m(side) == pytest.approx(places[:, :2], abs=0.02)


def test_three_steady_noises_in_one_third_octave_are_placed_to_millimetres():
    array, places = spiral(64, 0.38), np.array([[-0.1, -0.1, 0.3], [0.15, 0, 0.3], [0, 0.1, 0.3]])
    samples = sum(0.1 * rms * from_point(array, places[n], 0.7, seed=n) for n, rms in enumerate((1, 0.7, 0.5)))
    for side in summary(array, samples, plane_m=0.3, band=(7127, 8980)).sides.values():
        assert places_m(side) == pytest.approx(places[:, :2], abs=0.003)


@pytest.mark.parametrize(
    "settings",
    [{"band": (1990, 2040), "frame_size": 1024}, {"averaging_s": 0}, {"averaging_s": 60}, {"frames_per_update": 1}],
    ids=["one bin", "no averaging", "long averaging", "short updates"],
)
def test_unusual_settings(settings):
    samples = noises(line(8), 25, seconds=1.5)
    assert_finds(results(line(8), samples, **settings)[-1], [25], 2)


def test_a_noise_that_gives_way_to_another_does_not_come_back_from_the_subspace():
    samples = np.vstack([noises(line(8), angle, seconds=1.5, snr_db=30) for angle in (25, -40)])
    assert {len(result.approx.sources) for result in results(line(8), samples) if result.time_s > 2.1} == {1}


def test_a_late_source_counts_as_much_as_an_early_one():
    """The summary's cells are thinned many times on the way."""
    array = line(6)
    samples = np.vstack([np.tile(noises(array, angle, seconds=0.5), (10, 1)) for angle in (-40, 10, 50)])
    assert_finds(summary(array, samples, frames_per_update=16), [-40, 10, 50], 0.5)


def steady_sources(*directions):
    array = Array(Array.load("matrix-creator").positions)
    samples = scipy.signal.resample_poly(noises(array, *directions, seconds=2, seed=20), 1, 3)
    return [side.sources for side in beamscope.analyze(samples, array, 16000).sides.values()]


@pytest.mark.parametrize("directions", [[(300, 16), (62, 8)], [(238, 27), (299, 49)]], ids=["far apart", "close"])
def test_two_steady_sounds_breed_no_ghost_between_them(directions):
    assert list(map(len, steady_sources(*directions))) == [2, 2]


def test_a_true_source_between_two_others_stays():
    for sources in steady_sources((300, 16), (62, 8), (1, 60)):
        assert min(error_deg(source.direction, (1, 60)) for source in sources) < 3
