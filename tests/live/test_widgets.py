"""The live widgets, clicked as a user would, on the virtual device."""

import signal

import numpy as np
import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QFileDialog, QMessageBox, QWidget
from scipy.io import wavfile

from beamscope.geometry.array import Array
from beamscope.gui.editor import ArrayEditor
from beamscope.gui.live.meters import Meters
from beamscope.gui.live.picker import DevicePicker
from beamscope.gui.live.recording import RecordControls
from beamscope.gui.live.taps import TapTest
from support.waiting import snapshot_where, until
from support.waves import noise_wave, toward

RATE = 16000
LINE = Array(np.arange(4) * 0.03)
PATIENCE_MS = 60_000


def noise(channels, seconds=1, level=0.05):
    return np.random.default_rng(0).normal(0, level, (round(seconds * RATE), channels))


def scanned(qtbot, picker):
    qtbot.waitUntil(picker.rescan_button.isEnabled, timeout=PATIENCE_MS)
    return picker


def test_the_picker_finds_a_device_on_rescan_and_suggests_its_preset(qtbot, plug_in):
    card = plug_in(noise(6), rate=RATE, name="ReSpeaker 4 Mic Array <b>")
    card.unplug()
    qtbot.addWidget(picker := scanned(qtbot, DevicePicker(array=LINE)))
    assert "No input device" in picker.note.text() and not picker.open_button.isEnabled()
    card.replug()
    picker.rescan_button.click()
    row = scanned(qtbot, picker).list.currentItem()
    assert [row.text(column) for column in range(4)] == [card.name, "ALSA", "6", "16"]
    with qtbot.waitSignal(picker.chosen) as chosen:
        picker.open_button.click()
    device, array = chosen.args
    assert (device.name, device.channel_count, device.sample_rate, array.channels) == (card.name, 6, RATE, (2, 3, 4, 5))


def test_the_picker_keeps_the_array_last_used_with_a_device(qtbot, plug_in):
    card = plug_in(noise(6), rate=RATE, name="ReSpeaker 4 Mic Array")
    qtbot.addWidget(picker := scanned(qtbot, DevicePicker(array=LINE, device_name=card.name)))
    assert picker.array.currentData() is LINE and picker.open_button.isEnabled()


def test_the_picker_takes_an_array_from_the_editor(qtbot, plug_in):
    plug_in(noise(4), rate=RATE)
    qtbot.addWidget(picker := scanned(qtbot, DevicePicker()))
    assert not picker.open_button.isEnabled()
    picker.type_in.click()
    picker.findChild(ArrayEditor).chosen.emit(LINE)
    assert picker.array.currentData() is LINE and picker.open_button.isEnabled()


def test_the_picker_explains_a_device_with_processed_channels_only(qtbot, plug_in):
    plug_in(noise(1), rate=RATE, name="ReSpeaker 4 Mic Array")
    qtbot.addWidget(picker := scanned(qtbot, DevicePicker()))
    assert "raw firmware" in picker.note.text() and not picker.open_button.isEnabled()


def test_a_click_on_a_meter_leaves_a_bad_microphone_out_and_another_takes_it_back(qtbot, plug_in, start_engine):
    samples = 0.02 * noise_wave(LINE.positions, toward(60), seed=0, rate=RATE)[1]
    samples[:, 2] = np.clip(noise(1, 2, 2.0)[:, 0], -1, 1)
    engine = start_engine(plug_in(samples, rate=RATE), LINE)
    qtbot.addWidget(meters := Meters())
    meters.left_out_changed.connect(lambda numbers: engine.change(left_out=numbers))
    meters.show_snapshot(snapshot_where(engine, lambda s: s.health and s.health.warnings))
    assert "Fault: clipping" in meters.describe(2) and "Fault" not in meters.describe(1)
    picture = meters.grab().toImage()
    colours = [picture.pixel(cell.center().x(), cell.bottom() - 16) for cell in meters.cells()]
    assert colours[0] == colours[1] == colours[3] != colours[2]

    qtbot.mouseClick(meters, Qt.LeftButton, pos=meters.cells()[2].center())
    healed = snapshot_where(engine, lambda s: s.settings.left_out == (3,) and s.result and s.result.approx.sources)
    assert healed.health.warnings == ()
    assert healed.result.approx.sources[0].direction == pytest.approx((30,), abs=2)
    qtbot.mouseClick(meters, Qt.LeftButton, pos=meters.cells()[2].center())
    assert snapshot_where(engine, lambda s: not s.settings.left_out).health.warnings


