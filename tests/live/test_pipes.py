"""Sound through standard input, standard output and FIFOs."""

import io
import json
import os
import struct
import subprocess
import threading
import time

import numpy as np
import pytest
import soundfile

from beamscope.base.errors import InputError
from beamscope.cli import headless, main
from beamscope.frontend.recording import blocks
from beamscope.geometry.array import Array
from beamscope.io.pipes import inflow
from beamscope.io.pipes.pipe import open_pipe
from beamscope.io.recordings.files import open_recording
from beamscope.pipeline.stream import Pipeline
from beamscope.plan.settings import Settings
from support.waiting import snapshot_where, until
from support.waves import noise_wave, toward

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs FIFOs")

RATE = 16000
EYE = Array.load("ps-eye")
SAMPLES = np.round(0.05 * noise_wave(EYE.positions, toward(65), seed=0, seconds=1, rate=RATE)[1] * 2**15) / 2**15
RAW = (SAMPLES * 2**15).astype("<i2").tobytes()
HEADERLESS = ["--pcm", "s16le", "--channels", "4", "--rate", "16000"]


def wav(size=None, subtype="PCM_16", samples=SAMPLES, **options):
    """Return a file as libsndfile writes it, with another length in its header if `size` is given."""
    soundfile.write(file := io.BytesIO(), samples, RATE, subtype, **({"format": "WAV"} | options))
    head, data, rest = file.getvalue().partition(b"data")
    return head + data + (rest if size is None else struct.pack("<I", size) + rest[4:])


def arecord_s24_le():
    layout = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 4, RATE, 16 * RATE, 16, 24)
    return b"RIFF$\0\0\x80WAVE" + layout + b"data\0\0\0\x80" + (SAMPLES * 2**23).astype("<i4").tobytes()


def lines_of(capsys):
    out, err = capsys.readouterr()
    return [json.loads(line) for line in out.splitlines()], err


@pytest.mark.parametrize(
    ("data", "warning"),
    [
        pytest.param(wav(0x8000_0000), "", id="arecord"),
        pytest.param(arecord_s24_le(), "", id="arecord S24_LE"),
        pytest.param(wav(0x7FFF_EFFC, "PCM_24", format="WAVEX"), "", id="sox"),
        pytest.param(wav(0xFFFF_FFFF, "FLOAT", format="WAVEX"), "", id="ffmpeg"),
        pytest.param(wav(0), "", id="no length"),
        pytest.param(wav(None, "DOUBLE", format="RF64"), "", id="RF64"),
        pytest.param(wav(None, "PCM_32", endian="BIG"), "", id="RIFX"),
        pytest.param(wav() + b"LIST\4\0\0\0INFO", "", id="tags"),
        pytest.param(wav(8000), "go on past the 0.06 s", id="short length"),
        pytest.param(wav(2 * len(RAW)), "cut off after 1.00 s of the 2.00 s", id="cut off"),
        pytest.param(wav(0) + b"abc", "inside a sample", id="cut inside a sample"),
        pytest.param(wav() + wav(), "another WAV file", id="two files"),
    ],
)
def test_a_wav_stream_gives_exactly_its_samples(pipe_in, data, warning):
    pipe_in(data)
    pipe = open_pipe("-", print)
    assert np.array_equal(np.concatenate(list(blocks(pipe, 100))), SAMPLES[100:])
    assert [warning in each for each in pipe.warnings] == [True] * bool(warning)
    with pytest.raises(InputError, match="only once"):
        pipe.read(0, 1)


def test_analyze_finds_in_a_pipe_what_it_finds_in_the_file(pipe_in, tmp_path, capsys):
    (tmp_path / "a.wav").write_bytes(wav())
    os.mkfifo(fifo := tmp_path / "fifo")
    threading.Thread(target=fifo.write_bytes, args=[RAW], daemon=True).start()
    pipe_in(wav(0x8000_0000))
    for words in ([tmp_path / "a.wav"], ["-"], [fifo, *HEADERLESS]):
        assert main(["analyze", *map(str, words), "--array", "ps-eye", "--json"]) == 0
    (filed, piped, headerless), _ = lines_of(capsys)
    assert filed == piped == headerless and filed["exact"]["sources"][0]["angle_deg"] == pytest.approx(25, abs=1)


