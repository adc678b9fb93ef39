"""A cache that is damaged, stale or unwritable costs a compilation, and nothing more."""

import errno
import os
import runpy
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core import caching

from beamkernels.vector import cache
from beamscope.cli import head_start

SOURCE = """
from beamkernels.vector.jit import kernel

@kernel
def scaled(x):
    return x * 2
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Each call stands for a new process, and says whether that had to compile."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "mine.py").write_text(SOURCE)

    def start(answer=42):
        cache._digest_of_sources.cache_clear()
        scaled = runpy.run_path(str(tmp_path / "mine.py"), run_name=__name__ + "_kernel")["scaled"]
        assert scaled(21) == answer
        return "loaded" if scaled.stats.cache_hits else "compiled"

    return start


def flipped_code(data):
    at = data.index(b"\x7fELF") + 80 if b"\x7fELF" in data else len(data) // 2  # it still unpickles
    return data[:at] + bytes([data[at] ^ 0xFF]) + data[at + 1 :]


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-99], lambda data: bytes(len(data)), flipped_code]
)
def test_a_damaged_cache_is_compiled_again_and_mended(start, tmp_path, damage):
    start()
    (file,) = tmp_path.glob("cache/*/*")
    file.write_bytes(damage(file.read_bytes()))
    assert [start(), start()] == ["compiled", "loaded"]


def test_a_write_that_runs_out_of_room_leaves_nothing_behind(start, tmp_path):
    resource = pytest.importorskip("resource")
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        start()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert not list(tmp_path.glob("cache/*/*"))
    assert [start(), start()] == ["compiled", "loaded"]


def test_a_disk_that_is_read_only(start, monkeypatch):
    def refuse(*arguments, **options):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr("os.makedirs", refuse)
    assert [start(), start()] == ["compiled", "compiled"]


@pytest.mark.parametrize("change", ["class", "store", "key"])
def test_a_numba_whose_private_parts_have_changed(start, monkeypatch, tmp_path, change):
    if change == "class":
        monkeypatch.delattr(caching, "FunctionCache")
        monkeypatch.delitem(sys.modules, cache.__name__)
    elif change == "store":
        begin = caching.Cache.__init__
        monkeypatch.setattr(caching.Cache, "__init__", lambda it, code: begin(it, code) or delattr(it, "_cache_file"))
    else:
        monkeypatch.setattr(caching.Cache, "_index_key", lambda *arguments: object())
    assert [start(), start()] == ["compiled", "compiled"]
    assert not list(tmp_path.glob("cache/*/*"))


def test_a_kernel_follows_its_own_file_and_what_that_imports(start, tmp_path, monkeypatch):
    package = Path(shutil.copytree(cache._PACKAGE, tmp_path / "package", ignore=shutil.ignore_patterns("__pycache__")))
    monkeypatch.setattr(cache, "_PACKAGE", package)
    start()
    (package / "frontend" / "stft.py").write_text("# not imported")
    assert start() == "loaded"
    (package / "vector" / "cache.py").write_text("# imported by way of jit.py")
    assert start() == "compiled"
    (tmp_path / "mine.py").write_text(SOURCE.replace("* 2", "* 3"))
    assert start(answer=63) == "compiled"
    assert len(list(tmp_path.glob("cache/*/*"))) == 1


def test_the_head_start_leaves_the_tracker_and_the_meter_in_the_cache(tmp_path):
    own = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-Pm", head_start.__name__], env=own, check=True)
    assert {"tracker.track", "levels.measure"} <= {path.name.partition("_")[0] for path in tmp_path.rglob("*.nbc")}
