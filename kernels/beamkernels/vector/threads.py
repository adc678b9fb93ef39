"""Sharing heavy work among cores. NUMBA_NUM_THREADS limits them, as it does Numba's own."""

import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import cache, partial
from typing import Any, TypeVar

import numba

from beamkernels.vector.jit import aligned_zeros

Answer = TypeVar("Answer")

_LEAST_PRODUCTS = 10_000_000  # for a part: about a quarter of a millisecond, several times what waking a thread takes
_MOST_THREADS = 4  # the rest of an update does not shrink, so more would gain little


class Scratch(threading.local):
    """Zeros of this shape, of which each thread has its own."""

    def __init__(self, *shape: int) -> None:
        self.floats = aligned_zeros(*shape)

    def in_parts(self, run: Callable[..., None], count: int, products: int, *arguments: Any) -> None:
        """As the function of this name, for `run(floats, *arguments, first, stop)`."""
        if products < 2 * _LEAST_PRODUCTS:
            return run(self.floats, *arguments, 0, count)
        in_parts(lambda first, stop: run(self.floats, *arguments, first, stop), count, products)


class _Crew:
    """Threads that take tasks from one queue. Unlike an executor's callers, one who waits helps meanwhile."""

    def __init__(self, helpers: int) -> None:
        self._waiting: deque[tuple[Callable[[], Any], Future[Any]]] = deque()
        self._changed = threading.Condition()
        for _ in range(helpers):
            threading.Thread(target=self._work_until, args=(Future(),), name="beamkernels", daemon=True).start()

    def run(self, tasks: Sequence[Callable[[], Answer]]) -> list[Answer]:
        futures: list[Future[Answer]] = [Future() for _ in tasks]
        with self._changed:
            self._waiting.extendleft(zip(tasks[::-1], futures[::-1], strict=True))  # what is begun is finished first
            self._changed.notify_all()
        for future in futures:
            self._work_until(future)
        return [future.result() for future in futures]

    def _work_until(self, awaited: Future[Any]) -> None:
        while job := self._next(awaited):
            self._do(*job)
            del job  # or an idle thread would keep its memory

    def _next(self, awaited: Future[Any]) -> tuple[Callable[[], Any], Future[Any]] | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or awaited.done())
            return None if awaited.done() else self._waiting.popleft()

    def _do(self, task: Callable[[], Any], future: Future[Any]) -> None:
        try:
            future.set_result(task())
        except BaseException as error:
            future.set_exception(error)
        with self._changed:
            self._changed.notify_all()


def together(tasks: Sequence[Callable[[], Answer]]) -> list[Answer]:
    """Run the tasks in any order, on this thread and on any others that are free. They may nest."""
    return _crew().run(tasks) if len(tasks) > 1 and _threads() > 1 else [task() for task in tasks]


def in_parts(run: Callable[[int, int], None], count: int, products: int) -> None:
    """Call `run(first, stop)` for stretches that cover `range(count)`, together if the loop has enough `products`."""
    parts = min(count, products // _LEAST_PRODUCTS)
    if parts < 2 or (threads := _threads()) < 2:
        return run(0, count)
    parts = min(parts, 2 * threads)  # so that a thread which is freed late still finds one
    together([partial(run, count * part // parts, count * (part + 1) // parts) for part in range(parts)])


def _threads() -> int:
    return min(numba.config.NUMBA_NUM_THREADS, _MOST_THREADS)  # type: ignore[attr-defined]


@cache
def _crew() -> _Crew:
    return _Crew(_threads() - 1)


if hasattr(os, "register_at_fork"):  # a child has none of its parent's threads
    os.register_at_fork(after_in_child=_crew.cache_clear)
