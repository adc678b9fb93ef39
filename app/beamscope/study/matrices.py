"""Matrices as pictures, and the candidates that expansion factors give."""

from functools import cache

import numpy as np

from beamkernels import design

# Wider than the design's search: from 1.5 on, parts of ±2 appear, which are nearer the DFT but need shifts.
EXPANSIONS = np.arange(51, 250) / 100

# Opposite entries have opposite hues, and the lightness also changes round the circle.
ENTRY_COLOURS = {
    "1": "#f5f0c8",
    "1+j": "#f0b84a",
    "j": "#e0703a",
    "−1+j": "#a8406e",
    "−1": "#6f5fe0",
    "−1−j": "#2f6fb8",
    "−j": "#35a8c8",
    "1−j": "#8fdcb8",
}
ZERO_COLOUR = "#1e2229"


@cache
def distances() -> np.ndarray:
    """Return the Frobenius distance for each of `EXPANSIONS`."""
    return np.array([design.distance(design.rounded_dft(expansion)) for expansion in EXPANSIONS])


def is_multiplier_free(matrix: np.ndarray) -> bool:
    return bool(max(np.abs(matrix.real).max(), np.abs(matrix.imag).max()) <= 1)


def picture(matrix: np.ndarray) -> np.ndarray:
    """Colour each entry by its phase, as bytes shaped (rows, columns, 3)."""
    wheel = np.array([list(bytes.fromhex(colour[1:])) for colour in ENTRY_COLOURS.values()])
    turns = np.angle(matrix) / (2 * np.pi)
    colours = np.stack([np.interp(turns, np.arange(8) / 8, part, period=1) for part in wheel.T], axis=-1)
    colours[matrix == 0] = list(bytes.fromhex(ZERO_COLOUR[1:]))
    return colours.round().astype(np.uint8)


def entry_text(value: complex) -> str:
    """Write a Gaussian integer as the paper does: 0, −j, 1+j."""
    real, imaginary = round(value.real), round(value.imag)
    second = {0: "", 1: "+j", -1: "-j"}.get(imaginary, f"{imaginary:+}j")
    return (f"{real}{second}" if real or not imaginary else second.lstrip("+")).replace("-", "−")
