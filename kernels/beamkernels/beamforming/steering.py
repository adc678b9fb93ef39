"""Direct steering, for any positions. Directions fill the vector lanes.

A table of weights would outgrow every cache, so each bin's weights come from the last bin's by one rotation.
Opposite directions have conjugate weights, and so share all of their products.
"""

import numpy as np

from beamkernels import codelets
from beamkernels.vector.jit import LANES, aligned_zeros, kernel
from beamkernels.vector.simd import Index, Memory, Variable, loop, vector_code
from beamkernels.vector.threads import in_parts

_GROUP = 3  # signals that share one pass over the weights: their twelve sums fit sixteen registers
_MANY_SIGNALS = 32  # so many outgrow the cache, and are worth reading once for several vectors of directions
_BLOCKS_TOGETHER = 8  # that many vectors' weights still fit the second cache
_TO_WHOLE = 1.5 * 2**23  # adding and subtracting it rounds a float32
_SAME_PHASE_DECIMALS = 7  # phases that agree so far are equal in single precision


class Scanner:
    """Steers toward fixed directions at evenly spaced frequencies."""

    def __init__(self, first_phases: np.ndarray, phase_steps: np.ndarray, rounded: bool) -> None:
        """The phases, (directions, microphones), are those of a wave from each direction.

        `rounded` rounds each weight's real and imaginary part to 0 or ±1.
        """
        phases, self._rounded = np.array([first_phases, phase_steps]), rounded
        steered, pairs, opposite = _opposite_pairs(phases)
        blocks = -(-len(steered) // LANES)
        self._places = pairs + opposite * (blocks * LANES)
        phases = phases[:, steered]
        parts = np.array([np.cos(phases), np.sin(phases)], np.float32).take(np.arange(blocks * LANES), 2, mode="clip")
        self._phasors = (
            parts.reshape(2, 2, blocks, LANES, -1).transpose(2, 4, 1, 0, 3).reshape(blocks, -1, 4, LANES).copy()
        )

    def __call__(self, signals: np.ndarray, triangular: bool = False) -> np.ndarray:
        """Turn (bins, signals, microphones) into (bins, directions): Σ |wᴴx|² over signals, for w of unit energy.

        If `triangular`, signal n must be zero beyond microphone n, which halves the work.
        """
        return self._steered(signals, triangular).take(self._places, axis=1)

    def summed(self, signals: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the same, summed over the bins with a weight for each."""
        return (weights @ self._steered(signals, False)).take(self._places)

    def _steered(self, signals: np.ndarray, triangular: bool) -> np.ndarray:
        out = np.empty((len(signals), 2 * len(self._phasors) * LANES), np.float32)
        signals = np.ascontiguousarray(signals, np.complex64)
        blocks, microphones, *_ = self._phasors.shape

        def run(first: int, stop: int) -> None:
            states, sums = aligned_zeros(min(blocks, _BLOCKS_TOGETHER), microphones, 4, LANES), aligned_zeros(3, LANES)
            _scan(signals, self._phasors, first, stop, self._rounded, triangular, states, sums, out)

        in_parts(run, blocks, 2 * signals.size * out.shape[1])
        return out


def _opposite_pairs(phases: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the directions to steer, which of those serves each direction, and whether as its opposite."""
    _, count, microphones = phases.shape
    if count <= LANES:
        return np.arange(count), np.arange(count), np.zeros(count, bool)
    # Two random sums of a direction's phases tell it from any other, and change sign for its opposite.
    keys = (phases @ np.random.default_rng(0).standard_normal((2, microphones, 2))).sum(axis=0) @ [1, 1j]
    flipped = keys.real < 0
    unsigned = np.where(flipped, -keys, keys).round(_SAME_PHASE_DECIMALS)
    _, steered, pairs = np.unique(unsigned, return_index=True, return_inverse=True)
    return steered, pairs, flipped != flipped[steered][pairs]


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
    for row, value in enumerate((energy.get(), sums.zeros(), sums.zeros())):
        sums.store(row * LANES, value)


@vector_code
def _add_powers(
    count: int, signals: Memory, at: Index, stride: Index, used: Index, state: Memory, sums: Memory
) -> None:
    """For a signal a + jb and weights c ± js, the beams are (Σac ± Σbs) + j(Σbc ∓ Σas)."""
    totals = [[Variable(state.zeros()) for _ in range(4)] for _ in range(count)]
    for m in loop(used):
        c, s = state.load(m * (4 * LANES) + 2 * LANES), state.load(m * (4 * LANES) + 3 * LANES)
        for n, four in enumerate(totals):
            a, b = (signals.broadcast((at + stride * n + m) * 2 + part) for part in (0, 1))
            for total, product in zip(four, (a * c, a * s, b * c, b * s), strict=True):
                total.set(total.get() + product)
    ahead, opposite = sums.load(LANES), sums.load(2 * LANES)
    for four in totals:
        ac, as_, bc, bs = (total.get() for total in four)
        ahead = sum((part * part for part in (ac + bs, bc - as_)), ahead)
        opposite = sum((part * part for part in (ac - bs, bc + as_)), opposite)
    sums.store(LANES, ahead)
    sums.store(2 * LANES, opposite)


@vector_code
def _store_powers(sums: Memory, out: Memory, at: Index, half: Index) -> None:
    out.store(at, sums.load(LANES) / sums.load(0))
    out.store(at + half, sums.load(2 * LANES) / sums.load(0))


@kernel
def _scan(
    signals: np.ndarray, phasors: np.ndarray, start: int, stop: int, rounded: bool, triangular: bool,
    states: np.ndarray, sums: np.ndarray, out: np.ndarray,
) -> None:  # fmt: skip
    bins, count, microphones = signals.shape
    singles, together = count % _GROUP, len(states) if count >= _MANY_SIGNALS else 1
    for first in range(start, stop, together):
        blocks = range(first, min(first + together, stop))
        for block in blocks:
            for m in range(microphones):
                for part in range(2):
                    for lane in range(LANES):
                        states[block - first, m, part, lane] = phasors[block, m, part, lane]
        for k in range(bins):
            for block in blocks:
                state = states[block - first]
                if rounded:
                    _next_weights(True, phasors, block * state.size, microphones, state, sums)
                else:
                    _next_weights(False, phasors, block * state.size, microphones, state, sums)
                for n in range(singles):
                    used = min(n + 1, microphones) if triangular else microphones
                    _add_powers(1, signals, (k * count + n) * microphones, microphones, used, state, sums)
                for n in range(singles, count, _GROUP):
                    used = min(n + _GROUP, microphones) if triangular else microphones
                    _add_powers(_GROUP, signals, (k * count + n) * microphones, microphones, used, state, sums)
                _store_powers(sums, out, k * out.shape[1] + block * LANES, out.shape[1] // 2)
