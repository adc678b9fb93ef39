"""Each preset, against a source made from a second copy of its maker's figures."""

import re

import numpy as np
import pytest

from beamscope.array_files.presets import preset_for_device, preset_names
from beamscope.cli import devices, main
from beamscope.geometry.array import Array
from beamscope.geometry.limits import channel_warnings
from beamscope.io.devices.devices import Device
from beamscope.pipeline.stream import Pipeline
from beamscope.plan.settings import Settings
from support.waves import noise_wave, toward

RATE, BAND_HZ = 16000, (500, 3000)
UMA16_ROWS = [[8, 7, 10, 9], [6, 5, 12, 11], [4, 3, 14, 13], [2, 1, 16, 15]]  # as the source sees the board
UMA16 = {channel: (42 * x - 63, 63 - 42 * y) for y, row in enumerate(UMA16_ROWS) for x, channel in enumerate(row)}


def from_channel(first, *points_mm):
    return dict(enumerate(points_mm, first))


def polar(radius_mm, *azimuths_deg):
    return [tuple(radius_mm * toward(azimuth)[:2]) for azimuth in azimuths_deg]


# The device's channel count, and the place in millimetres of the microphone on each channel.
HARDWARE = {
    "uma16": (16, UMA16),
    "uma8": (8, from_channel(1, (0, 0), *polar(43, 90, 30, -30, -90, -150, 150))),
    "respeaker-usb4": (6, from_channel(2, *polar(32, 180, 270, 0, 90))),
    "respeaker-xvf3800": (6, from_channel(3, *polar(46.7, -45, 45, 135, 225))),
    "respeaker-pi4": (4, from_channel(1, *polar(40.5, 180, 90, 0, 270))),
    "respeaker-pi6": (8, from_channel(1, *polar(46.3, 120, 180, 240, 300, 0, 60))),
    "matrix-creator": (8, from_channel(1, *polar(52.5, *np.arange(292.5, -30, -45)))),
    "matrix-voice": (8, from_channel(1, (0, 0), *polar(38.3, *(174.64 - np.arange(7) * 360 / 7)))),
    "respeaker-usb7": (8, from_channel(1, (0, 0), *polar(32, 120, 180, 240, 300, 0, 60))),
    "azure-kinect": (7, from_channel(1, (0, 0), *polar(40, 180, 120, 60, 0, 300, 240))),
    "ps-eye": (4, from_channel(1, (-30, 0), (10, 0), (-10, 0), (30, 0))),
    "kinect-v1": (4, from_channel(1, (113, 0), (-36, 0), (-76, 0), (-113, 0))),
    "ula32": (32, from_channel(1, *[(30 * index - 465, 0) for index in range(32)])),
}
LINE_ANGLES_DEG = {"ps-eye": 30, "ula32": 30, "kinect-v1": -30}  # of a source 30° toward +x; the Kinect runs along −x


def found(array, name, vector):
    """Play a source to the device. Channels that are not microphones carry something far louder."""
    channel_count, places = HARDWARE[name]
    positions = np.pad(list(places.values()), ((0, 0), (0, 1))) / 1000
    block = np.random.default_rng(1).normal(0, 0.3, (RATE, channel_count))
    heard = noise_wave(positions, vector, seed=2, seconds=1, rate=RATE, band=BAND_HZ)[1]
    block[:, np.array(list(places)) - 1] = 0.02 * heard
    result = Pipeline(array, RATE, Settings(band=BAND_HZ, source_count=1)).process(block.astype(np.float32))[-1]
    return [side.sources[0].direction for side in (result.approx, result.exact)]


def test_every_preset_is_listed_here_and_names_its_source():
    assert preset_names() == sorted(HARDWARE)
    for name in HARDWARE.keys() - {"ula32"}:
        assert re.search("Source: .* Not tried on hardware", Array.load(name).notes)


@pytest.mark.parametrize("name", HARDWARE)
def test_positions_and_channels(name):
    array, places = Array.load(name), HARDWARE[name][1]
    assert array.device_channels == (None if name == "ula32" else HARDWARE[name][0])
    assert array.best_view == ("line" if name in LINE_ANGLES_DEG else "front" if name == "uma16" else "top")
    assert list(array.channels or range(1, len(array) + 1)) == sorted(places)
    np.testing.assert_allclose(1000 * array.positions, [(*places[key], 0) for key in sorted(places)], atol=0.6)


