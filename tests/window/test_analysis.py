"""Changing the analysis, and playing."""

import time

import numpy as np
import pytest
from PyQt5.QtCore import QPoint, Qt

from beamscope.base.errors import InputError
from beamscope.geometry.array import Array
from beamscope.gui.editor import ArrayEditor
from beamscope.gui.settings.fields import parse_sectors
from beamscope.pipeline.stream import Pipeline
from beamscope.plan.settings import ESTIMATORS


def test_array_source_and_estimator_change_while_running(user, line, square):
    window = user.window
    user.menu("File", "Simulated scene", "demo")
    user.until_found(30)
    assert window.banner.kind.text() == "SIMULATED" and "simulated" in window.windowTitle()
    user.until(lambda: "differ by 0." in window.agreement.line.text())
    assert "same tracking of the microphones" in window.agreement.line.toolTip()

    user.pick(window.controls.array, "uma16")
    user.until_found(60, 30, within=5)
    assert window.tabs.page.title == "Maps"

    user.drop(*line)
    for estimator in ESTIMATORS:
        user.pick(window.controls.fields["estimator"], estimator)
        user.until_running(estimator=estimator)
        user.press("Ctrl+Home")
        user.until_found(25)
        assert ("one exact computation" in window.agreement.line.text()) == user.result.same_sides
    assert window.banner.kind.text() == "REPLAY" and "simulated" not in window.windowTitle()

    user.drop(*square)
    user.until_found(120, 40, within=4)
    assert (user.snapshot.state, user.snapshot.settings.estimator) == ("playing", list(ESTIMATORS)[-1])


