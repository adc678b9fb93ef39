from collections import defaultdict

import numpy as np
import pytest

from beamscope import Array
from beamscope.pipeline.stream import Pipeline
from beamscope.plan.settings import Settings
from beamscope.simulate.scene import Scene, SceneSource
from beamscope.simulate.simulator import Simulator
from support.fields import RATE, hiss, line, noises


def trails(results):
    """Each track's angle or azimuth while it sounds."""
    found = defaultdict(list)
    for track in (track for result in results for track in result.tracks if track.active):
        found[track.source_id].append(track.direction[0])
    return list(found.values())


def follow(preset, estimator, *sources):
    array = Array.load(preset)
    simulator = Simulator(Scene(sources, duration_s=6, sample_rate=16000, noise_db=-50), array)
    pipeline = Pipeline(array, 16000, Settings(estimator=estimator, transforms=("approx",)))
    return trails(pipeline.process(simulator.read(0, simulator.sample_count)))


@pytest.mark.parametrize(
    ("kind", "estimator"),
    [("speech", "das"), ("speech", "phat"), ("speech", "votes"), ("noise", "das"), ("noise", "mvdr")],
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


def test_crossing_at_zero_azimuth_where_the_beams_merge_for_seconds():
    sources = SceneSource("noise", (300, 25), to=(420, 25)), SceneSource("noise", (420, 25), to=(300, 25))
    falling, rising = sorted(follow("uma16", "das", *sources), key=lambda trail: trail[0])
    assert (falling[0], falling[-1], rising[0], rising[-1]) == pytest.approx((60, 303, 300, 57), abs=6)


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
