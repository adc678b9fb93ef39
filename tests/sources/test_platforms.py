"""What other systems and programs do, played out here as they document it."""

import errno
import os
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest

from beamscope.base import errors
from beamscope.cli import progress
from beamscope.io.devices import portaudio
from beamscope.io.pipes.outflow import Outflow
from beamscope.io.recordings.metadata import Metadata


def test_windows_calls_a_closed_pipe_an_invalid_argument(monkeypatch, tmp_path):
    invalid, (reader, writer) = OSError(errno.EINVAL, "Invalid argument"), os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe, (tmp_path / "file").open("wb") as file:
        assert errors.reader_has_gone(invalid, pipe) == (sys.platform == "win32")
        monkeypatch.setattr(errors, "sys", SimpleNamespace(platform="win32"))
        assert errors.reader_has_gone(invalid, pipe)
        assert not errors.reader_has_gone(invalid, file)
        assert not errors.reader_has_gone(OSError(errno.EINVAL, "Invalid argument", "what?.csv"), pipe)


@pytest.mark.skipif(os.name != "posix", reason="needs FIFOs")
@pytest.mark.parametrize(("sent_bytes", "explained"), [(10**6, False), (2**32 + 10**5, True), (2**33, False)])
def test_a_reader_that_leaves_at_4_gib_as_sox_does_is_explained(tmp_path, sent_bytes, explained):
    os.mkfifo(fifo := tmp_path / "fifo")
    reader = os.open(fifo, os.O_RDONLY | os.O_NONBLOCK)
    outflow = Outflow(fifo, 48000, 2, Metadata())
    outflow._sent_bytes = sent_bytes
    os.close(reader)
    with pytest.raises(OSError) as raised:
        outflow.write(np.zeros((10, 2)))
    outflow.close()
    assert ("--ignore-length" in str(raised.value)) == explained != (raised.type is BrokenPipeError)


@pytest.mark.parametrize(("choice", "asio"), [({}, True), ({"BEAMSCOPE_ASIO": "0", "SD_ENABLE_ASIO": "1"}, False)])
def test_asio_can_be_turned_off(monkeypatch, choice, asio):
    monkeypatch.setattr(os, "environ", dict(choice))
    portaudio._choose_asio()
    assert ("SD_ENABLE_ASIO" in os.environ) == asio


@pytest.mark.parametrize("is_terminal", [True, False])
def test_only_a_terminal_gets_a_progress_bar(monkeypatch, capsys, is_terminal):
    monkeypatch.setattr(progress, "_QUIET_S", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    with progress.progress_bar() as show:
        time.sleep(0.11)  # the bar is drawn ten times a second
        show(0.25)
    assert ("25%" in capsys.readouterr().err) == is_terminal
