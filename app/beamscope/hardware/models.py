"""What each design must put out, bit for bit. These use ordinary products and no netlist, so they can check one.

Inputs and outputs are integers, shaped (vectors, 32, 2), with the real part first.
"""

from dataclasses import dataclass

import numpy as np

import beamkernels
from beamkernels import codelets
from beamkernels.factorisation import SIZE
from beamscope.hardware.netlist import PORT_COUNT, polarity


def adft32(inputs: np.ndarray) -> np.ndarray:
    """F̂·x, by the matrix. Doubles hold these sums exactly."""
    return parts_of(inputs @ [1, 1j] @ beamkernels.matrix().T)


def fft32(inputs: np.ndarray, twiddle_bits: int) -> np.ndarray:
    """The split-radix FFT, with each twiddle rounded and each product truncated to an integer."""
    columns = inputs.reshape(-1, PORT_COUNT).T.astype(object)  # a product can pass 64 bits
    ports = [_Fixed(*port, twiddle_bits) for port in zip(columns, np.eye(PORT_COUNT), strict=True)]
    outputs = codelets.of_planar(codelets.exact, list(zip(ports[::2], ports[1::2], strict=True)))
    return np.array([[part.values for part in outputs[k]] for k in range(SIZE)], np.int64).transpose(2, 0, 1)


def quantise(twiddle: float, twiddle_bits: int) -> int:
    """Return the twiddle in units of 2^−twiddle_bits. Its sign takes no bit, since the next adder absorbs it."""
    return round(twiddle * 2**twiddle_bits)


def parts_of(vectors: np.ndarray) -> np.ndarray:
    """Split complex whole numbers along a new last axis."""
    return np.stack([vectors.real, vectors.imag], axis=-1).astype(np.int64)


@dataclass(frozen=True)
class _Fixed:
    """A signal's value in each vector. Its weights tell the polarity in which the hardware holds, and truncates, it."""

    values: np.ndarray
    weights: np.ndarray
    twiddle_bits: int

    def __neg__(self) -> "_Fixed":
        return _Fixed(-self.values, -self.weights, self.twiddle_bits)

    def __add__(self, other: "_Fixed") -> "_Fixed":
        return _Fixed(self.values + other.values, self.weights + other.weights, self.twiddle_bits)

    def __sub__(self, other: "_Fixed") -> "_Fixed":
        return self + -other

    def __mul__(self, twiddle: float) -> "_Fixed":
        weights = self.weights * twiddle
        sign = polarity(weights)
        held = sign * quantise(twiddle, self.twiddle_bits) * self.values
        return _Fixed(sign * (held >> self.twiddle_bits), weights, self.twiddle_bits)
