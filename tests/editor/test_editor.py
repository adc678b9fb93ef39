from dataclasses import replace

import numpy as np
import pytest
from PyQt5.QtCore import QPoint, Qt
from PyQt5.QtWidgets import QApplication, QDialog, QFileDialog, QLineEdit, QMessageBox

from beamscope.geometry.array import Array
from beamscope.gui.editor import ArrayEditor
from beamscope.gui.editor.draft import CHANNEL, DELAY, GAIN, INVERT, PHASE, X, Y

LEFT, CONTROL = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.ControlModifier
CORNER = Array([[0, 0], [0.04, 0], [0, 0.02]], channels=(4, 2, 3), name="corner", gains_db=(0, 1, 2))


@pytest.fixture
def open_editor(qtbot):
    def opened(array=None):
        editor = ArrayEditor(array)
        qtbot.addWidget(editor)
        editor.show()
        qtbot.waitExposed(editor)
        return editor

    return opened


@pytest.fixture
def editor(open_editor):
    return open_editor(CORNER)


def put_cursor(editor, row, column):
    editor.table.setCurrentIndex(editor.table.model().index(row, column))


def type_cell(qtbot, editor, row, column, text):
    put_cursor(editor, row, column)
    qtbot.keyClick(editor.table, Qt.Key.Key_F2)
    field = editor.table.indexWidget(editor.table.currentIndex())
    field.setText(text)
    qtbot.keyClick(field, Qt.Key.Key_Return)
    qtbot.waitUntil(lambda: editor.table.state() != editor.table.State.EditingState)


def paste(qtbot, editor, text):
    QApplication.clipboard().setText(text)
    qtbot.keyClick(editor.table, Qt.Key.Key_V, CONTROL)


def test_positions_stay_readable_on_a_small_screen(open_editor):
    editor = open_editor(Array([[-0.107604, 0], [0.1, 0]]))
    editor.resize(900, 510)
    editor.grab()
    assert editor.table.columnWidth(X) > editor.table.fontMetrics().horizontalAdvance("-107.604")


def millimetres(editor):
    return (1000 * editor.array.positions).round(6).tolist()


def test_an_untouched_array_comes_back_the_same(open_editor, qtbot):
    ring = Array.load("matrix-creator")
    editor = open_editor(ring)
    editor.unit.setCurrentText("cm")
    with qtbot.waitSignal(editor.chosen) as signal:
        qtbot.mouseClick(editor.use, LEFT)
    (result,) = signal.args
    np.testing.assert_array_equal(result.positions, ring.positions)
    assert (result.channels, result.name, result.notes) == (ring.channels, ring.name, ring.notes)


def test_typing_an_array_from_nothing(open_editor, qtbot):
    editor = open_editor()
    assert not editor.use.isEnabled()
    for row, text in enumerate(["0", "42,5", "8.4 cm"]):
        type_cell(qtbot, editor, row, X, text)
    assert editor.table.currentIndex().row() == 3  # Enter moves down
    type_cell(qtbot, editor, 1, GAIN, "−1.5")
    type_cell(qtbot, editor, 2, DELAY, "20")
    assert editor.isVisible()  # Enter did not close it
    assert millimetres(editor) == [[0, 0, 0], [42.5, 0, 0], [84, 0, 0]]
    assert (editor.array.channels, editor.array.gains_db, editor.array.delays_s) == (None, (0, -1.5, 0), (0, 0, 20e-6))


def test_a_cell_that_is_still_being_typed_counts(editor, qtbot):
    put_cursor(editor, 1, X)
    qtbot.keyClick(editor.table, Qt.Key.Key_F2)
    editor.table.findChild(QLineEdit).setText("55")
    editor.accept()
    assert millimetres(editor)[1] == [55, 0, 0]


