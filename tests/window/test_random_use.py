"""A seeded user who does anything, in any order, and does not wait for it to finish.

For a longer run: BEAMSCOPE_RANDOM_SEEDS="1 2 3" BEAMSCOPE_RANDOM_STEPS=5000 pytest tests/window/test_random_use.py
"""

import os
import random
import threading
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
from PyQt5.QtCore import QEvent, QPoint, QPointF, Qt
from PyQt5.QtGui import QContextMenuEvent, QImage, QWheelEvent
from PyQt5.QtWidgets import QAbstractButton, QApplication, QDialog, QFileDialog, QInputDialog, QMenu, QMessageBox

from beamscope.engine import listener
from beamscope.geometry.array import Array
from beamscope.gui.common.progress_dialog import ProgressDialog
from beamscope.gui.saving.cover import CoverQuestion
from beamscope.io.pipes.pipe import open_pipe
from beamscope.plan.estimators import ESTIMATORS

SEEDS = [int(seed) for seed in os.environ.get("BEAMSCOPE_RANDOM_SEEDS", "0").split()]
STEPS = int(os.environ.get("BEAMSCOPE_RANDOM_STEPS", "200"))

NAMES = ("Ada", "", "  ", "<b>x</b> & y", "=1+1", "话者 $\\bad$", "long " * 40)
SETTINGS = {
    "estimator": list(ESTIMATORS),
    "band": [None, (500, 2000), (2800, 3600), (100, 150)],
    "plane_m": [None, 0.3, 2],
    "focus_m": [None, 1],
    "source_count": [None, 1, 3],
    "full_scale_db_spl": [None, 120],
    "weighting": ["none", "a"],
    "averaging_s": [0, 0.25, 2],
    "peak_hold_s": [0, 1],
    "step_deg": [None, 10],
    "ignored_sectors_deg": [(), ((10, 130),)],
}
LEFT_ALONE = ("Quit", "Open device", "Use camera", "Simulated scene", "Preset")  # the last two are drawn by `open`
REFUSALS = (  # what a careless user may rightly be told; any other dialog is a fault
    *("Too few channels", "a flat array", "focus or a plane", "The band", "at least two", "leave out", "too short"),
    *("Nothing has been analysed", "still being", "no data yet", "nothing to separate", "takes a recording"),
    *("Written to", "Orange is", "multiplier-free", "never replaces", "is not a setup", "takes two recordings"),
)


class Deaf:
    """In place of the loudspeaker."""

    idle = False

    def __init__(self, sample_rate):
        self.fade_out = self.close = lambda: None

    def play(self, samples):
        assert np.isfinite(samples).all()


