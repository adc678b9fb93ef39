"""The transforms as straight-line arithmetic on any values that add, subtract and scale.

Run on vectors, these functions emit the kernels; run on counters, they give the operation counts.
Both transforms are real-linear up to a last pairing step, so one codelet serves real and complex samples.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from beamkernels.factorisation import PAIRING, REAL_STAGES, SIZE, Row

Value = Any
Pair = tuple[Value, Value]  # (a, b) stands for a + jb; b is None for the first and middle outputs
Codelet = Callable[[Sequence[Value]], list[Pair]]  # n inputs to outputs 0 to n/2; output n − k is a − jb


def signed_sum(row: Row, values: Sequence[Value]) -> Value:
    """Apply one row of a real factor."""
    (sign, column), *rest = row
    total = values[column] if sign == 1 else -values[column]
    for sign, column in rest:
        total = total + values[column] if sign == 1 else total - values[column]
    return total


def pair_up(values: Sequence[Value]) -> list[Pair]:
    """Apply W8."""
    return [
        (signed_sum(row[:1], values), signed_sum([(row[1][0].imag, row[1][1])], values) if row[1:] else None)
        for row in PAIRING
    ]


def approximate(values: Sequence[Value]) -> list[Pair]:
    """The paper's fast algorithm."""
    for stage in REAL_STAGES:
        values = [signed_sum(row, values) for row in stage]
    return pair_up(values)


def exact(values: Sequence[Value]) -> list[Pair]:
    """The split-radix DFT of any power-of-two length."""
    n = len(values)
    if n == 1:
        return [(values[0], None)]
    if n == 2:
        return [(values[0] + values[1], None), (values[0] - values[1], None)]
    even, first, third = exact(values[::2]), exact(values[1::4]), exact(values[3::4])
    half, quarter, eighth = n // 2, n // 4, n // 8
    out: dict[int, Pair] = {}

    odd = first[0][0] + third[0][0]
    out[0], out[half] = (even[0][0] + odd, None), (even[0][0] - odd, None)
    out[quarter] = (even[quarter][0], third[0][0] - first[0][0])
    for k in range(1, eighth):
        (pa, pb), (qa, qb) = rotate(first[k], -k / n), rotate(third[k], -3 * k / n)
        sum_a, sum_b, gap_a, gap_b = pa + qa, pb + qb, pa - qa, pb - qb
        (a, b), (c, d) = even[k], even[quarter - k]
        out[k], out[half - k] = (a + sum_a, b + sum_b), (a - sum_a, sum_b - b)
        out[quarter - k], out[quarter + k] = (c - gap_b, d - gap_a), (c + gap_b, -d - gap_a)
    if eighth:
        p, q, (a, b) = first[eighth][0], third[eighth][0], even[eighth]
        gap, both = (p - q) * math.sqrt(0.5), (p + q) * math.sqrt(0.5)
        out[eighth], out[half - eighth] = (a + gap, b - both), (a - gap, -b - both)
    return [out[k] for k in range(half + 1)]


CODELETS: dict[str, Codelet] = {"approx": approximate, "exact": exact}


class Empty:
    """An input that is always zero. It prunes a codelet: arithmetic on it is none."""

    def __add__(self, other: Value) -> Value:
        return other

    def __sub__(self, other: Value) -> Value:
        return -other

    def __mul__(self, factor: float = 1.0) -> "Empty":
        return self

    __radd__ = __rsub__ = __add__
    __neg__ = times_j = __mul__


def pruned(codelet: Codelet, load: Callable[[int], Value], used: int, rows: range) -> dict[int, Value]:
    """Transform the first `used` of 32 complex inputs. Return some `rows`, each by its place among them."""
    inputs = [load(n) if n < used else Empty() for n in range(SIZE)]
    return {rows.index(k): beam for k, beam in of_interleaved(codelet, inputs).items() if k in rows}


def rotate(pair: Pair, turns: float) -> Pair:
    """Multiply by exp(2πj·turns)."""
    return multiply(pair, (math.cos(2 * math.pi * turns), math.sin(2 * math.pi * turns)))


def multiply(left: Pair, right: Pair) -> Pair:
    (a, b), (c, d) = left, right
    return a * c - b * d, a * d + b * c


def of_interleaved(codelet: Codelet, values: Sequence[Value]) -> dict[int, Value]:
    """Return all outputs for complex values that hold both of their parts and offer `times_j`."""
    out = {}
    for k, (a, b) in enumerate(codelet(values)):
        if b is None:
            out[k] = a
        else:
            jb = b.times_j()
            out[k], out[len(values) - k] = a + jb, a - jb
    return out


def of_planar(codelet: Codelet, values: Sequence[Pair]) -> dict[int, Pair]:
    """Return all outputs for complex values given as (real, imaginary)."""
    real, imaginary = zip(*values, strict=True)
    out = {}
    for k, ((a, b), (c, d)) in enumerate(zip(codelet(real), codelet(imaginary), strict=True)):
        if b is None:
            out[k] = (a, c)
        else:
            out[k], out[len(values) - k] = (a - d, c + b), (a + d, c - b)
    return out
