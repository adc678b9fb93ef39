"""The check as users meet it: in `beamscope check`, in `analyze`, and in a stream's results."""

import json

import numpy as np
import pytest
import soundfile

from beamscope import Array
from beamscope.cli import main
from beamscope.frontend.health import ChannelHealth
from beamscope.pipeline.stream import Pipeline
from beamscope.pipeline.watch import Watch
from beamscope.plan.plan import Plan
from beamscope.plan.settings import Settings
from support.faults import RATE, heard, ring, voice

SIX = ring(6, 0.1)
TALKER = heard(voice(), SIX, 70)
PI4, PI6 = Array.load("respeaker-pi4"), Array.load("respeaker-pi6")
MOVED = np.pad(heard(voice(), PI6.positions, 70), ((0, 0), (2, 0)))


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Array(SIX).save("six.toml")

    def run(samples, words):
        soundfile.write("a.wav", samples, RATE, "FLOAT")
        command, *rest = words.split()
        status, (out, err) = main([command, "a.wav", *rest]), capsys.readouterr()
        return status, json.loads(out) if "--json" in rest else " ".join(out.split()), err

    return run


def streamed(pipeline, samples):
    return [result for block in np.array_split(samples, 90) for result in pipeline.process(block)]


@pytest.mark.parametrize(
    ("samples", "array", "kind", "words"),
    [
        (TALKER[:, [0, 2, 4, 1, 3, 5]], "six.toml", "order", "wrong order"),
        (TALKER * [1, -1, 1, 1, 1, 1], "six.toml", "inverted", "microphone 2 is inverted"),
        (MOVED, "respeaker-pi6", "order", "moved by 2"),
    ],
    ids=["order", "inverted", "moved"],
)
def test_analyze_warns_once_and_the_repair_gives_the_direction(run, samples, array, kind, words):
    status, checked, _ = run(samples, f"check --array {array} --json --output fixed.toml")
    [finding] = checked["findings"]
    assert (status, finding["kind"], words in finding["message"], checked["repairable"]) == (0, kind, True, True)
    before = run(samples, f"analyze --array {array} --json")[1]["warnings"]
    after = run(samples, "analyze --array fixed.toml --json")[1]
    assert (before[0], before.count(finding["message"])) == (finding["message"], 1)
    assert not any("channel" in warning or "microphone" in warning for warning in [*before[1:], *after["warnings"]])
    assert after["exact"]["sources"][0]["azimuth_deg"] == pytest.approx(70, abs=2)


def test_a_healthy_array_is_told_what_sound_cannot_show(run, tmp_path):
    status, out, _ = run(TALKER, "check --array six.toml --output same.toml")
    assert (status, "the sound fits the array (fit 1.00)" in out, "mirrored or turned" in out) == (0, True, True)
    assert Array.load(tmp_path / "same.toml").positions == pytest.approx(SIX)


@pytest.mark.parametrize(
    ("samples", "array", "words"),
    [
        (0 * TALKER, "six.toml", "undecided"),
        (TALKER[:10], "six.toml", "undecided"),
        (TALKER * [1, 1, 0, 1, 1, 1], "six.toml", "no signal from microphone 3"),
        (TALKER, "respeaker-pi4", "device has 4 channels, but the input has 6"),
    ],
    ids=["silence", "short", "dead", "other board"],
)
def test_nothing_is_written_where_nothing_can_be_mended(run, tmp_path, samples, array, words):
    status, out, err = run(samples, f"check --array {array} --output fixed.toml")
    assert (status, words in out, "was not written" in err) == (0, True, True)
    assert not (tmp_path / "fixed.toml").exists()


@pytest.mark.parametrize(
    "words", ["--output a.wav", "--output six.toml", "--output x.csv", "--start 9", "--leave-out 7"]
)
def test_bad_options_are_refused(run, words):
    status, out, err = run(TALKER, f"check --array six.toml {words}")
    assert (status, out, words.split()[1] in err) == (2, "", True)


def test_a_track_outlives_a_channel_that_turns_to_noise():
    samples = heard(voice(seconds=4) / 2, PI4.positions, 70)
    samples[24000:, 2] = np.random.default_rng(0).normal(0, 0.2, len(samples) - 24000)
    results = streamed(pipeline := Pipeline(PI4, RATE, Settings(), start_s=10), samples)
    assert sum("microphone 3 has turned to noise, from 11.5 s" in text for text in results[-1].warnings) == 1
    early, late = (
        [track for result in results if start_s < result.time_s < end_s for track in result.tracks if track.active]
        for start_s, end_s in ((10, 11.5), (13.5, 14))
    )
    assert {track.source_id for track in late} == {early[-1].source_id}
    assert late[-1].direction[0] == pytest.approx(70, abs=3)
    sizes = np.abs(pipeline.chains["exact"].estimator.search._selector.latest.values)
    assert len(sizes) and not sizes[:, 2].any()
    assert sizes.mean(axis=1) == pytest.approx(1, abs=1e-5)  # so one wave still has a beam power of 1


