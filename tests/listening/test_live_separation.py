"""`Separator`, and the window's listening, which is the same separation."""

import gc
import tracemalloc

import numpy as np
import pytest

import beamscope
from beamscope import Array
from beamscope.engine import listener
from beamscope.io.devices.blocks import Block
from beamscope.pipeline.stream import Pipeline
from beamscope.plan.settings import Settings
from support.talkers import RATE, SQUARE, hiss, talker
from support.waves import signal_over_error_db


@pytest.fixture(scope="module")
def two():
    return talker(40, 0.2, 2.5), talker(160, 1.5, 4)


@pytest.fixture(scope="module")
def mix(two):
    return (sum(two) + hiss(two[0])).astype(np.float32)


@pytest.fixture(scope="module")
def pieces(mix):
    separator = beamscope.Separator(SQUARE, RATE)
    return separator.process(mix) + separator.finish()


def joined(pieces, source_id):
    return np.concatenate([piece.signal(source_id) for piece in pieces])


def span(start_s, end_s):
    return slice(round(start_s * RATE), round(end_s * RATE))


def test_each_talker_comes_out_in_time_from_their_first_sound(two, mix, pieces):
    assert [0, *(piece.stop for piece in pieces)] == [*(piece.start for piece in pieces), len(mix)]
    for piece in pieces:
        assert list(piece.signals) == [track.source_id for track in piece.result.tracks]
        assert all(own.shape == (piece.stop - piece.start,) and own.dtype == "f4" for own in piece.signals.values())
    overlap = span(1.9, 2.5)
    for number, start_s, least_db in ((1, 0.2, 8), (2, 1.5, 4)):  # the newcomer has no filter yet
        own, heard, first = two[number - 1][:, 0], joined(pieces, number), span(start_s, start_s + 0.3)
        assert signal_over_error_db(own[overlap], heard[overlap]) > least_db
        assert heard[first] @ own[first] > 0.7 * own[first] @ own[first]
    assert [pieces[n].result.speaker_id for n in (20, -14)] == [1, 2]


def test_the_sound_is_under_a_fifth_of_a_second_late_however_the_stream_is_cut(mix, pieces):
    separator, cut, fed = beamscope.Separator(SQUARE, RATE), [], 0
    for block in np.split(mix, np.cumsum(np.random.default_rng(0).choice([0, 1, 160, 640], 400))):
        fed += len(block)
        cut += (new := separator.process(block))
        assert all(fed - piece.start <= 0.2 * RATE for piece in new)
    cut += separator.finish()
    assert [piece.result.time_s for piece in cut] == [piece.result.time_s for piece in pieces]
    for number in (1, 2):
        assert np.array_equal(joined(cut, number), joined(pieces, number))


def test_integers_an_offset_a_dead_microphone_and_a_large_array():
    array = Array(Array.load("uma16").positions)
    own, rival = (talker(azimuth_deg, 0, 2, array, seconds=2) for azimuth_deg in (40, 130))
    samples = own + rival + hiss(own) + 0.1
    samples[:, 0] = 0
    pieces = beamscope.Separator(array, RATE).process((samples * 2**15).astype(np.int16))
    nearest = min(pieces[-1].result.tracks, key=lambda track: abs(track.azimuth_deg - 40))
    late = span(1.3, 1.8)
    assert signal_over_error_db(own[late, 1], joined(pieces, nearest.source_id)[late]) > 6


def test_memory_stays_flat(mix):
    separator, held = beamscope.Separator(SQUARE, RATE), []
    tracemalloc.start()
    try:
        for _ in range(3):
            separator.process(mix[span(0.5, 0.5 + 6 * 0.384)])  # whole lessons
            gc.collect()
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert held[2] - held[1] < 50_000  # a round's samples take 590 kB, and one track's 150 kB


def test_the_listener_plays_that_same_sound_and_drops_a_direction_that_outlived_its_array(mix, pieces, monkeypatch):
    played, pipeline = [], Pipeline(SQUARE, RATE, Settings())
    speaker = type("Speaker", (), {"play": staticmethod(played.append), "fade_out": lambda self: None})
    monkeypatch.setattr(listener, "Speaker", lambda rate: speaker())
    ear = listener.Listener(Pipeline(Array([0, 0.1]), RATE, Settings()).plan, listener.Listening())
    ear.point((76.56,))
    ear.configure(pipeline.plan)
    ear.point((76.56,))
    assert ear.state.direction is None
    ear.see(pieces[-1].result.tracks)
    ear.follow(2)
    for start in range(0, len(mix), 320):
        ear.hear(Block(start, mix[start : start + 320]), pipeline.process(mix[start : start + 320]))
    np.testing.assert_allclose(np.concatenate(played)[span(1.16, 4)], joined(pieces, 2)[span(1, 3.84)], atol=1e-7)
