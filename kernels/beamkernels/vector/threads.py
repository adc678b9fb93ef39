"""Sharing a heavy kernel's loop among cores. NUMBA_NUM_THREADS limits them, as it does Numba's own."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numba

_LEAST_PRODUCTS = 20_000_000  # for a thread: about half a millisecond, several times what it takes to start one
_MOST_THREADS = 4  # the rest of an update does not shrink, so more would gain little


def in_parts(run: Callable[[int, int], None], count: int, products: int) -> None:
    """Call `run(first, stop)` for stretches that cover `range(count)`, at once if the loop has enough `products`."""
    parts = min(numba.config.NUMBA_NUM_THREADS, _MOST_THREADS, count, products // _LEAST_PRODUCTS)  # type: ignore[attr-defined]
    if parts < 2:
        return run(0, count)
    edges = [count * part // parts for part in range(parts + 1)]
    with ThreadPoolExecutor(parts - 1) as pool:  # one that was kept would not survive a fork
        others = pool.map(run, edges[1:-1], edges[2:])
        run(0, edges[1])
        list(others)  # raises what they raised
