"""Who is who, from scripted peaks: live, and with hindsight."""

import numba
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from beamkernels.track.association import COLUMN, pair
from beamkernels.track.tracker import MOST_TRACKS
from beamscope import Array
from beamscope.doa.detection import Detection
from beamscope.doa.search.sightings import Sightings
from beamscope.doa.source import Source
from beamscope.io.recordings.files import open_recording
from beamscope.pipeline.offline import follow, summarise
from beamscope.plan.plan import Plan
from beamscope.plan.settings import Settings
from beamscope.track.courses import trails_of
from beamscope.track.hindsight import Hindsight
from beamscope.track.tracking import Tracker
from beamscope.track.turns import TurnLog
from support.peaks import found
from support.waves import toward

TABLE = Plan.of(Array.load("respeaker-usb4"), 16000, Settings())


def source(azimuth_deg, elevation_deg=20, level_db=-30, confidence=0.9):
    vector = toward(azimuth_deg, elevation_deg)
    return Source((azimuth_deg % 360, elevation_deg), level_db, level_db, confidence=confidence, vector=vector)


def script(*parts):
    """Yield updates. A part is (start_s, end_s, azimuth at its start, at its end), with a voice's changing level."""
    random = np.random.default_rng(0)
    for time_s in np.arange(0, max(part[1] for part in parts) + 1, TABLE.update_s):
        now = [np.interp(time_s, part[:2], part[2:]) for part in parts if part[0] <= time_s < part[1]]
        yield time_s, [source(each + random.normal(0, 1.5), level_db=-30 + 3 * np.sin(8 * time_s)) for each in now]


def live(updates):
    tracker, log = Tracker(TABLE), TurnLog()
    for time_s, sources in updates:
        log.add(time_s, tracks := tracker.update(time_s, found(sources), sources))
    return tracks, log.turns


def looked_back(updates, *summary_deg):
    hindsight, times_s = Hindsight(TABLE), []
    for time_s, sources in updates:
        hindsight.add(time_s, found(sources))
        times_s.append(time_s)
    summary = [source(each) for each in summary_deg]
    members = hindsight.members([Detection(each.vector) for each in summary])
    return trails_of(members, summary, np.array(times_s), TABLE.array.axes)


def test_a_talker_keeps_their_number_through_any_pause_and_the_next_seat_gets_its_own():
    later = [(time_s + 7200, sources) for time_s, sources in script((0, 2, 357, 357))]
    _, turns = live([*script((1, 3, 0, 0), (4, 6, 28, 28)), *later])
    assert [turn.source_id for turn in turns] == [1, 2, 1]
    assert [turn[1:] for turn in turns[:2]] == [pytest.approx(span, abs=0.4) for span in ((1, 3), (4, 6))]


def test_a_walker_keeps_their_number_past_a_seat_and_over_a_breath_and_is_known_where_they_stopped():
    parts = (0, 2, 90, 90), (3, 8, 20, 95), (9, 12, 110, 155), (30, 32, 155, 155), (33, 35, 90, 90)
    assert [turn.source_id for turn in live(script(*parts))[1]] == [1, 2, 2, 2, 1]


def test_a_walker_who_goes_back_in_silence_is_known_at_their_seat():
    (track,), _ = live(script((0, 2, 20, 20), (2, 8, 20, 110), (20, 22, 20, 20)))
    assert track.azimuth_deg == pytest.approx(20, abs=5)


def test_who_sits_at_a_seat_has_a_better_claim_than_who_left_it():
    leaves, comes = [(0, 2, 20, 20), (2, 8, 20, 110)], [(10, 12, 290, 290), (12, 18, 290, 388)]
    _, turns = live(script(*leaves, *comes, (30, 32, 23, 23)))
    assert [turn.source_id for turn in turns] == [1, 2, 2]


