"""Opening files, and what the window remembers."""

import json
import shutil

import numpy as np
import pytest
import soundfile
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QDialog, QFileDialog

from beamscope.geometry.array import Array
from beamscope.gui.opening.dialogs import ArrayQuestion, CarrierQuestion, FormatQuestion
from beamscope.gui.state.preferences import Preferences
from beamscope.plan.settings import Settings


def test_a_folder_of_mono_files_and_a_spreadsheet(user, line, tmp_path, monkeypatch):
    samples, rate = soundfile.read(line[0])
    folder = tmp_path / "take & <b>1"
    folder.mkdir()
    for index, channel in enumerate(samples.T):
        soundfile.write(folder / f"mic{index + 5}.wav", channel, rate)  # mic9 comes before mic10
    (folder / "places.csv").write_text("mic;x (cm);y (cm)\n" + "".join(f"{n + 1};{4 * n},0;0\n" for n in range(8)))
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(folder))
    user.press("Ctrl+Shift+O")
    question = user.dialog(ArrayQuestion)
    assert question.choices.currentItem().text().startswith("places.csv")
    assert question.facts.text() == "8 microphones, 0.28 m across."
    user.qtbot.keyClick(question, Qt.Key_Return)
    user.until_found(25)

    user.leave()
    user.start()
    user.menu("File", "Open recent", "take")
    user.until_found(25)


def test_no_array_is_guessed(user, line, tmp_path):
    user.drop(shutil.copy(line[0], tmp_path))
    question = user.dialog(ArrayQuestion)
    user.qtbot.wait(20)
    question.accept()
    assert question.isVisible() and user.snapshot is None
    user.drop(line[1], on=question)
    question.accept()
    user.until_found(25)


@pytest.mark.parametrize("name", ["take.raw", "take.npy"])
def test_a_file_without_a_format_is_asked_about(user, line, tmp_path, name):
    samples, rate = soundfile.read(line[0], dtype="int16")
    (np.save if name.endswith("npy") else lambda path, data: data.tofile(path))(tmp_path / name, samples)
    user.drop(tmp_path / name, line[1])
    question = user.dialog(FormatQuestion)
    question.sample_rate.setValue(rate)
    question.channel_count.setValue(8)
    question.accept()
    user.until_found(25)


@pytest.mark.parametrize("name", ["take.cfile", "take.npy"])
def test_iq_without_a_header_is_asked_about(user, tmp_path, name):
    random, places_m = np.random.default_rng(0), np.arange(5) * 0.3
    noise = random.standard_normal((200, 12)).view(complex)
    wave = np.exp(2j * np.pi * 433.92e6 * places_m * np.sin(np.radians(25)) / 299_792_458)
    samples = (0.1 * noise[:, :1] * wave + 0.01 * noise[:, 1:]).astype(np.complex64)
    (np.save if name.endswith("npy") else lambda path, data: data.tofile(path))(tmp_path / name, samples)
    Array(places_m, wave="radio").save(tmp_path / "mast.toml")
    user.window.preferences.remember_settings({"estimator": "votes"})  # which is for talkers
    user.drop(tmp_path / name)
    question = user.dialog(FormatQuestion)
    question.sample_rate.setValue(2.4e6)
    question.channel_count.setValue(5)
    question.accept()
    question = user.dialog(ArrayQuestion)
    assert (question.choices.count(), question.facts.text()) == (1, "5 antennas, 1.2 m across.")
    question.accept()
    user.dialog(CarrierQuestion).carrier.setValue(433.92)
    user.dialog(CarrierQuestion).accept()
    user.until_found(25, within=0.5)
    assert user.snapshot.sample_rate == 2.4e6 and not user.window.saving.separate.isVisible()
    user.menu("File", "Open recent", "take")
    assert user.snapshot.carrier_hz == 433.92e6 and not any(map(QDialog.isVisible, user.window.findChildren(QDialog)))


