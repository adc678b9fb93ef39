"""The recorder's files and their stored description, read back by other libraries."""

import os
from contextlib import closing

import numpy as np
import pytest
import soundfile
from scipy.io import wavfile

from beamscope.base.errors import InputError
from beamscope.geometry.array import Array
from beamscope.io.devices.blocks import Block
from beamscope.io.devices.devices import Device
from beamscope.io.devices.recorder import Recorder
from beamscope.io.recordings.files import open_recording
from beamscope.io.recordings.metadata import MAX_GAPS, Metadata, read_metadata
from beamscope.io.recordings.writer import WavWriter

ARRAY = Array([[0, 0], [0.1, 0], [0, 0.1]], channels=[3, 1, 2], name='Zoë\'s "bar"', gains_db=[0, 1.5, -2])
SAMPLES = np.random.default_rng(0).uniform(-1, 1, (101, 3)).astype(np.float32)


@pytest.mark.filterwarnings("error")
def test_a_file_is_whole_after_every_write_and_past_4_gib(tmp_path):
    path, long_gap = tmp_path / "a.wav", 2**32 // 12 - 5000
    writer = WavWriter(path, 48000, 3, Metadata(ARRAY))
    writer.write(SAMPLES)
    assert np.array_equal(wavfile.read(path)[1], SAMPLES)
    writer.write_gap(long_gap)  # sparse, so that the test needs no 4 GiB of disk
    formats = set()
    for count in range(2, 60):
        writer.write(SAMPLES)
        with soundfile.SoundFile(path) as file:
            assert file.frames == long_gap + count * 101
            file.seek(-101, os.SEEK_END)
            assert np.array_equal(file.read(dtype="float32"), SAMPLES)
            formats.add(file.format)
    writer.close()
    assert formats == {"WAV", "RF64"} and path.stat().st_size > 2**32
    assert np.array_equal(wavfile.read(path, mmap=True)[1][-101:], SAMPLES)
    recording = open_recording(path)
    assert (recording.sample_count, recording.array.channels) == (writer.sample_count, (3, 1, 2))
    recording.close()
    path.unlink()


def test_gaps_beyond_the_list_are_still_silent_and_counted(tmp_path):
    writer = WavWriter(tmp_path / "a.wav", 48000, 3, Metadata(ARRAY))
    for _ in range(MAX_GAPS + 5):
        writer.write(SAMPLES[:1])
        writer.write_gap(1)
        writer.write_gap(2)
    writer.close()
    stored = read_metadata(writer.path)
    assert stored.gaps == tuple((4 * index + 1, 3) for index in range(MAX_GAPS))
    assert stored.dropped_frames == 3 * (MAX_GAPS + 5)
    assert np.array_equal(wavfile.read(writer.path)[1][:, 0], np.tile([SAMPLES[0, 0], 0, 0, 0], MAX_GAPS + 5))


def test_a_stalled_disk_costs_a_marked_gap_and_no_more_memory(tmp_path):
    recorder = Recorder(tmp_path / "a.wav", Device("", "", 3, 101.0), None)
    recorder.put(Block(7000, SAMPLES))
    recorder.start()
    while not recorder.status.seconds:
        recorder.wait(0.01)
    with recorder._waiting._filled:  # the writing thread cannot get at its queue
        for second in range(1, 100):
            recorder.put(Block(7000 + 101 * second, SAMPLES))
    recorder.close()
    assert recorder.status.seconds == 100
    assert read_metadata(tmp_path / "a.wav").gaps == ((101, 68 * 101),)


@pytest.mark.parametrize(("name", "cause"), [("a.flac", "end the name in .wav"), ("no/a.wav", "no folder")])
def test_a_path_that_cannot_hold_a_recording_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        Recorder(tmp_path / name, Device("", "", 3, 48000), None)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bits", [16, 24, 32])
def test_other_libraries_read_the_samples_and_the_description_comes_back(tmp_path, bits):
    path = tmp_path / "a.wav"
    with closing(WavWriter(path, 48000, 3, Metadata(ARRAY, simulated=True), bits)) as writer:
        writer.write(1.5 * SAMPLES[:50])
        writer.write(1.5 * SAMPLES[50:])  # at 24 bits, an odd number of bytes
    with soundfile.SoundFile(path) as file:
        expected = 1.5 * SAMPLES if bits == 32 else np.clip(1.5 * SAMPLES, -1, 1)
        np.testing.assert_allclose(file.read(), expected, atol=2.0 ** (1 - bits))
        assert file.comment == "Simulated by Beamscope" and "(should be" not in file.extra_info
    assert wavfile.read(path)[1].shape == SAMPLES.shape
    recording = open_recording(path)
    recording.close()
    assert (recording.simulated, recording.warnings, recording.sample_count) == (True, [], 101)
    assert np.array_equal(recording.array.positions, ARRAY.positions)
    assert (recording.array.name, recording.array.gains_db) == (ARRAY.name, ARRAY.gains_db)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [(b'"version": 1', b'"version": 2', "newer"), (b'"gaps"', b'"gap\xff"', "damaged"), (b"unit", b"unot", "unot")],
)
def test_an_unreadable_description_earns_a_warning_and_the_samples_still_open(tmp_path, old, new, cause):
    path = tmp_path / "a.wav"
    with closing(WavWriter(path, 48000, 3, Metadata(ARRAY))) as writer:
        writer.write(SAMPLES)
    path.write_bytes(path.read_bytes().replace(old, new))
    recording = open_recording(path)
    recording.close()
    assert (recording.array, recording.sample_count) == (None, 101)
    assert cause in recording.warnings[0]
