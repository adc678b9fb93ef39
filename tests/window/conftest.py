import csv
import sys

import numpy as np
import pytest
import soundfile
from PyQt5.QtCore import QEvent, QMimeData, QPoint, QPointF, Qt, QUrl
from PyQt5.QtGui import QDragEnterEvent, QDropEvent, QMouseEvent
from PyQt5.QtWidgets import QApplication, QFileDialog, QMessageBox

from beamscope.geometry.array import Array
from beamscope.gui.launch import application
from beamscope.gui.main_window import MainWindow
from support.waves import noise_wave, toward

PATIENCE_MS = 90_000  # the first test may compile the kernels
RATE = 16_000


@pytest.fixture(autouse=True)
def preferences_file(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    return tmp_path / "config" / "beamscope" / "window.json"


@pytest.fixture(scope="session")
def line(tmp_path_factory):
    """Eight microphones 4 cm apart: noise from +25° for 2 s, then from −40°. Made without the simulator."""
    folder = tmp_path_factory.mktemp("line")
    array = Array(np.arange(8) * 0.04, name="bar")
    halves = [noise_wave(array.positions, toward(90 - angle), seed=1, rate=RATE)[1] for angle in (25, -40)]
    samples = 0.05 * np.vstack(halves) + 0.002 * np.random.default_rng(2).standard_normal((4 * RATE, 8))
    soundfile.write(folder / "take.wav", samples, RATE)
    array.save(folder / "bar.toml")
    return folder / "take.wav", folder / "bar.toml"


@pytest.fixture(scope="session")
def square(tmp_path_factory):
    """A 3 × 3 grid, and noise from azimuth 120°, elevation 40°."""
    folder = tmp_path_factory.mktemp("square")
    array = Array([[x * 0.04, y * 0.04] for x in range(3) for y in range(3)], name="tile")
    samples = 0.05 * noise_wave(array.positions, toward(120, 40), seed=3, rate=RATE)[1]
    soundfile.write(
        folder / "take.wav", samples + 0.002 * np.random.default_rng(4).standard_normal(samples.shape), RATE
    )
    array.save(folder / "tile.toml")
    return folder / "take.wav", folder / "tile.toml"


@pytest.fixture
def user(qtbot, monkeypatch, tmp_path):
    """Someone at a new window. An exception in a slot or a paint event fails the test."""
    faults = []
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: faults.append(error))
    application()
    user = User(qtbot, monkeypatch, tmp_path)
    user.faults = faults
    yield user
    unread = user.errors()
    user.leave()
    if faults:
        raise faults[0]
    assert not unread


def surface_of(widget):
    return widget.viewport() if hasattr(widget, "viewport") else widget


