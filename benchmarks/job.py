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

import numpy as np
import scipy.signal

from beamscope import Array
from benchmarks import ROOT
from benchmarks.timing import against, print_table
from support.fields import grid, noises, spiral

_RELEASE = "b3543ed"
_TURNS = 9
_SPIRAL, _GRID_64, _GRID_256 = "64 on a 1 m spiral", "8 × 8, 4 cm apart", "16 × 16, 3 cm apart"
_SHAPES = {_SPIRAL: spiral(64, 1), _GRID_64: grid(8, 8, 0.04), _GRID_256: grid(16, 16, 0.03)}

# The array, its sample rate, the estimator, and the target: times the release's speed, or else only real time.
_DEFAULTS = [
    ("ula32", 48000, "default", 2.5),
    ("uma16", 48000, "default", 2.5),
    ("respeaker-usb4", 16000, "default", 2.5),
    ("matrix-creator", 16000, "default", 2.5),
    (_SPIRAL, 48000, "default", 3),
    (_GRID_256, 48000, "default", 3),
]
_NAMED = [
    ("ula32", 48000, "das", 4),
    *(("ula32", 48000, estimator, None) for estimator in ("phat", "votes", "mvdr", "music")),
    *((array, 48000, estimator, None) for array in (_GRID_64, _SPIRAL) for estimator in ("mvdr", "music")),
    (_GRID_256, 48000, "das", None),
]


def _release(folder: Path) -> Path | None:
    archive = subprocess.run(["git", "archive", _RELEASE, "app", "kernels", "configs"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        return None
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "release", filter="data")
    return folder / "release"


def _row(
    folder: Path, release: Path | None, name: str, rate: int, estimator: str, target: float | None
) -> list[object]:
    array = _SHAPES.get(name) or Array(Array.load(name).positions)
    directions = (-20, 35) if array.axes.kind == "line" else ((30, 40), (200, 25))
    samples = noises(array, *directions, seconds=1 if len(array) > 32 else 4)
    np.save(folder / "samples.npy", _at_rate(samples, rate))
    array.save(folder / "array.toml")
    command = [sys.executable, ROOT / "benchmarks/worker.py", folder / "samples.npy", folder / "array.toml", str(rate)]
    with ExitStack() as stack:
        workers = []
        for top in (ROOT, release) if release and target else (ROOT,):
            code = {"PYTHONPATH": os.pathsep.join([str(top / "app"), str(top / "kernels")])}
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            workers.append(stack.enter_context(subprocess.Popen([*command, estimator], env=os.environ | code, **pipes)))
        turns = np.array([[_turn(worker) for worker in workers] for _ in range(_TURNS + 1)])[1:]  # the first compiles
    (taken_s, updates, sources, megabytes), seconds = np.median(turns[:, 0], axis=0), len(samples) / 48000
    ratio = against(np.median(turns[:, 1, 0] / turns[:, 0, 0]), target) if len(workers) > 1 else ""
    speed = f"{seconds / taken_s:.3g}×"
    return [
        f"{name}, {rate // 1000} kHz",
        estimator,
        speed,
        f"{updates / seconds:.0f}",
        f"{sources:.0f}",
        f"{megabytes:.0f}",
        ratio,
    ]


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
        print_table(["The whole job", *headings], (_row(folder, release, *job) for job in _DEFAULTS))
        print_table(["With an estimator by name", *headings], (_row(folder, release, *job) for job in _NAMED))
