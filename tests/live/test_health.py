import numpy as np
import pytest
import soundfile

from beamscope.engine.taps import TapDetector
from beamscope.frontend.health import SILENCE_HINT, ChannelHealth
from beamscope.geometry.array import Array

RATE = 16000
ARRAY = Array(np.arange(6) * 0.03, channels=[2, 3, 4, 5, 6, 7])
TIMES_S = np.arange(2 * RATE)[:, None] / RATE


def noise(seconds=2, level=0.05):
    return np.random.default_rng(0).normal(0, level, (seconds * RATE, 8)).astype(np.float32)


def checked(samples, array=ARRAY, block=333, rate=RATE, **options):
    health = ChannelHealth(array, rate, **options)
    for start in range(0, len(samples), block):
        health.feed(samples[start : start + block].astype(np.float32))
    return health


def overall_warnings(health):
    return [trouble.warning for trouble in health.overall_troubles()]


def test_levels_follow_the_channel_map_and_ignore_an_offset():
    amplitudes = 10 ** (-np.arange(8) * 10 / 20)
    report = checked(0.3 + amplitudes * np.sin(2 * np.pi * 1000 * TIMES_S), block=320).report()
    assert report.levels_db == pytest.approx(-10 * np.arange(1, 7) - 3.01, abs=0.05)


@pytest.mark.parametrize("block", [160, 333, 100_000])
@pytest.mark.parametrize(
    ("spoil", "fault", "words"),
    [
        (lambda x: 0 * x[:, 3], "dead", "no signal from microphone 3 (channel 4)"),
        (lambda x: 0.2 + x[:, 3] / 1000, "dead", "no signal from microphone 3"),
        (lambda x: np.clip(40 * x[:, 3], -1, 32767 / 32768), "clipping", "clipping on microphone 3"),
        (lambda x: x[:, 6], "duplicated", "identical samples on microphones 3, 6 (channels 4, 7)"),
        (lambda x: np.where(np.arange(len(x)) == 20_000, np.nan, x[:, 3]), "non-finite", "infinity) on microphone 3"),
        (lambda x: np.full(len(x), np.inf), "non-finite", "infinity) on microphone 3"),
    ],
)
def test_a_fault_is_named_unless_its_microphone_is_left_out(spoil, fault, words, block):
    samples = noise()
    samples[:, 3] = spoil(samples)
    health = checked(samples, block=block)
    report = health.report()
    assert report.faults == ("", "", fault, "", "", fault * (fault == "duplicated"))
    assert np.isfinite(report.levels_db).all()
    for [warning] in (report.warnings, overall_warnings(health)):
        assert words in warning
    assert overall_warnings(checked(samples, block=block, left_out=(3,))) == []
    health.leave_out([3])
    assert health.report().warnings == ()


def test_a_fault_that_ends_leaves_the_report_but_stays_in_the_summary():
    samples = noise(8)
    samples[RATE : 4 * RATE, 1] = 0
    samples[100:110, 2] = 1
    health = checked(samples)
    assert health.report().warnings == ()
    assert [warning.split(" (")[0] for warning in overall_warnings(health)] == [
        "no signal from microphone 1",
        "clipping on microphone 2",
    ]


def test_most_channels_can_be_dead():
    samples = noise()
    samples[:, 3:] = 0
    assert checked(samples).report().faults == ("", "", "dead", "dead", "dead", "dead")


def test_silence_gets_the_hint_and_nothing_else():
    health = checked(np.zeros((RATE, 8)))
    assert health.report().warnings == (SILENCE_HINT,) == tuple(overall_warnings(health))
    assert "firmware" in SILENCE_HINT and "permission" in SILENCE_HINT


@pytest.mark.parametrize(
    "samples",
    [
        noise() / np.abs(noise()).max(axis=0),
        noise(level=30.0),
        noise(level=1e-6) + 0.01,
        noise() * np.geomspace(1, 0.1, 8),
        np.sin(2 * np.pi * 1000 * (TIMES_S - np.arange(8) / RATE)),
        np.concatenate([np.zeros((5 * RATE, 8)), noise(1), np.zeros((5 * RATE, 8))]),
        noise()[:20],
    ],
    ids=["normalised", "beyond-one", "faint", "near", "full-scale-tone", "padded", "short"],
)
def test_ordinary_signals_earn_no_warning(samples):
    assert overall_warnings(checked(samples)) == []


def test_real_recordings_earn_no_warning(shared):
    paths = [path for path in sorted(shared.glob("real/*/*.wav")) if path.parent.name != "kinect-mono"]
    assert len(paths) > 10
    for path in paths:
        samples, rate = soundfile.read(path)
        assert overall_warnings(checked(samples, Array.load(path.with_name("array.toml")), 4096, rate)) == [], path


def tapped(gains):
    samples = noise(1, 0.001)
    samples[8000:8800] += np.outer(np.sin(np.arange(800) / 5) * np.exp(-np.arange(800) / 200), gains)
    return samples


def test_a_tap_names_its_channel_and_a_clap_names_none():
    detector, heard = TapDetector(range(2, 9), RATE), []
    taps = [tapped(np.where(np.arange(1, 9) == channel, 0.5, 0.1)) for channel in (7, 7, 2)]
    for samples in (noise(1, 0.001), *taps, tapped(np.linspace(0.4, 0.5, 8)), noise(1, 0.001)):
        for block in np.array_split(samples, 77):
            detector.feed(block)
        heard.append(detector.latest and (detector.latest.number, detector.latest.channel))
    assert heard == [None, (1, 7), (2, 7), (3, 2), (4, None), (4, None)]