class User:
    def __init__(self, qtbot, monkeypatch, folder):
        self.qtbot, self._monkeypatch, self._folder = qtbot, monkeypatch, folder
        self.start()

    def start(self):
        self.window = MainWindow()
        self.window.show()
        self.window.activateWindow()
        self.qtbot.waitExposed(self.window)

    def leave(self):
        self.window.close()
        self.window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.DeferredDelete)

    @property
    def snapshot(self):
        return self.window.session.snapshot

    @property
    def result(self):
        return self.window.session.history.result

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

    def until_running(self, **settings):
        """Wait until these settings run and the window shows their result."""

        def running():
            now = self.snapshot
            shown = now and not now.busy and now.result and now.result is self.result
            return shown and all(getattr(now.settings, name) == value for name, value in settings.items())

        self.until(running)
        self.window.session.poll(at_once=True)

    def until_found(self, *direction, within=2):
        """Wait until a row of the readouts has both sides near a direction."""

        def near(source):
            return (
                source
                and len(source.direction) == len(direction)
                and np.allclose(source.direction, direction, atol=within)
            )

        self.until(lambda: any(near(row.approx) and near(row.exact) for row in self.window.sources.readouts.rows))

    def open_paused(self, paths, seconds=1.5):
        self.drop(*paths)
        self.pause()
        self.window.engine.seek(seconds)
        self.until(lambda: self.snapshot.position_s == seconds)
        self.until_running()

    def pause(self):
        self.until(lambda: self.snapshot.state == "playing" and self.snapshot.result)
        self.press("Space")
        self.until(lambda: self.snapshot.state == "paused")

    def press(self, keys):
        self.window.activateWindow()
        self.until(self.window.isActiveWindow)
        self.window.tabs.setFocus()
        self.qtbot.keySequence(self.window, keys)

    def click(self, widget, at=None):
        self.qtbot.mouseClick(widget, Qt.LeftButton, pos=at or widget.rect().center())

    def type_in(self, field, text):
        field.selectAll()
        self.qtbot.keyClicks(field, text)
        self.qtbot.keyClick(field, Qt.Key_Return)

    def pick(self, choices, value):
        choices.setCurrentIndex(choices.findData(value))
        choices.activated.emit(choices.currentIndex())

    def choose(self, choices, text):
        assert choices.findText(text) >= 0
        choices.setCurrentText(text)
        choices.activated.emit(choices.currentIndex())

    def menu(self, *texts):
        """Go down the menus by the beginnings of their items' texts, and trigger the last."""
        menu = self.window.menuBar()
        for text in texts:
            item = next(each for each in menu.actions() if each.text().replace("&", "").startswith(text))
            if menu := item.menu():
                menu.aboutToShow.emit()
        item.trigger()

    def drop(self, *paths, on=None):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        for kind in (QDragEnterEvent, QDropEvent):
            event = kind(QPoint(400, 300), Qt.CopyAction, data, Qt.LeftButton, Qt.NoModifier)
            QApplication.sendEvent(on or self.window, event)

    def plot(self, page, name):
        self.window.tabs.show_page(page)
        assert self.window.tabs.page.title == page
        self.window.grab()
        return next(plot for plot in self.window.tabs.page.plots if plot.objectName() == name)

    def pixel(self, plot, *direction, height=0.6):
        return plot.pixel(plot.canvas(), direction, height).toPoint()

    def move(self, plot, pixel, buttons=Qt.NoButton, keys=Qt.NoModifier):
        surface = surface_of(plot)
        at = QPointF(pixel), QPointF(pixel), QPointF(surface.mapToGlobal(pixel))
        QApplication.sendEvent(surface, QMouseEvent(QEvent.MouseMove, *at, Qt.NoButton, buttons, keys))

    def drag(self, plot, start, end, keys=Qt.NoModifier):
        self.move(plot, start)
        self.qtbot.mousePress(surface_of(plot), Qt.LeftButton, keys, start)
        for share in (0.25, 0.5, 0.75, 1.0):
            self.qtbot.wait(15)  # pyqtgraph passes over moves that come faster
            self.move(plot, start + (end - start) * share, Qt.LeftButton, keys)
        self.qtbot.mouseRelease(surface_of(plot), Qt.LeftButton, keys, end)

    def will_save_as(self, name):
        path = self._folder / name
        self._monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), ""))
        return path

    def exported(self, name):
        """Save a plot's data through the menu, and return its columns."""
        path = self.will_save_as("data.csv")
        self.menu("File", "Save data as CSV", name)
        heading, *rows = csv.reader(path.read_text().splitlines())
        path.unlink()
        return {key: np.array([float(row[index] or "nan") for row in rows]) for index, key in enumerate(heading)}

    def open_windows(self, kind):
        """Dialogs or menus. Searching all of the window's children takes far longer."""
        return [each for each in QApplication.topLevelWidgets() if isinstance(each, kind) and each.isVisible()]

    def dialog(self, kind):
        return next(each for each in self.window.findChildren(kind) if each.isVisible())

    def errors(self):
        """Read and dismiss the message boxes."""
        boxes = self.open_windows(QMessageBox)
        texts = [box.text() for box in boxes]
        for box in boxes:
            assert box.textFormat() == Qt.PlainText
            box.accept()
        return texts

    def error(self):
        self.until(lambda: self.open_windows(QMessageBox))
        (text,) = self.errors()
        return text
