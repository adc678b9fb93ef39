"""Set up what the scripts need: Debian's libraries, and .venv from the lock file.

This runs before anything is installed, on whichever Python the user has, and writes only to standard error.
"""

import contextlib
import hashlib
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LOCK = ROOT / "requirements.lock"
VENV = ROOT / ".venv"

OLDEST_PYTHON = (3, 11)
AUDIO_PACKAGES = ["libportaudio2"]
WINDOW_PACKAGES = [
    *("libglib2.0-0", "libgl1", "libfontconfig1", "fonts-dejavu-core", "libdbus-1-3", "libxkbcommon-x11-0"),
    *("libxcb-icccm4", "libxcb-image0", "libxcb-keysyms1", "libxcb-randr0", "libxcb-render-util0", "libxcb-shape0"),
    *("libxcb-sync1", "libxcb-xfixes0", "libxcb-xinerama0", "libx11-xcb1", "libxext6"),
]
TEST_PACKAGES = ["xvfb", "xauth", "gcc", "libc6-dev", "libasound2-dev", "iverilog"]
EXTRA_PACKAGES = {"": [], "test": TEST_PACKAGES, "benchmark": [*TEST_PACKAGES, "g++", "yosys"]}


def prepare(extra=""):
    """Install what is missing for Beamscope and one of its extras. Return the environment's Python."""
    on_arm = platform.machine().startswith(("aarch", "arm"))
    try:
        with _alone():
            if not program(VENV, "python").exists() or not program(VENV, "pip").exists():
                _create_venv()
            packages = AUDIO_PACKAGES + ([] if on_arm else WINDOW_PACKAGES) + EXTRA_PACKAGES[extra]
            _install_debian(packages, ask_again=bool(extra))
            _install_python(extra)
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"Setting up failed: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
    return program(VENV, "python")


def program(venv, name):
    return venv / "Scripts" / f"{name}.exe" if os.name == "nt" else venv / "bin" / name


def hand_over(*command):
    """Become the command, so that signals and the exit status are its own."""
    words = [str(word) for word in command]
    if os.name != "nt":
        os.execv(words[0], words)
    with subprocess.Popen(words) as process:  # on Windows, exec would return to the shell at once
        while True:
            with contextlib.suppress(KeyboardInterrupt):
                sys.exit(process.wait())


def say(message):
    print(message, file=sys.stderr, flush=True)


def _run(*command):
    """Leave standard input and output to the command that the user asked for."""
    subprocess.run([str(word) for word in command], check=True, stdin=subprocess.DEVNULL, stdout=sys.stderr)


def _succeeds(*command):
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).returncode == 0


@contextlib.contextmanager
def _alone():
    """Make a second script wait while the first one installs."""
    with LOCK.open() as file:
        with contextlib.suppress(ImportError, OSError):
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX)
        yield


def _create_venv():
    candidates = filter(None, [sys.executable, *(shutil.which(f"python3.{minor}") for minor in range(11, 16))])
    check = f"import sys; sys.exit(sys.version_info < {OLDEST_PYTHON})"
    python = next((candidate for candidate in candidates if _succeeds(candidate, "-c", check)), None)
    if not python:
        sys.exit("Beamscope needs Python {}.{} or newer; this is {}.".format(*OLDEST_PYTHON, platform.python_version()))
    if not _succeeds(python, "-c", "import ensurepip"):  # Debian ships it apart
        _install_debian([f"{Path(python).resolve().name}-venv"], ask_again=True)
    say(f"Creating {VENV}")
    _run(python, "-m", "venv", "--clear", VENV)


def _install_python(extra):
    described = LOCK.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)
    wanted = hashlib.sha256(described).hexdigest()
    stamps = [VENV / f"installed-{name or 'base'}" for name in (extra, "")]
    if stamps[0].exists() and stamps[0].read_text() == wanted:
        return
    say("Installing Python packages; this takes a minute or two, once.")
    pip = [program(VENV, "python"), "-I", "-m", "pip", "--disable-pip-version-check", "--quiet"]
    _run(*pip, "install", "--constraint", LOCK, "--editable", f"{ROOT}[{extra}]" if extra else ROOT)
    for stamp in stamps:
        stamp.write_text(wanted)


def _install_debian(packages, ask_again):
    """Go on without the packages if they cannot be had: most commands need none, and the rest say what they lack."""
    missing = _missing_debian(packages)
    if not missing:
        return
    names, tried = " ".join(missing), VENV / "debian-tried"
    sudo = None if not ask_again and tried.exists() and tried.read_text() == names else _permission(names)
    if sudo is not None:
        say(f"Installing Debian packages: {names}")
        apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", "-o", "DPkg::Lock::Timeout=120"]
        for step in (["update"], ["install", "--yes", "--no-install-recommends", *missing]):
            with contextlib.suppress(subprocess.CalledProcessError):  # one unreachable source fails the update
                _run(*apt, *step)
    if missing := _missing_debian(missing):
        say(f"Some system packages are missing. To install them: sudo apt-get install {' '.join(missing)}")
        if VENV.is_dir() and (sudo is not None or sys.stdin.isatty()):
            tried.write_text(" ".join(missing))


def _missing_debian(packages):
    if not (sys.platform == "linux" and shutil.which("dpkg-query") and shutil.which("apt-get")):
        return []
    query = ["dpkg-query", "--show", "--showformat", "${db:Status-Status} ${Package} ${Provides}\n"]
    lines = subprocess.run(query, capture_output=True, text=True).stdout.replace(",", " ").splitlines()
    present = {name for line in lines if line.startswith("installed ") for name in line.split()}
    return [package for package in packages if package not in present]


def _permission(names):
    """Return the words that make a command run as root, or None."""
    if os.geteuid() == 0:
        return []
    if not shutil.which("sudo"):
        return None
    if os.environ.get("CI", "").lower() not in ("", "0", "false"):
        return ["sudo", "--non-interactive"]
    if not (sys.stdin.isatty() and sys.stderr.isatty()):
        return None
    say(f"These Debian packages are missing: {names}\nInstall them with sudo? [y/N]")
    return ["sudo"] if sys.stdin.readline().strip().lower() in ("y", "yes") else None
