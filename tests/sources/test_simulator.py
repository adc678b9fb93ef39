"""The simulator against textbook formulas."""

import numpy as np
import pytest
from scipy import signal

from beamscope.base.errors import InputError
from beamscope.geometry.array import Array
from beamscope.simulate.scene import KINDS, Scene, SceneSource, load_scene, scene_names
from beamscope.simulate.simulator import Simulator
from support.waves import toward

RATE = 16000
SOLID = Array([[0, 0, 0], [0.11, 0.01, 0], [0.02, 0.13, 0.01], [0.03, -0.02, 0.17]], speed_of_sound=340)
CENTRED_M = SOLID.positions - SOLID.positions.mean(axis=0)


def render(array, *sources, seconds=0.5, **options):
    simulator = Simulator(Scene(sources, array, RATE, seconds, **options))
    return simulator.read(0, simulator.sample_count).astype(float)


def phasors(samples, frequency_hz):
    return np.exp(-2j * np.pi * frequency_hz * np.arange(len(samples)) / RATE) @ samples * 2 / len(samples)


def level_db(samples):
    return 10 * np.log10(np.mean(samples**2, axis=0))


@pytest.mark.parametrize("frequency_hz", [100, 3210, 7900])
def test_a_far_tone_is_a_plane_wave(frequency_hz):
    samples = render(SOLID, SceneSource("tone", (130, -25), -20, frequency_hz))
    lead_s = CENTRED_M @ toward(130, -25) / 340
    phase = np.angle(phasors(samples, frequency_hz)[0]) - 2 * np.pi * frequency_hz * lead_s[0]
    times_s = np.arange(len(samples))[:, None] / RATE + lead_s
    np.testing.assert_allclose(samples, 0.1 * 2**0.5 * np.cos(2 * np.pi * frequency_hz * times_s + phase), atol=2e-6)


def test_a_near_tone_is_a_spherical_wave():
    heard = phasors(render(SOLID, SceneSource("tone", (40, 10), -20, 2000, distance_m=0.4)), 2000)
    ranges_m = np.linalg.norm(0.4 * toward(40, 10) - CENTRED_M, axis=1)
    expected = 0.1 * 2**0.5 * 0.4 / ranges_m * np.exp(-2j * np.pi * 2000 * ranges_m / 340)
    np.testing.assert_allclose(heard / heard[0] * abs(heard[0]), expected / expected[0] * abs(expected[0]), rtol=1e-4)


@pytest.mark.parametrize("kind", ["noise", "speech"])
@pytest.mark.parametrize("second_m", [0.1, -0.1])
def test_a_positive_angle_reaches_the_last_microphone_first_by_a_fraction_of_a_sample(kind, second_m):
    samples = render(Array([0, second_m]), SceneSource(kind, (30,)), seconds=1)
    spectra = np.fft.rfft(samples, axis=0)
    advance = np.exp(2j * np.pi * np.fft.rfftfreq(RATE, 1 / RATE) * 0.1 * 0.5 / 343)
    error = np.fft.irfft(spectra[:, 0] * advance - spectra[:, 1])[2000:-2000]
    assert level_db(error) < level_db(samples[:, 1]) - 65


@pytest.mark.parametrize("kind", KINDS)
def test_the_level_is_the_mean_square(kind):
    assert level_db(render(SOLID, SceneSource(kind, (0, 0), -17), seconds=3.2)) == pytest.approx([-17] * 4, abs=0.2)


def test_noise_keeps_to_its_band_and_sources_are_uncorrelated():
    source = SceneSource(band_hz=(1000, 3000))
    samples = render(Array([0, 0.1]), source, source, seconds=2)[:, 0]
    frequencies_hz, power = signal.welch(samples, RATE, "blackmanharris", 512, detrend=False)
    inside = power[abs(frequencies_hz - 2000) < 850]
    assert power[abs(frequencies_hz - 2000) > 1150].max() < 1e-7 * inside.mean()
    assert inside.max() < 2.5 * inside.min()
    assert level_db(samples) == pytest.approx(-26 + 3, abs=0.3)


def test_each_channel_has_its_own_noise():
    samples = render(SOLID, noise_db=-40, seconds=2)
    np.testing.assert_allclose(np.cov(samples.T) * 1e4, np.eye(4), atol=0.04)


def test_a_moving_source_goes_and_returns():
    source = SceneSource("tone", (-40,), frequency_hz=1000, to=(40,), travel_s=2)
    analytic = signal.hilbert(render(Array([0, 0.1]), source, seconds=4), axis=0)
    sines = np.angle(analytic[:, 1] / analytic[:, 0]) * 343 / (2 * np.pi * 1000 * 0.1)
    for time_s, angle_deg in [(0.5, -20), (1, 0), (1.75, 30), (3.5, -20)]:
        assert np.degrees(np.arcsin(sines[round(time_s * RATE)])) == pytest.approx(angle_deg, abs=0.1)
        assert Simulator(Scene((source,))).directions_at(time_s)[0] == pytest.approx((angle_deg,))


