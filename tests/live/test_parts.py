"""The pieces of capture and playback that need no device."""

import threading

import numpy as np
import pytest

from beamscope.base.errors import InputError
from beamscope.engine.pace import Pace
from beamscope.io.devices.blocks import Block, BlockQueue
from beamscope.io.devices.capture import Capture
from beamscope.io.devices.devices import Device, choose
from beamscope.io.devices.speaker import Resampler
from beamscope.io.devices.timeline import Timeline

UMA = "Line (2- miniDSP UMA-16 Microphone Array)"
DEVICES = [
    Device("default", "ALSA", 32, 44100),
    Device("sysdefault", "ALSA", 128, 48000),
    Device("ReSpeaker: USB Audio (hw:2,0)", "ALSA", 6, 16000),
    Device("Scarlett: USB Audio (hw:3,0)", "ALSA", 18, 48000),
    Device(UMA[:31], "MME", 2, 44100),
    Device(UMA, "Windows DirectSound", 16, 44100),
    Device(UMA, "Windows WASAPI", 16, 48000),
]


@pytest.mark.parametrize(
    ("name", "index"),
    [
        ("default", 0),
        ("respeaker", 2),
        ("ReSpeaker: USB Audio (hw:1,0)", 2),
        ("uma-16", 6),
        (UMA.replace("2- ", ""), 6),
    ],
)
def test_a_device_is_found_by_name_even_after_its_number_has_moved(name, index):
    assert choose(DEVICES, name) is DEVICES[index]


@pytest.mark.parametrize(
    ("name", "cause"), [("USB Audio", "several devices"), ("", "no input"), ("kinect", "Scarlett")]
)
def test_a_name_that_fits_none_or_several_lists_them(name, cause):
    with pytest.raises(InputError, match=cause):
        choose(DEVICES, name)


def test_an_unplugged_device_is_not_mistaken_for_its_twin(monkeypatch):
    ours, twin, moved = (Device(f"Eye (hw:{card},0)", "ALSA", 4, 16000) for card in (2, 1, 3))
    present = {0: twin, 1: ours}
    monkeypatch.setattr("beamscope.io.devices.capture.known_devices", lambda: present)
    capture = Capture(ours)
    assert capture._locate() == (1, ours)
    del present[1]
    with pytest.raises(InputError, match="unplugged"):
        capture._locate()
    present[5] = moved
    assert capture._locate() == (5, moved)


def test_a_gap_is_measured_despite_late_blocks_and_a_drifting_clock():
    timeline, samples, placed = Timeline(48000), np.zeros((480, 1)), []
    delays_s = np.random.default_rng(0).exponential(0.003, 61_000)
    delays_s[60_050:60_055] = 0.06, 0.05, 0.04, 0.03, 0.02  # a backlog comes first
    for index in (*range(60_000), *range(60_050, 61_000)):
        placed += timeline.place(samples, (index + 1) * 0.01 * 1.0002 + delays_s[index], index == 60_050)
    assert timeline.lost_frames == pytest.approx(50 * 480, abs=100)
    assert [block.first for block in placed[59_999:60_001]] == [59_999 * 480, 60_000 * 480 + timeline.lost_frames]
    assert len(placed) == 60_950


def arrivals_s(seed, drift, burst):
    """A minute of 10 ms blocks, handed over `burst` at a time, by a process that is often held up for up to 1.5 s."""
    random, due_s = np.random.default_rng(seed), (np.arange(6000) // burst + 1) * burst * 0.01 * (1 + drift)
    times_s = due_s + random.exponential(0.003, len(due_s))
    for start_s in random.uniform(2, 50, 12):
        times_s[times_s > start_s] = np.maximum(times_s[times_s > start_s], start_s + random.uniform(0.02, 1.5))
    for index in range(1, len(times_s)):  # a backlog comes at twice the pace, or at once if that is the driver's way
        times_s[index] = max(times_s[index], times_s[index - 1] + (0.005 if burst == 1 else 1e-4))
    return times_s


@pytest.mark.parametrize(("drift", "burst"), [(0, 1), (0.005, 1), (-0.005, 1), (1e-4, 10), (1e-4, 50)])
def test_drift_bursts_and_hold_ups_are_not_taken_for_a_hidden_loss(drift, burst):
    timeline, samples = Timeline(48000), np.zeros((480, 1))
    placed = [block for time_s in arrivals_s(burst, drift, burst) for block in timeline.place(samples, time_s, False)]
    assert (timeline.lost_frames, len(placed + timeline.flush())) == (0, 6000)


@pytest.mark.parametrize(
    "lost", [range(300, 305), range(300, 900), [*range(300, 320), *range(400, 410)], range(950, 980)]
)
def test_a_loss_that_nobody_flags_is_measured_and_put_in_its_place(lost):
    timeline, placed = Timeline(48000), []
    delays_s = np.random.default_rng(0).exponential(0.002, 1000)
    for index in sorted({*range(1000)} - {*lost}):
        placed += timeline.place(np.full((480, 1), index), (index + 1) * 0.01 + delays_s[index], False)
    placed += timeline.flush()
    assert len(placed) == 1000 - len(lost) and timeline.hidden_count == 1 + (np.diff(lost) > 1).sum()
    assert max(abs(block.first - 480 * block.samples[0, 0]) for block in placed) < 100


@pytest.mark.parametrize("catch_up", [False, True])
def test_a_queue_that_nobody_reads_stays_small_and_keeps_the_newest(catch_up):
    queue = BlockQueue(100, catch_up=catch_up)
    for first in range(0, 10_000, 10):
        queue.put(Block(first, np.zeros((10, 1))))
    blocks = queue.take()
    assert len(blocks) <= 11 and blocks[-1].end == 10_000
    assert queue.discarded_frames == blocks[0].first


def test_the_pace_falls_when_input_is_missed_for_long_but_not_for_one_stall():
    pace, shares = Pace(), []
    for index, missed in enumerate([0, 0, 900, 0, 300, 300, 0]):
        pace.note(2.0 * index, 100, missed)
        shares.append(pace.share)
    assert shares == [1, 1, 1, 1, 1, 0.25, 1]


def test_a_reader_sleeps_until_the_frames_that_it_needs_have_come():
    queue = BlockQueue(100)
    queue.put(Block(0, np.zeros((10, 1))))
    threading.Timer(0.05, queue.put, [Block(10, np.zeros((10, 1)))]).start()
    assert [block.end for block in queue.take(60, end=20)] == [10, 20]
    queue.put(Block(20, np.zeros((10, 1))))
    assert [block.end for block in queue.take(0.01, end=40)] == [30]


@pytest.mark.parametrize(("rate", "new_rate"), [(16000, 48000), (48000, 44100), (96000, 48000)])
def test_resampling_keeps_a_tone_however_the_stream_is_cut(rate, new_rate):
    resampler, tone = Resampler(rate / new_rate), np.sin(2 * np.pi * 3000 * np.arange(rate // 4) / rate)
    result = np.concatenate([resampler.process(part) for part in np.split(tone, [1, 3, 500, 501, 2000])])
    assert len(result) == pytest.approx(new_rate // 4, abs=60)
    assert np.abs(result - np.sin(2 * np.pi * 3000 * np.arange(len(result)) / new_rate))[100:].max() < 1e-3
