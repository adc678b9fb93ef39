"""Direct steering, for any positions. Directions fill the vector lanes.

A table of weights would outgrow every cache, so each bin's weights come from the last bin's by one rotation.
"""

import numpy as np

from beamkernels import codelets
from beamkernels.jit import LANES, aligned_zeros, kernel
from beamkernels.simd import Index, Memory, Variable, loop, vector_code

_GROUP = 4  # signals that share one pass over the weights
_TO_WHOLE = 1.5 * 2**23  # adding and subtracting it rounds a float32


class Scanner:
    """Steers toward fixed directions at evenly spaced frequencies."""

    def __init__(self, first_phases: np.ndarray, phase_steps: np.ndarray, rounded: bool) -> None:
        """The phases, (directions, microphones), are those of a wave from each direction.

        `rounded` rounds each weight's real and imaginary part to 0 or ±1.
        """
        self._directions, microphones = first_phases.shape
        self._rounded = rounded
        parts = [f(phases) for phases in (first_phases, phase_steps) for f in (np.cos, np.sin)]
        padded = np.pad(np.array(parts, np.float32), ((0, 0), (0, -self._directions % LANES), (0, 0)), mode="edge")
        self._phasors = padded.reshape(4, -1, LANES, microphones).transpose(1, 3, 0, 2).copy()
        self._scratch = aligned_zeros(microphones, 4, LANES)

    def __call__(self, signals: np.ndarray) -> np.ndarray:
        """Turn (bins, signals, microphones) into (bins, directions): Σ |wᴴx|² over signals, for w of unit energy."""
        out = np.empty((len(signals), len(self._phasors) * LANES), np.float32)
        _scan(np.ascontiguousarray(signals, np.complex64), self._phasors, self._rounded, self._scratch, out)
        return out[:, : self._directions]


@vector_code
def _next_weights(rounded: bool, phasors: Memory, at: Index, microphones: Index, state: Memory, sums: Memory) -> None:
    """`state` holds, for each microphone, this bin's phasor and then its weight. `sums` takes the energy."""
    energy = Variable(state.zeros())
    for m in loop(microphones):
        here = m * (4 * LANES)
        phasor = [Variable(state.load(here + part * LANES)).get() for part in (0, 1)]
        weight = [part + _TO_WHOLE - _TO_WHOLE for part in phasor] if rounded else phasor
        step = phasors.load(at + here + 2 * LANES), phasors.load(at + here + 3 * LANES)
        for part, value in enumerate([*codelets.multiply((phasor[0], phasor[1]), step), *weight]):
            state.store(here + part * LANES, value)
        energy.set(energy.get() + (weight[0] * weight[0] + weight[1] * weight[1]))
    sums.store(0, energy.get())
    sums.store(LANES, sums.zeros())


@vector_code
def _add_powers(count: int, signals: Memory, at: Index, microphones: Index, state: Memory, sums: Memory) -> None:
    beams = [(Variable(state.zeros()), Variable(state.zeros())) for _ in range(count)]
    for m in loop(microphones):
        cos, sin = state.load(m * (4 * LANES) + 2 * LANES), state.load(m * (4 * LANES) + 3 * LANES)
        for n, (real, imaginary) in enumerate(beams):
            a, b = (signals.broadcast((at + microphones * n + m) * 2 + part) for part in (0, 1))
            real.set(real.get() + cos * a + sin * b)
            imaginary.set(imaginary.get() + cos * b - sin * a)
    parts = [part.get() for beam in beams for part in beam]
    sums.store(LANES, sum((part * part for part in parts), sums.load(LANES)))


@vector_code
def _store_power(sums: Memory, out: Memory, at: Index) -> None:
    out.store(at, sums.load(LANES) / sums.load(0))


@kernel
def _scan(signals: np.ndarray, phasors: np.ndarray, rounded: bool, state: np.ndarray, out: np.ndarray) -> None:
    bins, count, microphones = signals.shape
    sums = np.empty(2 * LANES, np.float32)
    for block in range(len(phasors)):
        for m in range(microphones):
            for part in range(2):
                for lane in range(LANES):
                    state[m, part, lane] = phasors[block, m, part, lane]
        for k in range(bins):
            if rounded:
                _next_weights(True, phasors, block * state.size, microphones, state, sums)
            else:
                _next_weights(False, phasors, block * state.size, microphones, state, sums)
            for n in range(0, count - _GROUP + 1, _GROUP):
                _add_powers(_GROUP, signals, (k * count + n) * microphones, microphones, state, sums)
            for n in range(count - count % _GROUP, count):
                _add_powers(1, signals, (k * count + n) * microphones, microphones, state, sums)
            _store_power(sums, out, k * out.shape[1] + block * LANES)
