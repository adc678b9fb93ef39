"""The engine and `live --headless`, through the real PortAudio."""

import json
import signal
import subprocess
import threading
import time

import numpy as np
import pytest
from scipy.io import wavfile
from scipy.signal import butter, sosfilt

from beamscope.base.errors import InputError
from beamscope.cli import main
from beamscope.engine import feeds
from beamscope.geometry.array import Array
from beamscope.io.devices import portaudio, speaker
from beamscope.io.devices.devices import list_devices
from beamscope.io.recordings.files import open_recording
from beamscope.pipeline.stream import Pipeline
from beamscope.plan.settings import Settings
from support.waiting import snapshot_where, until
from support.waves import noise_wave, toward

RATE = 16000
LINE = Array(np.arange(8) * 0.03)


def wave(array=LINE, azimuth_deg=65, elevation_deg=0, rate=RATE):
    return 0.05 * noise_wave(array.positions, toward(azimuth_deg, elevation_deg), seed=0, rate=rate)[1]


def stretch_of(card, path):
    """Return a recording's length, after checking that it is one unbroken stretch of the input."""
    recorded = wavfile.read(path)[1]
    [first] = np.flatnonzero((card.samples == recorded[0]).all(axis=1))
    assert np.array_equal(recorded, card.looped(first, len(recorded)))
    return len(recorded)