@pytest.mark.parametrize(
    ("column", "text", "cause"),
    [
        (X, "<b>abc", "not a number"),
        (X, "1e999", "too large"),
        (CHANNEL, "0", "from 1"),
        (GAIN, "3 cm", "not a number"),
    ],
)
def test_a_bad_cell_is_refused_with_its_cause(editor, qtbot, column, text, cause):
    type_cell(qtbot, editor, 1, column, text)
    assert cause in editor.problem.text()
    assert editor.problem.textFormat() == Qt.TextFormat.PlainText
    assert (millimetres(editor)[1], editor.array.channels) == ([40, 0, 0], CORNER.channels)


@pytest.mark.parametrize(("column", "text", "cause"), [(X, "0", "same place"), (CHANNEL, "3", "more than one")])
def test_an_invalid_array_cannot_be_used_until_it_is_mended(editor, qtbot, column, text, cause):
    type_cell(qtbot, editor, 1, column, text)
    assert cause in editor.problem.text()
    assert not editor.use.isEnabled()
    assert not editor.save.isEnabled()
    qtbot.mouseClick(editor.undo, LEFT)
    assert editor.use.isEnabled()
    qtbot.mouseClick(editor.redo, LEFT)
    assert editor.array is None


@pytest.mark.parametrize(
    "text",
    [
        "0\t0\r\n42,5\t0\r\n0\t30\r\n-10\t5\r\n",
        "My array\n\nMic;x (cm);y (cm)\n1;0;0\n2;4,25;0\n3;0;3\n4;-1;0,5\n",
        "x_m,y_m\n0,0\n0.0425,0\n0,0.03\n-0.01,0.005",
    ],
)
def test_a_pasted_table_replaces_the_microphones(editor, qtbot, text):
    put_cursor(editor, 0, X)
    paste(qtbot, editor, text)
    assert millimetres(editor) == [[0, 0, 0], [42.5, 0, 0], [0, 30, 0], [-10, 5, 0]]
    assert (editor.array.channels, editor.array.gains_db) == (None, None)


def test_whole_numbers_with_commas_at_the_top_are_columns_not_decimals(editor, qtbot):
    put_cursor(editor, 0, X)
    paste(qtbot, editor, "10,10\n10,42\n42,10\n")
    assert millimetres(editor) == [[10, 10, 0], [10, 42, 0], [42, 10, 0]]


def test_a_faulty_column_of_gains_is_not_taken_for_positions(editor, qtbot):
    put_cursor(editor, 0, GAIN)
    paste(qtbot, editor, "trim\n0.5\n1.5\n2.5\n")
    assert "'trim' is not a number" in editor.problem.text()
    assert millimetres(editor)[1] == [40, 0, 0]


def test_pasted_cells_fill_from_the_cursor_and_add_rows(editor, qtbot):
    put_cursor(editor, 0, GAIN)
    paste(qtbot, editor, "1\t10\n2\t20\n3\t30\n")
    assert (editor.array.gains_db, editor.array.delays_s) == ((1, 2, 3), (10e-6, 20e-6, 30e-6))
    put_cursor(editor, 2, X)
    paste(qtbot, editor, "5\t6\n7\t8\n")
    assert millimetres(editor) == [[0, 0, 0], [40, 0, 0], [5, 6, 0], [7, 8, 0]]
    assert editor.array.channels == (4, 2, 3, 5)


@pytest.mark.parametrize("text", ["", "hello", "1\n" * 300])
def test_a_useless_paste_changes_nothing(editor, qtbot, text):
    put_cursor(editor, 0, Y)
    paste(qtbot, editor, text)
    assert editor.problem.text().startswith("Not changed")
    assert len(editor.array) == 3


def test_the_whole_table_survives_copy_and_paste_into_another_unit(editor, open_editor, qtbot):
    editor.table.selectAll()
    qtbot.keyClick(editor.table, Qt.Key.Key_C, CONTROL)
    other = open_editor()
    other.unit.setCurrentText("m")
    qtbot.mouseClick(other.paste, LEFT)
    assert millimetres(other) == millimetres(editor)
    assert (other.array.channels, other.array.gains_db) == (CORNER.channels, CORNER.gains_db)


