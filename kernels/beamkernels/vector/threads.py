"""Sharing heavy work among cores. NUMBA_NUM_THREADS limits them, as it does Numba's own."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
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


def together(tasks: Sequence[Callable[[], Answer]]) -> list[Answer]:
    """Run the tasks, each once and in any order, on this thread and on any others that are free. They may nest."""
    waiting, answers = iter(list(enumerate(tasks))), {}

    def work() -> None:
        for number, task in waiting:
            answers[number] = task()

    helpers = [_pool().submit(work) for _ in range(min(_threads(), len(tasks)) - 1)]
    try:
        work()
    finally:
        for helper in helpers:
            if not helper.cancel():  # one that never began may wait behind our own caller
                helper.result()
    return [answers[number] for number in range(len(tasks))]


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
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(_threads() - 1, 1), thread_name_prefix="beamkernels")


if hasattr(os, "register_at_fork"):  # a child has none of its parent's threads
    os.register_at_fork(after_in_child=_pool.cache_clear)
