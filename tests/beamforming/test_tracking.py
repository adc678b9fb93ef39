from collections import defaultdict

import numpy as np
import pytest

from beamscope import Array
from beamscope.io.recordings.memory import Samples
from beamscope.pipeline import offline
from beamscope.pipeline.stream import Pipeline
from beamscope.plan.settings import Settings
from beamscope.simulate.scene import Scene, SceneSource
from beamscope.simulate.simulator import Simulator
from beamscope.track.turns import TurnLog
from support.fields import RATE, hiss, line, noises


def trails(results):
    """Each track's angle or azimuth while it sounds."""
    found = defaultdict(list)
    for track in (track for result in results for track in result.tracks if track.active):
        found[track.source_id].append(track.direction[0])
    return list(found.values())


def simulated(array, seconds, *sources, noise_db=-50):
    simulator = Simulator(Scene(sources, duration_s=seconds, sample_rate=16000, noise_db=noise_db), array)
    return simulator.read(0, simulator.sample_count)


def live_and_whole(array, samples):
    """Return a stream's results, and the whole recording's summary and trails, with no options."""
    settings = Settings(transforms=("approx",))
    return Pipeline(array, 16000, settings).process(samples), *offline.follow(Samples(samples, 16000), array, settings)


def follow(preset, estimator, *sources):
    array = Array.load(preset)
    pipeline = Pipeline(array, 16000, Settings(estimator=estimator, transforms=("approx",)))
    return trails(pipeline.process(simulated(array, 6, *sources)))


@pytest.mark.parametrize(
    ("kind", "estimator"),
    [("speech", each) for each in ("auto", "das", "phat", "votes")]
    + [("noise", each) for each in ("auto", "das", "mvdr")],
)
def test_sources_that_cross_keep_their_identities(kind, estimator):
    sources = SceneSource(kind, (-35,), to=(35,)), SceneSource(kind, (30,), to=(-30,))
    rising, falling = sorted(follow("ula32", estimator, *sources), key=lambda trail: trail[0])
    assert rising[0] < -25 and rising[-1] > 22
    assert falling[0] > 22 and falling[-1] < -20


@pytest.mark.parametrize("estimator", ["music", "votes"])
def test_the_syllables_that_a_moving_talker_leaves_behind_are_not_tracked(estimator):
    array = line(32)
    pause = hiss(array, 0.15, rms=0.003)
    syllables = [
        noises(array, angle, seconds=0.2, seed=angle, snr_db=30, band=(300, 2500)) for angle in range(0, 40, 4)
    ]
    pipeline = Pipeline(array, RATE, Settings(estimator=estimator, transforms=("approx",)))
    results = [result for syllable in syllables for result in pipeline.process(np.vstack([syllable, pause]))]
    assert any(len(result.approx.sources) > 1 for result in results)
    (trail,) = trails(results)
    assert trail[-1] == pytest.approx(36, abs=1)


@pytest.mark.parametrize("estimator", ["auto", "das"])
def test_crossing_at_zero_azimuth_where_the_beams_merge_for_seconds(estimator):
    sources = SceneSource("noise", (300, 25), to=(420, 25)), SceneSource("noise", (420, 25), to=(300, 25))
    falling, rising = sorted(follow("uma16", estimator, *sources), key=lambda trail: trail[0])
    assert (falling[0], falling[-1], rising[0], rising[-1]) == pytest.approx((60, 303, 300, 57), abs=6)


@pytest.mark.parametrize(("m_per_s", "seed", "off_deg"), [(10, 1, 3), (14, 0, 2), (14, 3, 2), (18, 2, 2), (18, 5, 2)])
def test_a_vehicle_that_passes_7_m_away_is_one_source_and_one_track(m_per_s, seed, off_deg):
    array, random = Array([[0.04 * n, 0, 0] for n in range(8)]), np.random.default_rng(seed)
    sent_s, hz = np.arange(2**20) / 192000 - 0.5, np.fft.rfftfreq(2**20, 1 / 192000)  # fine enough to interpolate
    sound = np.fft.irfft(np.fft.rfft(random.normal(size=2**20)) * ((hz > 300) & (hz < 4000)))
    distances_m = np.hypot(m_per_s * (sent_s - 2) - 0.04 * (np.arange(8)[:, None] - 3.5), 7)
    heard = [np.interp(np.arange(64000) / 16000, sent_s + each / 343, sound / each) for each in distances_m]
    samples = np.transpose(heard) + random.normal(0, 3e-4, (64000, 8))
    results, summary, (trail,) = live_and_whole(array, samples)
    (angles_deg,) = trails(results)
    ends_deg = [array.axes.direction(vector)[0] for vector in trail.vectors[[0, -1]]]
    (vehicle,) = summary.approx.sources
    far_deg = np.degrees(np.arctan(2 * m_per_s / 7))
    assert vehicle.own_level_db == pytest.approx(10 * np.log10(np.mean(samples**2)), abs=1)
    assert [angles_deg[0], angles_deg[-1], *ends_deg] == pytest.approx([-far_deg, far_deg] * 2, abs=off_deg)


