import csv

import numpy as np
import pytest
from PyQt5.QtCore import QPoint, Qt
from PyQt5.QtGui import QColor, QImage
from PyQt5.QtWidgets import QFileDialog, QScrollArea

from beamscope.geometry import shapes
from beamscope.geometry.array import Array
from beamscope.gui.bench import TransformBench
from beamscope.gui.common import theme
from beamscope.study.matrices import ENTRY_COLOURS

DFT = np.fft.fft(np.eye(32))
LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def bench(qtbot):
    bench = TransformBench()
    qtbot.addWidget(bench)
    bench.set_array(Array.load("ula32"))
    bench.resize(840, 560)
    bench.show()
    qtbot.waitExposed(bench)
    return bench


def cells(bench, beam):
    return [bench.figures.item(beam, column).text() for column in range(5)]


def test_starts_with_the_papers_matrix_and_its_figures(bench):
    assert "−11.03 dB (exact −13.23 dB)" in bench.summary.text()
    assert cells(bench, 8) == ["30.00", "−13.23", "−13.23", "0.00", "0.00"]  # row 8 is exact: 1, −j, −1, j
    assert "the paper's matrix" in bench.verdict.text()
    assert bench.minimumSizeHint().width() <= 700
    assert bench.minimumSizeHint().height() <= 480


def test_needs_no_scrolling_in_a_small_window(qtbot):
    area, bench = QScrollArea(), TransformBench()
    qtbot.addWidget(area)
    bench.set_array(Array.load("ula32"))
    area.setWidgetResizable(True)
    area.setWidget(bench)
    area.resize(760, 520)
    area.show()
    qtbot.waitExposed(area)
    assert bench.size() == area.viewport().size()
    assert bench.figures.rowAt(1) == 0
    assert not np.isnan(bench.comparison.looks_deg).any()


@pytest.mark.parametrize(("percent", "verdict"), [(60, "not the paper's"), (180, "need shifts")])
def test_the_slider_changes_matrix_distance_and_patterns(bench, qtbot, percent, verdict):
    before = bench.patterns[0].grab().toImage(), bench.patterns[1].grab().toImage()
    bench.expansion.setValue(percent)
    qtbot.waitUntil(lambda: verdict in bench.verdict.text())
    matrix = np.round(percent / 100 * DFT)
    distance = np.linalg.norm(matrix / np.linalg.norm(matrix, axis=1)[:, None] - DFT / np.sqrt(32))
    np.testing.assert_array_equal(bench.candidate.matrix, matrix)
    assert f"{distance:.4f}" in bench.verdict.text()
    assert bench.patterns[0].grab().toImage() != before[0]
    assert bench.patterns[1].grab().toImage() == before[1]

    qtbot.mouseClick(bench.paper, LEFT)
    qtbot.waitUntil(lambda: "−11.03 dB" in bench.summary.text())


def test_a_low_frequency_leaves_most_beams_looking_nowhere(bench, qtbot):
    bench.frequency.setValue(1000)
    qtbot.waitUntil(lambda: cells(bench, 3)[0] == "−")
    assert float(cells(bench, 2)[0]) == pytest.approx(np.degrees(np.arcsin(2 * 343 / 960)), abs=0.01)


def test_a_click_chooses_the_beam_that_looks_there(bench, qtbot):
    plot = bench.patterns[0]
    qtbot.mouseClick(plot.viewport(), LEFT, pos=plot.canvas().point(-30, -10).toPoint())
    assert (bench.figures.currentRow(), bench.patterns[1].beam) == (24, 24)
    assert plot.readout(-30, 0) == "beam 24 at −30.0°:  approximate 0.0 dB,  exact 0.0 dB"


def test_follows_the_array_also_while_hidden(bench, qtbot):
    bench.hide()
    bench.set_array(Array.load("uma16"), 4000)
    bench.show()
    assert "4 × 4 lattice" in bench.note.text()
    first = bench.comparison.layout.cut.side
    bench.cut.setCurrentIndex(1)
    qtbot.waitUntil(lambda: abs(bench.comparison.layout.cut.side @ first) < 1e-6)
    bench.set_array(Array(np.random.default_rng(1).uniform(-0.2, 0.2, (12, 3))))
    assert "rounded path" in bench.note.text()


def test_an_array_that_cannot_be_studied_says_why_and_shows_nothing_stale(bench):
    bench.set_array(shapes.line(4, 42))
    assert "check the unit" in bench.summary.text()
    assert not bench.patterns[0].has_data()
    assert set(cells(bench, 0)) == {"−"}


def test_the_pictures_are_the_factors_entry_by_entry(bench):
    bench.tabs.setCurrentIndex(1)
    whole, *factors = bench.factorisation.pictures
    np.testing.assert_array_equal(np.linalg.multi_dot([each.matrix for each in factors[::-1]]), np.round(DFT))
    image, area = whole.grab().toImage(), whole.area()
    for row, column, entry in ((0, 0, "1"), (1, 3, "1−j"), (8, 1, "−j"), (16, 31, "−1")):
        pixel = area.topLeft() + QPoint(2 * column + 1, 2 * row + 1) * (area.width() / 64)
        assert whole.readout(pixel).endswith(f" {entry}")
        assert image.pixelColor(pixel * image.devicePixelRatio()) == QColor(ENTRY_COLOURS[entry])


def test_every_view_exports_a_picture_and_its_data(bench, tmp_path, monkeypatch):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda _, __, name, kind: (str(tmp_path / name), kind))
    for view in (*bench.patterns, bench.distance, bench.candidate, bench.figures, *bench.factorisation.pictures):
        for action in view.actions():
            action.trigger()
    assert len(list(tmp_path.glob("*.png"))) == len(list(tmp_path.glob("*.csv"))) == 14
    image = QImage(str(tmp_path / "patterns-approx.png"))
    colours = {image.pixel(x, y) for x in range(image.width()) for y in range(40, image.height(), 4)}
    assert any(abs(QColor(colour).hue() - QColor(theme.APPROX).hue()) < 3 for colour in colours)
    with (tmp_path / "patterns-exact.csv").open() as file:
        peak = max(csv.DictReader(file), key=lambda row: float(row["beam_8_db"]))
    assert float(peak["angle_deg"]) == pytest.approx(30, abs=0.05)
