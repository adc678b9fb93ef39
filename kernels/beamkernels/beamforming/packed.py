"""Steering with rounded weights in half the products, for a map that needs no great depth.

A rounded weight's parts c and s are 0 or ±1, so one float can hold both, as c + 4096·s. For whole numbers a whose
sizes add up to less than 2048, Σ a·(c + 4096·s) is then exact, and comes apart into Σ a·c and Σ a·s. Making the
signals whole adds noise: on 64 microphones it is 37 dB below them, where rounding the weights adds 13 dB below.
"""

import numpy as np

from beamkernels import codelets
from beamkernels.beamforming.steering import Scanner
from beamkernels.vector.jit import LANES, aligned_zeros, kernel
from beamkernels.vector.simd import Index, Memory, Variable, Vector, loop, vector_code
from beamkernels.vector.threads import in_parts

_SHIFT = 4096
_GROUP = 6  # signals that share one pass over the weights: their twelve sums fit sixteen registers
_TINY = 1e-36  # against dividing by zero in silence
_TO_WHOLE = 1.5 * 2**23  # adding and subtracting it rounds a float32


class PackedScanner(Scanner):
    """A scanner of rounded weights, whose sum over bins is formed this way."""

    def __init__(self, first_phases: np.ndarray, phase_steps: np.ndarray) -> None:
        super().__init__(first_phases, phase_steps, rounded=True)

    def summed(self, signals: np.ndarray, weights: np.ndarray) -> np.ndarray:
        bins, count, microphones = signals.shape
        parts = np.ascontiguousarray(signals, np.complex64).view(np.float32)
        energies, whole = np.vecdot(parts, parts), np.zeros((bins, count + -count % _GROUP, 2 * microphones), "f4")
        # Sizes add up to at most √M times the norm, and rounding adds at most a half to each.
        norm = ((_SHIFT - microphones) / 2 - 1) / microphones**0.5
        np.rint(parts * (norm / np.sqrt(energies + _TINY))[..., None], out=whole[:, :count])
        gains = 1 / np.maximum(np.vecdot(whole, whole), 1)  # each keeps its energy, even if all values rounded alike
        gains[:, :count] *= weights[:, None] * energies
        out = np.zeros((2, len(self._phasors), LANES), np.float32)

        def run(first: int, stop: int) -> None:
            _scan(whole, gains, self._phasors, first, stop, aligned_zeros(microphones + 1, 3, LANES), out)

        in_parts(run, len(self._phasors), whole.size * out[0].size)
        return out.take(self._places)


def _whole(values: Vector) -> Vector:
    return values + _TO_WHOLE - _TO_WHOLE


@vector_code
def _next_weights(phasors: Memory, at: Index, microphones: Index, state: Memory) -> None:
    """`state` holds each microphone's phasor and packed weight, and after them 1 over the weights' energy."""
    energy = Variable(state.zeros())
    for m in loop(microphones):
        here, step = m * (3 * LANES), (at + m) * (4 * LANES) + 2 * LANES
        cos, sin = (Vector.of(state.load(here + part * LANES).ir) for part in (0, 1))
        c, s = _whole(cos), _whole(sin)
        turned = codelets.multiply((cos, sin), (phasors.load(step), phasors.load(step + LANES)))
        for part, value in enumerate([*turned, s * _SHIFT + c]):
            state.store(here + part * LANES, value)
        energy.set(energy.get() + (c * c + s * s))
    state.store(microphones * (3 * LANES), 1 / energy.get())


@vector_code
def _add_powers(
    whole: Memory, gains: Memory, first: Index, microphones: Index, state: Memory, out: Memory, at: Index, half: Index
) -> None:
    """For a signal a + jb and weights c ± js, the beams are (Σac ± Σbs) + j(Σbc ∓ Σas)."""
    totals = [[Variable(state.zeros()) for _ in range(2)] for _ in range(_GROUP)]
    for m in loop(microphones):
        weight = state.load(m * (3 * LANES) + 2 * LANES)
        for n, pair in enumerate(totals):
            for part, total in enumerate(pair):
                total.set(weight * whole.broadcast(((first + n) * microphones + m) * 2 + part) + total.get())
    ahead = opposite = state.zeros()
    for n, pair in enumerate(totals):
        a, b = (total.get() for total in pair)
        as_, bs = _whole(a * (1 / _SHIFT)), _whole(b * (1 / _SHIFT))
        ac, bc, gain = a - as_ * _SHIFT, b - bs * _SHIFT, gains.broadcast(first + n)
        ahead = _squared(ac + bs, bc - as_) * gain + ahead
        opposite = _squared(ac - bs, bc + as_) * gain + opposite
    for place, power in ((at, ahead), (at + half, opposite)):
        out.store(place, power * state.load(microphones * (3 * LANES)) + out.load(place))


def _squared(real: Vector, imaginary: Vector) -> Vector:
    return real * real + imaginary * imaginary


@kernel
def _scan(
    whole: np.ndarray, gains: np.ndarray, phasors: np.ndarray, first: int, stop: int, state: np.ndarray, out: np.ndarray
) -> None:
    (bins, count), microphones = gains.shape, phasors.shape[1]
    for block in range(first, stop):
        for m in range(microphones):
            for part in range(2):
                for lane in range(LANES):
                    state[m, part, lane] = phasors[block, m, part, lane]
        for k in range(bins):
            _next_weights(phasors, block * microphones, microphones, state)
            for n in range(k * count, (k + 1) * count, _GROUP):
                _add_powers(whole, gains, n, microphones, state, out, block * LANES, out.size // 2)
