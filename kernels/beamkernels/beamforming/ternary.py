"""Beams with rounded weights, by additions alone. Bins fill the vector lanes, as 16-bit whole numbers.

A rounded weight is c + js, where c and s are 0 or ±1. With C = Σ c·x and S = Σ s·x over the microphones, its beam is
C − jS, and that of the opposite direction C + jS. Four microphones can add only 81 different things to such a sum.
Those are tabled for each frame, so a beam takes one addition for every four microphones: the method of the four
Russians (Arlazarov, Dinic, Kronrod and Faradzev, 1970). Making the values whole adds noise: on 64 microphones it
is some 55 dB below them, where rounding the weights adds 13 dB below.
"""

from itertools import chain

import numpy as np

from beamkernels.design import round_weights
from beamkernels.vector.jit import LANES, kernel
from beamkernels.vector.matrices import aligned_empty
from beamkernels.vector.simd import Index, Memory, Variable, loop, vector_code

_GROUP = 4  # microphones; the tables of five take longer to fill than they save
_CHOICES = 3**_GROUP
_PARTS = 2 * LANES  # whole numbers in a vector
_CODE_STEP = 4  # a code counts 8 bytes, by which a CPU scales an address for nothing
_TOGETHER = 3  # pairs of beams in one pass over the tables
_LARGEST = 2**15 - 1


class TernaryBeams:
    """Beams whose weights are the same in all bins of a block."""

    def __init__(self, phases: np.ndarray, places: np.ndarray, size: int) -> None:
        """Phases are (beams, microphones). Each beam has a place among `size`, and its opposite the mirrored one."""
        filled = np.arange(len(phases) + -len(phases) % _TOGETHER)
        weights = round_weights(np.exp(1j * phases.take(filled, axis=0, mode="clip")))
        self._places, self._size = places.take(filled, mode="clip").astype(np.uint32), size
        is_own_opposite = 2 * self._places == size - 1
        gains = (filled < len(phases)) / np.vecdot(weights, weights).real / (1 + is_own_opposite)
        self._gains = gains.astype(np.float32)
        weights = np.pad(weights, ((0, 0), (0, -phases.shape[1] % _GROUP)))
        digits = np.stack([weights.real, weights.imag], axis=1).reshape(
            len(filled) // _TOGETHER, 2 * _TOGETHER, -1, _GROUP
        )
        choices = (digits + 1) @ 3 ** np.arange(_GROUP)
        codes = choices.mT * (_PARTS // _CODE_STEP)
        self._codes = (codes[..., ::2] + 2**16 * codes[..., 1::2]).astype(np.uint32, order="C")  # C's and S's in one
        self.additions = codes.size * LANES  # for each frame

    def __call__(self, whole: np.ndarray, block: int, spare: int = 0) -> np.ndarray:
        """Return Σ |wᴴx|² over frames for w of unit energy, shaped (size + `spare`, LANES). Other places hold zero."""
        return _powers(whole, block, self._codes, self._places, self._gains, self._size, spare)


@kernel
def whole_numbers(snapshots: np.ndarray, taper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Taper (frames, microphones, bins), and scale each bin so that no beam overflows. Return a unit's power too."""
    frames, size, bins = snapshots.shape
    parts, width = snapshots.view(np.float32), -(-bins // LANES) * _PARTS
    sums, scales = np.empty(2 * bins, np.float32), np.zeros(2 * bins, np.float32)
    largest, units = np.zeros(bins, np.float32), np.zeros(width // 2, np.float32)
    for frame in range(frames):
        for k in range(2 * bins):
            sums[k] = 0
        for m in range(size):
            share = abs(taper[m])
            for k in range(2 * bins):
                sums[k] += share * abs(parts[frame, m, k])
        for k in range(bins):
            largest[k] = max(largest[k], sums[2 * k] + sums[2 * k + 1])
    for k in range(bins):
        unit = max(largest[k], 1e-30) / (_LARGEST - size - 1)  # rounding adds at most a half to each part
        scales[2 * k] = scales[2 * k + 1] = 1 / unit
        units[k] = unit * unit
    whole = np.zeros((frames, size + -size % _GROUP, width), np.int16)
    for frame in range(frames):
        for m in range(size):
            share = taper[m]
            for k in range(2 * bins):
                whole[frame, m, k] = np.int32(np.rint(share * parts[frame, m, k] * scales[k]))
    return whole, units


@vector_code
def _table(whole: Memory, at: Index, stride: Index, tables: Memory, group: Index) -> None:
    sums = [whole.zeros()]
    for m in range(_GROUP):
        value = whole.load(at + stride * m)
        sums = [*(total - value for total in sums), *sums, *(total + value for total in sums)]
    for choice, total in enumerate(sums):
        tables.store((group * _CHOICES + choice) * _PARTS, total)


@vector_code
def _add_powers(
    tables: Memory, groups: Index, codes: Memory, first: Index, places: Memory, gains: Memory, size: Index, out: Memory
) -> None:
    sums = [Variable(tables.zeros()) for _ in range(2 * _TOGETHER)]
    for group in loop(groups):
        pairs = [codes.index((first * groups + group) * _TOGETHER + n).halves() for n in range(_TOGETHER)]
        for total, code in zip(sums, chain(*pairs), strict=True):
            total.set(total.get() + tables.load(group * (_CHOICES * _PARTS) + code * _CODE_STEP))
    for n in range(_TOGETHER):
        by_c, by_js, beam = sums[2 * n].get(), sums[2 * n + 1].get().times_j(), first * _TOGETHER + n
        for place, value in ((places.index(beam), by_c - by_js), (size - 1 - places.index(beam), by_c + by_js)):
            out.store(place * LANES, value.squared_sizes() * gains.broadcast(beam) + out.load(place * LANES))


@kernel
def _powers(
    whole: np.ndarray, block: int, codes: np.ndarray, places: np.ndarray, gains: np.ndarray, size: int, spare: int
) -> np.ndarray:
    (frames, microphones, width), groups = whole.shape, codes.shape[1]
    tables, out = aligned_empty(groups * _CHOICES * LANES).view(np.int16), aligned_empty((size + spare) * LANES)
    for n in range(len(out)):
        out[n] = 0
    for frame in range(frames):
        for group in range(groups):
            _table(whole, (frame * microphones + group * _GROUP) * width + block * _PARTS, width, tables, group)
        for first in range(len(codes)):
            _add_powers(tables, groups, codes, first, places, gains, size, out)
    return out.reshape(size + spare, LANES)