def test_a_talker_20_degrees_from_a_fan_that_is_as_loud_has_a_track_and_the_fan_stays():
    array = Array.load("uma16")
    fan, voice = (
        simulated(array, 6, each) for each in (SceneSource("noise", (100, 20)), SceneSource("speech", (120, 20)))
    )
    samples = fan + voice * fan.std() / voice.std() * (np.arange(len(fan)) > 48000)[:, None]
    results, _, whole = live_and_whole(array, samples)
    at_fan, at_talker = trails(results)
    assert at_fan == pytest.approx([100] * len(results), abs=4)
    assert np.median(at_talker) == pytest.approx(120, abs=5)
    assert [track.steady for track in results[-1].tracks] == [trail.steady for trail in whole] == [True, False]


@pytest.mark.parametrize(("fan_deg", "talker_deg"), [(200, 220), (45, 65), (100, 80), (330, 310)])
@pytest.mark.parametrize("elevation_deg", [20, 35])
def test_those_two_are_parted_even_on_a_small_square(fan_deg, talker_deg, elevation_deg):
    array = Array.load("respeaker-usb4")
    sources = SceneSource("noise", (fan_deg, elevation_deg)), SceneSource("speech", (talker_deg, elevation_deg))
    fan, voice = (simulated(array, 4, source) for source in sources)
    samples = fan + voice * fan.std() / voice.std() * (np.arange(len(fan)) > 24000)[:, None]
    results, _, whole = live_and_whole(array, samples)
    assert list(map(np.median, trails(results))) == pytest.approx([fan_deg, talker_deg], abs=4)
    assert [trail.track.azimuth_deg for trail in whole] == pytest.approx([fan_deg, talker_deg], abs=3)
    assert [track.steady for track in results[-1].tracks] == [trail.steady for trail in whole] == [True, False]


@pytest.mark.parametrize("preset", ["respeaker-usb4", "uma16"])
def test_a_rattle_of_50_ms_lasts_about_as_long_in_turns_and_trails(preset):
    array, log = Array.load(preset), TurnLog()
    samples = simulated(array, 2.5, SceneSource("noise", (100, 20)), noise_db=-90)
    hush = np.random.default_rng(0).normal(0, samples.std() / 100, samples.shape)
    samples[:16000] = samples[16800:] = 0
    results, _, (trail,) = live_and_whole(array, samples + hush)
    for result in results:
        log.add(result.time_s, result.tracks)
    for (turn,) in log.turns, trail.turns:
        assert (turn.start_s, turn.end_s) == pytest.approx((1, 1.05), abs=0.025)
    assert (trail.times_s[0], trail.times_s[-1]) == pytest.approx((1, 1.05), abs=0.025)


def test_a_source_keeps_its_identity_through_a_pause_and_a_newcomer_gets_its_own():
    array = line(8)
    parts = noises(array, 20), hiss(array, 4, rms=0.01), noises(array, -40, seed=1), noises(array, 23, seed=2)
    results = Pipeline(array, RATE, Settings()).process(np.vstack(parts))
    first, newcomer = trails(results)
    assert (first[0], first[-1], newcomer[-1]) == pytest.approx((20, 23, -40), abs=1)
    assert [track.active for track in results[len(results) // 2].tracks] == [False]


def test_time_stays_true_across_a_gap_and_a_seek():
    pipeline, second = Pipeline(line(8), RATE, Settings(), start_s=5), noises(line(8), 20)
    before = pipeline.process(second)[-1]
    pipeline.skip(2 * RATE)
    after = pipeline.process(second)[-1]
    assert (before.time_s, after.time_s) == pytest.approx((6, 9), abs=0.06)
    assert before.tracks[0].source_id == after.tracks[0].source_id
    pipeline.restart(1)
    assert pipeline.process(hiss(line(8), 0.1))[0].tracks == ()
