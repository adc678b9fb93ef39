"""`--audio`, into files and FIFOs."""

import os
import re
import wave
from pathlib import Path

import numpy as np
import pytest
import soundfile

from beamscope.cli import main
from beamscope.engine import Playback
from beamscope.io.recordings.memory import Samples
from beamscope.io.recordings.metadata import read_metadata
from beamscope.io.results import outlet
from beamscope.io.results.speech import SpeechWriter
from beamscope.pipeline.stream import Pipeline
from beamscope.pipeline.voices import Piece, Voices
from beamscope.plan.settings import Settings
from support.talkers import RATE, SQUARE, hiss, talker
from support.waiting import snapshot_where, until
from support.waves import signal_over_error_db

needs_fifos = pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no FIFOs")


@pytest.fixture(scope="module")
def voice():
    own = talker(40, 0.1, 1, seconds=1)
    return (own + hiss(own)).astype("<f4")


@pytest.fixture
def live(voice, pipe_in, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SQUARE.save("array.toml")

    def live(words):
        pipe_in(voice.tobytes())
        return main(f"live - --headless --array array.toml --pcm f32le --channels 4 --rate {RATE} {words}".split())

    return live


def piece(start, stop, level):
    result = type("Result", (), {"speaker_id": 1})
    return Piece(start, stop, RATE, {1: np.full(stop - start, level / 2**15)}, result)


def test_a_file_is_as_long_as_the_input_and_is_replaced_only_when_asked(live, voice, capsys):
    assert live("--audio out.wav") == 0 and '"speaker_id": 1' in capsys.readouterr().out
    assert signal_over_error_db(voice[:, 0], soundfile.read("out.wav")[0]) > 15
    assert live("--audio out.wav --seconds 0.5") == 2 and "--overwrite" in capsys.readouterr().err
    assert live("--audio array.toml --overwrite") == live("--audio out.mp3") == 2
    assert soundfile.info("out.wav").frames == RATE and not Path("out.mp3").exists()
    assert live("--audio out.wav --seconds 0.5 --overwrite") == 0 and soundfile.info("out.wav").frames == RATE // 2


@needs_fifos
def test_a_fifo_that_nobody_reads_holds_nothing_up(live, capsys, monkeypatch):
    monkeypatch.setattr(SpeechWriter, "patience_s", 0.05)
    os.mkfifo("fifo")
    assert live("--audio fifo") == 0
    out, err = capsys.readouterr()
    assert len(out.splitlines()) > 25 and re.search(r" (\d+) of \1 updates for fifo were dropped", err)
    assert len(Path("fifo").read_bytes()) > 2 * RATE  # lets the writer's thread end


@needs_fifos
def test_what_a_slow_reader_misses_is_silence_and_the_next_reader_gets_a_header(tmp_path, monkeypatch):
    monkeypatch.setattr(outlet, "_MOST_WAITING", 4)
    monkeypatch.setattr(outlet, "_RETRY_S", 0.01)
    os.mkfifo(fifo := tmp_path / "fifo")
    news, size = [], 50_000  # more than a pipe holds
    writer = SpeechWriter(fifo, news.append)
    writer.hear(piece(0, size, 1))
    with fifo.open("rb") as file, wave.open(file) as stream:
        stream.readframes(1)
        for number in range(1, 10):
            writer.hear(piece(number * size, (number + 1) * size, number + 1))
        heard = np.frombuffer(stream.readframes(10 * size - 1), "<i2")
    assert list(heard[size - 2 :: size]) == [1, 0, 0, 0, 0, 0, 7, 8, 9, 10] and "does not keep up" in news[0]
    monkeypatch.setattr(writer, "_fail", news.append)
    writer.hear(piece(10 * size, 11 * size, 11))
    until(lambda: "Broken pipe" in news)
    with fifo.open("rb") as file, wave.open(file) as stream:
        writer.hear(piece(99 * size, 99 * size + 2, 12))
        assert list(np.frombuffer(stream.readframes(2), "<i2")) == [12, 12]
    writer.close()


def test_sound_keeps_time_across_a_gap_in_the_input(voice, tmp_path):
    pipeline, writer = Pipeline(SQUARE, RATE, Settings()), SpeechWriter(tmp_path / "out.wav", print)
    voices = Voices(pipeline.plan)
    pieces = voices.process(0, voice[:7001], pipeline.process(voice[:7001]))
    pipeline.skip(2000)
    writer.put({"simulated": True})
    for each in pieces + voices.process(9001, voice[9001:], pipeline.process(voice[9001:])) + voices.finish():
        writer.hear(each)
    writer.close()
    heard, _ = soundfile.read(tmp_path / "out.wav")
    assert not heard[7001:9001].any() and signal_over_error_db(voice[9001:, 0], heard[9001:]) > 12
    assert read_metadata(tmp_path / "out.wav").simulated


def test_a_replays_sound_follows_on_through_a_loop(voice, start_engine):
    pieces = []
    engine = start_engine(Samples(voice, RATE), SQUARE, playback=Playback(0.5, on_piece=pieces.append), loop=True)
    engine.set_speed(4)
    snapshot_where(engine, lambda snapshot: snapshot.jump_count >= 2)
    engine.close()
    assert [0, *(each.stop for each in pieces[:-1])] == [each.start for each in pieces]
    heard = np.concatenate([each.signal(1) for each in pieces])
    assert signal_over_error_db(voice[:, 0], heard[RATE // 2 : 3 * RATE // 2]) > 12
