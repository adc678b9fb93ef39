"""The engine on recordings."""

import threading
import time

import numpy as np
import pytest
from scipy.io import wavfile

from beamscope.base.errors import InputError
from beamscope.cli import main
from beamscope.engine import Playback
from beamscope.geometry.array import Array
from beamscope.pipeline.stream import Pipeline
from beamscope.plan.settings import Settings
from beamscope.simulate.scene import Scene, SceneSource
from beamscope.simulate.simulator import Simulator
from support.waiting import snapshot_where, until
from support.waves import InMemory, noise_wave, toward

RATE = 16000
LINE = Array(np.arange(8) * 0.03)


class Tape(InMemory):
    name, array, simulated, warnings, closed = "tape", None, False, ("cut off",), False

    def close(self):
        self.closed = True


def wave(angle_deg, seconds=2.0, band=(500, 5000), seed=0):
    return (
        0.05 * noise_wave(LINE.positions, toward(90 - angle_deg), seed=seed, seconds=seconds, rate=RATE, band=band)[1]
    )


def shows(angle_deg):
    """Test that a snapshot's strongest source is near this angle."""

    def test(snapshot):
        sources = snapshot.result.approx.sources if snapshot.result else ()
        return sources and abs(sources[0].direction[0] - angle_deg) < 2

    return test


def test_a_replay_gives_every_reading_of_the_analysis_at_the_pace_of_the_clock(start_engine):
    tape = Tape(wave(25, 1.5), RATE)
    engine = start_engine(tape, LINE, playing=False)
    before = snapshot_where(engine, shows(25))
    assert (before.state, before.position_s, before.duration_s, before.warnings[0]) == ("paused", 0, 1.5, "cut off")
    started_s = time.monotonic()
    engine.set_speed(2)
    engine.play()
    after = snapshot_where(engine, lambda s: s.state == "ended")
    assert time.monotonic() - started_s > 0.7
    expected = Pipeline(LINE, RATE, Settings()).process(tape.samples)
    for got, wanted in zip(after.results_since(before), expected, strict=True):
        assert got.time_s == pytest.approx(wanted.time_s)
        assert got.approx.spectrum == pytest.approx(wanted.approx.spectrum, rel=1e-3, abs=1e-9)
    engine.close()
    until(lambda: tape.closed)


def test_seeking_and_changing_the_band_show_at_once_while_paused(start_engine):
    later = wave(-40, band=(800, 2000)) + wave(10, band=(3000, 5000), seed=1)
    engine = start_engine(
        Tape(np.concatenate([wave(30), later]), RATE), LINE, Settings(band=(800, 2000)), playing=False
    )
    first = snapshot_where(engine, shows(30))
    engine.seek(3.5)
    assert snapshot_where(engine, shows(-40)).epoch != first.epoch
    engine.change(band=(3000, 5000))
    last = snapshot_where(engine, shows(10))
    assert (last.state, last.position_s, last.settings.band) == ("paused", 3.5, (3000, 5000))
    assert last.result.time_s == pytest.approx(3.5, abs=0.1)


def test_a_loop_goes_round_and_play_starts_an_ended_replay_again(start_engine):
    engine = start_engine(Tape(wave(0, 0.3), RATE), LINE, loop=True)
    snapshot_where(engine, lambda s: s.epoch > 3 and s.state == "playing")
    engine.set_loop(False)
    ended = snapshot_where(engine, lambda s: s.state == "ended")
    engine.play()
    snapshot_where(engine, lambda s: s.state == "ended" and s.reading_count > ended.reading_count)


def test_a_refused_change_leaves_the_old_settings_running_and_spares_the_good_changes(start_engine):
    engine = start_engine(Tape(wave(25), RATE), LINE, loop=True)
    engine.change(averaging_s=0.1)
    engine.change(band=(3000, 200))
    engine.change(array=Array.load("ula32"))
    engine.change(raw=True)
    changed = snapshot_where(engine, lambda s: not s.busy)
    assert (changed.array, changed.settings) == (LINE, Settings(averaging_s=0.1, raw=True))
    assert ["band" in changed.errors[0], "too few channels" in changed.errors[1]] == [True, True]
    later = snapshot_where(engine, lambda s: s.reading_count > changed.reading_count + 3)
    assert later.errors_since(changed) == () and later.state == "playing"


def test_first_settings_that_are_refused_can_be_put_right(start_engine):
    engine = start_engine(Tape(wave(25), RATE), LINE, Settings(band=(10_000, 12_000)), loop=True)
    assert snapshot_where(engine, lambda s: s.state == "failed").errors
    engine.change(band=None)
    assert snapshot_where(engine, shows(25)).state == "playing"


def test_another_array_takes_over_and_forgets_what_was_left_out(start_engine):
    engine = start_engine(Tape(wave(25), RATE), LINE, Settings(left_out=(8,)), loop=True)
    snapshot_where(engine, shows(25))
    engine.change(array=Array(LINE.positions[:4], channels=[4, 3, 2, 1]))
    changed = snapshot_where(engine, shows(-25))
    assert (changed.settings.left_out, len(changed.health.levels_db)) == ((), 4)


