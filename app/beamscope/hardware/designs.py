"""The two designs: each a codelet of the kernels, run on wires and pipelined by one rule.

The rule: every adder works as early as it can and is followed by a register. A value that is needed later than the
next level passes through one chain of delay registers, which all of its readers share.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property, partial

import numpy as np

from beamkernels import codelets
from beamkernels.factorisation import SIZE
from beamscope.base.errors import InputError
from beamscope.hardware import models, shift_add
from beamscope.hardware.netlist import PORT_COUNT, Adder, Input, Node, Product, Wire
from beamscope.study.vectors import FEWEST_BITS, MOST_BITS, growth_bits


@dataclass(frozen=True)
class Design:
    name: str
    description: str
    input_bits: int
    inputs: list[Node]  # both in the order of the ports
    outputs: list[Node]
    model: Callable[[np.ndarray], np.ndarray]

    @property
    def output_bits(self) -> int:
        return self.input_bits + growth_bits(complex_input=True)

    @cached_property
    def latency(self) -> int:
        return max(node.level for node in self.outputs)

    @cached_property
    def nodes(self) -> list[Node]:
        """All that the outputs depend on, each after its operands."""
        found: dict[Node, None] = {}

        def visit(node: Node) -> None:
            if node not in found:
                for operand in node.operands:
                    visit(operand)
                found[node] = None

        for output in self.outputs:
            visit(output)
        return list(found)

    @cached_property
    def adders(self) -> list[Adder]:
        return [node for node in self.nodes if isinstance(node, Adder)]

    @cached_property
    def widths(self) -> dict[Node, int]:
        return {node: node.range(self.input_bits).width for node in self.nodes}

    @cached_property
    def delays(self) -> dict[Node, int]:
        """How many delay registers follow each node. One that only a `Product` reads has no entry."""
        delays = {node: self.latency - node.level for node in self.outputs}
        for adder in self.adders:
            for node in adder.operands:
                delays[node] = max(delays.get(node, 0), adder.level - 1 - node.level)
        return delays


def adft32(bits: int) -> Design:
    """F̂·x by the paper's fast algorithm, which is exact in integers."""
    _check_width("inputs", bits)
    description = "Cintra's multiplier-free approximation of the 32-point DFT. The arithmetic is exact."
    return Design("adft32", description, bits, *_connect(codelets.approximate, Wire), models.adft32)


def fft32(bits: int, twiddle_bits: int) -> Design:
    """The split-radix FFT. A product is exact, and then truncated to an integer, which takes no logic."""
    _check_width("inputs", bits)
    _check_width("twiddles", twiddle_bits)
    multiples = cache(shift_add.multiples)

    class ScalableWire(Wire):
        def __mul__(self, twiddle: float) -> "ScalableWire":
            # A rotation multiplies each signal by both a cosine and a sine, so the two share their adders.
            constant, partner = (abs(models.quantise(each, twiddle_bits)) for each in (twiddle, _sine_of(twiddle)))
            multiple = multiples(Wire(self.node), frozenset({constant, partner}))[constant]
            factor = Fraction(constant, 2**twiddle_bits)
            node = self.node if factor == 1 else Product(self.node, factor, multiple.node)
            return ScalableWire(node, self.sign if twiddle > 0 else -self.sign)

    description = (
        f"A 32-point split-radix FFT. Its twiddles are rounded to {twiddle_bits} fraction bits and built from "
        "shifts and adders. Each product is truncated to an integer."
    )
    model = partial(models.fft32, twiddle_bits=twiddle_bits)
    return Design("fft32", description, bits, *_connect(codelets.exact, ScalableWire), model)


def _connect(codelet: codelets.Codelet, wire: type[Wire]) -> tuple[list[Node], list[Node]]:
    """Run the codelet on wires. Return the inputs and the outputs."""
    inputs: list[Node] = [Input(port) for port in range(PORT_COUNT)]
    pairs = [(wire(real), wire(imaginary)) for real, imaginary in zip(inputs[::2], inputs[1::2], strict=True)]
    outputs = codelets.of_planar(codelet, pairs)
    return inputs, [part.node for k in range(SIZE) for part in outputs[k]]


def _sine_of(cosine: float) -> float:
    return math.sqrt(1 - cosine**2)


def _check_width(what: str, bits: int) -> None:
    if not FEWEST_BITS <= bits <= MOST_BITS:
        raise InputError(f"the {what} can have {FEWEST_BITS} to {MOST_BITS} bits, not {bits}")
