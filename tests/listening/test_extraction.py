import numpy as np
import pytest

from beamscope.geometry.array import Array
from beamscope.plan.settings import Settings
from beamscope.separation.extraction import Extraction, band_limited
from support.waves import InMemory, noise_wave, signal_over_error_db, toward

LINE = np.outer(np.arange(32), [0.03, 0, 0])
METHODS = pytest.mark.parametrize("method", ["das", "mvdr"])


def extract(samples, angle_deg, positions=LINE, method="das", samples_kept=None):
    extraction = Extraction(
        InMemory(samples, 48000), Array(positions), (angle_deg,), Settings(estimator=method), samples_kept
    )
    return np.concatenate(list(extraction.blocks()))


@METHODS
@pytest.mark.parametrize("band", [None, (500, 4000)])
def test_gains_14_db_against_uncorrelated_noise(method, band):
    source, samples = noise_wave(LINE, toward(90 + 37), seed=1, band=band)
    samples += np.random.default_rng(2).standard_normal(samples.shape)
    assert signal_over_error_db(source, extract(samples, -37, method=method)) > 14


@pytest.mark.parametrize(
    ("angle_deg", "rival_deg", "band", "snr_db"),
    [
        (20, 35, None, 30),
        (0, -15, None, 10),
        (-45, -60, None, 20),
        (20, 5, (300, 4000), 20),
        (60, 75, (500, 5000), 30),
        (10, 25, (1000, 4500), 90),
    ],
)
def test_mvdr_gives_15_db_beside_a_rival_10_db_louder(angle_deg, rival_deg, band, snr_db):
    source, samples = noise_wave(LINE, toward(90 - angle_deg), seed=1, band=band)
    samples += 10**0.5 * noise_wave(LINE, toward(90 - rival_deg), seed=2, band=band)[1]
    samples += 10 ** (-snr_db / 20) * np.random.default_rng(3).standard_normal(samples.shape)
    beam = extract(samples, angle_deg, method="mvdr")
    assert signal_over_error_db(source, beam) > 15
    assert beam @ source / (source @ source) == pytest.approx(1, abs=0.03)


def test_mvdr_forgives_a_small_error_of_pointing_and_gain():
    source, samples = noise_wave(LINE, toward(70), seed=1, band=(500, 4000))
    samples *= 1 + 0.05 * np.random.default_rng(2).standard_normal(32)
    assert signal_over_error_db(source, extract(samples, 20.5, method="mvdr")) > 15


@METHODS
def test_is_right_from_the_first_sample_to_the_last(method):
    source, samples = noise_wave(LINE, toward(30), seed=1, seconds=0.5, band=(20, 20000))
    beam = extract(samples + np.linspace(-1, 2, 32), 60, method=method)
    assert signal_over_error_db(source[1000:-1000], beam[1000:-1000]) > 45
    assert signal_over_error_db(source[:40], beam[:40]) > 22
    assert signal_over_error_db(source[-40:], beam[-40:]) > 22


@METHODS
@pytest.mark.parametrize("length", [1, 2, 700, 2048, 2500, 17001])
def test_keeps_any_length(method, length):
    beam = extract(np.random.default_rng(1).standard_normal((length, 4)), 50, LINE[:4], method=method)
    assert beam.shape == (length,)
    assert np.isfinite(beam).all()


@METHODS
def test_a_dead_microphone_and_a_nan_cost_no_gain(method):
    source, samples = noise_wave(LINE[:4], toward(60), seed=1, seconds=1, band=(50, 16000))
    samples[:, 1], samples[5000, 2] = 0.01, np.nan
    assert signal_over_error_db(source, extract(samples, 30, LINE[:4], method=method)) > 30


def test_a_long_recording_is_read_in_blocks_and_its_weights_follow_the_scene():
    positions, sound = 2 * LINE[:8], {"seconds": 16, "rate": 8000, "band": (500, 2500)}
    source, samples = noise_wave(positions, toward(90), seed=1, **sound)
    rivals = [noise_wave(positions, toward(azimuth), seed=2, **sound)[1] for azimuth in (50, 125)]
    recording = InMemory(samples + 3 * np.concatenate([rivals[0][:64000], rivals[1][64000:]]), 8000)
    beam = np.concatenate(list(Extraction(recording, Array(positions), (0,), Settings(estimator="mvdr")).blocks()))
    assert signal_over_error_db(source, beam) > 20
    assert recording.largest_read <= 2**14


def test_seconds_gives_the_start_of_the_whole_beam():
    source, samples = noise_wave(LINE, toward(30), seed=1, seconds=0.5, band=(100, 20000))
    beam = extract(samples, 60, samples_kept=range(12000))
    assert len(beam) == 12000
    assert signal_over_error_db(source[11900:12000], beam[-100:]) > 45


@pytest.mark.parametrize(
    ("band", "kept", "removed"), [((300, 3000), (300, 3000), (240, 3060)), ((0, 8000), (7000,), ())]
)
def test_a_band_keeps_its_edges_in_time_and_removes_the_rest(band, kept, removed):
    def tones(frequencies):
        return np.sin(2 * np.pi * np.outer(np.arange(16000) / 16000, frequencies)).sum(axis=1)

    limited = np.concatenate(list(band_limited(np.split(tones(kept + removed), [3, 500, 9000]), band, 16000)))
    assert len(limited) == 16000
    assert signal_over_error_db(tones(kept)[1000:-1000], limited[1000:-1000]) > 50
