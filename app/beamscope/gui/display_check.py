"""Find out whether a window can open. Qt aborts the whole process when it cannot, so it is tried in another."""

import importlib.util
import os
import re
import signal
import subprocess
import sys
from importlib import metadata
from pathlib import Path

from beamscope.base.errors import InputError

_TRIAL = "from PyQt5 import QtCore, QtGui, QtWidgets; app = QtWidgets.QApplication(['beamscope'])"
_TRIAL_TIMEOUT_S = 20
_DEBIAN_PACKAGES = (
    "libglib2.0-0 libgl1 libfontconfig1 fonts-dejavu-core libdbus-1-3 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 "
    "libxcb-render-util0 libxcb-shape0 libxcb-xinerama0 libxkbcommon-x11-0"
)
_REINSTALL = f'Install a build that works: "{sys.executable}" -m pip install --force-reinstall "PyQt5==5.15.11"'
_WITHOUT_SCREEN = (
    "Start from a desktop or over `ssh -X`, or install xvfb and put `xvfb-run` first. "
    "`beamscope analyze` and `beamscope live --headless` need no display"
)


class NoWindowError(InputError):
    """The window cannot open here. The message says why, and what to do."""


def require_display() -> None:
    """Raise NoWindowError unless Qt can open a window."""
    widgets = sys.modules.get("PyQt5.QtWidgets")
    if widgets and widgets.QApplication.instance():
        return
    if problem := _problem():
        raise NoWindowError(f"cannot open the window: {problem}")


def _problem() -> str | None:
    if missing := [name for name in ("PyQt5", "pyqtgraph") if importlib.util.find_spec(name) is None]:
        return (
            f"{missing[0]} is not installed. Install it with `pip install PyQt5 pyqtgraph`; "
            "on Linux for Arm, use the system's python3-pyqt5 and python3-pyqtgraph packages"
        )
    chosen = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    if sys.platform not in ("win32", "darwin") and not chosen:
        return f"there is no display (DISPLAY is not set). {_WITHOUT_SCREEN}"
    _show_qt_its_plugins()
    try:
        trial = subprocess.run(
            [sys.executable, "-P", "-c", _TRIAL],
            env=os.environ | {"QT_DEBUG_PLUGINS": "1", "QT_FORCE_STDERR_LOGGING": "1"},
            preexec_fn=None if sys.platform == "win32" else _leave_no_core_file,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TRIAL_TIMEOUT_S,
        )
    except subprocess.TimeoutExpired:
        return f"the display did not answer in {_TRIAL_TIMEOUT_S} s. {_WITHOUT_SCREEN}"
    return explain(trial.stderr, trial.returncode) if trial.returncode else None


def _show_qt_its_plugins() -> None:
    """PyQt5 passes its folder to Qt as Latin-1, which loses a name such as Łukasz. The environment keeps it whole."""
    package = importlib.util.find_spec("PyQt5")
    plugins = Path((package and package.origin) or "").parent / "Qt5" / "plugins"
    if plugins.is_dir() and not str(plugins).isascii():
        os.environ["QT_PLUGIN_PATH"] = os.pathsep.join(filter(None, [str(plugins), os.environ.get("QT_PLUGIN_PATH")]))
        if os.environ.get("LC_ALL") in ("C", "POSIX"):  # in which Qt hangs on such a name
            os.environ["LC_ALL"] = "C.UTF-8"


def explain(qt_output: str, status: int = 1) -> str:
    """Name the cause of a failed start, from what Qt printed and how it ended."""
    if library := re.search(r"([\w.+-]+\.so[\d.]*): (cannot open shared object|file too short|invalid ELF)", qt_output):
        return f"Qt cannot load {library[1]}. On Debian or Ubuntu: sudo apt install {_DEBIAN_PACKAGES}"
    if re.search("could not connect to display|Failed to create wl_display", qt_output, re.IGNORECASE):
        name = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
        return f"{f'the display {name} does not answer' if name else 'there is no display'}. {_WITHOUT_SCREEN}"
    if plugin := re.search(r'Could not find the Qt platform plugin (".*?")', qt_output):
        return f"Qt has no platform plugin {plugin[1]}. Unset QT_QPA_PLATFORM, or reinstall PyQt5"
    said = re.findall(r"^(?:\w+Error|qt\.qpa\S*): .*", qt_output, re.MULTILINE)
    if said:
        return f"Qt does not start ({said[-1]}). {_REINSTALL}"
    cause = signal.strsignal(-status) if status < 0 else f"status {status:#x}"
    version = next((package.version for package in metadata.distributions(name="PyQt5")), "of unknown version")
    return f"Qt crashed as it started ({cause}), with PyQt5 {version}. {_REINSTALL}"


def _leave_no_core_file() -> None:
    import resource

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
