"""The approximate transform's beam powers of 16-bit I/Q, summed in the kernel. Samples fill the vector lanes.

F̂ is exact in 16 bits for parts within ±511. Samples that fit, and need no weights, go straight in. All others are
multiplied by their weights in fixed point, scaled for each tile's peak so that no sum can wrap.
"""

import numpy as np

from beamkernels import codelets
from beamkernels.factorisation import SIZE
from beamkernels.vector.jit import LANES, aligned_zeros, kernel
from beamkernels.vector.simd import Index, Memory, Variable, across, loop, vector_code
from beamkernels.vector.transpose import load_rows

_PARTS = 2 * LANES  # in a vector: one channel's I and Q, of `LANES` samples
_GROUP = SIZE * _PARTS  # those samples, of all channels
_TILE = 128  # samples that share a scale; they stay in the nearest cache
_LINE = 32  # parts in a cache line
_FITS = 511
_HEADROOM = (_FITS - 2) / np.sqrt(2)  # a turned part can be √2 times as large, and each product is rounded
_AS_IT_IS, _SCALED, _TURNED, _BOOSTED = range(4)  # what is done to an input; each costs more than the last
_ASKEW = np.exp(0.3j)  # changes no power, but leaves no weight's part at zero, where rounding would have a bias


class IntegerBeamPowers:
    """For a line of 32 slots. Each row of `weights`, (passes, 32), makes a set of 32 beams."""

    def __init__(self, weights: np.ndarray) -> None:
        self._largest, self._plain = np.abs(weights).max(), bool((weights[0] == 1).all())
        self._weights = np.ascontiguousarray(weights * _ASKEW / self._largest, np.complex64)
        self._tile = aligned_zeros(_TILE * SIZE).view(np.int16)
        self._sums = aligned_zeros(len(weights), SIZE, LANES)

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        """Take contiguous int16 (samples, 32, 2). Return each beam's sum of squares."""
        self._sums[:] = 0
        _sum_powers(samples.ravel(), self._weights, self._largest, self._plain, self._tile, self._sums)
        return self._sums.sum(axis=2, dtype=float).ravel()


@vector_code
def _gather(samples: Memory, first: Index, groups: Index, tile: Memory, extremes: Memory) -> None:
    """Transpose a tile, and note its extremes."""
    highest, lowest = Variable(tile.zeros()), Variable(tile.zeros())
    for group in loop(groups):
        high, low = highest.get(), lowest.get()
        for n, value in enumerate(load_rows(samples, first + group * _GROUP, 2 * SIZE, SIZE)):
            tile.store(group * _GROUP + n * _PARTS, value)
            high, low = high.maximum(value), low.minimum(value)
            _ = high.ir, low.ir
        highest.set(high)
        lowest.set(low)
    extremes.store(0, across(highest.get(), "maximum"))
    extremes.store(_PARTS, across(lowest.get(), "minimum"))


@vector_code
def _add_beams(
    way: int, tile: Memory, groups: Index, fixed: Memory, gain: Memory, sums: Memory, samples: Memory, ahead: Index
) -> None:
    """`fixed` holds (cos, cos, −sin, sin) for each channel, in units of 2⁻¹⁶; then a scale, and the boost.

    Meanwhile, half a tile of `samples` is fetched from `ahead`, so that memory and arithmetic work at once.
    """
    for group in loop(groups):
        tile.touch()  # or the weights are all loaded before the loop, and spilt
        inputs = [tile.load(group * _GROUP + n * _PARTS) for n in range(SIZE)]
        if way == _SCALED:
            inputs = [value.high_product(fixed.broadcast(4 * SIZE)) for value in inputs]
        elif way == _BOOSTED:
            inputs = [value * fixed.broadcast(4 * SIZE + 1) for value in inputs]
        for n, value in enumerate(inputs if way >= _TURNED else ()):
            cosine, sine = (fixed.load(4 * n + part, 2).pick([0, 1] * LANES) for part in (0, 2))
            swapped = value.pick([lane ^ 1 for lane in range(_PARTS)])
            inputs[n] = value.high_product(cosine) + swapped.high_product(sine)
        beams = codelets.of_interleaved(codelets.approximate, inputs)
        beams[0] += SIZE * min(way, 2) // 2  # each product is ½ too low; only beam 0 passes what all inputs share
        factor = gain.broadcast(0)
        for n, (k, beam) in enumerate(beams.items()):
            if n * _PARTS % (2 * _LINE) == 0:
                samples.prefetch(ahead + group * (_GROUP // 2) + n * _PARTS // 2)
            sums.store(k * LANES, beam.squared_sizes() * factor + sums.load(k * LANES))


@kernel
def _sum_powers(
    samples: np.ndarray, weights: np.ndarray, largest: float, plain: bool, tile: np.ndarray, sums: np.ndarray
) -> None:
    groups, passes = _TILE // LANES, len(weights)
    extremes, unit, gain, boost = np.empty(2 * _PARTS, np.int16), np.ones(1, np.float32), np.ones(1, np.float32), 1
    fixed, limit, scale = np.empty((passes, 4 * SIZE + 2), np.int16), 0, 1.0
    for first in range(0, len(samples), len(tile)):
        if first + len(tile) <= len(samples):
            _gather(samples, first, groups, tile, extremes)
        else:
            padded = np.zeros(len(tile), np.int16)
            for n in range(len(samples) - first):
                padded[n] = samples[first + n]
            _gather(padded, 0, groups, tile, extremes)
        peak, ahead = max(1, extremes[0], 0 - extremes[_PARTS]), first + 2 * len(tile)
        if not limit // 2 < peak <= limit:  # the scale is kept for as long as it suits
            limit = peak + peak // 4
            boost = 1 + int(2 * _HEADROOM / limit)  # keeps the weights below ½
            scale = _HEADROOM / limit
            for turn in range(passes):
                fixed[turn, 4 * SIZE], fixed[turn, 4 * SIZE + 1] = round(65535 * scale / boost), boost
                for n in range(SIZE):
                    weight = weights[turn, n] * (65535 * scale / boost)
                    fixed[turn, 4 * n] = fixed[turn, 4 * n + 1] = round(weight.real)
                    fixed[turn, 4 * n + 2], fixed[turn, 4 * n + 3] = -round(weight.imag), round(weight.imag)
        gain[0] = (largest / scale) ** 2
        if plain and peak <= _FITS:
            _add_beams(_AS_IT_IS, tile, groups, fixed, unit, sums[0], samples, ahead)
        elif plain and boost == 1:
            _add_beams(_SCALED, tile, groups, fixed, gain, sums[0], samples, ahead)
        for turn in range(int(plain and (peak <= _FITS or boost == 1)), passes):
            half = ahead + turn * len(tile) // 2
            if boost == 1:
                _add_beams(_TURNED, tile, groups, fixed[turn], gain, sums[turn], samples, half)
            else:
                _add_beams(_BOOSTED, tile, groups, fixed[turn], gain, sums[turn], samples, half)
