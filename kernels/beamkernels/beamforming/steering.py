"""Direct steering, for any positions. Directions fill the vector lanes.

A table of weights would outgrow every cache, so each bin's weights come from the last bin's by one rotation.
Opposite directions have conjugate weights, and so share all of their products.
"""

import numpy as np

from beamkernels import codelets
from beamkernels.vector.jit import LANES, aligned_zeros, kernel, part
from beamkernels.vector.matrices import aligned_empty
from beamkernels.vector.simd import Index, Memory, Variable, loop, vector_code
from beamkernels.vector.threads import in_parts

_GROUP = 3  # signals that share one pass over the weights: their twelve sums fit sixteen registers
_MANY_SIGNALS = 32  # so many outgrow the cache, and are worth reading once for several vectors of directions
_BLOCKS_TOGETHER = 8  # that many vectors' weights still fit the second cache
_SAME_PHASE_DECIMALS = 7  # phases that agree so far are equal in single precision


class Scanner:
    """Steers toward fixed directions at evenly spaced frequencies."""

    def __init__(self, first_phases: np.ndarray, phase_steps: np.ndarray, rounded: bool, pairs: bool = True) -> None:
        """The phases, (directions, microphones), are those of a wave from each direction.

        `rounded` rounds each weight's real and imaginary part to 0 or ±1. Looking for `pairs` of opposite directions
        does not pay for one use.
        """
        phases, self._rounded = np.array([first_phases, phase_steps]), rounded
        steered = self._places = np.arange(len(first_phases))
        if pairs:
            steered, served, opposite = _opposite_pairs(phases)
            self._places = served + opposite * (len(steered) + -len(steered) % LANES)
        blocks, microphones = -(-len(steered) // LANES), phases.shape[2]
        lanes = steered.take(np.arange(blocks * LANES), mode="clip").reshape(blocks, LANES)
        in_lanes = phases[:, lanes].transpose(1, 3, 0, 2).astype(np.float32, order="C")
        self._phasors = aligned_zeros(blocks, microphones, 4, LANES)
        self._phasors[:, :, 0::2], self._phasors[:, :, 1::2] = np.cos(in_lanes), np.sin(in_lanes)

    def __call__(self, signals: np.ndarray, triangular: bool = False) -> np.ndarray:
        """Turn (bins, signals, microphones) into (bins, directions): Σ |wᴴx|² over signals, for w of unit energy.

        If `triangular`, signal n must be zero beyond microphone n, which halves the work. A bin's last signals
        cost nothing if they are zero.
        """
        return self._steered(signals, triangular).take(self._places, axis=1, mode="wrap")  # which checks less

    def summed(self, signals: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the same, summed over the bins with a weight for each."""
        return (weights @ self._steered(signals, False)).take(self._places)

    def _steered(self, signals: np.ndarray, triangular: bool) -> np.ndarray:
        out = np.empty((len(signals), 2 * len(self._phasors) * LANES), np.float32)
        signals = np.ascontiguousarray(signals, np.complex64)

        def run(first: int, stop: int) -> None:
            _scan(signals, self._phasors, first, stop, self._rounded, triangular, out)

        in_parts(run, len(self._phasors), 2 * signals.size * out.shape[1])
        return out


def _opposite_pairs(phases: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the directions to steer, which of those serves each direction, and whether as its opposite."""
    # Two random sums of a direction's phases tell it from any other, and change sign for its opposite.
    keys = (phases @ np.random.default_rng(0).standard_normal((2, phases.shape[2], 2))).sum(axis=0) @ [1, 1j]
    flipped = keys.real < 0
    unsigned = np.where(flipped, -keys, keys).round(_SAME_PHASE_DECIMALS)
    _, steered, pairs = np.unique(unsigned, return_index=True, return_inverse=True)
    return steered, pairs, flipped != flipped[steered][pairs]


@vector_code
def _round(microphones: Index, state: Memory, sums: Memory) -> None:
    """`state` holds, for each microphone, this bin's phasor and then its rounded weight. `sums` takes the energy."""
    energy = Variable(state.zeros())
    for m in loop(microphones):
        c, s = (state.load((m * 4 + n) * LANES).rounded() for n in (0, 1))
        state.store((m * 4 + 2) * LANES, c)
        state.store((m * 4 + 3) * LANES, s)
        energy.set(energy.get() + (c * c + s * s))
    sums.store(0, energy.get())


@vector_code
def _rotate(phasors: Memory, at: Index, microphones: Index, state: Memory) -> None:
    for m in loop(microphones):
        here = m * (4 * LANES)
        step = phasors.load(at + here + 2 * LANES), phasors.load(at + here + 3 * LANES)
        for n, value in enumerate(codelets.multiply((state.load(here).now(), state.load(here + LANES).now()), step)):
            state.store(here + n * LANES, value)


@vector_code
def _add_powers(
    count: int, signals: Memory, at: Index, stride: Index, used: Index, state: Memory, slot: Index, sums: Memory
) -> None:
    """For a signal a + jb and weights c ± js, the beams are (Σac ± Σbs) + j(Σbc ∓ Σas)."""
    totals = [[Variable(state.zeros()) for _ in range(4)] for _ in range(count)]
    for m in loop(used):
        c, s = state.load((m * 4 + slot) * LANES), state.load((m * 4 + slot + 1) * LANES)
        for n, four in enumerate(totals):
            a, b = (signals.broadcast((at + stride * n + m) * 2 + half) for half in (0, 1))
            for total, product in zip(four, (a * c, a * s, b * c, b * s), strict=True):
                total.set(total.get() + product)
    ahead, opposite = sums.load(LANES), sums.load(2 * LANES)
    for four in totals:
        ac, as_, bc, bs = (total.get() for total in four)
        ahead = sum((x * x for x in (ac + bs, bc - as_)), ahead)
        opposite = sum((x * x for x in (ac - bs, bc + as_)), opposite)
    sums.store(LANES, ahead)
    sums.store(2 * LANES, opposite)


@vector_code
def _store_powers(sums: Memory, out: Memory, at: Index, half: Index) -> None:
    for row, place in ((1, at), (2, at + half)):
        out.store(place, sums.load(row * LANES) / sums.load(0))
        sums.store(row * LANES, sums.zeros())
        out.prefetch(place + half * 4)  # where the bin after next will go


@part
def _before_zeros(signals: np.ndarray, k: int) -> int:
    """Count a bin's signals, up to the last that is not zero."""
    for n in range(signals.shape[1], 0, -1):
        for m in range(signals.shape[2]):
            if signals[k, n - 1, m] != 0:
                return n
    return 0


@kernel
def _scan(
    signals: np.ndarray, phasors: np.ndarray, start: int, stop: int, rounded: bool, triangular: bool, out: np.ndarray
) -> None:
    bins, count, microphones = signals.shape
    together, slot, size = _BLOCKS_TOGETHER if count >= _MANY_SIGNALS else 1, 2 * rounded, microphones * 4 * LANES
    states, sums, counts = aligned_empty(together * size), aligned_empty(3 * LANES), np.empty(bins, np.int64)
    for n in range(3 * LANES):
        sums[n] = microphones if n < LANES else 0
    for k in range(bins):
        counts[k] = _before_zeros(signals, k)
    flat = phasors.ravel()
    for first in range(start, stop, together):
        last = min(first + together, stop)
        for n in range((last - first) * size):
            states[n] = flat[first * size + n]
        for k in range(bins):
            for block in range(first, last):
                state, singles = states[(block - first) * size :], counts[k] % _GROUP
                if rounded:
                    _round(microphones, state, sums)
                for n in range(singles):
                    used = min(n + 1, microphones) if triangular else microphones
                    _add_powers(1, signals, (k * count + n) * microphones, microphones, used, state, slot, sums)
                for n in range(singles, counts[k], _GROUP):
                    used = min(n + _GROUP, microphones) if triangular else microphones
                    _add_powers(_GROUP, signals, (k * count + n) * microphones, microphones, used, state, slot, sums)
                _store_powers(sums, out, k * out.shape[1] + block * LANES, out.shape[1] // 2)
                _rotate(phasors, block * size, microphones, state)
