"""Multiplication by constants with shifts and adders alone.

Even multiples are free, so only odd ones are built, each by one adder from two earlier ones. Constants of one signal
share them: 5x = 4x + x gives both 25x = 4·5x + 5x and 251x = 256x − 5x.

A level of the pipeline costs far more than an adder, since every other signal must be delayed through it. So the search
keeps to the least possible depth, and within that looks for the fewest adders.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

from beamscope.hardware.netlist import Wire

Plan = frozenset[int]  # the odd multiples to build

_PLANS_KEPT = 16  # for each multiple; a plan that is not its cheapest may have more to share


class Step(NamedTuple):
    """One adder, which makes `multiple` = `high` + `low`. Either may be negative or even."""

    multiple: int
    high: int
    low: int


def multiples(signal: Wire, constants: frozenset[int]) -> dict[int, Wire]:
    """Return the signal times each of the positive constants."""
    built = {1: signal}

    def times(constant: int) -> Wire:
        wire = built[_odd_part(constant)] << _trailing_zeros(constant)
        return wire if constant > 0 else -wire

    for multiple, high, low in steps(constants):
        built[multiple] = times(high) + times(low)
    return {constant: times(constant) for constant in constants}


@cache
def steps(constants: frozenset[int]) -> list[Step]:
    """Return the adders that give all of the constants, level by level."""
    odd = sorted(map(_odd_part, constants))
    depth = max(map(_least_depth, odd))
    shared = (Plan().union(*plans) for plans in product(*(_plans(each, depth) for each in odd)))
    plan = min(shared, key=_cost)
    chosen: dict[int, Step] = {}
    for _ in range(depth):
        ready = {1, *chosen}
        for multiple in sorted(plan - ready):
            for step in _last_steps(multiple):
                if {_odd_part(step.high), _odd_part(step.low)} <= ready:
                    chosen[multiple] = step
    return list(chosen.values())


@cache
def _plans(multiple: int, depth: int) -> list[Plan]:
    """Return the cheapest ways to an odd multiple, in at most `depth` levels."""
    if multiple == 1:
        return [Plan()]
    if _least_depth(multiple) > depth:
        return []
    plans = {
        first | second | {multiple}
        for _, high, low in _last_steps(multiple)
        for first, second in product(_plans(_odd_part(high), depth - 1), _plans(_odd_part(low), depth - 1))
    }
    return sorted(plans, key=_cost)[:_PLANS_KEPT]


def _last_steps(multiple: int) -> Iterator[Step]:
    """At each place k, cut the digits in two, with or without a borrow; or take off ±2^k; or divide by 2^k ± 1."""
    for place in range(1, multiple.bit_length() + 1):
        power = 1 << place
        for low in (multiple % power, multiple % power - power, power, -power):
            if low != multiple:
                yield Step(multiple, multiple - low, low)
        for sign in (1, -1):
            quotient, remainder = divmod(multiple, power + sign)
            if not remainder and quotient != multiple:
                yield Step(multiple, quotient * power, quotient * sign)


def _cost(plan: Plan) -> tuple[int, int, list[int]]:
    """Few adders, then narrow ones. The last entry only makes the choice the same on every run."""
    ordered = sorted(plan)
    return len(ordered), sum(multiple.bit_length() for multiple in ordered), ordered


def _least_depth(multiple: int) -> int:
    """An adder can at most double the digits that are not zero, in the canonical signed-digit form."""
    digits = (multiple ^ 3 * multiple).bit_count()
    return (digits - 1).bit_length()


def _trailing_zeros(number: int) -> int:
    return (number & -number).bit_length() - 1


def _odd_part(number: int) -> int:
    return abs(number) >> _trailing_zeros(number)
