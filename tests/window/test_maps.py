"""The maps as they are painted: their views, the colour bar, the mouse, and the photo beneath."""

import re
import shutil
import subprocess
import sys
import threading
from contextlib import closing

import cv2
import numpy as np
import pytest
import soundfile
from PyQt5.QtCore import QPoint, QPointF, Qt
from PyQt5.QtGui import QColor, QImage, QWheelEvent
from PyQt5.QtWidgets import QApplication, QFileDialog, QInputDialog

from beamscope.gui.camera.pictures import Film
from beamscope.gui.common import theme
from beamscope.gui.saving.comparison import ComparisonWindow
from support.pixels import pixels_of, places_of
from support.waves import toward

X, Y, Z = toward(120, 40)  # of `square`'s source
FRONT_DEG = np.degrees([np.arctan2(-X, Z), np.arcsin(Y)])


def brightest(plot):
    x, y = places_of(plot, QColor(*theme.colour_table()[-1].tolist()))
    return QPoint(round(x.mean()), round(y.mean()))


def colour_at(plot, place):
    pixel = plot.canvas().point(*place).toPoint()
    return pixels_of(plot.grab().toImage())[pixel.y(), pixel.x()].tolist()


def open_front(user, square):
    user.open_paused(square)
    user.pick(user.window.tabs.view_bar.view, "front")
    user.pick(user.window.tabs.view_bar.map, "level")
    return user.plot("Maps", "map-exact")


def test_each_view_is_brightest_at_the_source_and_is_remembered(user, square):
    user.open_paused(square)
    bar = user.window.tabs.view_bar
    assert bar.view.currentText() == "From above"
    for view, place in (("top", (-25, 43.3)), ("map", (120, 40)), ("front", FRONT_DEG)):
        user.pick(bar.view, view)
        plot = user.plot("Maps", "map-exact")
        assert plot.position(brightest(plot)) == pytest.approx(place, abs=6)
    assert plot.area.width() * plot.area.height() > 0.15 * user.window.width() * user.window.height()

    user.pick(bar.sides, "exact")
    user.until(lambda: plot.width() > 0.7 * user.window.width() and user.window.agreement.isHidden())
    view_menu = next(each for each in user.window.menuBar().actions() if each.text() == "&View").menu()
    assert [each.text() for each in view_menu.actions()[:5] if each.isVisible()] == ["Maps", "Compass"]
    user.leave()
    user.start()
    user.open_paused(square)
    assert user.window.viewing.view == "front" and not user.plot("Maps", "map-approx").isVisible()


def test_a_small_array_opens_in_the_map_of_its_sources_and_the_choice_is_remembered(user, square):
    user.open_paused(square)
    bar, viewing = user.window.tabs.view_bar, user.window.viewing
    assert bar.map.currentText() == "Source map" and user.window.tabs.maps.colour_bar.unit.text() == "dB"
    assert viewing.levels_db("approx") == pytest.approx(10 * np.log10(user.result.approx.sharp_spectrum), abs=1e-3)
    assert {"exact_db", "exact_sharp_db"} <= user.exported("Maps").keys()
    user.pick(bar.map, "level")
    assert viewing.levels_db("approx") == pytest.approx(10 * np.log10(user.result.approx.spectrum), abs=1e-3)
    assert user.window.preferences.maps == {"tile (9)": "level"}


def test_zooming_holds_the_place_under_the_mouse_and_dragging_pans(user, square):
    plot = open_front(user, square)
    at = plot.canvas().point(20, 30)
    turn = QWheelEvent(at, at, QPoint(), QPoint(0, 720), Qt.NoButton, Qt.NoModifier, Qt.NoScrollPhase, False)
    QApplication.sendEvent(plot.viewport(), turn)
    assert plot.position(at.toPoint()) == pytest.approx((20, 30), abs=0.5) and plot.in_sight.size[0] < 60
    moved = (at + QPointF(-40, 25)).toPoint()
    user.drag(plot, at.toPoint(), moved)
    assert plot.position(moved) == pytest.approx((20, 30), abs=0.5)
    assert user.plot("Maps", "map-approx").in_sight == pytest.approx(plot.in_sight, abs=0.5)
    assert user.snapshot.listening.direction is None  # a drag is no click
    user.click(user.window.tabs.view_bar.whole)
    assert plot.in_sight[:2] == (-90, 90)


