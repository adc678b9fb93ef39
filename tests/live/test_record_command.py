"""`beamscope record` and `devices`, through the real PortAudio."""

import os
import signal
import subprocess

import numpy as np
import pytest
import soundfile
from scipy.io import wavfile

from beamscope.cli import main
from beamscope.io.recordings.files import open_recording
from beamscope.io.recordings.metadata import read_metadata
from support.waiting import until

RATE = 48000


def noise(channels, seconds=1.0):
    return np.random.default_rng(1).uniform(-0.5, 0.5, (round(seconds * RATE), channels))


def seconds_in(path):
    try:
        return soundfile.info(path).duration
    except soundfile.LibsndfileError:
        return 0


def is_true(path, card):
    """Say whether a file is the input bit for bit, up to any gap: a busy machine can cause a real overrun."""
    recorded = wavfile.read(path)[1][: min((first for first, _ in read_metadata(path).gaps), default=None)]
    return len(recorded) and np.array_equal(recorded, card.looped(0, len(recorded)))


def record(path, *options):
    return main(["record", str(path), "--device", "virtual", *map(str, options)])


@pytest.mark.parametrize("channels", [8, 64])
def test_every_channel_is_recorded_bit_for_bit_with_its_array(plug_in, tmp_path, channels):
    samples = noise(channels, 0.3)
    samples[5, :4] = np.nan, -0.0, 1e-42, 7.5
    card = plug_in(samples)
    assert record(tmp_path / "a.wav", "--array", "respeaker-usb4", "--seconds", 0.5) == 0
    rate, recorded = wavfile.read(tmp_path / "a.wav")
    assert (rate, recorded.shape) == (RATE, (RATE // 2, channels))
    assert recorded.tobytes() == card.looped(0, RATE // 2).tobytes()
    recording = open_recording(tmp_path / "a.wav")
    assert (recording.array.channels, recording.warnings, recording.simulated) == ((2, 3, 4, 5), [], False)


def test_a_known_device_gets_its_preset_and_its_own_rate(plug_in, tmp_path, capsys):
    plug_in(noise(6), rate=16000, name="ReSpeaker 4 Mic Array (virtual)")
    assert main(["devices"]) == 0
    listing = capsys.readouterr().out
    assert "ALSA: 6 channels at 16000 Hz" in listing and "--array respeaker-usb4" in listing
    assert "virtual-speaker" not in listing
    assert record(tmp_path / "a.wav", "--seconds", 0.1) == 0
    recording = open_recording(tmp_path / "a.wav")
    assert (recording.sample_rate, recording.array.channels) == (16000, (2, 3, 4, 5))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--rate", 44100], "it offers 4 channels at 48000 Hz"),
        (["--channels", 5], "offers 4 channels"),
        (["--array", "uma16"], "the array needs 16"),
        (["--device", "nothing"], "there are: 'virtual-array'"),
        (["--host-api", "ASIO"], "ASIO"),
        (["--rate", 1e300], "--rate must be"),
    ],
)
def test_a_device_that_does_not_fit_says_what_it_offers_and_spoils_no_file(plug_in, tmp_path, capsys, options, cause):
    plug_in(noise(4))
    (tmp_path / "old.wav").write_text("precious")
    for name in ("old.wav", "new.wav"):
        assert record(tmp_path / name, "--overwrite", *options) == 2
        assert cause in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_a_file_is_overwritten_only_when_asked(plug_in, tmp_path, capsys):
    card, path = plug_in(noise(4)), tmp_path / "a.wav"
    path.write_text("precious")
    assert record(path, "--seconds", 0.3) == 2
    assert "exists" in capsys.readouterr().err and path.read_text() == "precious"
    assert record(path, "--seconds", 0.3, "--overwrite") == 0
    assert np.array_equal(wavfile.read(path)[1], card.looped(0, 14400))
    assert list(tmp_path.iterdir()) == [path]


def test_a_killed_recorder_leaves_a_whole_file_with_all_that_it_had_written(plug_in, beamscope, tmp_path):
    card, path = plug_in(noise(32)), tmp_path / "a.wav"
    command = beamscope("record", path, "--device", card.name, "--array", "ula32")
    first_s = until(lambda: seconds_in(path))
    until(lambda: seconds_in(path) > first_s)
    command.kill()
    command.wait()
    recorded = wavfile.read(path)[1]
    assert len(recorded) / RATE > first_s and is_true(path, card)
    assert len(open_recording(path).array) == 32


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_finishes_the_file_even_while_unplugged(plug_in, beamscope, tmp_path, ending):
    card, path = plug_in(noise(4)), tmp_path / "a.wav"
    command = beamscope("record", path, "--device", card.name)
    until(lambda: seconds_in(path))
    if ending == signal.SIGINT:
        card.unplug()
        until(lambda: "unplugged" in command.messages)
    command.send_signal(ending)
    assert command.wait(30) == 0
    assert f"wrote {seconds_in(path):.2f} s" in command.messages


@pytest.mark.parametrize("loss", ["reader gone", "closed"])
def test_a_recording_outlasts_its_standard_error_and_output(plug_in, beamscope, tmp_path, loss):
    card, path = plug_in(np.zeros((RATE, 4))), tmp_path / "a.wav"  # silence earns a warning on the way
    if loss == "closed":
        options = {"preexec_fn": lambda: os.closerange(0, 3)}
    else:
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    command = beamscope("record", path, "--device", card.name, "--array", "ps-eye", "--seconds", 1, **options)
    if command.stdout:
        assert b"recording" in command.stdout.readline()
        command.stdout.close()
    assert command.wait(60) == 0 and seconds_in(path) == 1 and is_true(path, card)


def test_a_full_disk_stops_with_a_message_and_keeps_what_fitted(plug_in, beamscope, tmp_path):
    import resource

    card, path, room = plug_in(noise(8)), tmp_path / "a.wav", 700_001
    command = beamscope(
        *("record", path, "--device", card.name),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert command.wait(60) == 2
    assert "recording stopped: File too large; the first 0.4 s are kept" in command.messages
    assert room - 32 < path.stat().st_size <= room and is_true(path, card)
    assert not any("cut off" in warning for warning in open_recording(path).warnings)


# As on WASAPI and DirectSound, where PortAudio never sets the flag.
HIDING_THE_FLAG = "import sounddevice\nsounddevice.CallbackFlags.input_overflow = False\n"


def starting_with(code, folder):
    """Return an environment in which Python first runs this code."""
    (folder / "sitecustomize.py").write_text(code)
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), os.environ.get("PYTHONPATH", "")])}


