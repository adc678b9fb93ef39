"""The beam power of one time-frequency bin, as vector code.

A bin is a complex value z at each of some points. Toward a wave whose path to each point is shorter by d, with
S = Σ z·exp(−2πj·d/λ), its beam power is |S|² where the points are microphones, and Re S where they are the lags of
a co-array. It is 1 for a bin that is just that wave.
"""

import numpy as np

from beamkernels.vector.simd import Variable, Vector

EXACT, ROUNDED, COARRAY = range(3)  # how beams are formed

_NODES = np.cos(np.pi * (np.arange(32) + 0.5) / 64) / 2
_COSINE = np.polyfit(_NODES**2, np.cos(2 * np.pi * _NODES), 4).tolist()  # within 1e-4, over half a turn each way
_SINE = np.polyfit(_NODES**2, np.sin(2 * np.pi * _NODES) / _NODES, 3).tolist()  # within 1e-3
_FINE_COSINE = np.polyfit(_NODES**2, np.cos(2 * np.pi * _NODES), 6).tolist()  # both within 1e-6
_FINE_SINE = np.polyfit(_NODES**2, np.sin(2 * np.pi * _NODES) / _NODES, 5).tolist()


class Beam:
    """Adds up one beam in each lane."""

    def __init__(self, kind: int, dither: Vector) -> None:
        """`dither` turns all weights alike before they are rounded, so that a tone's errors vary from bin to bin."""
        self._kind, self._dither = kind, dither.now()
        self.real, self.imaginary, self._energy, self._count = (Variable(dither.like(0)) for _ in range(4))

    def add(self, real: Vector, imaginary: Vector, turns: Vector) -> tuple[Vector, Vector]:
        """Turn a value back by `turns`, add it, and return it."""
        turns = turns + self._dither if self._kind == ROUNDED else turns
        cos, sin = phasor(turns)
        if self._kind == ROUNDED:
            cos, sin = cos.rounded(), sin.rounded()
            self._energy.set(self._energy.get() + cos * cos + sin * sin)
            self._count.set(self._count.get() + 1)
        real, imaginary = real * cos + imaginary * sin, imaginary * cos - real * sin
        self.real.set(self.real.get() + real)
        self.imaginary.set(self.imaginary.get() + imaginary)
        return real, imaginary

    def power(self) -> Vector:
        real, imaginary = self.real.get(), self.imaginary.get()
        if self._kind == COARRAY:
            return real
        power = real * real + imaginary * imaginary
        return power * self._count.get() / self._energy.get() if self._kind == ROUNDED else power


def phasor(turns: Vector, fine: bool = False) -> tuple[Vector, Vector]:
    """Return the cosine and the sine. A phasor whose powers will be taken must be `fine`."""
    turns = turns - turns.rounded()
    square, (cosine, sine) = turns * turns, (_FINE_COSINE, _FINE_SINE) if fine else (_COSINE, _SINE)
    return _polynomial(cosine, square), _polynomial(sine, square) * turns


def _polynomial(coefficients: list[float], x: Vector) -> Vector:
    value = x.like(coefficients[0])
    for coefficient in coefficients[1:]:
        value = value * x + coefficient
    return value