def test_a_plane_is_mapped_in_metres_along_the_arrays_axes(user, square):
    user.open_paused(square)
    controls = user.window.controls
    user.type_in(controls.fields["focus_m"], "3")
    user.until_running(focus_m=3)
    user.pick(user.window.tabs.view_bar.view, "plane")
    user.until_running(plane_m=1, focus_m=None)
    user.type_in(controls.fields["plane_m"], "20")
    user.until_running(plane_m=20, deconvolve=True)  # in which so small an array opens a plane
    user.pick(user.window.tabs.view_bar.map, "level")
    plot = user.plot("Maps", "map-exact")
    user.move(plot, plot.canvas().point(10, 15).toPoint())
    x, y = re.match(r"x (\S+) m, y (\S+) m", user.window.cursor_readout.text().replace("−", "-")).groups()
    assert (float(x), float(y)) == pytest.approx((-10, 15), abs=0.1)  # from behind, +x is to the left
    assert plot.position(brightest(plot)) == pytest.approx(
        (-20 * X / Z, 19), abs=4
    )  # the source is just beyond the top
    user.pick(user.window.tabs.view_bar.view, "front")
    user.until_running(plane_m=None)
    user.pick(user.window.tabs.view_bar.view, "plane")
    user.until_running(plane_m=20)
    user.pick(controls.array, "ps-eye")  # a line, which has no plane
    user.until_running(plane_m=None)


def test_the_colour_bar_reads_true_levels_and_is_locked(user, square):
    plot, bar = open_front(user, square), user.window.tabs.maps.colour_bar
    level_db = 10 * np.log10(user.result.exact.spectrum.max())
    assert bar.unit.text() == "dBFS" and bar.ruler.scale_db[1] == pytest.approx(level_db, abs=0.5)
    user.type_in(user.window.controls.fields["full_scale_db_spl"], "120")
    user.until_running(full_scale_db_spl=120)
    assert bar.unit.text() == "dB SPL" and bar.ruler.scale_db[1] == pytest.approx(level_db + 120, abs=0.5)

    user.click(bar.lock)
    user.type_in(bar.top, f"{level_db + 130:.1f}")
    user.type_in(bar.bottom, f"{level_db + 110:.1f}")
    assert colour_at(plot, FRONT_DEG + np.array([0, -4])) == pytest.approx(theme.colour_table()[127], abs=8)
    user.type_in(user.window.controls.fields["full_scale_db_spl"], "126")  # as another recording's might be
    user.until_running(full_scale_db_spl=126)
    assert bar.ruler.scale_db == pytest.approx((level_db + 110, level_db + 130), abs=0.1)

    for field, value, unit in (("weighting", "a", "dB(A)"), ("estimator", "music", "dB")):
        user.pick(user.window.controls.fields[field], value)
        user.until_running(**{field: value})
        assert bar.unit.text() == unit and bar.lock.isChecked() == (unit != "dB")
        assert ("one exact computation" in user.window.agreement.line.text()) == (value == "music")
    assert user.plot("Maps", "map-approx").side_name("approx") == "Same as exact"
    user.type_in(user.window.controls.fields["full_scale_db_spl"], "\b")
    user.until_running(full_scale_db_spl=None)


def test_a_clicked_source_shows_its_own_spectrum(user, square):
    plot = open_front(user, square)
    user.press("Ctrl+M")
    user.click(plot.viewport(), plot.canvas().point(*FRONT_DEG).toPoint())
    user.until(lambda: "selected source" in user.window.spectrum.heading)
    own = user.exported("Spectrum")
    flat_db = 10 * np.log10(0.05**2 * np.diff(own["frequency_hz"])[0] / 8000)  # white noise, up to 8 kHz
    assert np.median(own["exact_own_db"]) == pytest.approx(flat_db, abs=1)


def test_a_region_and_the_deconvolved_map_read_the_level_of_a_third_octave(user, square):
    plot, bar = open_front(user, square), user.window.tabs.view_bar
    user.choose(user.window.controls.band, "3.15 kHz third octave")
    user.type_in(user.window.controls.fields["averaging_s"], "1")
    user.click(bar.region)
    user.drag(plot, *(plot.canvas().point(*FRONT_DEG + step).toPoint() for step in (-15, 15)))
    user.until_running(deconvolve=True, averaging_s=1)
    level_db = 10 * np.log10(0.05**2 * (3548 - 2818) / 8000)  # of white noise up to 8 kHz
    regions = user.window.sources.regions
    shown = regions.topLevelItem(0).text(1)
    assert float(shown.replace("−", "-").removesuffix(" dBFS")) == pytest.approx(level_db, abs=0.7)
    assert user.window.controls.band.currentText() == "3.15 kHz third octave"

    user.pick(bar.map, "deconvolved")
    assert user.window.tabs.maps.colour_bar.ruler.scale_db[1] == pytest.approx(level_db, abs=0.7)
    assert colour_at(plot, FRONT_DEG + np.array([25, -20])) == pytest.approx(theme.colour_table()[0], abs=8)
    user.pick(bar.map, "level")
    user.click(regions.viewport(), regions.visualItemRect(regions.topLevelItem(0)).center())
    user.until(lambda: "Region 1" in user.window.spectrum.heading)
    user.qtbot.keyClick(regions, Qt.Key_Delete)
    user.until_running(deconvolve=False)


