"""The window's frame rate and its share of one core, analysis included, on a replay of two simulated noises.

It is measured once the timeline's overview has been read. With no display, Qt draws off screen, which leaves out the
copy to the screen.
"""

import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import soundfile
from PyQt5 import sip
from PyQt5.QtCore import QEvent, QEventLoop, QObject, QTimer

from beamscope.geometry.array import Array
from beamscope.gui.launch import application
from beamscope.gui.main_window import MainWindow
from beamscope.io.recordings.files import open_recording
from benchmarks.timing import print_table
from support.waves import noise_wave, toward

_RATE, _SETTLING_S, _MEASURED_S = 48000, 2, 8
_SIZES = ((1366, 768), (1920, 1080))


class _Frames(QObject):
    count = 0

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        self.count += event.type() == QEvent.Type.Paint
        return False


def _wait(seconds: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def _measure(path: Path, array: Array, size: tuple[int, int]) -> list[str]:
    window, frames = MainWindow(), _Frames()
    window.showNormal()
    window.resize(*size)
    window.reset_layout()
    window.open(open_recording([path]), array)
    while not (window.session.history.result or window.session.snapshot.errors):
        _wait(0.1)
    while window.reviewer.is_surveying:
        _wait(0.1)
    window.session.command("seek", 0.0)
    _wait(_SETTLING_S)
    window.tabs.page.plots[0].viewport().installEventFilter(frames)
    clocks = time.monotonic, time.process_time, time.thread_time
    starts = [clock() for clock in clocks]
    _wait(_MEASURED_S)
    elapsed_s, all_s, drawing_s = (clock() - start for clock, start in zip(clocks, starts, strict=True))
    window.close()
    sip.delete(window)  # left to the garbage collector, its parts would go in an order that crashes Qt
    return [f"{frames.count / elapsed_s:.1f}", f"{all_s / elapsed_s:.0%}", f"{drawing_s / elapsed_s:.0%}"]


def _rows(folder: Path) -> Iterator[list[str]]:
    for name in ("ula32", "uma16"):
        array, path = Array.load(name), folder / f"{name}.wav"
        directions, seconds = (toward(60, 50), toward(140, 35)), 2 * _SETTLING_S + _MEASURED_S
        waves = [
            noise_wave(array.positions, each, seed=seed, seconds=seconds)[1] for seed, each in enumerate(directions)
        ]
        soundfile.write(path, 0.03 * sum(waves), _RATE)
        for size in _SIZES:
            yield [f"`{name}`", "{} × {}".format(*size), *_measure(path, array, size)]


def run() -> None:
    if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["XDG_CONFIG_HOME"] = folder  # the user's layout is neither used nor changed
        headings = [
            f"The window on {application().platformName()}",
            "Size",
            "Frames/s",
            "Of one core",
            "Of which drawing",
        ]
        print_table(headings, _rows(Path(folder)))