@pytest.mark.parametrize("error", [InputError("the file is damaged"), ZeroDivisionError("a bug")])
def test_an_error_on_the_thread_reaches_the_snapshot_and_the_engine_lives_on(start_engine, error):
    class Damaged(Tape):
        def read(self, start, count):
            if 0.2 * RATE < start < 0.4 * RATE:
                raise error
            return super().read(start, count)

    engine = start_engine(Damaged(wave(25), RATE), LINE)
    [message] = snapshot_where(engine, lambda s: s.state == "failed").errors
    assert str(error) in message
    engine.seek(1.8)
    engine.play()
    assert snapshot_where(engine, lambda s: s.state == "ended").error_count == 1


def test_no_work_is_done_on_the_callers_thread(start_engine, monkeypatch):
    threads = set()
    for name in ("__init__", "process"):

        def spy(*args, original=getattr(Pipeline, name)):  # noqa: B008
            threads.add(threading.current_thread().name)
            return original(*args)

        monkeypatch.setattr(Pipeline, name, spy)
    snapshot_where(start_engine(Tape(wave(25), RATE), LINE), shows(25))
    assert threads == {"builder", "engine"}


def test_the_spectrum_shows_a_tone_at_its_frequency_and_level(start_engine):
    tone = 0.1 * np.sin(2 * np.pi * 1000 * np.arange(RATE)[:, None] / RATE + np.arange(8)) + 0.3
    tone[100, 2] = np.nan
    spectrum = snapshot_where(start_engine(Tape(tone, RATE), LINE, playing=False), lambda s: s.spectrum).spectrum
    assert spectrum.frequencies_hz[spectrum.levels_db.argmax()] == 1000
    assert spectrum.levels_db.max() == pytest.approx(-23.01, abs=0.05)


def test_a_simulated_source_can_be_dragged_while_paused(start_engine):
    scene = Scene(sources=(SceneSource(direction=(-20.0,)),), sample_rate=RATE)
    engine = start_engine(Simulator(scene, LINE), LINE, playing=False)
    assert snapshot_where(engine, shows(-20)).simulated
    engine.move_source(0, (45.0,))
    assert snapshot_where(engine, shows(45)).source_directions == (pytest.approx((45,)),)


def test_the_background_is_learnt_and_forgotten(start_engine):
    engine = start_engine(Tape(wave(25), RATE), LINE, loop=True)
    engine.set_speed(16)
    engine.learn_background()
    snapshot_where(engine, lambda s: s.background == "learnt")
    engine.forget_background()
    snapshot_where(engine, lambda s: s.background == "none" and shows(25)(s))


def test_following_a_track_steers_with_it_and_outlasts_a_change_of_settings(start_engine):
    source = SceneSource(direction=(-30.0,), to=(30.0,), travel_s=4)
    engine = start_engine(Simulator(Scene(sources=(source,), sample_rate=RATE, duration_s=600), LINE), LINE)
    engine.set_muted(True)
    [track] = snapshot_where(engine, lambda s: s.result and s.result.tracks).result.tracks
    engine.follow(track.source_id)
    engine.change(raw=True)
    engine.set_speed(2)
    for side in (1, -1):
        now = snapshot_where(engine, lambda s, side=side: s.settings.raw and side * s.source_directions[0][0] > 15)
        assert now.listening.direction == pytest.approx(now.source_directions[0], abs=8)


def test_a_replay_starts_where_it_is_told_and_gives_lines_without_a_background_through_a_change(start_engine):
    fan, lines = 2 * wave(-40, seed=1), []
    playback = Playback(1.5, Tape(2 * wave(-40, seed=2), RATE), lines.append)
    engine = start_engine(Tape(wave(25) + fan, RATE), LINE, playback=playback)
    assert snapshot_where(engine, lambda s: s.state == "ended").background == "learnt"
    assert 1.5 < lines[0]["time_s"] < 1.6 and lines[-1]["approx"]["sources"][0]["angle_deg"] == pytest.approx(25, abs=2)
    count = len(lines)
    engine.change(taper="hann")
    snapshot_where(engine, lambda s: s.settings.taper == "hann" and shows(25)(s))
    assert len(lines) == count  # what is only shown again is not sent again


@pytest.mark.parametrize(
    ("options", "cause"), [(["--start", "2"], "which lasts 2 s"), (["--background", "slow.wav"], "rate of 8000 Hz")]
)
def test_replay_refuses_a_start_or_background_before_the_window_opens(tmp_path, monkeypatch, capsys, options, cause):
    monkeypatch.chdir(tmp_path)
    for name, rate in ("a.wav", RATE), ("slow.wav", 8000):
        wavfile.write(name, rate, wave(25)[:, :4])
    assert main(["replay", "a.wav", "--array", "ps-eye", *options]) == 2
    assert cause in capsys.readouterr().err
