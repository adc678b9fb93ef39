"""A number stays with its source, through seeks and surveys."""

import numpy as np
import pytest

from beamscope.geometry.array import Array
from beamscope.gui.state.track_labels import TrackLabels
from beamscope.track.tracking import Track
from beamscope.track.trails import Trail
from beamscope.track.turns import Turn

LINE = Array([0, 0.1])


def track(source_id, angle_deg, active=True):
    return Track(source_id, (angle_deg,), -20, active, vector=LINE.axes.vectors([angle_deg]))


def play(labels, start_s, end_s, **angles):
    """Play tracks, named `t1` and so on, whose angles are numbers or functions of time. Return their last numbers."""
    for time_s in np.arange(start_s, end_s, 0.1):
        tracks = [track(int(key[1:]), angle(time_s) if callable(angle) else angle) for key, angle in angles.items()]
        numbers = [each.source_id for each in labels.renumbered(time_s, tracks)]
    return numbers


def trail(source_id, start_s, end_s, angle_deg):
    times_s = np.arange(start_s, end_s, 0.1)
    vectors = np.tile(LINE.axes.vectors([angle_deg]), (len(times_s), 1))
    return Trail(track(source_id, angle_deg), times_s, vectors, times_s * 0, (Turn(source_id, start_s, end_s),))


def walk(time_s):
    return -60 + 10 * time_s


def test_after_a_seek_a_newcomer_gets_a_new_number_and_the_others_their_own():
    labels = TrackLabels(LINE, 60)
    assert play(labels, 0, 8, t1=walk, t2=70) == [1, 2]
    labels.jump()
    assert play(labels, 30, 32, t1=-50, t2=72) == [3, 2]  # where the walker once was, but not last
    labels.jump()
    assert play(labels, 1, 2, t1=70, t2=walk) == [2, 1]


def test_a_loop_repeats_no_turn():
    labels = TrackLabels(LINE, 4)
    for _ in range(3):
        play(labels, 0, 2, t1=20)
        play(labels, 2, 4, t2=-40)
        labels.jump()
    assert np.array(labels.turns) == pytest.approx(np.array([(1, 0, 2), (2, 2, 4)]), abs=0.1)


def test_a_survey_takes_the_numbers_that_were_shown_and_joins_a_sources_two():
    labels = TrackLabels(LINE, 60)
    play(labels, 20, 25, t1=-40)
    play(labels, 25, 26, t2=-38)
    labels.names[2] = "Ada"
    labels.enrol([trail(1, 0, 10, 20), trail(2, 15, 30, -40)])
    assert [turn.source_id for turn in labels.turns] == [3, 1] and labels.names[1] == "Ada"
    assert play(labels, 26, 27, t2=-38) == [1]
    labels.jump()
    assert play(labels, 2, 3, t1=21) == [3]


def test_live_numbers_are_the_trackers_own_however_near():
    labels = TrackLabels(LINE, None)
    play(labels, 0, 1, t1=20)
    assert [each.source_id for each in labels.renumbered(5, [track(1, 20, False), track(2, 27)])] == [1, 2]