def test_a_stream_is_warned_within_two_seconds_and_keeps_the_repair_under_new_settings():
    array, samples = Array(SIX), TALKER * np.float32([1, -1, 1, 1, 1, 1])
    first, second = Pipeline(array, RATE, Settings()), Pipeline(array, RATE, Settings(averaging_s=1))
    assert streamed(first, samples)[-1].check.repaired.invert == (2,)
    second.adopt(first)
    assert "microphone 2 is inverted" in second.process(samples[:4000])[0].warnings[0]


def test_a_stream_is_warned_of_a_dead_microphone_and_of_loud_sound_outside_its_band():
    watch = Watch(Plan.of(Array(SIX), RATE, Settings(band=(300, 1500))))
    watch.tells_health = True
    whistle = heard(0.5 * np.sin(2 * np.pi * 5000 * np.arange(len(TALKER)) / RATE), SIX, 200)
    for block in np.array_split((TALKER + whistle) * np.float32([1, 1, 1, 0, 1, 1]), 90):
        watch.feed(block, whole=False)
    warnings = " ".join(watch.warnings)
    assert "no signal from microphone 4" in warnings
    assert "loudest near 5000 Hz, outside the band" in warnings
    watch.feed(np.tile(TALKER, (10, 1)), whole=False)
    warnings = " ".join(watch.warnings)
    assert ("no signal" in warnings, "loudest" in warnings) == (False, False)


def band_limited(low_hz, high_hz, rms):
    frequencies_hz = np.fft.rfftfreq(len(TALKER), 1 / RATE)
    spectrum = np.fft.rfft(np.random.default_rng(0).normal(size=len(TALKER)))
    signal = np.fft.irfft(spectrum * ((low_hz <= frequencies_hz) & (frequencies_hz <= high_hz)))
    return heard(signal * rms / signal.std(), SIX, 80, floor=3e-6)


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize(
    ("samples", "warned"),
    [
        (band_limited(50, 220, 0.03), True),
        (band_limited(70, 120, 0.03), True),
        (band_limited(70, 120, 0.001), False),
        (band_limited(70, 120, 0.03) + band_limited(300, 4000, 0.01), False),
        (TALKER, False),
    ],
    ids=["rumble", "deep rumble", "a quiet room", "under other sound", "speech"],
)
def test_loud_sound_below_the_band_gets_a_warning(samples, warned, whole):
    watch = Watch(Plan.of(Array(SIX), RATE, Settings()))
    for block in np.array_split(samples, 30):
        watch.feed(block, whole)
    assert ["the band" in text for text in (watch.finish() if whole else watch.warnings)] == [True] * warned


@pytest.mark.parametrize("positions", [0.2 * np.indices((2, 2, 2)).reshape(3, -1).T, SIX], ids=len)
def test_common_mode_noise_gets_one_warning(positions):
    random, watch = np.random.default_rng(0), Watch(Plan.of(Array(positions), RATE, Settings()))
    samples = 1e-3 * (random.normal(size=(2 * RATE, 1)) + 0.5 * random.normal(size=(2 * RATE, len(positions))))
    watch.feed(samples.astype(np.float32), whole=True)
    assert ["common to all channels" in text for text in watch.finish()] == [True]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda x: x[:, 3] / 100, "no signal from"),
        (lambda x: np.clip(300 * x[:, 3], -1, 1), "clipping on"),
        (lambda x: x[:, 0], "identical samples"),
        (lambda x: np.where(np.arange(len(x)) % 500, x[:, 3], np.nan), "non-finite"),
    ],
)
def test_a_stream_that_was_healthy_is_warned_of_a_channel_that_fails(spoil, words):
    watch, samples = Watch(Plan.of(Array(SIX), RATE, Settings())), band_limited(300, 4000, 0.05)
    watch.tells_health = True
    watch.feed(samples, whole=False)
    assert watch.warnings == ()
    samples[:, 3] = spoil(samples)
    watch.feed(samples, whole=False)
    assert words in " ".join(watch.warnings)


def test_health_blames_no_microphones_where_the_channels_may_have_moved():
    moved, dead = ChannelHealth(PI6, RATE), ChannelHealth(PI6, RATE)
    moved.feed(MOVED)
    dead.feed(MOVED * np.float32([1, 1, 1, 1, 1, 1, 0, 0]))
    assert ["may have moved by 2" in warning for warning in moved.report().warnings] == [True]
    assert ["no signal from microphones 1, 2" in warning for warning in dead.report().warnings] == [True]