def test_removing_a_microphone_leaves_the_others_on_their_channels(open_editor, qtbot):
    editor = open_editor(Array([0, 0.01, 0.02, 0.03]))
    editor.table.selectRow(1)
    qtbot.mouseClick(editor.remove, LEFT)
    qtbot.mouseClick(editor.add, LEFT)
    type_cell(qtbot, editor, 3, X, "50")
    assert [x for x, _, _ in millimetres(editor)] == [0, 20, 30, 50]
    assert editor.array.channels == (1, 3, 4, 5)


@pytest.mark.parametrize(
    ("shape", "name", "expected"),
    [
        ("Line", "Line of 2", [[-5, 0, 0], [5, 0, 0]]),
        ("Grid", "Grid of 2 × 2", [[-5, -5, 0], [5, -5, 0], [-5, 5, 0], [5, 5, 0]]),
        ("Ring", "Ring of 2", [[0, 0, 0], [10, 0, 0], [-10, 0, 0]]),
    ],
)
def test_generators(editor, qtbot, shape, name, expected):
    tool = editor.generator
    tool.shape.setCurrentText(shape)
    for field, value in ((tool.count, 2), (tool.rows, 2), (tool.size_mm, 10)):
        field.setValue(value)
    tool.centre.setChecked(True)
    qtbot.mouseClick(tool.generate, LEFT)
    assert (millimetres(editor), editor.array.name) == (expected, name)


def test_a_typed_name_outlasts_a_new_layout(editor, qtbot):
    editor.name.selectAll()
    qtbot.keyClicks(editor.name, "Desk\r")
    qtbot.mouseClick(editor.generator.generate, LEFT)
    assert (editor.array.name, len(editor.array)) == ("Desk", 4)


def test_flip_and_turn(editor, qtbot):
    qtbot.mouseClick(editor.orientation.flips["y"], LEFT)
    assert millimetres(editor) == [[0, 0, 0], [40, 0, 0], [0, -20, 0]]
    qtbot.mouseClick(editor.orientation.turn, LEFT)
    assert millimetres(editor) == [[0, 0, 0], [0, 40, 0], [20, 0, 0]]
    assert editor.array.channels == CORNER.channels


def test_a_clicked_microphone_can_be_made_zero_degrees(open_editor, qtbot):
    editor = open_editor(Array([[0.03, 0.03], [-0.03, 0.03], [-0.03, -0.03], [0.03, -0.03]]))
    qtbot.mouseClick(editor.drawing, LEFT, pos=QPoint(*map(round, editor.drawing.centres_px()[1])))
    assert (editor.table.selected_rows(), editor.orientation.azimuth.value()) == ({1}, 135)
    qtbot.mouseClick(editor.orientation.zero, LEFT)
    assert millimetres(editor)[1] == pytest.approx([30 * 2**0.5, 0, 0])


def test_speed_and_temperature_follow_each_other(editor):
    editor.medium.temperature.setValue(0)
    assert editor.array.speed_of_sound == editor.medium.speed.value() == 331.3
    editor.medium.speed.setValue(349)
    assert editor.medium.temperature.value() == pytest.approx(30, abs=0.1)
    editor.medium.speed.setValue(1480)
    assert (editor.array.speed_of_sound, editor.medium.temperature.text()) == (1480, "not air")


def test_the_preview_shows_pattern_width_and_aliasing(editor, qtbot):
    editor.load_array("ula32")
    qtbot.waitUntil(lambda: "above 5717 Hz" in editor.preview.facts.text())
    assert "9.1°" in editor.preview.beam_width.text()
    editor.preview.frequency.setValue(11433)  # a wavelength between microphones
    editor.preview.steered.setValue(30)
    assert editor.preview.plot.readout(-30, 0) == "−30.0°:  0.0 dB"