class Monkey:
    def __init__(self, user, seed, line, square, folder):
        self.user, self.window, self.random, self.folder = user, user.window, random.Random(seed), folder
        replace(Array.load(square[1]), invert=(4,)).save(folder / "wrong.toml")
        Array(np.random.default_rng(1).uniform(-0.1, 0.1, (6, 3))).save(folder / "solid.toml")
        soundfile.write(folder / "silent.wav", np.zeros((3000, 9)), 8000)
        photo = QImage(63, 47, QImage.Format_RGB32)
        photo.fill(Qt.gray)
        photo.save(str(folder / "photo.png"))
        self.inputs = [line, square, (square[0], folder / "wrong.toml"), (folder / "silent.wav", square[1])]
        self.arrays = [line[1], square[1], folder / "solid.toml", folder / "wrong.toml", "respeaker-usb4"]
        self.weights = {
            **{self.open: 2, self.change_array: 2, self.drop_photo: 1, self.change_setting: 8, self.use_menu: 12},
            **{self.turn_page: 3, self.choose_view: 4, self.press_button: 8, self.use_plot: 10, self.use_timeline: 14},
            **{self.use_list: 4, self.name: 3, self.repair: 2, self.resize: 1, self.wait: 5},
        }

    def act(self):
        (deed,) = self.random.choices(list(self.weights), self.weights.values())
        deed()
        self.user.qtbot.wait(self.random.choice((0, 1, 10, 40)))
        self.answer()
        QApplication.sendPostedEvents(None, QEvent.DeferredDelete)  # as the program's own event loop would

    def open(self):
        if (chance := self.random.random()) < 0.15 and hasattr(os, "mkfifo"):
            self.open_pipe(*self.random.choice(self.inputs))
        elif chance < 0.35:
            self.window.opener.open_scene("overhead", Array.load(self.random.choice(("uma16", "respeaker-usb4"))))
        else:
            self.user.drop(*self.random.choice(self.inputs))

    def open_pipe(self, recording, array):
        def write():
            with suppress(BrokenPipeError):
                fifo.write_bytes(recording.read_bytes())

        os.mkfifo(fifo := self.folder / f"pipe-{self.random.getrandbits(64)}")
        threading.Thread(target=write, daemon=True).start()
        self.window.session.open(open_pipe(fifo, print), Array.load(array))

    def change_array(self):
        self.window.opener.open_array(self.random.choice(self.arrays))

    def drop_photo(self):
        self.user.drop(self.folder / "photo.png")

    def change_setting(self):
        name = self.random.choice(list(SETTINGS))
        if name != "plane_m" or self.window.controls.fields[name].isVisible():
            self.window.controls.ask(name, self.random.choice(SETTINGS[name]))

    def use_menu(self, menu=None):
        items = [each for each in (menu or self.window.menuBar()).actions() if each.isVisible() and each.isEnabled()]
        items = [each for each in items if not each.text().replace("&", "").startswith(LEFT_ALONE)]
        item = self.random.choice(items) if items else None
        if item and item.menu():
            item.menu().aboutToShow.emit()
            self.use_menu(item.menu())
        elif item:
            item.trigger()

    def turn_page(self):
        self.window.tabs.setCurrentIndex(self.random.randrange(min(self.window.tabs.count(), 4)))

    def choose_view(self):
        bar = self.window.tabs.view_bar
        if choices := [each for each in (bar.view, bar.sides, bar.map) if each.isVisible()]:
            choice = self.random.choice(choices)
            self.user.pick(choice, choice.itemData(self.random.randrange(choice.count())))

    def press_button(self):
        buttons = [each for each in self.window.findChildren(QAbstractButton) if each.isVisible()]
        buttons = [each for each in buttons if not each.text().startswith((*LEFT_ALONE, "Device"))]
        self.random.choice([each for each in buttons if each is not self.window.notices.more]).click()

    def use_plot(self):
        plots = [*self.window.tabs.page.plots, self.window.spectrum]
        self.use_mouse(self.random.choice([plot.viewport() for plot in plots] + [self.window.meters]))

    def use_timeline(self):
        self.use_mouse(self.window.timeline, has_menu=True)

    def use_list(self):
        self.use_mouse(self.window.sources.readouts, has_menu=True)
        self.use_mouse(self.window.sources.regions.viewport(), has_menu=True)

    def use_mouse(self, widget, has_menu=False):
        qtbot, kind = self.user.qtbot, self.random.choice(("click", "click", "twice", "drag", "drag", "wheel", "menu"))
        start, end = (QPoint(*(self.random.randrange(n + 1) for n in (widget.width(), widget.height()))) for _ in "ab")
        keys = self.random.choice((Qt.NoModifier, Qt.NoModifier, Qt.ShiftModifier))
        if not widget.isVisible():
            return
        self.user.move(widget, start)
        if kind == "drag":
            qtbot.mousePress(widget, Qt.LeftButton, keys, start)
            self.user.move(widget, end := start + (end - start) * self.random.choice((0.02, 1, 3)), Qt.LeftButton, keys)
            if self.random.random() < 0.2:  # a key is pressed with the mouse held
                self.use_menu()
                qtbot.wait(20)
            qtbot.mouseRelease(widget, Qt.LeftButton, keys, end)
        elif kind == "wheel":
            turn, at = QPoint(0, self.random.choice((-600, -120, 120, 2400))), QPointF(start)
            QApplication.sendEvent(
                widget, QWheelEvent(at, at, QPoint(), turn, Qt.NoButton, keys, Qt.NoScrollPhase, False)
            )
        elif kind == "menu" and has_menu:
            QApplication.sendEvent(widget, QContextMenuEvent(QContextMenuEvent.Mouse, start))
        else:
            (qtbot.mouseDClick if kind == "twice" else qtbot.mouseClick)(widget, Qt.LeftButton, keys, start)

    def name(self):
        self.use_menu(next(menu for menu in self.window.findChildren(QMenu) if menu.title() == "&Name").parent())

    def repair(self):
        for button in (self.window.notices.repair, self.window.notices.save):
            if button.isVisible():
                button.click()

    def resize(self):
        self.window.resize(*self.random.choice(((1366, 768), (800, 500), (1920, 1080))))

    def wait(self):
        self.user.qtbot.wait(300)

    def answer(self):
        """Deal with whatever has opened. Long work is sometimes cancelled, and sometimes left to run."""
        for menu in self.user.open_windows(QMenu):
            self.use_menu(menu)
            menu.close()
        for text in self.user.errors():
            assert any(each in text for each in REFUSALS), text
        for dialog in self.user.open_windows(QDialog):
            if isinstance(dialog, QInputDialog):
                dialog.setTextValue(self.random.choice(NAMES))
                dialog.accept()
            elif not isinstance(dialog, ProgressDialog | QMessageBox) or self.random.random() < 0.1:
                dialog.reject()


@pytest.mark.parametrize("seed", SEEDS)
def test_random_use_raises_nothing_and_leaves_nothing_running(user, seed, line, square, tmp_path, monkeypatch, caplog):
    (tmp_path / "out").mkdir()
    monkeypatch.setattr(listener, "Speaker", Deaf)
    monkeypatch.setattr(QMessageBox, "exec", lambda box: QMessageBox.Yes)
    monkeypatch.setattr(CoverQuestion, "exec", lambda question: True)
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: ("", ""))
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([], ""))
    talkers = str(tmp_path / "talkers")
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *asked: talkers * ("sources" in asked[1]))
    monkeypatch.setattr(
        QFileDialog, "getSaveFileName", lambda *asked: (str(tmp_path / "out" / f"a{Path(asked[2]).suffix}"), "")
    )
    monkey = Monkey(user, seed, line, square, tmp_path)
    monkey.open()
    for _ in range(STEPS):
        monkey.act()
        if faults := user.faults + [record.exc_info[1] for record in caplog.records if record.exc_info]:
            raise faults[0]  # from a slot, or from one of the engine's threads

    user.drop(*line)  # and it still works
    user.menu("View", "Reset layout")
    user.menu("View", "Reset settings")
    user.until_found(25)
    user.window.session.command("pause")
    user.until(lambda: monkey.answer() or user.window.session.labels.trails)
    user.window.close()
    user.until(lambda: not any(thread.name == "job" for thread in threading.enumerate()))
    user.errors()
    assert not list(tmp_path.rglob(".beamscope-*"))