def test_a_setup_is_saved_and_opened_and_two_recordings_are_compared(user, square, tmp_path, monkeypatch):
    plot, window = open_front(user, square), user.window
    user.type_in(window.controls.fields["full_scale_db_spl"], "120")
    for corners in ((-15, 15), (-60, -40)):
        user.menu("Measure", "Add region")
        user.drag(plot, *(plot.canvas().point(*FRONT_DEG + step).toPoint() for step in corners))
    user.until_running(deconvolve=True, full_scale_db_spl=120)
    window.sources.regions.topLevelItem(0).setText(0, "Region 2")
    assert "Two regions are named" in user.error()
    window.sources.regions.topLevelItem(0).setText(0, "<b>fan</b>")
    setup = user.will_save_as("job.toml")
    user.menu("Measure", "Save setup")
    user.leave()

    user.start()
    user.drop(square[0], setup)
    user.until_running(deconvolve=True, full_scale_db_spl=120)
    samples, rate = soundfile.read(square[0])
    soundfile.write(tmp_path / "after.wav", samples / 2, rate)
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(tmp_path / "after.wav")], ""))
    user.menu("Measure", "Compare")
    user.until(lambda: user.window.findChild(ComparisonWindow))
    shown = user.window.findChild(ComparisonWindow)
    assert [shown.regions.topLevelItem(0).text(column) for column in (0, 3)] == ["<b>fan</b>", "−6.0 dB"]
    table = user.will_save_as("changes.csv")
    shown.save_table.click()
    assert table.read_text().splitlines()[5].endswith(",-6.02")


def test_a_locked_colour_bar_is_edited_while_another_input_opens(user, square):
    open_front(user, square)
    bar = user.window.tabs.maps.colour_bar
    user.click(bar.lock)
    locked_db = user.window.viewing.locked_db
    user.window.session.history.clear()  # as opening does, until the first result
    bar.top.setValue(0)
    user.drop(*square)
    user.until_running()
    assert bar.top.value() == pytest.approx(locked_db[1], abs=0.06)


def test_a_calibrators_recording_sets_the_full_scale(user, square, tmp_path, monkeypatch):
    user.open_paused(square)
    soundfile.write(tmp_path / "tone.wav", 0.1 * 2**0.5 * np.sin(2 * np.pi * np.arange(32000) / 16), 16000)
    monkeypatch.setattr(QInputDialog, "getDouble", lambda *_: (114.0, True))
    for path in (square[0], tmp_path / "tone.wav"):
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_, path=path: ([str(path)], ""))
        user.click(user.window.controls.calibrate)
    assert "no calibrator's tone" in user.error()
    user.until_running(full_scale_db_spl=pytest.approx(134, abs=0.05))