def test_headless_lines_give_the_direction(plug_in, capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(feeds, "_MOST_BEHIND_S", 60)  # a busy machine must not make it skip
    card = plug_in(wave(Array.load("ula32"), rate=48000))
    assert main(["live", "--headless", "--device", card.name, "--array", "ula32", "--seconds", "1"]) == 0
    lines = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    last, step_s = lines[-1], Pipeline(Array.load("ula32"), 48000, Settings()).update_samples / 48000
    wavfile.write(tmp_path / "a.wav", 48000, card.samples[:9600])
    assert main(["analyze", str(tmp_path / "a.wav"), "--array", "ula32", "--json"]) == 0
    live_only = "time_s", "unix_time_s", "dropped_frames", "speaker_id"
    assert set(last) == {*json.loads(capsys.readouterr().out), *live_only}
    assert 0.9 < last["time_s"] <= 1 and np.diff([line["time_s"] for line in lines]) == pytest.approx(step_s, abs=1e-3)
    assert (last["dropped_frames"], last["warnings"], len(last["tracks"])) == (0, [], 1)
    for found in (last["approx"]["sources"][0], last["exact"]["sources"][0], last["tracks"][0]):
        assert found["angle_deg"] == pytest.approx(25, abs=0.5)


def test_microphones_are_picked_from_the_devices_own_channels(plug_in, capsys):
    samples = np.random.default_rng(0).normal(0, 0.2, (2 * RATE, 6))
    samples[:, 1:5] = wave(Array.load("respeaker-usb4"), 200, 30)
    plug_in(samples, rate=RATE, name="ReSpeaker 4 Mic Array")
    assert main(["live", "--headless", "--device", "respeaker", "--seconds", "0.6"]) == 0
    last = json.loads(capsys.readouterr().out.splitlines()[-1])
    assert last["approx"]["sources"][0]["azimuth_deg"] == pytest.approx(200, abs=2)


def test_headless_names_silence_and_a_device_that_will_not_open(plug_in, capsys):
    card = plug_in(np.zeros((RATE, 4)), rate=RATE)
    words = ["live", "--headless", "--device", card.name, "--array", "ps-eye", "--seconds", "0.8"]
    assert main(words) == 0
    out, err = capsys.readouterr()
    assert err.count("microphone permission") == 1 and "firmware" in out.splitlines()[-1]
    assert main([*words, "--rate", "48000"]) == 2
    assert "it offers 4 channels at 16000 Hz" in capsys.readouterr().err


def test_headless_counts_an_overrun_and_ends_on_ctrl_c_while_unplugged(plug_in, beamscope):
    card = plug_in(wave(Array.load("ps-eye")), rate=RATE)
    command = beamscope("live", "--headless", "--device", card.name, "--array", "ps-eye")
    until(lambda: command.lines)
    command.freeze(0.8)
    until(lambda: "overrun 1" in command.messages and json.loads(command.lines[-1])["dropped_frames"] > 0.3 * RATE)
    card.unplug()
    until(lambda: "unplugged" in command.messages)
    command.send_signal(signal.SIGINT)
    assert command.wait(30) == 130


def test_headless_ends_quietly_when_its_reader_has_had_enough(plug_in, beamscope):
    card = plug_in(wave(Array.load("ps-eye")), rate=RATE)
    command = beamscope("live", "--headless", "--device", card.name, "--array", "ps-eye", stdout=subprocess.PIPE)
    assert json.loads(command.stdout.readline())["time_s"] > 0
    command.stdout.close()
    assert command.wait(30) == 0 and "error" not in command.messages


def test_an_unplug_shows_and_analysis_resumes_on_time(plug_in, start_engine):
    card = plug_in(wave(), rate=RATE)
    engine = start_engine(card, LINE)
    engine.listen((25.0,))
    engine.set_muted(False)  # an open loudspeaker must not stand in the way
    snapshot_where(engine, lambda s: s.result and len(card.played()))
    first_start_s = card.started_s()
    card.unplug()
    gone = snapshot_where(engine, lambda s: s.capture.lost_frames)
    assert "unplugged" in gone.capture.fault
    looked = snapshot_where(engine, lambda s: s.capture.lost_frames > gone.capture.lost_frames)  # for it, in vain
    heard_s = snapshot_where(engine, lambda s: s.position_s > looked.capture.lost_frames / RATE).result.time_s
    card.replug()
    snapshot_where(engine, lambda s: not s.capture.fault)
    away_s = card.started_s() - first_start_s - heard_s
    back = snapshot_where(engine, lambda s: s.result.time_s > card.started_s() - first_start_s + 0.2)
    assert back.capture.lost_frames / RATE == pytest.approx(away_s, abs=0.3)
    assert back.result.approx.sources[0].direction == pytest.approx((25,), abs=1)
    assert (back.errors, back.capture.overrun_count) == ((), 0)


def test_a_stuck_analysis_costs_the_recording_nothing_and_then_catches_up(plug_in, start_engine, monkeypatch, tmp_path):
    card = plug_in(wave(), rate=RATE)
    engine = start_engine(card, LINE)
    snapshot_where(engine, lambda s: s.result)
    engine.start_recording(tmp_path / "a.wav")
    freed, process = threading.Event(), Pipeline.process
    monkeypatch.setattr(Pipeline, "process", lambda *args: freed.wait() and process(*args))
    stuck = snapshot_where(engine, lambda s: s.recording.seconds > 1.2)
    freed.set()
    caught_up = snapshot_where(engine, lambda s: s.result.time_s > stuck.position_s + 1.2)
    assert caught_up.dropped_frames == caught_up.skipped_frames > RATE / 2
    engine.close()
    assert stretch_of(card, tmp_path / "a.wav") > 1.2 * RATE
    assert len(open_recording(tmp_path / "a.wav").array) == 8


def test_an_analysis_at_half_speed_reports_its_pace(plug_in, start_engine, monkeypatch):
    process = Pipeline.process
    monkeypatch.setattr(
        Pipeline, "process", lambda self, block: time.sleep(2 * len(block) / RATE) or process(self, block)
    )
    engine = start_engine(plug_in(wave(), rate=RATE), LINE)
    assert snapshot_where(engine, lambda s: s.pace < 0.9).skipped_frames > RATE / 2


def test_the_recent_past_is_saved_as_it_was_when_asked_for(plug_in, start_engine, tmp_path):
    card = plug_in(np.random.default_rng(0).normal(0, 0.05, (30 * RATE, 8)), rate=RATE)
    engine = start_engine(card, LINE, recent_s=0.25)
    before_s = snapshot_where(engine, lambda s: s.position_s > 0.4).position_s
    save = engine.hold_recent()
    after_s = time.monotonic() - card.started_s()
    snapshot_where(engine, lambda s: s.position_s > after_s + 0.3)
    save(tmp_path / "a.wav", False)
    snapshot_where(engine, lambda s: not s.saving.running)
    assert stretch_of(card, tmp_path / "a.wav") == RATE // 4
    [last] = np.flatnonzero((card.samples == wavfile.read(tmp_path / "a.wav")[1][-1]).all(axis=1))
    assert before_s - 0.02 <= last / RATE <= after_s
    with pytest.raises(InputError, match="exists"):
        save(tmp_path / "a.wav", False)


def test_pausing_a_device_holds_the_picture_which_still_follows_the_settings(
    plug_in, start_engine, monkeypatch, tmp_path
):
    monkeypatch.setattr(feeds, "_MOST_BEHIND_S", 60)
    engine = start_engine(plug_in(wave(), rate=RATE), LINE)
    snapshot_where(engine, lambda s: s.position_s > 0.3)
    engine.pause()
    paused = snapshot_where(engine, lambda s: s.state == "paused")
    engine.change(raw=True)
    assert snapshot_where(engine, lambda s: s.result and not s.result.compensated).position_s == paused.position_s
    engine.start_recording(tmp_path / "a.wav")
    held = snapshot_where(engine, lambda s: s.recording.seconds > 0.4)
    engine.play()
    playing = snapshot_where(engine, lambda s: s.results_since(held))
    assert playing.results_since(held)[0].time_s > paused.position_s + 0.4 and playing.dropped_frames == 0


def test_a_rescan_finds_a_new_device_and_leaves_a_running_one_alone(plug_in, start_engine, tmp_path):
    card = plug_in(wave(), rate=RATE)
    engine = start_engine(card, LINE)
    snapshot_where(engine, lambda s: s.result)
    engine.start_recording(tmp_path / "a.wav")
    plug_in(wave()[:, :4], name="newcomer")
    assert {device.name: device.channel_count for device in list_devices()} == {card.name: 8, "newcomer": 4}
    snapshot_where(engine, lambda s: s.recording.seconds > 0.2)
    engine.close()
    assert stretch_of(card, tmp_path / "a.wav")


def test_closing_does_not_wait_for_a_driver_that_hangs(plug_in, start_engine, monkeypatch):
    engine = start_engine(plug_in(wave(), rate=RATE), LINE)
    snapshot_where(engine, lambda s: s.result)
    [stream], freed = portaudio._open_streams, threading.Event()
    close = stream.close
    monkeypatch.setattr(stream, "close", lambda **options: freed.wait() and close(**options))
    engine.close()
    assert not portaudio.rescan()
    freed.set()
    until(portaudio.rescan)


def test_streams_are_opened_on_the_thread_that_started_portaudio_as_windows_demands(plug_in, start_engine, monkeypatch):
    sounddevice, calls = portaudio.library(), []
    for name in ("_initialize", "InputStream", "OutputStream"):
        original = getattr(sounddevice, name)

        def spy(name=name, original=original, **options):
            calls.append((name, threading.current_thread()))
            return original(**options)

        monkeypatch.setattr(sounddevice, name, spy)
    engine = start_engine(plug_in(wave(), rate=RATE), LINE)
    engine.listen((0.0,))
    engine.set_muted(False)
    until(lambda: len(dict(calls)) == 3)
    assert len({thread for _, thread in calls}) == 1


def two_tones():
    """A tone of 4 kHz from +25° and one of 3 kHz from −40°, each of amplitude 0.2."""
    times_s, places_m = np.arange(RATE)[:, None] / RATE, LINE.positions[:, 0]
    tones = ((4000, 25), (3000, -40))
    return sum(0.2 * np.sin(2 * np.pi * hz * (times_s + places_m * np.sin(np.radians(a)) / 343)) for hz, a in tones)


def amplitudes(card, rate):
    """Return the two tones' typical amplitudes over the last fifth of a second played."""
    frames = np.pad(card.played(), (rate, 0))[-rate // 5 :].reshape(20, -1)
    return tuple(np.median(np.abs(np.fft.rfft(frames))[:, [40, 30]], axis=0) * 2 / frames.shape[1])


@pytest.mark.parametrize("output_rate", [RATE, 48000])
def test_listening_starts_muted_and_then_plays_the_chosen_direction(plug_in, start_engine, output_rate, monkeypatch):
    given, on_demand = [], speaker.Speaker._on_demand  # before the driver, which a busy machine can let run dry
    monkeypatch.setattr(
        speaker.Speaker, "_on_demand", lambda *args: on_demand(*args) or given.append(args[1][:, 0].copy())
    )
    monkeypatch.setattr(speaker, "_IDLE_S", 60)
    card = plug_in(two_tones(), rate=RATE, output_rate=output_rate)
    engine = start_engine(card, LINE)
    engine.listen((25.0,))
    assert snapshot_where(engine, lambda s: s.position_s > 0.2).listening.muted and not len(card.played())
    engine.set_muted(False)
    until(lambda: amplitudes(card, output_rate) == (pytest.approx(0.2, rel=0.03), pytest.approx(0, abs=0.04)))
    engine.listen((-40.0,))
    engine.set_volume(6.02)
    until(lambda: amplitudes(card, output_rate)[1] == pytest.approx(0.4, rel=0.03))
    engine.change(left_out=(1,))
    changed = snapshot_where(engine, lambda s: s.settings.left_out)
    snapshot_where(engine, lambda s: s.position_s > changed.position_s + 0.3)
    engine.set_muted(True)
    snapshot_where(engine, lambda s: s.listening.muted and not given[-1].any())
    monkeypatch.setattr(speaker, "_IDLE_S", 0)
    until(lambda: len(portaudio._open_streams) == 1)
    # A click would spread far below the tones: cutting one off leaves about 0.02 there.
    below = sosfilt(butter(12, 1500, fs=output_rate, output="sos"), np.pad(np.concatenate(given), 100))
    assert np.abs(below).max() < 0.003


def test_a_replay_is_heard_and_carries_on_when_there_is_no_loudspeaker(plug_in, start_engine, tmp_path):
    card = plug_in(two_tones(), rate=RATE)
    wavfile.write(tmp_path / "a.wav", RATE, card.samples)
    engine = start_engine(open_recording(tmp_path / "a.wav"), LINE, loop=True)
    card.unplug("output")
    engine.listen((25.0,))
    refused = snapshot_where(engine, lambda s: s.errors)
    assert "no loudspeaker" in refused.errors[0] and refused.listening.muted and refused.state == "playing"
    card.replug("output")
    engine.set_muted(False)
    until(lambda: amplitudes(card, RATE)[0] == pytest.approx(0.2, rel=0.03))
    assert engine.snapshot().error_count == 1
    card.unplug("output")
    assert "stopped taking sound" in snapshot_where(engine, lambda s: s.error_count == 2).errors[1]
