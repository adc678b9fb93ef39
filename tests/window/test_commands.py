"""`demo` and `replay`, as whole programs."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys

import numpy as np
import pytest
from PyQt5.QtGui import QColor, QImage

from beamscope.cli import main
from beamscope.gui.common import theme
from beamscope.gui.display_check import explain
from beamscope.io.results.colours import track_colour

BEAMSCOPE = [sys.executable, "-m", "beamscope"]
PATIENCE_S = 180


def run(*words, prefix=(), **variables):
    screenless = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")}
    command = [*prefix, *BEAMSCOPE, *map(str, words)]
    return subprocess.run(command, env=screenless | variables, capture_output=True, text=True, timeout=PATIENCE_S)


def count_of(colour, path):
    image = QImage(str(path)).convertToFormat(QImage.Format_RGB32)
    return np.sum(np.frombuffer(image.bits().asstring(image.sizeInBytes()), np.uint32) == QColor(colour).rgb())


def test_the_demo_stops_and_saves_a_screenshot(tmp_path):
    done = run("--seconds", 2, "--screenshot", tmp_path / "a.png", QT_QPA_PLATFORM="offscreen")
    assert done.returncode == 0 and "Traceback" not in done.stderr
    assert count_of(theme.WARNING, tmp_path / "a.png") > 500  # the label that says simulated
    assert count_of(track_colour(1), tmp_path / "a.png") > 200  # tracks


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs xvfb-run")
def test_replay_on_an_x_server_at_double_scale_from_a_start_and_to_a_receiver(line, tmp_path):
    words = "replay", line[0], "--array", line[1], "--seconds", 2, "--screenshot", tmp_path / "a.png"
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        words += "--start", 0.25, "--send", f"udp://127.0.0.1:{receiver.getsockname()[1]}"
        done = run(*words, prefix=("xvfb-run", "-a", "-s", "-screen 0 1920x1080x24"), QT_SCALE_FACTOR="2")
        receiver.settimeout(1)
        assert 0.25 < json.loads(receiver.recv(65536))["time_s"] < 0.35
    assert done.returncode == 0 and "Traceback" not in done.stderr
    assert (QImage(str(tmp_path / "a.png")).width(), QImage(str(tmp_path / "a.png")).height()) == (1920, 1080)
    assert count_of(track_colour(1), tmp_path / "a.png") > 200


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_with_no_display_the_demo_is_analysed():
    done = run()
    assert done.returncode == 0 and "no display" in done.stderr
    assert "simulated" in done.stdout
    summary = done.stdout.split("is at")[1].split("\n", 2)[2]
    assert any(abs(float(number) - 30) < 0.5 for number in re.findall(r"\d+\.\d+", summary))


def test_a_qt_that_would_abort_gets_a_message(line):
    done = run("replay", line[0], "--array", line[1], QT_QPA_PLATFORM="nonsense")
    assert done.returncode == 2
    assert 'no platform plugin "nonsense"' in done.stderr and "Traceback" not in done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_a_crash_of_qt_is_named_with_a_remedy(line, tmp_path):
    (tmp_path / "PyQt5").mkdir()  # one that crashes, as the Linux wheel of 5.15.12 does
    (tmp_path / "PyQt5" / "__init__.py").write_text("import signal; signal.raise_signal(signal.SIGSEGV)")
    path = os.pathsep.join([str(tmp_path), *sys.path])
    done = run("replay", line[0], "--array", line[1], QT_QPA_PLATFORM="offscreen", PYTHONPATH=path)
    assert done.returncode == 2
    assert re.search(r"Qt crashed .*Segmentation fault.*pip install .*PyQt5==5\.15\.11", done.stderr)


def test_a_missing_library_is_named():
    said = (
        "Cannot load library libqxcb.so: (libxcb-icccm.so.4: cannot open shared object file: No such file or directory)"
    )
    assert re.search(r"cannot load libxcb-icccm\.so\.4.*apt install.*libxcb-icccm4", explain(said))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--band", "9000", "12000"], "band"),
        (["--screenshot", "nowhere/a.png"], "no folder nowhere"),
        (["--screenshot", "take.wav"], ".png"),
    ],
)
def test_bad_options_are_refused_before_the_window_opens(line, options, cause, capsys):
    assert main(["replay", str(line[0]), "--array", str(line[1]), "--seconds", "1", *options]) == 2
    assert cause in capsys.readouterr().err


_WITH_A_DIALOG_OPEN = """
import sys
from PyQt5.QtCore import QTimer
from PyQt5.QtWidgets import QApplication, QFileDialog
from beamscope.cli import main
from beamscope.gui.launch import application

def ask():
    QTimer.singleShot(0, lambda: print("open", flush=True))
    QFileDialog.getOpenFileName(QApplication.activeWindow())

app = application()
QTimer.singleShot(0, lambda: 1 / 0)
QTimer.singleShot(300, ask)
sys.exit(main(sys.argv[1:]))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_ctrl_c_ends_the_program_whatever_is_open(tmp_path, preferences_file):
    command = [sys.executable, "-c", _WITH_A_DIALOG_OPEN, "--screenshot", str(tmp_path / "a.png")]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as program:
        try:
            assert program.stdout.readline() == "open\n"  # so the fault in a slot did not end it
            program.send_signal(signal.SIGINT)
            assert program.wait(PATIENCE_S) == 130
        finally:
            program.kill()
    assert preferences_file.exists() and (tmp_path / "a.png").exists()
