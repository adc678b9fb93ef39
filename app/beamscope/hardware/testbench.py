"""The self-checking test bench, and its vectors."""

from collections.abc import Sequence
from importlib import resources

import numpy as np

from beamkernels.factorisation import SIZE
from beamscope.hardware.designs import Design
from beamscope.hardware.models import parts_of
from beamscope.hardware.netlist import Range
from beamscope.study import vectors

FILE_NAMES = ("testbench.v", "inputs.hex", "adft32.hex", "fft32.hex")


def files(adft: Design, fft: Design) -> dict[str, str]:
    """Return the text of each file, by its name."""
    inputs = stimulus([adft, fft])
    template = resources.files(__package__).joinpath("testbench.v").read_text(encoding="utf-8")
    bench = template.format(
        input_bits=adft.input_bits,
        output_bits=adft.output_bits,
        vectors=len(inputs),
        adft32=adft.latency,
        fft32=fft.latency,
    )
    wanted = [_hex(design.model(inputs), design.output_bits) for design in (adft, fft)]
    return dict(zip(FILE_NAMES, [bench, _hex(inputs, adft.input_bits), *wanted], strict=True))


def stimulus(designs: Sequence[Design]) -> np.ndarray:
    """Return the report's test vectors, then those that drive each adder furthest up and down."""
    bits = designs[0].input_bits
    standard = parts_of(np.concatenate(list(vectors.inputs(bits).values())))
    signs = np.sign([adder.weights.astype(float) for design in designs for adder in design.adders])
    signs = np.unique([*signs, *-signs], axis=0).reshape(-1, SIZE, 2)
    lowest, highest = Range.of(bits)
    return np.concatenate([standard, np.select([signs > 0, signs < 0], [highest, lowest])])


def _hex(values: np.ndarray, bits: int) -> str:
    """Write a line for each vector, as $readmemh reads it."""

    def port(elements: list[int]) -> str:
        packed = sum((element % 2**bits) << k * bits for k, element in enumerate(elements))
        return f"{packed:0{SIZE * bits // 4}x}"

    return "".join(f"{port(real)} {port(imaginary)}\n" for real, imaginary in values.transpose(0, 2, 1).tolist())
