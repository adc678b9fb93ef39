"""Heavy updates are shared among threads, which changes no result."""

import threading

import numba
import numpy as np
import pytest

from beamkernels.vector.threads import in_parts, together
from beamscope import Analyzer
from support.fields import RATE, grid, noises, spiral


@pytest.fixture
def threads(monkeypatch):
    return lambda count: monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", count)


@pytest.mark.parametrize("array", [grid(16, 16, 0.03), spiral(64, 1)], ids=["grid", "spiral"])
def test_a_large_arrays_results_are_those_of_one_thread(array, threads):
    samples, seen = noises(array, (30, 40), (200, 25), seconds=0.4), []
    for count in (1, 3):
        threads(count)
        analyzer = Analyzer(array, RATE)
        sides = [side for result in analyzer.process(samples) for side in result.sides.values()]
        seen.append(([side.sources for side in sides], [side.spectrum for side in sides]))
    assert analyzer._pipeline.front.is_threaded and len(seen[0][0][-1]) == 2
    assert seen[0][0] == seen[1][0]
    np.testing.assert_array_equal(seen[0][1], seen[1][1])


def test_tasks_run_at_once_and_may_nest(threads):
    threads(2)
    meeting, covered = threading.Barrier(2, timeout=20), [[], []]

    def task(number):
        meeting.wait()
        in_parts(lambda first, stop: covered[number].extend(range(first, stop)), 10, 10**9)
        return number

    assert together([lambda: task(0), lambda: task(1)]) == [0, 1]
    assert [sorted(each) for each in covered] == [list(range(10))] * 2


@pytest.mark.parametrize("failing", [0, 1])
def test_an_error_on_any_thread_reaches_the_caller(failing, threads):
    threads(2)
    meeting = threading.Barrier(2, timeout=20)
    with pytest.raises(ZeroDivisionError):
        together([lambda n=n: (meeting.wait(), 1 / (n - failing)) for n in (0, 1)])
