import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress

import pytest

from beamscope.engine import Engine
from beamscope.io.devices import capture
from beamscope.io.devices.devices import find_device
from beamscope.plan.settings import Settings
from support.virtual_array import VirtualArray, compile_plugin


@pytest.fixture(scope="session")
def plugin(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("the virtual device is an ALSA plugin")
    return compile_plugin(tmp_path_factory.mktemp("plugin"))


@pytest.fixture
def plug_in(plugin, tmp_path_factory, monkeypatch):
    """Make a virtual array the only input, for this process and those that it starts.

    In this process its buffer holds 3 s, so that a busy machine causes no overrun.
    """
    monkeypatch.setattr(capture, "_ALSA_BUFFER_S", 3.0)
    monkeypatch.setattr(capture, "_ALSA_PERIODS", 384)

    def plug_in(samples, **options):
        card = VirtualArray(plugin, tmp_path_factory.mktemp("card"), samples, **options)
        for name, value in card.environment.items():
            monkeypatch.setenv(name, value)
        return card

    return plug_in


@pytest.fixture
def start_engine():
    engines = []

    def start_engine(source, array, settings=None, **options):
        source = find_device(source.name) if isinstance(source, VirtualArray) else source
        engines.append(Engine(source, array, settings or Settings(), **options))
        return engines[-1]

    yield start_engine
    for engine in engines:
        engine.close()


class Command(subprocess.Popen):
    """`beamscope` in a process of its own, whose output can be read while it runs."""

    def __init__(self, folder, words, **options):
        self._out, self._err = folder / "stdout", folder / "stderr"
        with self._out.open("w") as out, self._err.open("w") as err:
            command = [sys.executable, "-m", "beamscope", *map(str, words)]
            super().__init__(command, **({"stdout": out, "stderr": err, "env": os.environ} | options))

    def freeze(self, seconds):
        self.send_signal(signal.SIGSTOP)
        time.sleep(seconds)
        self.send_signal(signal.SIGCONT)

    @property
    def lines(self):
        return self._out.read_text().split("\n")[:-1]

    @property
    def messages(self):
        text = self._err.read_text()
        assert "Traceback" not in text
        return text


@pytest.fixture
def beamscope(tmp_path_factory):
    commands = []

    def start(*words, **options):
        commands.append(Command(tmp_path_factory.mktemp("command"), words, **options))
        return commands[-1]

    yield start
    for command in commands:
        command.kill()
        command.wait()


@pytest.fixture
def pipe_in(monkeypatch):
    """Make standard input a real pipe. It carries the bytes and ends; without any, the test gets its other end."""
    with ExitStack() as files:

        def pipe_in(data):
            reading, writing = os.pipe()
            monkeypatch.setattr(sys, "stdin", files.enter_context(os.fdopen(reading, "rb")))
            if data is None:
                return files.enter_context(os.fdopen(writing, "wb", buffering=0))

            def write():
                with suppress(BrokenPipeError), os.fdopen(writing, "wb") as writer:
                    writer.write(data)

            threading.Thread(target=write, daemon=True).start()

        yield pipe_in