def test_the_map_lies_over_a_photo_and_is_aligned_by_a_click(user, square, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cv2", None)
    plot, panel = open_front(user, square), user.window.photo
    for name, cause in (("film.mp4", "beamscope[camera]"), ("broken.jpg", "broken.jpg is not a picture")):
        (tmp_path / name).write_text("no picture")
        user.drop(tmp_path / name)
        assert cause in user.error()

    photo = QImage(400, 300, QImage.Format_RGB32)
    photo.fill(QColor(200, 0, 0))
    photo.save(str(tmp_path / "wall.png"))
    user.drop(tmp_path / "wall.png")
    user.click(panel.align)
    user.window.grab()
    user.click(plot.viewport(), plot.canvas().point(0.3, 0.2).toPoint())
    user.leave()

    user.start()
    user.open_paused(square)
    plot = user.plot("Maps", "map-exact")
    assert colour_at(plot, (-0.45, -0.3)) == [200, 0, 0]  # where it is quiet, the photo is clear
    user.move(plot, plot.canvas().point(0.3, 0.2).toPoint())
    right_deg, up_deg = re.match(r"→(\S+)° ↑(\S+)°", user.window.cursor_readout.text()).groups()
    assert (float(right_deg), float(up_deg)) == pytest.approx(FRONT_DEG, abs=2)
    user.window.photo.transparency.setValue(0)
    x, y = places_of(plot, theme.EXACT)
    assert plot.position(QPoint(round(x.mean()), round(y.mean()))) == pytest.approx((0.3, 0.2), abs=0.01)
    assert colour_at(plot, (0.28, 0.18)) == pytest.approx(theme.colour_table()[-1], abs=25)


@pytest.fixture
def video(tmp_path):
    """Blue for a second, then red."""
    writer = cv2.VideoWriter(str(tmp_path / "film.avi"), cv2.VideoWriter_fourcc(*"MJPG"), 10, (64, 48))
    for blue_green_red in [(200, 0, 0)] * 10 + [(0, 0, 200)] * 10:
        writer.write(np.full((48, 64, 3), blue_green_red, np.uint8))
    writer.release()
    return tmp_path / "film.avi"


def test_a_video_keeps_time_with_the_sound(user, square, video):
    plot = open_front(user, square)
    user.drop(video)
    user.until(lambda: user.window.viewing.view == "photo")
    user.until(lambda: colour_at(plot, (-0.45, -0.3)) == pytest.approx([200, 0, 0], abs=8))
    user.window.engine.seek(0.5)
    user.until(lambda: colour_at(plot, (-0.45, -0.3)) == pytest.approx([0, 0, 200], abs=8))
    user.window.reviewer.select(0.2, 1.8)
    user.until(lambda: user.window.session.history.stretch)
    user.window.session.poll(at_once=True)
    assert user.window.photo._film._time_s == 0.2


def test_a_seek_past_a_videos_end_shows_its_last_picture(qtbot, video):
    with closing(Film(video, lambda: None)) as film:
        film.go_to(60)
        qtbot.waitUntil(lambda: film.latest is not None and film.latest.pixelColor(5, 5).red() > 150)


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="FFmpeg writes the video")
def test_a_video_of_uneven_rate_goes_by_its_timestamps(qtbot, tmp_path):
    """Forty pictures in the first second, and then four a second. Each one's grey is three times its number."""
    pictures = np.repeat(3 * np.arange(80, dtype=np.uint8), 64 * 48).tobytes()
    command = "ffmpeg -v error -f rawvideo -pix_fmt gray -s 64x48 -r 40 -i - -vsync vfr -c:v mpeg4 -q:v 1 -g 12 -vf"
    times = "setpts='if(lt(N,40),N/40,1+(N-40)/4)/TB'"
    subprocess.run([*command.split(), times, tmp_path / "phone.mp4"], input=pictures, check=True)
    with closing(Film(tmp_path / "phone.mp4", lambda: None)) as film:
        for time_s, number in ((0.51, 20), (1.3, 41), (8.1, 68), (2.1, 44), (0.26, 10), (60, 79)):
            film.go_to(time_s)
            qtbot.waitUntil(
                lambda n=number: film.latest is not None and abs(film.latest.pixelColor(5, 5).red() - 3 * n) <= 1
            )


def test_on_macos_a_camera_is_opened_on_the_main_thread(video, monkeypatch):
    threads, capture = [], cv2.VideoCapture
    monkeypatch.setattr(
        cv2, "VideoCapture", lambda _: threads.append(threading.current_thread()) or capture(str(video))
    )
    for platform in ("darwin", "linux"):
        monkeypatch.setattr(sys, "platform", platform)
        Film(0, lambda: None).close()
    assert [thread is threading.main_thread() for thread in threads] == [True, False]


def test_a_camera_is_shown_until_it_stops(user, square, video, monkeypatch):
    """The video stands in for the camera, and its end for an unplugging."""
    open_front(user, square)
    opened, capture, viewing = [], cv2.VideoCapture, user.window.viewing
    unplugged = threading.Event()

    class Camera:
        def __init__(self, index):
            opened.append(index)
            self._file = capture(str(video))
            self.release = self._file.release

        def read(self):
            if self._file.get(cv2.CAP_PROP_POS_FRAMES) == 20:
                unplugged.wait()
            return self._file.read()

    monkeypatch.setattr(cv2, "VideoCapture", Camera)
    user.window.photo.camera_number.setValue(2)
    user.window.photo.open_camera.click()
    plot = user.plot("Maps", "map-exact")
    user.until(lambda: viewing.view == "photo" and colour_at(plot, (-0.45, -0.3)) == pytest.approx([200, 0, 0], abs=8))
    unplugged.set()
    assert "Camera 2 has stopped" in user.error()
    assert opened == [1] and viewing.view != "photo"
