"""The whole job: both sides' spectra and sources, and tracks, for two simulated noise sources.

Where the checkout has its history, the last release runs the same samples in turns with it.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.signal

from beamscope import Array
from benchmarks import ROOT
from benchmarks.timing import against, print_table
from support.fields import grid, noises, spiral

_RELEASE = "b3543ed"
_TURNS = 15
_SPIRAL, _GRID_64, _GRID_256 = "64 on a 1 m spiral", "8 × 8, 4 cm apart", "16 × 16, 3 cm apart"
_SHAPES = {_SPIRAL: spiral(64, 1), _GRID_64: grid(8, 8, 0.04), _GRID_256: grid(16, 16, 0.03)}
_OVER_ONE_THREAD = 1.6


class Job(NamedTuple):
    """Its targets are times the release's speed, and times real time."""

    array: str
    rate: int = 48000
    estimator: str = "default"
    over_release: float = 0.0
    over_real_time: float = 0.0

    @property
    def name(self) -> str:
        return f"{self.array}, {self.rate // 1000} kHz"


_LARGE = [Job(_SPIRAL, over_release=3), Job(_GRID_256, over_release=3)]
_DEFAULTS = [
    *(Job(array, over_release=2.5) for array in ("ula32", "uma16")),
    *(Job(array, 16000, over_release=2.5) for array in ("respeaker-usb4", "matrix-creator")),
    *_LARGE,
]
_NAMED = [
    Job("ula32", estimator="das", over_release=4),
    *(Job("ula32", estimator=name) for name in ("phat", "votes", "mvdr", "music")),
    *(Job(_GRID_64, estimator=name) for name in ("mvdr", "music")),
    *(Job(_SPIRAL, estimator=name, over_real_time=4) for name in ("mvdr", "music")),
    Job(_GRID_256, estimator="das"),
]


def _release(folder: Path) -> Path | None:
    archive = subprocess.run(["git", "archive", _RELEASE, "app", "kernels", "configs"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        return None
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "release", filter="data")
    return folder / "release"


def _turns(folder: Path, job: Job, contenders: list[tuple[Path, int]]) -> np.ndarray:
    """Each contender is a checkout and its threads. Return (turns, contenders, the worker's figures for a second)."""
    array = _SHAPES.get(job.array) or Array(Array.load(job.array).positions)
    directions = (-20, 35) if array.axes.kind == "line" else ((30, 40), (200, 25))
    samples = noises(array, *directions, seconds=(seconds := 1 if len(array) > 32 else 4))
    np.save(folder / "samples.npy", _at_rate(samples, job.rate))
    array.save(folder / "array.toml")
    files = ROOT / "benchmarks/worker.py", folder / "samples.npy", folder / "array.toml"
    command = [sys.executable, *files, str(job.rate), job.estimator]
    with ExitStack() as stack:
        workers = []
        for top, threads in contenders:
            own = {"PYTHONPATH": os.pathsep.join([str(top / "app"), str(top / "kernels")])}
            own["NUMBA_NUM_THREADS"] = str(threads)
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            workers.append(stack.enter_context(subprocess.Popen(command, env=os.environ | own, **pipes)))
        turns = np.array([[_turn(worker) for worker in workers] for _ in range(_TURNS + 1)])[1:]  # the first compiles
    return turns / [seconds, seconds, 1, 1]


def _row(folder: Path, release: Path | None, job: Job) -> list[object]:
    turns = _turns(folder, job, [(ROOT, 1), (release, 1)] if release and job.over_release else [(ROOT, 1)])
    taken_s, updates, sources, megabytes = np.median(turns[:, 0], axis=0)
    speed = against(1 / taken_s, job.over_real_time) if job.over_real_time else f"{1 / taken_s:.3g}×"
    ratio = against(np.median(turns[:, 1, 0] / turns[:, 0, 0]), job.over_release) if turns.shape[1] > 1 else ""
    return [job.name, job.estimator, speed, f"{updates:.0f}", f"{sources:.0f}", f"{megabytes:.0f}", ratio]


def _threaded_row(folder: Path, job: Job) -> list[object]:
    one_s, two_s = _turns(folder, job, [(ROOT, 1), (ROOT, 2)])[..., 0].T
    return [job.name, f"{1 / np.median(two_s):.3g}×", against(np.median(one_s / two_s), _OVER_ONE_THREAD)]


def _at_rate(samples: np.ndarray, rate: int) -> np.ndarray:
    """Resample from 48 kHz."""
    count = len(samples) * rate // 48000
    return scipy.signal.resample(samples, count).astype(np.float32, order="C")


def _turn(worker: subprocess.Popen) -> list[float]:
    print(file=worker.stdin, flush=True)
    if not (line := worker.stdout.readline()):
        raise RuntimeError("an analysis has failed")
    return list(map(float, line.split()))


def run() -> None:
    headings = ["Estimator", "Over real time", "Updates/s", "Sources", "MB", f"Over release {_RELEASE}"]
    with tempfile.TemporaryDirectory() as name:
        release = _release(folder := Path(name))
        print_table(["The whole job", *headings], (_row(folder, release, job) for job in _DEFAULTS))
        print_table(
            ["On two threads", "Over real time", "Over one thread"], (_threaded_row(folder, job) for job in _LARGE)
        )
        print_table(["With an estimator by name", *headings], (_row(folder, release, job) for job in _NAMED))
