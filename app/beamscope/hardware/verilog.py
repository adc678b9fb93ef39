"""A design as a Verilog-2005 module: flat, with a block of registers for each level of the pipeline."""

import textwrap
from collections import Counter
from collections.abc import Iterator

import numpy as np

from beamkernels.factorisation import SIZE
from beamscope.hardware.designs import Design
from beamscope.hardware.netlist import PARTS, Adder, Node, Product, Wire

_COLUMNS = 100

_HEAD = """\
// {name}, written by `beamscope hardware`.
//
{description}
//
// Element k of a port is [k*W +: W], in two's complement: W is {input_bits} in and {output_bits} out. Nothing is
// scaled, and no input can overflow. A vector enters at every rising edge, and its result stands at
// the outputs after {latency} edges, counting that one. There is no reset: the pipeline flushes itself.
//
// The real and the imaginary inputs pass through two copies of one network, and meet in the last
// adder of each output. There are {adders} adders, each only as wide as its range.
//
//   x_re3, y_im3   the real part of input 3; the imaginary part of output 3
//   re2_5          signal 5 of level 2, in the network of the real inputs
//   re2_5_d1       the same, one clock later

// Every signal is signed, so an operand is sign-extended to the width of its sum.
// verilator lint_off WIDTH
`default_nettype none

module {name} (
  input  wire clk,
  input  wire [{size}*{input_bits}-1:0] in_re, in_im,
  output wire [{size}*{output_bits}-1:0] out_re, out_im
);
"""

_FOOT = """\
endmodule

`default_nettype wire
// verilator lint_on WIDTH
"""


def module(design: Design) -> str:
    head = _HEAD.format(
        name=design.name,
        description=textwrap.fill(design.description, _COLUMNS, initial_indent="// ", subsequent_indent="// "),
        size=SIZE,
        input_bits=design.input_bits,
        output_bits=design.output_bits,
        latency=design.latency,
        adders=len(design.adders),
    )
    body = _Body(design)
    sections = [body.inputs(), *map(body.level, range(1, design.latency + 1)), body.outputs()]
    return "\n".join([head, *(textwrap.indent("\n".join(lines) + "\n", "  ") for lines in sections), _FOOT])


class _Body:
    """The module's sections, as lines."""

    def __init__(self, design: Design) -> None:
        self._design = design
        self._nodes = sorted(design.nodes, key=_reading_order)
        self._names = _names(design, self._nodes)

    def inputs(self) -> Iterator[str]:
        yield "// Inputs"
        bits = self._design.input_bits
        for part, k, node in _elements(self._design.inputs):
            yield f"wire signed [{bits - 1}:0] {self._names[node]:6} = in_{part}[{k:2}*{bits} +: {bits}];"

    def level(self, level: int) -> Iterator[str]:
        adders = [node for node in self._nodes if isinstance(node, Adder) and node.level == level]
        delayed = [node for node in self._nodes if 0 < level - node.level <= self._design.delays.get(node, 0)]
        updates = {self._names[adder]: self._sum(adder) for adder in adders}
        updates |= {self._name(node, level): self._name(node, level - 1) for node in delayed}
        column = max(map(len, updates))

        yield f"// Level {level}: {len(adders)} adders, {len(delayed)} delays"
        yield from self._declarations([*adders, *delayed], level)
        yield "always @(posedge clk) begin"
        yield from (f"  {register:{column}} <= {value};" for register, value in updates.items())
        yield "end"
        yield from self._products(level)

    def outputs(self) -> Iterator[str]:
        yield "// Outputs, sign-extended where they are narrower than the port"
        bits = self._design.output_bits
        for part, k, node in _elements(self._design.outputs):
            yield f"assign out_{part}[{k:2}*{bits} +: {bits}] = {self._name(node, self._design.latency)};"

    def _declarations(self, nodes: list[Node], level: int) -> Iterator[str]:
        widths = self._design.widths
        for width in sorted({widths[node] for node in nodes}):
            start = f"reg signed [{width - 1}:0] "
            names = ", ".join(self._name(node, level) for node in nodes if widths[node] == width)
            yield from textwrap.wrap(f"{start}{names};", _COLUMNS - 2, subsequent_indent=" " * len(start))

    def _products(self, level: int) -> Iterator[str]:
        for node in self._nodes:
            if isinstance(node, Product) and node.level == level:
                declared = f"wire signed [{self._design.widths[node] - 1}:0] {self._names[node]}"
                value = f"{self._names[node.source]} >>> {node.dropped_bits}"
                yield f"{declared} = {value};  // {self._names[node.multiplicand]} * {node.factor}"

    def _sum(self, adder: Adder) -> str:
        def operand(wire: Wire) -> str:
            name = self._name(wire.node, adder.level - 1)
            return f"({name} <<< {wire.shift})" if wire.shift else name

        return f"{operand(adder.left)} {'+' if adder.right.sign > 0 else '-'} {operand(adder.right)}"

    def _name(self, node: Node, level: int) -> str:
        """Name the register that holds the node at that level."""
        delay = level - node.level
        return f"{self._names[node]}_d{delay}" if delay else self._names[node]


def _names(design: Design, nodes: list[Node]) -> dict[Node, str]:
    names = {node: f"x_{part}{k}" for part, k, node in _elements(design.inputs)}
    names |= {node: f"y_{part}{k}" for part, k, node in _elements(design.outputs)}
    counts = Counter[str]()
    for node in nodes:
        if node not in names:
            group = f"{PARTS[_network(node)]}{node.level}"
            names[node] = f"{group}_{counts[group]}"
            counts[group] += 1
    return names


def _elements(ports: list[Node]) -> Iterator[tuple[str, int, Node]]:
    """Yield each port's part, its index within that part, and its node."""
    for offset, part in enumerate(PARTS):
        for k, node in enumerate(ports[offset::2]):
            yield part, k, node


def _reading_order(node: Node) -> tuple[object, ...]:
    """Real before imaginary, then by the inputs summed, which sets a butterfly's two halves side by side."""
    ports = np.flatnonzero(node.weights).tolist()
    return _network(node), isinstance(node, Product), ports, list(-node.weights)


def _network(node: Node) -> int:
    """Return 0 for a node that starts from the real inputs, or 1 for the imaginary ones."""
    return np.flatnonzero(node.weights)[0] % len(PARTS)
