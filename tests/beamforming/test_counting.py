"""How many sources there are."""

import numpy as np
import pytest

from beamscope.frontend.background import LEARNING_S
from beamscope.pipeline.stream import Pipeline
from beamscope.plan.settings import ESTIMATORS, Settings
from support.fields import RATE, grid, hiss, line, noises, results, ring, spiral, summary, tone

LINE, GRID = line(32), grid(4, 4, 0.042)


def angles(result):
    return [source.direction[0] for source in result.approx.sources]


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("array", [line(2), LINE, ring(4, 0.064), spiral(16, 0.3)], ids=["2", "32", "square", "spiral"])
def test_silence_and_uncorrelated_noise_give_none(array, estimator):
    samples = hiss(array) * np.linspace(1, 3, len(array))
    samples[: 512 * 24] = 0
    everything = [*results(array, samples, estimator=estimator), summary(array, samples, estimator=estimator)]
    assert not any(side.sources for result in everything for side in result.sides.values())
    assert summary(array, 0 * samples, estimator=estimator, source_count=2).approx.sources == ()


@pytest.mark.parametrize("raw", [False, True])
@pytest.mark.parametrize("taper", ["none", "hann"])
@pytest.mark.parametrize("frequency_hz", [1000, 4000, 9000])
def test_side_lobes_spurs_and_aliases_are_not_sources(raw, taper, frequency_hz):
    for angle_deg in (-70, -20, 7, 33):
        samples = tone(LINE, angle_deg, frequency_hz, 0.2) + hiss(LINE, 0.2, rms=1e-3)
        assert len(angles(summary(LINE, samples, raw=raw, taper=taper, band=(500, 10000)))) == 1


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_three_sources(estimator):
    assert sorted(angles(summary(LINE, noises(LINE, -40, 10, 50), estimator=estimator))) == pytest.approx(
        [-40, 10, 50], abs=0.5
    )


@pytest.mark.parametrize("estimator", ["das", "phat", "mvdr", "music"])  # votes needs sparse sound on so small an array
def test_three_sources_above_a_grid(estimator):
    above = noises(GRID, (30, 40), (150, 25), (270, 50))
    assert sorted(angles(summary(GRID, above, estimator=estimator))) == pytest.approx([30, 150, 270], abs=2)


def test_a_large_array_counts_with_some_of_its_microphones():
    array = grid(12, 12, 0.04)
    samples = noises(array, (30, 40), (50, 40), seconds=0.25) + 0.15 * noises(array, (250, 60), seconds=0.25, seed=7)
    assert sorted(angles(summary(array, samples, estimator="das"))) == pytest.approx([30, 50, 250], abs=3)
    assert angles(summary(array, hiss(array, 0.25), estimator="das")) == []


def test_the_phase_transform_breeds_no_source():
    assert {len(angles(r)) for r in results(LINE, noises(LINE, -15, 15, snr_db=40), estimator="phat")[3:]} == {2}


def test_a_weak_source_comes_second_with_its_own_level():
    samples = noises(LINE, 20, snr_db=40) + noises(LINE, -35, seed=5) * 10 ** (-15 / 20)
    strong, weak = summary(LINE, samples, band=(2000, 5000)).approx.sources
    assert (strong.direction[0], weak.direction[0]) == pytest.approx((20, -35), abs=0.3)
    assert strong.level_db == pytest.approx(-20 + 10 * np.log10(3000 / 24000), abs=0.3)
    assert strong.level_db - weak.level_db == pytest.approx(15, abs=0.7)


@pytest.mark.parametrize(
    ("second_hz", "amplitude", "estimator"), [(3000, 0.1, "auto"), (3000, 0.1, "das"), (2000, 0.48, "das")]
)
def test_two_tones(second_hz, amplitude, estimator):
    samples = tone(LINE, 20, 2000) + tone(LINE, -30, second_hz, amplitude=amplitude) + hiss(LINE, 0.5, rms=0.01)
    assert angles(summary(LINE, samples, estimator=estimator)) == pytest.approx([20, -30], abs=0.6)


def test_an_echo_is_not_a_source():
    assert angles(summary(LINE, noises(LINE, 20) + 0.5 * np.roll(noises(LINE, -30), 60, 0))) == pytest.approx(
        [20], abs=0.2
    )


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_given_number_takes_in_an_echo_or_leaves_out_a_source(count):
    samples = noises(LINE, 20) + 0.7 * noises(LINE, -30, seed=3) + 0.5 * np.roll(noises(LINE, 55), 60, 0)
    found = angles(summary(LINE, samples, source_count=count, estimator="das"))
    assert found == pytest.approx([20, -30, 55][:count], abs=0.4)


