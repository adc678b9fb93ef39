"""The set-up script must ask before it uses sudo. Nothing is run here: commands are only collected."""

import importlib.util
import io
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has system packages to install")


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Ask for a package that stays missing. Return the commands run and the messages shown."""
    spec = importlib.util.spec_from_file_location("environment", Path(__file__).parents[2] / "scripts/environment.py")
    environment = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(environment)
    environment.VENV, environment._missing_debian = tmp_path, list
    monkeypatch.setattr("shutil.which", lambda name: name)

    def run(*, user=1000, typed=None, ci=""):
        commands, screen = [], Terminal()
        environment._run = lambda *words: commands.append(" ".join(words))
        with monkeypatch.context() as patch:
            patch.setenv("CI", ci)
            patch.setattr("os.geteuid", lambda: user)
            patch.setattr("sys.stdin", io.StringIO() if typed is None else Terminal(typed))
            patch.setattr("sys.stderr", screen)
            environment._install_debian(["libportaudio2"], ask_again=False)
        return commands, screen.getvalue()

    return run


@pytest.mark.parametrize(
    ("situation", "start"),
    [({"user": 0}, "env "), ({"typed": "y\n"}, "sudo env "), ({"ci": "true"}, "sudo --non-interactive env ")],
)
def test_it_installs_where_it_may(install, situation, start):
    update, installing = install(**situation)[0]
    assert update.startswith(start) and installing.startswith(start) and installing.endswith(" libportaudio2")


@pytest.mark.parametrize("typed", [None, "\n", "n\n"])
def test_without_a_yes_it_only_prints_the_command(install, typed):
    commands, shown = install(typed=typed)
    assert not commands
    assert "sudo apt-get install libportaudio2" in shown


def test_a_no_is_remembered(install):
    assert "[y/N]" in install(typed="n\n")[1]
    assert "[y/N]" not in install(typed="n\n")[1]
