"""Detection and error, beside pyroomacoustics, on the same real and simulated cases."""

import shutil
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment

from beamscope import Array
from benchmarks import ROOT, rivals
from benchmarks.rooms import Case, simulated_room
from benchmarks.timing import print_table
from support.fields import line, summary
from support.real import real_cases, true_angles_deg, turn_deg

_HIT_DEG = 10
_REAL = ROOT.parent / "shared" / "real"


def _ours(estimator: str, told: bool, case: Case) -> list[float]:
    count = len(case.truth_deg) if told else None
    options = {"estimator": estimator, "band": case.band_hz, "source_count": count, "transforms": ("approx",)}
    return [s.direction[0] for s in summary(case.array, case.samples, case.sample_rate, **options).approx.sources]


def _theirs(method: str, case: Case) -> list[float]:
    return rivals.directions_deg(method, case.array, case.samples, case.sample_rate, case.band_hz, len(case.truth_deg))


_METHODS: dict[str, Callable[[Case], list[float]]] = {
    "`votes`, not told": partial(_ours, "votes", False),
    "`votes`": partial(_ours, "votes", True),
    "`phat`": partial(_ours, "phat", True),
    "`music`": partial(_ours, "music", True),
    "SRP-PHAT": partial(_theirs, "SRP"),
    "NormMUSIC": partial(_theirs, "NormMUSIC"),
}


def _score(method: Callable[[Case], list[float]], cases: list[Case]) -> str:
    errors_deg, reported = [], 0
    for case in cases:
        turns_deg = turn_deg(np.array(method(case))[:, None], np.array(case.truth_deg))
        paired = turns_deg[linear_sum_assignment(np.minimum(turns_deg, 2 * _HIT_DEG))]
        errors_deg, reported = [*errors_deg, *paired[paired <= _HIT_DEG]], reported + len(turns_deg)
    return f"{len(errors_deg)} + {reported - len(errors_deg)}" + (f", {np.mean(errors_deg):.1f}°" if errors_deg else "")


def _groups() -> Iterator[tuple[str, list[Case]]]:
    if _REAL.is_dir():
        for name in ("square4-talkers", "line32-room", "kinect-mono", "ring16"):
            found = real_cases(_REAL, name)
            yield name, [Case(x, rate, array, tuple(c["band_hz"]), true_angles_deg(c)) for c, array, x, rate in found]
    else:
        print(f"No real cases: {_REAL} is absent.")
    if not shutil.which("espeak-ng"):
        print("No simulated rooms: they need the program espeak-ng.")
        return
    for name, array in {
        "ReSpeaker 4": Array.load("respeaker-usb4"),
        "UMA-16": Array.load("uma16"),
        "line of 8": line(8, 0.04),
    }.items():
        yield f"Simulated, {name}", [simulated_room(array, 1 + seed % 3, seed) for seed in range(12)]


def run() -> None:
    print_table(
        ["Found + false, mean error", "Sources", *_METHODS],
        (
            [name, sum(len(c.truth_deg) for c in cases), *(_score(m, cases) for m in _METHODS.values())]
            for name, cases in _groups()
        ),
    )
