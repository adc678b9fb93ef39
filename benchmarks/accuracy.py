"""Finding and counting sources with no option, beside pyroomacoustics, on real recordings and simulated rooms."""

import runpy
import subprocess
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import soundfile

import beamscope
from beamscope import Array
from beamscope.geometry.axes import Direction
from beamscope.plan.band import auto_band_hz
from benchmarks import ROOT, rivals
from benchmarks.rooms import ARRAYS, room
from benchmarks.timing import print_table
from support.real import errors_of_found_deg, real_cases, true_angles_deg

_SHARED = ROOT.parent / "shared"
_VOICES = sorted((_SHARED / "real" / "voices").glob("*.flac"))
_FITTED_VOICES = 8  # the detector has heard the first so many
_ROOMS_PER_ARRAY = 24
_IMPERFECT_SEEDS = range(100_000, 101_200)
_SPEECH_BAND_HZ = (500, 4000)


class Case(NamedTuple):
    group: str
    array: Array
    samples: np.ndarray
    sample_rate: float
    count: int  # of true sources
    hits: Callable[[list[Direction]], int]  # how many of them these directions find


def _by_angle(array: Array, truth_deg: list[float], directions: list[Direction]) -> int:
    return len(errors_of_found_deg(array, [direction[0] for direction in directions], truth_deg))


def _real() -> Iterator[Case]:
    for case, array, samples, rate in real_cases(_SHARED / "real"):
        truth_deg, group = true_angles_deg(case), case["files"][0].split("/")[0]
        yield Case(f"`{group}`", array, samples, rate, len(truth_deg), partial(_by_angle, array, truth_deg))


def _public() -> Iterator[Case]:
    loader = runpy.run_path(str(_SHARED / "public" / "load.py"))
    for case, samples, rate in loader["cases"]():
        array = Array(case["positions"], speed_of_sound=case["speed_of_sound"])

        def hits(directions: list[Direction], case: dict = case, keys: tuple = array.axes.keys) -> int:
            sources = [dict(zip(keys, direction, strict=True)) for direction in directions]
            return loader["hits"](case, sources) if sources else 0

        yield Case(f"`{case['set']}`", array, samples, rate, len(case["truth"]), hits)


def _imperfect() -> Iterator[Case]:
    """Scenes from another generator than the detector's, with voices that it has not heard."""
    tool = runpy.run_path(str(_SHARED / "tools" / "rooms.py"))
    voices = [soundfile.read(path)[0] for path in _VOICES[_FITTED_VOICES:]]
    for seed in _IMPERFECT_SEEDS:
        scene = tool["simulate"](voices, seed)
        array = Array(scene.positions_m)

        def hits(directions: list[Direction], scene: object = scene, array: Array = array) -> int:
            return tool["score"](scene, [array.axes.vectors(direction) for direction in directions])[0]

        yield Case(scene.kind, array, scene.samples, tool["RATE"], len(scene.directions), hits)


def _perfect() -> Iterator[Case]:
    for name in ARRAYS:
        for seed in range(_ROOMS_PER_ARRAY):
            each = room(name, seed, _VOICES)
            hits = partial(_by_angle, each.array, each.truth_deg)
            yield Case(name, each.array, each.samples, each.sample_rate, len(each.truth_deg), hits)


def _theirs(method: str, case: Case) -> int:
    """They are told the count, and get whichever band serves them better. They search only the horizon."""
    found = []
    for band_hz in (_SPEECH_BAND_HZ, auto_band_hz(case.array, case.sample_rate)):
        angles_deg = rivals.directions_deg(method, case.array, case.samples, case.sample_rate, band_hz, case.count)
        found.append(case.hits([(angle_deg, 0.0)[: len(case.array.axes.keys)] for angle_deg in angles_deg]))
    return max(found)


def _print_scores(title: str, cases: Iterator[Case], with_rivals: bool) -> None:
    methods = ("SRP", "NormMUSIC") if with_rivals else ()
    totals, confidences = defaultdict(lambda: np.zeros(5 + len(methods))), []
    for case in cases:
        result, row = beamscope.analyze(case.samples, case.array, case.sample_rate), [case.count]
        for side in result.sides.values():
            found = case.hits([source.direction for source in side.sources])
            row += [found, len(side.sources) - found]
        confidences += [source.confidence for source in result.approx.sources]
        is_solid = case.array.axes.kind == "solid"
        totals[case.group] += row + [np.nan if is_solid else _theirs(method, case) for method in methods]
    sums = {"**All**": sum(totals.values())}
    if np.isnan(sums["**All**"]).any():
        sums["**Lines and flat arrays**"] = sum(each for each in totals.values() if not np.isnan(each).any())
    headings = ["Sources", "Approximate: found", "false", "Exact: found", "false"]
    rows = [[group, *("" if np.isnan(n) else f"{n:.0f}" for n in counts)] for group, counts in (totals | sums).items()]
    print_table([title, *headings, *(f"{method}, told: found" for method in methods)], rows)
    count, found, false = sums["**All**"][:3]
    print(
        f"\nApproximate: {found / count:.1%} found, and {false / len(confidences):.1%} of the reports false. "
        f"Mean confidence, less the share that is real: {np.mean(confidences) - found / len(confidences):+.2f}"
    )


def run() -> None:
    if not _VOICES:
        print(f"\nAccuracy is skipped: it needs the recordings and voices in {_SHARED}; see docs/finding.md.")
        return
    _print_scores("Real recordings", _real(), with_rivals=True)
    try:
        _print_scores("Real recordings in public repositories", _public(), with_rivals=True)
    except (OSError, subprocess.CalledProcessError):
        print("\nThe public repositories are skipped: there is no copy of them; see docs/finding.md.")
    _print_scores("Simulated rooms, imperfect arrays", _imperfect(), with_rivals=False)
    _print_scores("Simulated rooms, pyroomacoustics", _perfect(), with_rivals=False)
