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
    """Adds up one beam in each lane. With z = a + jb, and weights c + js, it keeps Σac, Σas, Σbc and Σbs apart.

    The opposite direction has conjugate weights, so its beam comes from the same four sums.
    """

    def __init__(self, kind: int, dither: Vector) -> None:
        """`dither` turns all weights alike before they are rounded, so that a tone's errors vary from bin to bin."""
        self._kind, self._dither = kind, dither.now()
        self._sums = [Variable(dither.like(0)) for _ in range(4)]
        self._energy, self._count = Variable(dither.like(0)), Variable(dither.like(0))

    def add(self, a: Vector, b: Vector, turns: Vector) -> tuple[Vector, Vector]:
        """Turn a value back by `turns`, and add it. Return the weight."""
        c, s = phasor(turns + self._dither if self._kind == ROUNDED else turns)
        if self._kind == ROUNDED:
            c, s = c.rounded(), s.rounded()
            self._energy.set(c * c + (s * s + self._energy.get()))
            self._count.set(self._count.get() + 1)
        for total, product in zip(self._sums, (a * c, a * s, b * c, b * s), strict=True):
            total.set(product + total.get())
        return c, s

    def total(self) -> tuple[Vector, Vector]:
        """Return S."""
        ac, as_, bc, bs = (total.get() for total in self._sums)
        return ac + bs, bc - as_

    def powers(self) -> list[Vector]:
        """Return the beam's power, and the opposite beam's."""
        powers = both_ways(self._kind != COARRAY, *(total.get() for total in self._sums))
        scale = self._count.get() / self._energy.get()
        return [power * scale for power in powers] if self._kind == ROUNDED else powers


def both_ways(squared: bool, ac: Vector, as_: Vector, bc: Vector, bs: Vector) -> list[Vector]:
    """Return |S|² if `squared`, or else Re S, toward a direction and its opposite."""
    beams = (ac + bs, bc - as_), (ac - bs, bc + as_)
    return [real * real + imaginary * imaginary if squared else real for real, imaginary in beams]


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
