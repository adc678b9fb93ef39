"""`beamscope analyze` as a user runs it: start-up, memory, and growth with length. All input is simulated."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import psutil
import soundfile

from benchmarks.timing import print_table
from support.fields import RATE, line, noises


def _analyze(cache: Path, *words: object) -> tuple[float, float]:
    """Return the seconds taken and the most megabytes held."""
    command = [sys.executable, "-m", "beamscope", "analyze", "--array", "ula32", "--json", *map(str, words)]
    start, most = time.perf_counter(), 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen(command, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)}, **quiet)
    while process.poll() is None:
        most = max(most, process.memory_info().rss)
        time.sleep(0.01)
    if process.returncode:
        raise RuntimeError(f"{command} failed")
    return time.perf_counter() - start, most / 1e6


def _write(path: Path, seconds: int) -> Path:
    samples = noises(line(32), -20, 35, seconds=2)
    with soundfile.SoundFile(path, "w", RATE, 32, "PCM_16") as file:
        for _ in range(seconds // 2):
            file.write(samples)
    return path


def _rows(folder: Path) -> Iterator[list[object]]:
    short, middle, long = (_write(folder / f"{seconds}.wav", seconds) for seconds in (2, 30, 300))
    for name, words, runs in (
        ("2 s, the first start ever (target 20 s)", [short], 1),
        ("2 s (target 1.5 s)", [short], 5),
        ("30 s", [middle], 3),
        ("300 s", [long], 3),
        ("30 s, with `--track`", [middle, "--track", folder / "track.csv"], 1),
        ("300 s twice, with `--each`", ["--each", long, long], 1),
    ):
        seconds, megabytes = zip(*(_analyze(folder / "cache", *words) for _ in range(runs)), strict=True)
        yield [name, f"{statistics.median(seconds):.1f}", "" if "--each" in words else f"{max(megabytes):.0f}"]


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print_table(["`analyze` on `ula32` at 48 kHz", "Seconds", "Peak MB (target 400)"], _rows(Path(folder)))