def test_two_elevations_of_one_talker_are_one_track_together_or_in_turn():
    peaks = [[source(40, 15), source(43, 55)], [source(41, 60)], [source(39, 5)]]
    (track,), _ = live((n * TABLE.update_s, peaks[n // 30]) for n in range(90))
    assert track.active


def test_one_sure_peak_is_a_track_and_one_doubtful_peak_is_not():
    tracks, _ = live([(1.0, [source(30, confidence=0.95)]), (2.0, [source(200, confidence=0.55)]), (3.0, [])])
    assert [(track.azimuth_deg, track.active) for track in tracks] == [(30, False)]


def test_one_doubtful_peak_at_a_known_seat_is_no_turn_and_several_are():
    doubtful = [(time_s, [source(30, confidence=0.7)]) for time_s in (4.0, 6.0, 6.03, 6.06)]
    _, turns = live([*script((0, 2, 30, 30)), *doubtful])
    assert [turn.start_s for turn in turns] == pytest.approx([0, 6.06], abs=0.01)


def test_a_fan_stays_steady_though_its_level_follows_a_talker_and_their_echo():
    def updates():
        for time_s, sources in script((2, 30, 40, 40)):
            if time_s < 2:
                yield time_s, [source(200, level_db=-48)]
            elif time_s % 2 < 1:
                yield time_s, [*sources, source(200, level_db=sources[0].level_db - 8)] if sources else []
            else:
                yield time_s, [source(200, level_db=-38 - 10 * (time_s % 1))]

    assert [track.steady for track in live(updates())[0]] == [True, False]


def test_a_fan_is_steady_and_a_talker_is_not():
    tracks, _ = live((time_s, [*sources, source(200)]) for time_s, sources in script((0, 3, 40, 40)))
    assert [track.steady for track in tracks] == [False, True]


def test_even_syllables_beside_a_steady_noise_are_not_steady():
    def updates():
        for n in range(100):  # averaged, each dip between syllables takes only a little off the level
            yield n * TABLE.update_s, [source(40, level_db=-30 + 0.3 * abs(n % 6 - 3)), source(200)]

    assert [track.steady for track in live(updates())[0]] == [False, True]


def test_the_trackers_pairs_cost_as_little_as_scipys():
    pairs, random = numba.njit(lambda costs, columns: pair(costs, len(costs), columns)), np.random.default_rng(0)
    for rows, tracks in random.integers(1, 7, (300, 2)):
        gated = np.where(random.random((rows, tracks)) < 0.4, np.inf, random.uniform(-2, 6, (rows, tracks)))
        costs = np.c_[gated, np.where(np.eye(rows), 100, np.inf)]
        pairs(costs, columns := np.zeros(rows + tracks, COLUMN))
        (taken,) = np.nonzero(columns["row"] >= 0)
        assert sorted(columns["row"][taken]) == list(range(rows))
        assert costs[columns["row"][taken], taken].sum() == pytest.approx(costs[linear_sum_assignment(costs)].sum())


def test_a_fan_is_steady_at_a_thousand_updates_a_second():
    (track,), _ = live((n / 1000, [source(200)]) for n in range(1000))
    assert track.steady


def test_memory_is_bounded_and_those_who_sounded_most_are_kept():
    plan = Plan.of(Array(np.random.default_rng(0).uniform(-0.3, 0.3, (8, 3))), 16000, Settings())
    tracker, vectors = Tracker(plan), plan.array.axes.spread_evenly(3 * MOST_TRACKS)
    for n, vector in enumerate([vectors[0]] * 20 + list(vectors)):
        sources = [Source(plan.array.axes.direction(vector), -30, confidence=0.99, vector=vector)]
        tracks = tracker.update(5.0 * n, found(sources), sources)
    assert (len(tracks), tracks[0].source_id, tracks[-1].source_id) == (MOST_TRACKS, 1, len(vectors))


def test_hindsight_lists_a_walker_once_and_a_track_only_if_the_summary_has_it():
    updates = list(script((1, 9, 20, 110), (11, 11.02, 300, 300)))
    for _, sources in updates[100:108]:
        sources.append(source(250, confidence=0.6))
    assert len(live(updates)[0]) == 3
    walker, clap = looked_back(updates, 30, 70, 105, 300)
    assert [TABLE.array.axes.direction(vector)[0] for vector in walker.vectors[[0, -1]]] == pytest.approx(
        [20, 110], abs=5
    )
    assert walker.track.azimuth_deg == pytest.approx(65, abs=3)
    assert clap.track.azimuth_deg == pytest.approx(300, abs=3)
    assert clap.turns[0] == pytest.approx((2, 11, 11.02), abs=0.04)


def test_hindsight_gives_a_track_to_a_source_that_only_the_summary_heard():
    trails = looked_back(script((1, 3, 20, 20)), 20, 200)
    assert sorted(round(trail.track.azimuth_deg) for trail in trails) == [20, 200]
    assert all(len(trail.times_s) and trail.turns for trail in trails)


def test_a_steady_source_goes_on_while_it_is_drowned_but_not_through_silence():
    def updates():
        for time_s, sources in script((2, 6, 40, 40), (14, 14, 0, 0)):
            yield time_s, sources or ([] if 8 < time_s < 12 else [source(200)])

    fan, talker = looked_back(updates(), 40, 200)
    assert (fan.steady, talker.steady) == (True, False)
    assert [turn[1:] for turn in fan.turns] == [pytest.approx(span, abs=0.25) for span in ((0, 8), (12, 15))]


def test_a_steady_track_too_enters_a_summary_only_through_the_detector():
    def updates():
        for time_s, sources in script((2, 6, 20, 20), (9, 9, 0, 0)):
            yield time_s, sources or [source(60)]

    assert [track.steady for track in live(updates())[0]] == [True, False]
    assert [round(trail.track.azimuth_deg) for trail in looked_back(updates(), 20)] == [20]


def test_the_detector_is_offered_a_fan_that_was_sighted_beside_a_candidate_that_is_pushed_aside():
    sightings, random = Sightings(cover=0.17, update_s=0.032), np.random.default_rng(0)
    talker, fan, pushed = (np.r_[toward(*each)[:2], 0, 0] for each in ((20, 25), (39, 35), (55, 40)))
    for place in [fan] * 100 + [talker] * 200:
        sightings.add([list(place + np.r_[random.normal(0, 0.04, 2), 0, 0])], [0.9])
    (offered,) = sightings.elsewhere(np.array([talker, pushed]), most=8)
    assert offered == pytest.approx(fan, abs=0.03)


def test_three_real_talkers_are_in_the_summary_and_in_the_tracks(shared):
    folder = shared / "real" / "square4-talkers"
    recording, array = open_recording(folder / "50cm-3.wav"), Array.load(folder / "array.toml")
    summary, trails = follow(recording, array, Settings())
    assert summarise(recording, array, Settings()).to_dict() == summary.to_dict()
    heard = [np.median([array.axes.direction(vector)[0] for vector in trail.vectors]) for trail in trails]
    assert sorted(heard) == pytest.approx([180, 225, 270], abs=6)
    assert sorted(each.azimuth_deg for each in summary.approx.sources) == pytest.approx([180, 225, 270], abs=6)