def test_millimetres_typed_as_metres_get_a_warning_and_a_remedy(open_editor, qtbot):
    editor = open_editor(Array([0, 42, 84]))
    assert "millimetres" in editor.preview.warnings.text()
    editor.orientation.rescale.menu().actions()[0].trigger()
    qtbot.waitUntil(lambda: not editor.preview.warnings.isVisible())
    assert millimetres(editor)[2] == [84, 0, 0]


def test_save_writes_what_the_commands_load(editor, qtbot, tmp_path, monkeypatch):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda _, __, name, kind: (str(tmp_path / name), kind))
    type_cell(qtbot, editor, 2, DELAY, "12.5")
    with qtbot.waitSignal(editor.saved):
        qtbot.mouseClick(editor.save, LEFT)
    loaded = Array.load(tmp_path / "corner.toml")
    np.testing.assert_array_equal(loaded.positions, CORNER.positions)
    assert (loaded.channels, loaded.gains_db, loaded.delays_s) == ((4, 2, 3), (0, 1, 2), (0, 0, 12.5e-6))
    editor.reject()
    assert not editor.isVisible()  # nothing is lost, so nothing is asked


def test_unsaved_changes_are_not_discarded_unasked(editor, qtbot):
    qtbot.mouseClick(editor.generator.generate, LEFT)
    qtbot.keyClick(editor, Qt.Key.Key_Escape)
    assert editor.isVisible()
    qtbot.mouseClick(editor.findChild(QMessageBox).button(QMessageBox.StandardButton.Discard), LEFT)
    assert (editor.isVisible(), editor.result()) == (False, QDialog.DialogCode.Rejected)


def test_polarity_facing_and_full_scale_are_edited_and_kept(open_editor, qtbot):
    editor = open_editor(replace(Array.load("uma8"), invert=[2], facing="-z", full_scale_db_spl=120))
    put_cursor(editor, 4, INVERT)
    qtbot.keyClick(editor.table, Qt.Key.Key_Space)
    qtbot.mouseClick(editor.orientation.flips["z"], LEFT)
    kept = editor.array
    assert (kept.invert, kept.facing, kept.full_scale_db_spl, kept.device_channels) == ((2, 5), "+z", 120, 8)
    editor.levels.full_scale.setValue(94)
    qtbot.keyClick(editor.orientation.facing, Qt.Key.Key_End)
    editor.table.selectRow(0)
    qtbot.mouseClick(editor.remove, LEFT)
    assert (editor.array.invert, editor.array.facing, editor.array.full_scale_db_spl) == ((1, 4), "-z", 94)
    editor.table.selectAll()
    editor.table.copy()
    other = open_editor()
    other.table.paste_all()
    assert other.array.invert == (1, 4)


def test_importing_acoulars_calibration(editor, qtbot, tmp_path, monkeypatch):
    path = tmp_path / "calib.xml"
    path.write_text('<Calib><pos factor="5"/><pos factor="10"/><pos factor="-1"/><pos factor="0.1"/></Calib>')
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(path), ""))
    qtbot.mouseClick(editor.levels.import_gains, LEFT)
    np.testing.assert_allclose(editor.array.signed_gains, [0.1, 10, -1])  # of channels 4, 2 and 3


def test_receivers_phases_stay_with_their_rows(qtbot, open_editor):
    editor = open_editor(Array([0, 0.1, 0.2, 0.3], wave="radio", phases_deg=(0, 10, 20, 30), carrier_hz=1.2e9))
    assert "at 1200 MHz" in editor.preview.beam_width.text() and "4 antennas" in editor.preview.facts.text()
    editor.table.selectRow(1)
    editor.remove.click()
    type_cell(qtbot, editor, 0, PHASE, "-5")
    editor.orientation.flips["x"].click()
    assert dict(zip(editor.array.channels, editor.array.phases_deg, strict=True)) == {1: -5, 3: 20, 4: 30}
    assert (editor.array.wave, editor.array.carrier_hz) == ("radio", 1.2e9)