def test_a_fast_pipe_loses_nothing_to_a_slow_reader_and_its_end_is_reported(pipe_in, capsys, monkeypatch):
    monkeypatch.setattr(inflow, "_MOST_WAITING_BYTES", 2**17)  # so that the writer is held up too
    monkeypatch.setattr(headless, "print", lambda text, **_: time.sleep(0.004) or print(text), raising=False)
    pipe_in(RAW * 10)
    started_s = time.time()
    assert main(["live", "-", "--headless", "--array", "ps-eye", *HEADERLESS]) == 0
    lines, messages = lines_of(capsys)
    step_s = Pipeline(EYE, RATE, Settings()).update_samples / RATE
    assert np.diff([0, *(line["time_s"] for line in lines), 10]) == pytest.approx(step_s, abs=0.9 * step_s)
    assert lines[-1]["dropped_frames"] == 0 and started_s < lines[0]["unix_time_s"] < time.time()
    assert lines[-1]["approx"]["sources"][0]["vector"] == pytest.approx(toward(65), abs=0.03)
    assert "standard input ended after 10.00 s" in messages


def test_a_stall_shows_while_it_lasts_and_the_pipe_can_be_recorded(pipe_in, start_engine, monkeypatch, tmp_path):
    monkeypatch.setattr(inflow, "_STALL_S", 0.1)
    writer = pipe_in(None)
    writer.write(wav(0, samples=SAMPLES[:0]))
    engine = start_engine(open_pipe("-", print), EYE, loop=True)
    assert "standard input has stalled" in snapshot_where(engine, lambda s: s.capture.fault).capture.fault
    monkeypatch.setattr(inflow, "_STALL_S", 60)
    engine.start_recording(tmp_path / "a.wav")
    for start in range(0, len(RAW), 512):  # a longer write can be cut short by a signal
        writer.write(RAW[start : start + 512])
    assert not snapshot_where(engine, lambda s: s.position_s == 1).capture.fault
    writer.close()
    assert "ended after 1.00 s" in snapshot_where(engine, lambda s: s.state == "ended").capture.fault
    engine.close()
    assert np.array_equal(soundfile.read(tmp_path / "a.wav")[0], SAMPLES)


def test_a_reader_that_must_wait_says_so(pipe_in, monkeypatch):
    monkeypatch.setattr(inflow, "_STALL_S", 0.05)
    writer = pipe_in(None)
    assert open_pipe("-", lambda stall: writer.write(wav(0, samples=SAMPLES[:0]))).channel_count == 4


@pytest.mark.parametrize(
    ("data", "words", "cause"),
    [
        (b"", [], "it is empty"),
        (RAW, [], "needs --pcm, --channels and --rate"),
        (RAW, ["--pcm", "s16le"], "go together"),
        (wav()[:30], [], "header is damaged or cut off"),
        (wav()[:500], ["--array", "ps-eye"], "too short"),
        (wav(), HEADERLESS, "leave out --pcm"),
        (wav(), ["--rate", "8000"], "leave out --rate"),
        (wav(), [], "give --array"),
        (wav(), ["--array", "ula32"], "too few channels"),
        (wav(None, "ULAW"), [], "plain integer or float"),
        (wav(format="FLAC"), [], "WAV or headerless"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.parametrize("command", [["analyze", "-"], ["live", "-", "--headless"]], ids=["analyze", "live"])
def test_a_pipe_that_cannot_be_read_names_the_cause(pipe_in, capsys, command, data, words, cause):
    pipe_in(data)
    assert main([*command, *words]) == 2
    assert cause in capsys.readouterr().err


def test_record_carries_its_array_to_live_and_ends_when_that_does(plug_in, beamscope, monkeypatch, capsys):
    card = plug_in(SAMPLES, rate=RATE)
    command = beamscope("record", "-", "--device", card.name, "--array", "ps-eye", stdout=subprocess.PIPE)
    monkeypatch.setattr("sys.stdin", command.stdout)
    assert main(["live", "-", "--headless", "--seconds", "0.5"]) == 0
    assert lines_of(capsys)[0][-1]["exact"]["sources"][0]["angle_deg"] == pytest.approx(25, abs=1)
    until(lambda: not any(thread.name == "pipe" for thread in threading.enumerate()))
    command.stdout.close()
    assert command.wait(30) == 0 and "reader has gone" in command.messages


def test_what_record_sends_into_a_fifo_is_a_wav_file_bit_for_bit(plug_in, tmp_path):
    card = plug_in(SAMPLES, rate=RATE)
    os.mkfifo(fifo := tmp_path / "fifo")
    copying = threading.Thread(target=lambda: (tmp_path / "a.wav").write_bytes(fifo.read_bytes()), daemon=True)
    copying.start()
    assert main(["record", str(fifo), "--device", card.name, "--array", "ps-eye", "--seconds", "0.2"]) == 0
    copying.join(60)
    assert np.array_equal(soundfile.read(tmp_path / "a.wav")[0], SAMPLES[: RATE // 5])
    assert np.array_equal(open_recording(tmp_path / "a.wav").array.positions, EYE.positions)
