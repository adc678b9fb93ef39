"""From plugging an array in to replaying what it recorded, through a virtual PortAudio device."""

import sys

import numpy as np
import pytest
from PyQt5.QtCore import Qt

from beamscope.geometry.array import Array
from beamscope.gui.common import theme
from beamscope.gui.live.picker import DevicePicker
from beamscope.gui.live.taps import TapTest
from support.virtual_array import VirtualArray, compile_plugin
from support.waves import noise_wave, toward


@pytest.fixture
def respeaker(tmp_path, monkeypatch):
    if sys.platform != "linux":
        pytest.skip("the virtual device is an ALSA plugin")
    microphones = 0.05 * noise_wave(Array.load("respeaker-usb4").positions, toward(200, 20), seed=5, rate=16000)[1]
    samples = np.pad(microphones, ((0, 0), (1, 1)))  # its first and last channels are not microphones
    card = VirtualArray(compile_plugin(tmp_path), tmp_path, samples, 16000, "ReSpeaker-4-Mic-Array")
    for name, value in card.environment.items():
        monkeypatch.setenv(name, value)
    return card


def test_a_new_respeaker_is_opened_recorded_unplugged_and_replayed(respeaker, user):
    window = user.window
    user.press("Ctrl+D")
    picker = user.dialog(DevicePicker)
    user.until(picker.open_button.isEnabled)
    user.click(picker.open_button)
    user.until_found(200, 20, within=5)
    assert window.banner.kind.text() == "LIVE" and window.sources.mute.isChecked()
    assert window.preferences.device == respeaker.name

    path = user.will_save_as("take.wav")
    user.press("Ctrl+R")
    user.until(lambda: user.snapshot.recording and user.snapshot.recording.seconds > 1)
    respeaker.unplug()
    user.until(lambda: window.banner.kind.text() == "NO INPUT")
    assert "unplugged" in window.notices.line.text()
    meters = window.meters.grab().toImage()
    assert all(meters.pixelColor(cell.center()).name() == theme.BACKGROUND for cell in window.meters.cells())
    respeaker.replug()
    user.until(lambda: window.banner.kind.text() == "LIVE")
    assert "Dropped frames: 0" not in window.dropped.text()

    user.press("Ctrl+T")
    assert user.dialog(TapTest).windowModality() == Qt.NonModal
    user.drop(path)  # while it is still being written, and with no array
    user.until(lambda: window.banner.kind.text() == "REPLAY")
    user.until_found(200, 20, within=5)
    assert window.recorder.status.text().startswith("Saved") and "take.wav" in window.recorder.status.text()
    assert not any(test.isVisible() for test in window.findChildren(TapTest))