@pytest.mark.parametrize("code", ["", HIDING_THE_FLAG], ids=["flagged", "hidden"])
def test_an_overrun_is_counted_and_its_gap_keeps_time_true(plug_in, beamscope, tmp_path, code):
    counter = np.arange(1, 60 * RATE + 1)[:, None] * [1, -1] / 2**22
    card, path = plug_in(counter), tmp_path / "a.wav"
    command = beamscope("record", path, "--device", card.name, env=starting_with(code, tmp_path))
    until(lambda: seconds_in(path) > 0.2)
    command.freeze(1)
    until(lambda: "overrun 1" in command.messages)
    command.send_signal(signal.SIGINT)
    assert command.wait(30) == 0
    assert "unplugged" not in command.messages

    true_frames = wavfile.read(path)[1][:, 0] * 2**22 - 1
    silent = np.concatenate([np.arange(first, first + count) for first, count in read_metadata(path).gaps])
    assert len(silent) > 0.5 * RATE and np.array_equal(np.flatnonzero(true_frames < 0), silent)
    assert is_true(path, card)
    assert abs(true_frames[-1] - (len(true_frames) - 1)) < 0.03 * RATE
    assert "were lost while recording" in open_recording(path).warnings[0]


def test_an_unplug_is_a_gap_and_recording_resumes(plug_in, beamscope, tmp_path):
    card, path = plug_in(noise(4)), tmp_path / "a.wav"
    command = beamscope("record", path, "--device", card.name)
    until(lambda: seconds_in(path) > 0.2)
    first_start_s = card.started_s()
    card.unplug()
    until(lambda: "unplugged" in command.messages)
    gone_s = seconds_in(path)
    until(lambda: seconds_in(path) > gone_s)  # the gap is written while it lasts
    card.replug()
    until(lambda: "resumed" in command.messages)
    command.send_signal(signal.SIGINT)
    assert command.wait(30) == 0

    recorded = wavfile.read(path)[1]
    [(first, count)] = read_metadata(path).gaps
    assert np.array_equal(recorded[:first], card.looped(0, first))
    assert not recorded[first : first + count].any()
    assert np.array_equal(recorded[first + count :], card.looped(0, len(recorded) - first - count))
    assert len(recorded) > first + count
    assert (first + count) / RATE == pytest.approx(card.started_s() - first_start_s, abs=0.05)


def test_seconds_end_a_recording_whose_device_never_returns(plug_in, beamscope, tmp_path):
    card, path = plug_in(noise(4)), tmp_path / "a.wav"
    command = beamscope("record", path, "--device", card.name, "--seconds", 1.5)
    until(lambda: seconds_in(path))
    card.unplug()
    assert command.wait(30) == 0
    assert seconds_in(path) == 1.5 and "frames were lost" in command.messages


def test_without_portaudio_the_message_names_the_fix_and_the_rest_works(beamscope, tmp_path):
    without = starting_with(
        "import ctypes.util\n"
        "find = ctypes.util.find_library\n"
        "ctypes.util.find_library = lambda name: None if 'portaudio' in name else find(name)\n",
        tmp_path,
    )
    for words in (["devices"], ["record", tmp_path / "a.wav", "--device", "any"]):
        command = beamscope(*words, env=without)
        assert command.wait(60) == 2
        assert "apt install libportaudio2" in command.messages
    assert beamscope("arrays", env=without).wait(60) == 0
