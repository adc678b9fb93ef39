"""Wires that add and subtract. Arithmetic on them leaves a graph of adders behind.

Every node is linear in the inputs, but for truncation, and knows its weights. They give its range, and so its width.

They also give its polarity. A node may hold its value or the negative, and holds the one whose first weight is
positive. Then no adder has to compute −a − b, whose first weight would be negative. Nor does an output need a
negator, since every output of a DFT takes input 0 with the weight +1.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from beamkernels.factorisation import SIZE

PARTS = ("re", "im")
PORT_COUNT = SIZE * len(PARTS)  # in the order re 0, im 0, re 1, im 1, …


class Range(NamedTuple):
    lowest: int
    highest: int

    @classmethod
    def of(cls, bits: int) -> "Range":
        return cls(-(1 << bits - 1), (1 << bits - 1) - 1)

    @property
    def width(self) -> int:
        """The fewest bits that hold it in two's complement."""
        return max(~self.lowest, self.highest).bit_length() + 1


class Node:
    """An integer signal: weights · inputs + an error, which lies within `bias` ± `spread`."""

    weights: np.ndarray  # exact: integers or fractions
    bias = spread = Fraction(0)
    level = 0  # the most adders on a path from the inputs
    operands: tuple["Node", ...] = ()

    def range(self, input_bits: int) -> Range:
        """With no error both ends are reached, by full-scale inputs that match or oppose the weights' signs."""
        lowest, highest = Range.of(input_bits)
        up, down = sum(self.weights[self.weights > 0]), sum(self.weights[self.weights < 0])
        return Range(
            math.ceil(up * lowest + down * highest + self.bias - self.spread),
            math.floor(up * highest + down * lowest + self.bias + self.spread),
        )


class Input(Node):
    def __init__(self, port: int) -> None:
        self.weights = np.eye(PORT_COUNT, dtype=object)[port]


class Adder(Node):
    """left + right. Only `right` can be negated, which makes it a subtractor."""

    def __init__(self, left: "Wire", right: "Wire") -> None:
        self.left, self.right = (left, right) if left.sign > 0 else (right, left)
        self.operands = (self.left.node, self.right.node)
        self.weights = left.weights + right.weights
        self.bias = left.gain * left.node.bias + right.gain * right.node.bias
        self.spread = abs(left.gain) * left.node.spread + abs(right.gain) * right.node.spread
        self.level = max(left.node.level, right.node.level) + 1


class Product(Node):
    """⌊multiplicand · factor⌋, for a factor of m / 2^k. `source` holds m · multiplicand, and this drops its k low bits.

    That is only wiring, and takes no level.
    """

    def __init__(self, multiplicand: Node, factor: Fraction, source: Node) -> None:
        self.multiplicand, self.factor, self.source = multiplicand, factor, source
        self.dropped_bits = factor.denominator.bit_length() - 1
        scale = Fraction(1, factor.denominator)
        mean_loss = (1 - scale) / 2
        self.operands = (source,)
        self.weights = source.weights * scale
        self.bias = source.bias * scale - mean_loss
        self.spread = source.spread * scale + mean_loss
        self.level = source.level

    def range(self, input_bits: int) -> Range:
        return Range(*(end >> self.dropped_bits for end in self.source.range(input_bits)))


@dataclass(frozen=True)
class Wire:
    """sign · node · 2^shift. Signs and shifts cost nothing: the next adder takes them in."""

    node: Node
    sign: int = 1
    shift: int = 0

    @property
    def gain(self) -> int:
        return self.sign << self.shift

    @property
    def weights(self) -> np.ndarray:
        return self.gain * self.node.weights

    def __neg__(self) -> Self:
        return replace(self, sign=-self.sign)

    def __lshift__(self, bits: int) -> Self:
        return replace(self, shift=self.shift + bits)

    def __add__(self, other: Self) -> Self:
        sign = polarity(self.weights + other.weights)
        adder = Adder(self, other) if sign > 0 else Adder(-self, -other)
        return type(self)(adder, sign)

    def __sub__(self, other: Self) -> Self:
        return self + -other


def polarity(weights: np.ndarray) -> int:
    """Return the sign of the first weight that is not zero."""
    return 1 if next(filter(None, weights)) > 0 else -1