def test_bad_files_get_a_dialog_and_the_input_plays_on(user, line, square, tmp_path):
    user.drop(*line)
    (tmp_path / "empty.wav").touch()
    (tmp_path / "<i>letter.wav").write_text("Dear microphone")
    (tmp_path / "typo.toml").write_text("positons = [0, 1]")
    soundfile.write(tmp_path / "mono.wav", np.zeros(1000), 16000)
    for paths, cause in (
        (["empty.wav"], "empty"),
        (["missing.wav"], "no such file"),
        (["<i>letter.wav"], "<i>letter.wav"),
        (["typo.toml"], "positons"),
        (["mono.wav"], "select them all"),
        ([line[0], square[1]], "needs 9"),
        ([line[1], square[1]], "one geometry file"),
    ):
        user.drop(*(tmp_path / path for path in paths))
        assert cause in user.error()
    user.until_found(25)


def test_a_recording_too_short_to_show_says_so(user, line, tmp_path):
    soundfile.write(tmp_path / "blip.wav", np.random.default_rng(0).uniform(-0.1, 0.1, (20, 8)), 16000)
    user.drop(tmp_path / "blip.wav", line[1])
    user.until(lambda: "too short" in user.window.notices.line.text())


def test_a_file_of_16_channels_is_offered_the_uma16_first(user, tmp_path):
    soundfile.write(tmp_path / "take.wav", np.zeros((4800, 16)), 48_000)
    user.drop(tmp_path / "take.wav")
    question = user.dialog(ArrayQuestion)
    assert question.choices.currentRow() == 0 and "UMA-16" in question.array.name
    question.reject()


def test_settings_and_docks_are_remembered_and_reset(user, line):
    user.open_paused(line)
    user.pick(user.window.controls.fields["estimator"], "phat")
    user.type_in(user.window.controls.fields["ignored_sectors_deg"], "10 to 40")
    user.menu("View", "Level range", "45")
    user.menu("View", "Spectrum")
    user.window.addDockWidget(Qt.LeftDockWidgetArea, user.window.docks["Analysis"])
    user.press("Ctrl+2")
    user.leave()

    user.start()
    window = user.window
    user.drop(*line)
    user.until_running(estimator="phat", ignored_sectors_deg=())
    assert (window.tabs.page.title, window.session.history.range_db) == ("Cartesian", 45)
    assert not window.spectrum.isVisible() and window.dockWidgetArea(window.docks["Analysis"]) == Qt.LeftDockWidgetArea

    user.menu("View", "Reset layout")
    user.menu("View", "Reset settings")
    user.until_running(estimator="auto")
    assert window.spectrum.isVisible() and window.dockWidgetArea(window.docks["Analysis"]) == Qt.RightDockWidgetArea
    user.leave()
    user.start()
    assert Preferences.load().settings() == Settings() and user.window.session.history.fixed_range_db is None


def test_a_settings_file_with_wrong_contents_does_not_stop_the_start(user, line, preferences_file):
    user.leave()
    stored = json.loads(preferences_file.read_text())
    stored |= {
        "docks": stored["docks"][:90] + "é",
        "geometry": 7,
        "range_db": -1,
        "analysis": {"estimator": "magic", "averaging_s": -1, "taper": "hann"},
        "recent": [3, {"files": []}, {"files": [str(line[0])], "array": "[", "pcm": [1], "sample_rate": "x"}],
    }
    preferences_file.write_text(json.dumps(stored))
    user.start()
    user.menu("File", "Open recent", "take.wav")
    user.dialog(ArrayQuestion).accept()
    user.until_running(estimator="auto", taper="hann")
    assert user.window.controls.isVisible() and user.window.session.history.range_db > 0


@pytest.mark.parametrize(
    "damage", [b"", b"\xff\x00\x01", b'{"version": 1, "pa', b"[" * 9999, b'{"version": 99, "page": "x"}']
)
def test_an_unreadable_settings_file_gives_the_defaults(preferences_file, damage):
    preferences_file.parent.mkdir(parents=True)
    preferences_file.write_bytes(damage)
    assert Preferences.load() == Preferences()


def test_settings_that_cannot_be_saved_are_only_a_warning(preferences_file, capsys):
    preferences_file.mkdir(parents=True)
    Preferences().save()
    assert "cannot save the settings" in capsys.readouterr().err
    assert list(preferences_file.parent.iterdir()) == [preferences_file]
