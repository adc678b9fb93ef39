"""Finding and counting sources, beside pyroomacoustics, on the same real recordings and simulated rooms."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

import beamscope
from beamscope.plan.band import auto_band_hz
from benchmarks import ROOT, rivals
from benchmarks.rooms import ARRAYS, Room, room
from benchmarks.timing import print_table
from support.real import errors_of_found_deg, real_cases, true_angles_deg

_REAL = ROOT.parent / "shared" / "real"
_ROOMS_PER_ARRAY = 24  # of seeds 0 and up; the finder's constants were chosen on seeds 1000 and up
_SPEECH_BAND_HZ = (500, 4000)


class Score(NamedTuple):
    errors_deg: list[float]  # of the sources that were found
    false: int


def _score(method: Callable[[Room], list[float]], cases: list[Room]) -> Score:
    errors_deg, reported = [], 0
    for case in cases:
        directions_deg = method(case)
        errors_deg += errors_of_found_deg(case.array, directions_deg, case.truth_deg)
        reported += len(directions_deg)
    return Score(errors_deg, reported - len(errors_deg))


def _ours(side: str, cases: list[Room], **options: object) -> Score:
    def directions_deg(case: Room) -> list[float]:
        result = beamscope.analyze(case.samples, array=case.array, sample_rate=case.sample_rate, **options)
        return [source.direction[0] for source in result.sides[side].sources]

    return _score(directions_deg, cases)


def _theirs(method: str, cases: list[Room]) -> Score:
    """They are told the count, and get whichever band serves them better on these cases."""

    def directions_deg(wide: bool, case: Room) -> list[float]:
        band_hz = auto_band_hz(case.array, case.sample_rate) if wide else _SPEECH_BAND_HZ
        return rivals.directions_deg(method, case.array, case.samples, case.sample_rate, band_hz, len(case.truth_deg))

    return max((_score(partial(directions_deg, wide), cases) for wide in (False, True)), key=lambda s: len(s[0]))


_METHODS: dict[str, Callable[[list[Room]], Score]] = {
    "`auto`, approximate": partial(_ours, "approx"),
    "`auto`, exact": partial(_ours, "exact"),
    "`votes`": partial(_ours, "approx", estimator="votes", band=_SPEECH_BAND_HZ),
    "SRP-PHAT, told": partial(_theirs, "SRP"),
    "NormMUSIC, told": partial(_theirs, "NormMUSIC"),
}


def _real_groups() -> Iterator[tuple[str, list[Room]]]:
    for folder in sorted(path.parent.name for path in _REAL.glob("*/array.toml")):
        cases = real_cases(_REAL, f"{folder}/")
        yield f"`{folder}`", [Room(x, rate, array, true_angles_deg(case), []) for case, array, x, rate in cases]


def _room_groups() -> Iterator[tuple[str, list[Room]]]:
    voices = sorted((_REAL / "voices").glob("*.flac"))
    for name in ARRAYS:
        yield name, [room(name, seed, voices) for seed in range(_ROOMS_PER_ARRAY)]


def _print_scores(title: str, groups: Iterator[tuple[str, list[Room]]]) -> None:
    rows = [
        (name, sum(len(case.truth_deg) for case in cases), [method(cases) for method in _METHODS.values()])
        for name, cases in groups
    ]
    totals = [
        Score([error for score in scores for error in score.errors_deg], sum(score.false for score in scores))
        for scores in zip(*(scores for *_, scores in rows), strict=True)
    ]
    print_table(
        [f"Found, {title}", "Sources", *_METHODS],
        [
            *([name, count, *(len(score.errors_deg) for score in scores)] for name, count, scores in rows),
            ["**All found**", sum(count for _, count, _ in rows), *(len(total.errors_deg) for total in totals)],
            ["**False**", "", *(total.false for total in totals)],
            ["Median error of those found", "", *(f"{np.median(total.errors_deg):.1f}°" for total in totals)],
        ],
    )


def run() -> None:
    if not (_REAL / "voices").is_dir():
        print(f"\nAccuracy is skipped: it needs the recordings and voices in {_REAL}; see docs/finding.md.")
        return
    _print_scores("real recordings", _real_groups())
    _print_scores(f"{_ROOMS_PER_ARRAY * len(ARRAYS)} simulated rooms", _room_groups())
