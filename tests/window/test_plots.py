"""What the plots show, what the mouse does on them, and what they export."""

import re

import numpy as np
import pytest
from PyQt5.QtCore import QPointF
from PyQt5.QtGui import QImage
from PyQt5.QtWidgets import QAbstractScrollArea, QWidget

from beamscope.gui.common import theme
from beamscope.gui.saving.plot_export import exports_in_view
from beamscope.io.results.colours import track_colour
from support.pixels import places_of


def test_the_polar_lobe_is_drawn_toward_the_source(user, line):
    user.open_paused(line)
    for side, colour in theme.SIDE_COLOURS.items():
        plot = user.plot("Polar", f"polar-{side}")
        origin = plot.canvas().point(0, 0)
        x, y = places_of(plot, colour)
        right, up = x - origin.x(), origin.y() - y
        tip = np.hypot(right, up).argmax()
        assert np.degrees(np.arctan2(right[tip], up[tip])) == pytest.approx(25, abs=3)


def test_exports_hold_what_is_shown(user, line):
    user.open_paused(line)
    pattern = user.exported("Polar approx")
    assert list(pattern) == ["angle_deg", "approx_db", "exact_db", "approx_sharp_db", "exact_sharp_db"]
    assert pattern["angle_deg"][pattern["exact_db"].argmax()] == pytest.approx(25, abs=1)
    assert pattern["approx_db"] == pytest.approx(10 * np.log10(user.result.approx.spectrum), abs=1e-3)

    user.plot("32 beams", "beams")
    user.type_in(user.window.tabs.beams.frequency, "2500")
    user.until_running(beam_frequency_hz=2500)
    beams = user.exported("Beams")
    assert len(beams["beam"]) == 32
    strongest = beams["exact_relative_db"].argmax()
    assert abs(beams["beam"][strongest]) == round(32 * 0.04 * 2500 * np.sin(np.radians(25)) / 343)
    assert beams["angle_deg"][strongest] == pytest.approx(25, abs=2)

    path = user.will_save_as("beams.png")
    user.menu("File", "Save plot as PNG", "Beams")
    assert QImage(str(path)).size() == user.plot("32 beams", "beams").size()

    user.will_save_as("nowhere/beams.png")
    user.menu("File", "Save plot as PNG", "Beams")
    assert "nowhere" in user.error()


@pytest.mark.parametrize("recording", ["line", "square"])
def test_every_plot_draws_reads_out_and_exports(user, recording, request):
    user.open_paused(request.getfixturevalue(recording))
    pages = user.window.tabs
    for index in range(pages.count()):
        user.press(f"Ctrl+{index + 1}")
        assert pages.currentIndex() == index
        user.qtbot.wait(20)
        for plot in filter(QWidget.isVisible, pages.page.plots):
            user.window.cursor_readout.setText("")
            user.move(plot, (plot.canvas().area.center() + QPointF(5, -9)).toPoint())
            assert "dB" in user.window.cursor_readout.text() or "no data" in user.window.cursor_readout.text()
        names = exports_in_view(user.window, "csv")
        assert len(names) > 1
        for name in names:
            path = user.will_save_as(f"{index}-{name}.csv")
            names[name].trigger()
            assert len(path.read_text().splitlines()) > 2


def test_the_waterfall_keeps_the_past_with_a_trail(user, line):
    user.drop(*line)
    user.until_running()
    user.press("Ctrl+L")
    user.press("]")
    user.until(lambda: user.snapshot.state == "ended")
    past = user.exported("Waterfall exact")
    for seconds_ago, angle in ((0.5, -40), (2.5, 25)):
        row = np.isclose(past["seconds_ago"], seconds_ago)
        assert past["angle_deg"][row][past["exact_relative_db"][row].argmax()] == pytest.approx(angle, abs=2)
    plot = user.plot("Polar", "waterfall-exact")

    def trail_at_25():
        x, _ = places_of(plot, track_colour(1))
        return np.sum(abs(x - user.pixel(plot, 25).x()) < 3)

    with_trails = trail_at_25()
    user.menu("View", "Track trails")
    assert with_trails > trail_at_25() + 10


def test_listening_by_click_and_by_following(user, line):
    user.open_paused(line)
    sources = user.window.sources
    user.press("Ctrl+M")
    plot = user.plot("Polar", "polar-exact")
    user.click(plot.viewport(), user.pixel(plot, -60))
    user.until(lambda: re.fullmatch(r"Muted: −(59|60)\.\d°", sources.status.text()))

    user.press("Space")
    user.until(lambda: sources.readouts.rows and sources.readouts.rows[0].source_id is not None)
    user.pause()
    user.until_running()
    row = sources.readouts.rows[0]
    user.click(sources.readouts, sources.readouts.row_rect(0).center())
    user.until(lambda: user.snapshot.listening.source_id == row.source_id)
    assert user.snapshot.listening.direction == pytest.approx(row.direction)
    user.press("Esc")
    user.until(lambda: user.snapshot.listening.direction is None)


def test_a_simulated_source_is_dragged(user):
    user.menu("File", "Simulated scene", "demo")
    user.pause()
    user.until_running()
    plot = user.plot("Polar", "polar-approx")
    user.drag(plot, user.pixel(plot, *user.snapshot.source_directions[1], height=1), user.pixel(plot, 65, height=1))
    user.until_found(65)


@pytest.mark.parametrize("size", [(1366, 700), (960, 520)], ids=["1366x768", "1920x1080 at 2x"])
def test_nothing_is_clipped(user, square, size):
    window = user.window
    user.open_paused(square)
    for index in range(window.tabs.count()):
        window.tabs.setCurrentIndex(index)
        window.resize(*size)
        user.qtbot.wait(20)
        assert (window.width(), window.height()) == size
        for widget in filter(QWidget.isVisible, window.findChildren(QWidget)):
            parent = widget.parentWidget()
            behind_a_tab = widget is window.docks["Microphones"]
            if not (isinstance(parent.parentWidget(), QAbstractScrollArea) or widget.rect().isEmpty() or behind_a_tab):
                assert parent.rect().adjusted(-2, -2, 2, 2).contains(widget.geometry()), widget