@pytest.mark.parametrize("name", sorted(HARDWARE.keys() - LINE_ANGLES_DEG))
def test_a_flat_preset_is_neither_mirrored_nor_turned(name):
    for direction in found(Array.load(name), name, toward(110, 40)):
        assert direction == pytest.approx((110, 40), abs=3)


@pytest.mark.parametrize("name", LINE_ANGLES_DEG)
def test_a_line_preset_has_the_right_sign_and_a_flip_reverses_it(name):
    array, angle_deg = Array.load(name), LINE_ANGLES_DEG[name]
    np.testing.assert_allclose(found(array, name, toward(60)), angle_deg, atol=0.5)
    np.testing.assert_allclose(found(array.flipped("x"), name, toward(60)), -angle_deg, atol=0.5)


@pytest.mark.parametrize(("change", "azimuth_deg"), [('flip = "x"', 70), ('flip = "y"', 250), ("turn_deg = 30", 140)])
def test_flipping_and_turning_a_preset(change, azimuth_deg):
    array = Array.from_toml(f'preset = "respeaker-usb4"\n{change}')
    assert found(array, "respeaker-usb4", toward(110, 40))[0][0] == pytest.approx(azimuth_deg, abs=1.5)


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("uma16", "acoular/minidsp_uma-16_mirrored.xml"),
        ("matrix-voice", "odas/matrix_voice.cfg"),
        ("respeaker-usb7", "odas/respeaker.cfg"),
        ("uma8", "odas/minidsp.cfg"),
        ("matrix-creator", "odas/matrix_creator.cfg"),
        ("respeaker-usb4", "odas/respeaker_usb_4_mic_array.cfg"),
    ],
)
def test_presets_match_other_tools_files(shared, name, file):
    np.testing.assert_allclose(Array.load(name).positions, Array.load(shared / "files" / file).positions, atol=1e-6)


@pytest.mark.parametrize(
    ("device", "preset"),
    [
        ("ReSpeaker 4 Mic Array (UAC1.0): USB Audio (hw:1,0)", "respeaker-usb4"),
        ("Microphone (reSpeaker XVF3800 4-Mic Array)", "respeaker-xvf3800"),
        ("seeed-4mic-voicecard: bcm2835-i2s-ac10x-codec0", "respeaker-pi4"),
        ("Azure Kinect Microphone Array", "azure-kinect"),
        ("nanoSHARC micArray16 UAC2.0: USB Audio", "uma16"),
        ("Line (miniDSP micArray Multi-cha", "uma8"),
        ("Microphone Array (2- Azure Kine", "azure-kinect"),
        ("MATRIXIO-SOUND: - (hw:2,0)", None),
        ("seeed-8mic-voicecard", None),
        ("UMA16v2: USB Audio", "uma16"),
        ("Microphone Array (Realtek(R) Audio)", None),
    ],
)
def test_a_devices_name_suggests_its_preset(device, preset):
    assert preset_for_device(device) == preset


def test_the_arrays_command_lists_inspects_and_exports(capsys):
    assert main(["arrays"]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == sorted(HARDWARE)
    assert main(["arrays", "ReSpeaker USB4"]) == 0
    assert re.search("alias.*6-channel firmware", capsys.readouterr().out, re.DOTALL | re.IGNORECASE)
    assert main(["arrays", "respeaker-usb4", "--toml"]) == 0
    assert Array.from_toml(capsys.readouterr().out).channels == (2, 3, 4, 5)
    assert main(["arrays", "--toml"]) == main(["arrays", "uma61"]) == 2
    assert "did you mean 'uma16'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("card", "choices"),
    [("MATRIXIO-SOUND", "matrix-creator or matrix-voice"), ("seeed-8mic", "respeaker-pi6 or .*linear")],
)
def test_a_name_that_several_boards_share_is_asked_about(monkeypatch, capsys, card, choices):
    device = Device(card, "ALSA", 8, 48000)
    monkeypatch.setattr(devices, "list_devices", lambda: [device])
    monkeypatch.setattr(devices, "find_device", lambda *_: device)
    assert (main(["devices"]), main(["live", "--headless", "--device", card])) == (0, 2)
    assert all(re.search(choices, text) for text in capsys.readouterr())


def test_another_boards_channel_count_gets_a_warning():
    assert "has 4 channels, but the input has 6" in channel_warnings(Array.load("respeaker-pi4"), 6)[0]
    assert [len(channel_warnings(Array.load("respeaker-pi6"), count)) for count in (6, 7, 8, 9)] == [0, 1, 0, 1]