def test_tapping_lights_microphones_and_builds_the_channel_map(qtbot, plug_in, start_engine):
    wiring, parts = (5, 2, 6, 3), [noise(6, 0.5, 0.001) for _ in range(4)]
    for part, channel in zip(parts, wiring, strict=True):
        knock = np.sin(np.arange(800) / 5) * np.exp(-np.arange(800) / 200)
        part[4000:4800] += np.outer(knock, np.where(np.arange(1, 7) == channel, 0.5, 0.05))
    engine = start_engine(plug_in(np.concatenate(parts), rate=RATE), LINE)
    qtbot.addWidget(dialog := TapTest(engine))
    dialog.mapped.connect(lambda array: engine.change(array=array))
    dialog.show()
    qtbot.waitUntil(lambda: "channel 6, which no microphone" in dialog.outcome.text(), timeout=PATIENCE_MS)
    qtbot.waitUntil(lambda: dialog.lit == 2, timeout=PATIENCE_MS)  # channel 3, the last in the loop
    dialog.build.click()
    assert "Tap microphone 1" in dialog.instruction.text() and not dialog.use.isEnabled()
    qtbot.waitUntil(dialog.use.isEnabled, timeout=PATIENCE_MS)
    dialog.use.click()
    assert snapshot_where(engine, lambda s: s.array.channels).array.channels == wiring


def test_record_and_save_recent_write_files_and_a_bad_name_is_a_dialog(
    qtbot, plug_in, start_engine, tmp_path, monkeypatch
):
    names = iter([tmp_path / "no" / "folder.wav", tmp_path / "take", tmp_path / "take.wav", tmp_path / "recent.wav"])
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *args: (str(next(names)), ""))
    card = plug_in(noise(4), rate=RATE)
    engine = start_engine(card, LINE)
    qtbot.addWidget(window := QWidget())
    controls = RecordControls(window)
    controls.set_engine(engine)
    assert not controls.record.isEnabled()
    controls.show_snapshot(snapshot_where(engine, lambda s: s.result))

    controls.record.trigger()
    assert not controls.record.isChecked()
    controls.record.trigger()
    controls.show_snapshot(snapshot_where(engine, lambda s: s.recording.seconds > 0.2))
    assert controls.record.isChecked() and "take.wav" in controls.status.text()
    controls.save_recent.trigger()
    problems = [box.text() for box in window.findChildren(QMessageBox)]
    assert "no folder" in problems[0] and "still being recorded" in problems[1]
    controls.record.trigger()
    controls.save_recent.trigger()
    controls.show_snapshot(snapshot_where(engine, lambda s: not (s.recording.running or s.saving.running)))
    assert controls.status.text().startswith("Saved") and not controls.record.isChecked()
    recent, take = (wavfile.read(tmp_path / name)[1] for name in ("recent.wav", "take.wav"))
    assert np.array_equal(recent, card.looped(0, len(recent)))
    assert len(take) > 0.2 * RATE and take[:1000].tobytes() in recent.tobytes()


def test_ctrl_c_ends_the_window_on_an_unplugged_device(plug_in, beamscope, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    card = plug_in(noise(4), rate=RATE)
    command = beamscope("live", "--device", card.name, "--array", "ps-eye", "--screenshot", tmp_path / "a.png")
    until(card.started_s)
    card.unplug()
    command.send_signal(signal.SIGINT)
    assert command.wait(30) == 130, command.messages
    assert (tmp_path / "a.png").stat().st_size > 10_000