@pytest.mark.parametrize(("estimator", "within_deg"), [("das", 1), ("auto", 1.5)])
def test_an_ignored_sector_hides_its_source_and_that_sources_side_lobes(estimator, within_deg):
    samples = tone(LINE, 20, 3000) + noises(LINE, -30, seconds=0.5)
    result = summary(LINE, samples, ignored_sectors_deg=((18, 22),), estimator=estimator)
    assert angles(result) == pytest.approx([-30], abs=1)
    above = noises(GRID, (355, 30), (180, 30))
    result = summary(GRID, above, ignored_sectors_deg=((340, 20),), estimator=estimator)
    assert angles(result) == pytest.approx([180], abs=within_deg)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_learnt_background_is_not_reported(estimator):
    array = line(12)
    pipeline = Pipeline(array, RATE, Settings(estimator=estimator))
    pipeline.background.learn()
    assert angles(pipeline.process(noises(array, 40, seconds=1))[-1]) == pytest.approx([40], abs=0.5)
    pipeline.process(noises(array, 40, seconds=LEARNING_S, seed=1))
    assert pipeline.background.state == "learnt"
    assert not any(map(angles, pipeline.process(noises(array, 40, seed=2))))
    with_talker = noises(array, 40, -20, seed=3)
    assert angles(pipeline.process(with_talker)[-1]) == pytest.approx([-20], abs=1.5)
    pipeline.background.forget()
    assert len(angles(pipeline.process(with_talker)[-1])) == 2


@pytest.mark.parametrize("angle_deg", range(-60, 61, 15))
def test_a_background_of_hiss_hides_no_direction(angle_deg):
    array = line(8)
    samples = noises(array, angle_deg, snr_db=0)
    pipeline = Pipeline(array, RATE, Settings())
    pipeline.background.learn(2 * RATE)
    pipeline.process(hiss(array, 2, rms=samples.std() / np.sqrt(2)))
    assert angles(pipeline.process(samples)[-1]) == pytest.approx([angle_deg], abs=3)


def test_a_learnt_background_outlasts_a_change_of_settings():
    first, second = (Pipeline(line(12), RATE, settings) for settings in (Settings(), Settings((1000, 3000), "mvdr")))
    first.background.learn()
    first.process(noises(line(12), 40, seconds=LEARNING_S))
    second.background.adopt(first.background)
    assert angles(second.process(noises(line(12), 40, -20, seed=3))[-1]) == pytest.approx([-20], abs=1)


def test_peak_hold_keeps_a_clap_in_view_for_its_time():
    samples = hiss(LINE, 2.5, rms=1e-3)
    samples[9000:9500] += noises(LINE, -25, seconds=0.1)[:500]
    shown = [r for r in results(LINE, samples, peak_hold_s=1.5) if angles(r)]
    assert shown[-1].time_s - shown[0].time_s == pytest.approx(1.5, abs=0.1)
    assert angles(shown[-1]) == pytest.approx([-25], abs=0.5)


def test_a_source_that_stops_leaves_the_view():
    samples = np.vstack([noises(LINE, 10, seconds=0.3), np.zeros((RATE, 32))])
    assert max(r.time_s for r in results(LINE, samples) if angles(r)) < 1


def test_learning_a_background_leaves_the_live_spectrum_alone():
    plain, learning = (Pipeline(line(8), RATE, Settings(estimator="votes")) for _ in range(2))
    learning.background.learn()
    for block in np.array_split(noises(line(8), 40) * np.sin(np.arange(RATE) / 2000)[:, None], 9):
        for one, other in zip(plain.process(block), learning.process(block), strict=True):
            np.testing.assert_array_equal(one.approx.spectrum, other.approx.spectrum)


def test_a_change_of_settings_keeps_the_tracks():
    first = Pipeline(LINE, RATE, Settings())
    first.process(noises(LINE, 30, seconds=0.5))
    before = {track.source_id: track.angle_deg for track in first.process(noises(LINE, -40))[-1].tracks}
    second = Pipeline(LINE, RATE, Settings(estimator="phat", band=(1000, 4000)))
    second.adopt(first)
    second.restart(1.5, keep_tracks=True)
    (active,) = (track for track in second.process(noises(LINE, -40, seconds=0.5))[-1].tracks if track.active)
    assert active.source_id == 2
    assert before[2] == pytest.approx(-40, abs=1)


@pytest.mark.parametrize("estimator", ["mvdr", "music", "votes"])
def test_sides_are_the_same_only_where_the_result_says_so(estimator):
    for array, raw in ((GRID, False), (GRID, True), (spiral(16, 0.3), False)):
        result = summary(array, noises(array, (30, 40), seconds=0.2), estimator=estimator, raw=raw, step_deg=6)
        assert result.same_sides == (array is GRID and not raw)
        assert result.to_dict()["same_sides"] == np.allclose(result.approx.spectrum, result.exact.spectrum, 1e-3, 0)
