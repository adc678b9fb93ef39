"""Timing in turns, so that a machine's changing load hits all contenders alike."""

import statistics
import time
from collections.abc import Callable, Iterable, Mapping


def in_turns(jobs: Mapping[str, Callable[[], object]], turns: int = 15, turn_s: float = 0.02) -> dict[str, float]:
    """Return each job's median seconds a call. A first call warms it up and sets how many calls make a turn."""
    calls = {}
    for name, job in jobs.items():
        job()
        calls[name] = max(round(turn_s / _seconds(job, 1)), 1)
    rounds = [{name: _seconds(job, calls[name]) for name, job in jobs.items()} for _ in range(turns)]
    return {name: statistics.median(one[name] for one in rounds) for name in jobs}


def _seconds(job: Callable[[], object], calls: int) -> float:
    start = time.perf_counter()
    for _ in range(calls):
        job()
    return (time.perf_counter() - start) / calls


def against(ratio: float, target: float) -> str:
    return f"{ratio:.1f}× (target {target:g}×: {'met' if ratio >= target else 'MISSED'})"


def print_table(headings: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    headings = list(headings)
    print("\n| " + " | ".join(headings) + " |\n" + "|---" * len(headings) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