def test_a_source_starts_and_stops():
    samples = render(Array([0, 0.1]), SceneSource(start_s=0.1, stop_s=0.3))[:, 0]
    assert np.flatnonzero(samples)[[0, -1]] / RATE == pytest.approx([0.1, 0.3], abs=0.001)


def test_microphones_lie_on_their_channels_with_the_errors_that_the_array_corrects():
    array = Array([0, 0.1], channels=[4, 2], gains_db=[0, 6], delays_s=[0, 1e-4])
    heard = phasors(render(array, SceneSource("tone", (0,), frequency_hz=1000)), 1000)
    assert heard[0] == heard[2] == 0
    assert heard[1] * 10 ** (6 / 20) * np.exp(-2j * np.pi * 1000 * 1e-4) == pytest.approx(heard[3], rel=1e-4)


def test_samples_depend_on_the_seed_but_not_on_how_they_are_read():
    sources = (SceneSource("speech", (0, 10), to=(90, 40)), SceneSource("noise", (200, 0)))
    whole = render(SOLID, *sources, noise_db=-50)
    simulator = Simulator(Scene(sources, SOLID, RATE, 0.5, -50))
    for start, count in np.random.default_rng(1).integers(0, 9000, (30, 2)):
        np.testing.assert_array_equal(simulator.read(start, count), whole[start : start + count])
    assert abs(np.corrcoef(whole[:, 0], render(SOLID, *sources, noise_db=-50, seed=1)[:, 0])[0, 1]) < 0.2


def test_a_dragged_source_sounds_as_if_it_had_been_there():
    simulator = Simulator(Scene((SceneSource(direction=(0, 0), to=(50, 0)),), SOLID, RATE, 0.5))
    simulator.read(0, 10)
    simulator.move_source(0, (70, 20))
    np.testing.assert_array_equal(simulator.read(0, RATE), render(SOLID, SceneSource(direction=(70, 20))))


@pytest.mark.parametrize("name", [name for name in scene_names() if name != "radio"])
@pytest.mark.parametrize("preset", [None, "respeaker-usb4", "ps-eye"])
def test_every_scene_of_sound_plays_on_any_array_without_clipping(name, preset):
    simulator = Simulator(load_scene(name), preset and Array.load(preset))
    assert 0.05 < np.abs(simulator.read(0, 8000)).max() < 1


def test_a_scene_file_finds_its_array_beside_it(tmp_path):
    (tmp_path / "bar.csv").write_text("x_mm\n0\n40\n80")
    text = 'array = "bar.csv"\nsample_rate = 8000\n[[source]]\nkind = "Tone"\nangle_deg = [-10, 20]\nlevel_db = -30'
    (tmp_path / "mine.toml").write_text(text, encoding="utf-8-sig", newline="\r\n")
    scene = load_scene(tmp_path / "mine.toml")
    assert (scene.name, len(scene.array), scene.sample_rate) == ("mine", 3, 8000)
    assert scene.sources == (SceneSource("tone", (-10,), -30, to=(20,)),)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[[source]]\nangle = 3", "source 1: unknown key 'angle'; did you mean 'angle_deg'"),
        ("[[sources]]\nangle_deg = 3", "did you mean 'source'"),
        ("[[source]]\nangle_deg = 3\nduration_s = 2", "move it above"),
        ("[[source]]\nangle_deg = 120", "angle_deg must be -90 to 90"),
        ("[[source]]\nlevel_db = -20", "no direction"),
        ("[[source]]\nangle_deg = 3\ntravel_s = 2", "somewhere to go"),
        ('[[source]]\nangle_deg = 3\nkind = "sine"', "unknown kind"),
        ("[[source]]\nangle_deg = 3\nfrequency_hz = 900", "noise takes band_hz"),
        ("[[source]]\nangle_deg = 3\nband_hz = [900, 30000]", "source 1: 30000 Hz is above half the sample rate"),
        ("noise_db = -40\nduration_s = 1e12", "duration_s must be"),
        ("noise_db = -40\nsample_rate = 48", "sample_rate must be"),
        ('noise_db = -40\narray = "uma61"', "did you mean 'uma16'"),
        ("duration_s = 1", "silent"),
        ("positions = [0, 1]", "an array file"),
    ],
)
def test_mistakes_in_a_scene_are_named(tmp_path, text, cause):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        Simulator(load_scene(tmp_path / "a.toml"))
