"""What a design costs, and how near it comes to the exact DFT."""

from dataclasses import dataclass

import numpy as np

from beamkernels.factorisation import SIZE
from beamscope.hardware.designs import Design
from beamscope.hardware.models import parts_of
from beamscope.hardware.netlist import Product
from beamscope.study import vectors


@dataclass(frozen=True)
class Summary:
    adders: int
    latency: int
    register_bits: int
    widths: list[int]  # of the widest adder in each level
    leakage_db: float
    error_db: float


def summarise(design: Design) -> Summary:
    widths = [
        max(design.widths[adder] for adder in design.adders if adder.level == level)
        for level in range(1, design.latency + 1)
    ]
    return Summary(
        adders=len(design.adders),
        latency=design.latency,
        register_bits=_register_bits(design),
        widths=widths,
        leakage_db=round(_leakage_db(design), 2),
        error_db=round(_error_db(design), 2),
    )


def _register_bits(design: Design) -> int:
    """Count those that are read: a product's fraction bits are declared, but synthesis drops them."""
    widths, delays = design.widths, design.delays
    whole = sum(widths[adder] for adder in design.adders if adder in delays)
    truncated = sum(widths[node] for node in design.nodes if isinstance(node, Product) and node.source not in delays)
    delayed = sum(widths[node] * count for node, count in delays.items())
    return whole + truncated + delayed


def _leakage_db(design: Design) -> float:
    """Put a wave on each beam's centre in turn. Return the most that another beam shows, relative to that one.

    The exact DFT shows nothing. This judges the weights alone, so it holds at any input width.
    """
    weights = np.array([node.weights for node in design.outputs], float)[:, ::2]  # of the real inputs
    matrix = weights[::2] + 1j * weights[1::2]
    gains = np.abs(np.fft.ifft(matrix))  # (beam, wave)
    relative = gains / np.diag(gains)
    return 20 * float(np.log10(relative[~np.eye(SIZE, dtype=bool)].max()))


def _error_db(design: Design) -> float:
    """Return the RMS error over the RMS of the exact DFT, on full-scale noise. Truncation counts here."""
    noise = vectors.inputs(design.input_bits)["complex_random"]
    exact = np.fft.fft(noise)
    error = design.model(parts_of(noise)) @ [1, 1j] - exact
    return 20 * float(np.log10(np.linalg.norm(error) / np.linalg.norm(exact)))
