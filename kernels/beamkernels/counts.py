"""Real operations per transform, counted by running the kernels' own codelets on tallying values."""

from collections.abc import Callable
from typing import NamedTuple

from beamkernels import codelets
from beamkernels.factorisation import REAL_STAGES, SIZE, matrix


class Count(NamedTuple):
    """As in the paper, changes of sign and swaps of real and imaginary parts are free."""

    additions: int
    multiplications: int


def _count(compute: Callable[[list], object], parts: int = 1) -> Count:
    performed: list[str] = []

    class Tally:
        def __add__(self, other: "Tally") -> "Tally":
            performed.append("+")
            return self

        def __mul__(self, factor: float) -> "Tally":
            performed.append("×")
            return self

        def __neg__(self) -> "Tally":
            return self

        __sub__, times_j = __add__, __neg__

    compute([Tally()] * SIZE)
    return Count(parts * performed.count("+"), parts * performed.count("×"))


def _whole(codelet: codelets.Codelet, complex_input: bool) -> Count:
    return _count(lambda x: codelets.of_interleaved(codelet, x), parts=2) if complex_input else _count(codelet)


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


def exact(complex_input: bool) -> Count:
    """The counts of the exact kernel."""
    return _whole(codelets.exact, complex_input)
