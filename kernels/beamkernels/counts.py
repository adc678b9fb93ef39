"""Real operations per transform, counted by running the kernels' own codelets on tallying values."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from beamkernels import codelets
from beamkernels.factorisation import REAL_STAGES, SIZE, matrix


class Count(NamedTuple):
    """As in the paper, changes of sign and swaps of real and imaginary parts are free."""

    additions: int
    multiplications: int


class _Tally:
    """A value that knows the operations which it needs. The compiler drops all others."""

    def __init__(self, needs: frozenset[tuple[str, object]] = frozenset()) -> None:
        self.needs = needs

    def __add__(self, other: "_Tally") -> "_Tally":
        if not isinstance(other, _Tally):
            return NotImplemented
        return _Tally(self.needs | other.needs | {("+", object())})

    def __mul__(self, factor: float) -> "_Tally":
        return _Tally(self.needs | {("×", object())})

    def __neg__(self) -> "_Tally":
        return self

    __sub__, times_j = __add__, __neg__


def _count(compute: Callable[[list], Iterable], parts: int = 1) -> Count:
    """`compute` gives values or pairs of them."""
    outputs = np.ravel(np.array(list(compute([_Tally()] * SIZE)), object))
    needs = frozenset().union(*(output.needs for output in outputs if output))
    signs = [sign for sign, _ in needs]
    return Count(parts * signs.count("+"), parts * signs.count("×"))


def _whole(codelet: codelets.Codelet, complex_input: bool) -> Count:
    return _count(lambda x: codelets.of_interleaved(codelet, x).values(), parts=2) if complex_input else _count(codelet)


def _of_rows(rows: list) -> Count:
    return _count(lambda x: [codelets.signed_sum(row, x) for row in rows if row])


def by_stage() -> list[Count]:
    """The counts of W1 to W8, for real input."""
    return [*map(_of_rows, REAL_STAGES), _count(codelets.pair_up)]


def direct() -> Count:
    """The counts of F̂·x by the definition, for real input."""
    parts = [*matrix().real, *matrix().imag]
    return _of_rows([[(weight, column) for column, weight in enumerate(row) if weight] for row in parts])


def fast(complex_input: bool) -> Count:
    """The counts of the approximate kernel."""
    return _whole(codelets.approximate, complex_input)


def pruned(transform: str, used: int, rows: range) -> Count:
    """The counts of a lattice's kernel for complex input, with so many inputs and these outputs."""
    return _count(lambda x: codelets.pruned(codelets.CODELETS[transform], x.__getitem__, used, rows).values(), parts=2)


def exact(complex_input: bool) -> Count:
    """The counts of the exact kernel."""
    return _whole(codelets.exact, complex_input)
