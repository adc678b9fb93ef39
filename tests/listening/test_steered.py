import numpy as np
import pytest

from beamscope.base.errors import InputError
from beamscope.geometry.array import Array
from beamscope.plan.settings import Settings
from beamscope.separation.steered import SteeredBeam
from support.waves import noise_wave, signal_over_error_db, toward

LINE = np.outer(np.arange(32), [0.03, 0, 0])
CLOUD = np.random.default_rng(3).uniform(-0.2, 0.2, (7, 3))
METHODS = pytest.mark.parametrize("method", ["das", "mvdr"])


def beam_of(array, rate, method="das", **options):
    return SteeredBeam(array, rate, Settings(estimator=method, **options))


def quality_db(beam, direction, source, samples, skip=24000):
    """Signal over error once the beam has settled."""
    beam.steer(direction)
    return signal_over_error_db(
        source[skip : -beam.latency_frames], beam.process(samples)[skip + beam.latency_frames :]
    )


@METHODS
def test_passes_a_source_unchanged_after_the_stated_latency(method):
    source, samples = noise_wave(CLOUD, toward(200, -30), seed=1, seconds=1, band=(50, 20000))
    assert quality_db(beam_of(Array(CLOUD), 48000, method), (200, -30), source, samples) > 35


def test_the_mirrored_direction_does_not_pass_it():
    source, samples = noise_wave(LINE, toward(60), seed=1, seconds=1, band=(1000, 5000))
    assert quality_db(beam_of(Array(LINE), 48000), (30,), source, samples) > 35
    assert quality_db(beam_of(Array(LINE), 48000), (-30,), source, samples) < 1


def test_mvdr_learns_to_null_a_rival():
    source, samples = noise_wave(LINE, toward(70), seed=1, band=(500, 5000))
    samples += 10**0.5 * noise_wave(LINE, toward(55), seed=2, band=(500, 5000))[1]
    assert quality_db(beam_of(Array(LINE), 48000, "mvdr"), (20,), source, samples, skip=48000) > 15


@METHODS
def test_honours_channel_map_calibration_focus_and_left_out_microphones(method):
    source, samples = noise_wave(CLOUD, toward(40, 10), seed=1, seconds=1, band=(100, 16000), distance_m=0.6)
    samples[:, 1] = np.roll(samples[:, 1], -5) / 2  # five samples early, and 6 dB low
    samples[:, 4] = np.random.default_rng(2).standard_normal(len(samples))
    channels = (9, 2, 7, 4, 5, 3, 8)
    block = np.ones((len(samples), 9))
    block[:, np.array(channels) - 1] = samples
    array = Array(CLOUD, channels, gains_db=(0, 6.0206, 0, 0, 0, 0, 0), delays_s=(0, 5 / 48000, 0, 0, 0, 0, 0))
    assert quality_db(beam_of(array, 48000, method, focus_m=0.6, left_out=(5,)), (40, 10), source, block) > 35


@METHODS
def test_survives_a_dead_microphone_offsets_and_damaged_samples(method):
    source, samples = noise_wave(CLOUD, toward(40, 10), seed=1, seconds=1, band=(100, 16000))
    samples[:, 2] = 0
    samples += np.arange(7)
    samples[[100, 200, 30000], [0, 1, 3]] = np.inf, 1e30, np.nan
    assert quality_db(beam_of(Array(CLOUD), 48000, method), (40, 10), source, samples) > 30


@METHODS
def test_silence_stays_silent(method):
    assert not beam_of(Array(CLOUD), 16000, method).process(np.zeros((16000, 7))).any()


@METHODS
def test_does_not_depend_on_how_the_stream_is_cut(method):
    samples = np.random.default_rng(1).standard_normal((20000, 7)).astype(np.float32)
    whole = beam_of(Array(CLOUD), 16000, method).process(samples)
    beam, blocks = beam_of(Array(CLOUD), 16000, method), np.split(samples, [0, 1, 255, 256, 3000, 3001, 17000])
    pieces = [beam.process(block) for block in blocks]
    assert [len(piece) for piece in pieces] == [len(block) for block in blocks]
    assert whole.dtype == np.float32
    np.testing.assert_array_equal(np.concatenate(pieces), whole)


@METHODS
def test_steering_makes_no_clicks(method):
    times = np.arange(48000)[:, None] / 48000
    tone = np.sin(2 * np.pi * 750 * (times + LINE[:8, 0] * 0.5 / 343))
    beam, pieces = beam_of(Array(LINE[:8]), 48000, method), []
    for index, block in enumerate(np.split(tone, 40)):
        beam.steer((30.0 if index % 2 else -70.0,))
        pieces.append(beam.process(block))
    heard = np.concatenate(pieces)[4800:]
    power = np.abs(np.fft.rfft(heard * np.hanning(len(heard)))) ** 2
    assert np.ptp(np.abs(heard).reshape(-1, 64).max(axis=1)) > 0.5  # the steering is heard
    assert power[np.fft.rfftfreq(len(heard), 1 / 48000) > 2000].sum() < 1e-7 * power.sum()


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda: beam_of(Array(LINE), 48000, focus_m=0), "focus"),
        (lambda: beam_of(Array(LINE), 48000, focus_m=1e-9), "focus"),
        (lambda: beam_of(Array(LINE), 48000, left_out=(33,)), "microphone 33"),
        (lambda: beam_of(Array(LINE[:2]), 48000, left_out=(1, 2)), "at least 1"),
        (lambda: beam_of(Array(LINE * 200), 48000), "too large"),
        (lambda: beam_of(Array(LINE), 48000).steer((10, 20)), "one angle"),
        (lambda: beam_of(Array(CLOUD), 48000).steer((10, np.nan)), "azimuth and an elevation"),
        (lambda: beam_of(Array(LINE), 48000).process(np.zeros((10, 4))), "too few channels"),
    ],
)
def test_bad_input_names_the_cause(misuse, cause):
    with pytest.raises(InputError, match=cause):
        misuse()