def test_transport(user, line):
    transport = user.window.transport
    user.open_paused(line)
    user.until_found(25)
    assert transport.time.text() == "0:01.5 / 0:04.0"

    user.menu("View", "Timeline")  # which the slider stands in for
    user.until(transport.position.isVisible)
    user.click(transport.position, QPoint(round(transport.position.width() * 0.85), transport.position.height() // 2))
    user.until_found(-40)
    assert user.snapshot.position_s == pytest.approx(3.4, abs=0.1) and user.snapshot.state == "paused"

    user.press("]")
    user.until(lambda: user.snapshot.speed == 2)
    user.press("Space")
    user.until_found(25)  # round the loop
    user.press("Ctrl+L")
    user.until(lambda: user.snapshot.state == "ended")
    assert transport.time.text() == "0:04.0 / 0:04.0"


def test_changes_show_at_once_while_paused(user, line):
    controls = user.window.controls
    user.open_paused(line)
    wide = user.result.exact.spectrum
    user.type_in(controls.band_high, "1000")
    user.until_running(band=(controls.band_low.value(), 1000))
    narrow = user.result.exact.spectrum
    assert np.mean(narrow > narrow.max() / 2) > 2 * np.mean(wide > wide.max() / 2)  # low sounds make wide beams

    user.press("Ctrl+K")
    user.until_running(raw=True)
    assert (
        user.window.agreement.raw.isChecked() and "takes nothing from the exact" in user.window.agreement.line.toolTip()
    )

    for field, text, expected in (
        (controls.fields["averaging_s"], "0.5", {"averaging_s": 0.5}),
        (controls.fields["source_count"], "2", {"source_count": 2}),
        (controls.fields["peak_hold_s"], "2", {"peak_hold_s": 2}),
        (controls.fields["focus_m"], "1.5", {"focus_m": 1.5}),
    ):
        user.type_in(field, text)
        user.until_running(**expected)
    user.choose(controls.band, "Automatic")
    user.until_running(band=None)
    assert controls.band_high.value() == round(user.result.band_hz[1]) > 2000
    assert (user.snapshot.state, user.snapshot.position_s) == ("paused", 1.5)


def test_a_refused_change_is_explained_and_undone(user, line):
    user.open_paused(line)
    low = user.window.controls.band_low.value()
    user.type_in(user.window.controls.band_low, "7900")
    assert "band" in user.error()
    user.until(lambda: user.window.controls.band_low.value() == low)

    user.pick(user.window.controls.array, "ula32")
    assert "needs 32" in user.error()
    assert user.window.controls.array.currentText() == "bar, 8 microphones"


def test_the_band_is_dragged_on_the_spectrum(user, line):
    user.open_paused(line)
    spectrum = user.window.spectrum
    user.window.grab()
    start, end = (spectrum.canvas().point(np.log10(hz), -60).toPoint() for hz in (user.result.band_hz[1], 1500))
    user.drag(spectrum, start, end)
    user.until(lambda: user.result.band_hz[1] == pytest.approx(1500, rel=0.08))


def test_an_ignored_sector_hides_its_source(user, line):
    user.open_paused(line)
    user.until_found(25)
    plot = user.plot("Cartesian", "cartesian-approx")
    user.drag(plot, user.pixel(plot, 40), user.pixel(plot, 10), Qt.ShiftModifier)
    user.until_running(ignored_sectors_deg=((10, 40),))
    assert user.window.controls.fields["ignored_sectors_deg"].text() == "10 to 40"
    assert not any(10 <= source.direction[0] <= 40 for source in user.result.approx.sources)

    user.type_in(user.window.controls.fields["ignored_sectors_deg"], "-80 to -70")
    user.until_found(25)
    user.type_in(user.window.controls.fields["ignored_sectors_deg"], "left")
    assert "'left' is not a sector" in user.error()


@pytest.mark.parametrize(
    ("text", "sectors"),
    [("", ()), ("30-60", ((30, 60),)), ("−60 to −30; 350°..10°", ((-60, -30), (350, 10))), ("-60 -30", ((-60, -30),))],
)
def test_sectors_as_people_type_them(text, sectors):
    assert parse_sectors(text) == sectors


@pytest.mark.parametrize("text", ["30", "30,5 to 60,5", "30 to 60 to 90"])
def test_unclear_sectors_are_refused(text):
    with pytest.raises(InputError):
        parse_sectors(text)


def test_the_background_is_learnt_and_forgotten(user, line):
    user.drop(*line)
    user.until_running()
    button = user.window.controls.background
    user.press("]")
    user.click(button)
    user.until(lambda: button.text() == "Forget it")
    user.pick(user.window.controls.fields["estimator"], "phat")
    user.until_running(estimator="phat")
    assert user.snapshot.background == "learnt" and button.text() == "Forget it"
    user.until(lambda: "background is subtracted" in user.window.notices.line.text())
    user.click(button)
    user.until(lambda: button.text().startswith("Learn for"))


def test_an_analysis_that_cannot_keep_up_says_so(user, line, monkeypatch):
    process = Pipeline.process
    monkeypatch.setattr(Pipeline, "process", lambda *args: time.sleep(0.1) or process(*args))  # for 20 ms of sound
    user.drop(*line)
    user.until(lambda: "cannot keep up" in user.window.notices.line.text())
    user.until(lambda: user.snapshot.pace < 0.3)  # the first reading may span a quicker start
    user.pause()
    user.until(lambda: "cannot keep up" not in user.window.notices.line.text())


def test_a_click_on_a_meter_leaves_the_microphone_out(user, line):
    user.open_paused(line)
    user.until(user.window.meters.cells)
    user.click(user.window.meters, user.window.meters.cells()[2].center())
    user.until_running(left_out=(3,))


def test_the_editor_changes_the_running_array_and_keeps_one_that_does_not_fit(user, line, square, tmp_path):
    user.open_paused(line)
    Array(user.snapshot.array.positions, channels=range(8, 0, -1)).save(tmp_path / "reversed.toml")
    user.press("Ctrl+E")
    user.dialog(ArrayEditor).load_array(str(square[1]))
    user.dialog(ArrayEditor).accept()
    assert "needs 9" in user.error()
    editor = user.dialog(ArrayEditor)
    assert len(editor.array) == 9
    editor.load_array(str(tmp_path / "reversed.toml"))
    editor.accept()
    user.until_found(-25)


def test_an_array_off_any_lattice_shows_the_rounded_path(user):
    scattered = Array(np.random.default_rng(1).uniform(-0.1, 0.1, (6, 3)))
    user.window.opener.open_scene("overhead", scattered)
    user.pause()
    user.until_running()
    assert (
        "rounded weights" in user.window.agreement.line.toolTip() and not user.window.controls.fields["raw"].isEnabled()
    )
    assert not user.plot("32 beams", "beams").isVisible()
