"""The power in each of the transform's beams, for microphones on a lattice. Frequency bins fill the vector lanes."""

from functools import cache
from typing import Any

import numpy as np

from beamkernels import codelets
from beamkernels.beamforming.folded import CHUNK, Folding, fit_chunk
from beamkernels.codelets import CODELETS
from beamkernels.factorisation import SIZE
from beamkernels.vector.jit import COMPLEX64, FLOAT32, LANES, bound, lean_kernel
from beamkernels.vector.simd import Index, Memory, loop, vector_code
from beamkernels.vector.threads import Scratch

_BINS = LANES // 2  # complex values in a vector
_ROW = (SIZE + 1) * LANES  # floats in a row of slots, padded against cache conflicts
_BEAM_PRODUCTS = 24  # a beam takes about as long as so many
# Planes of scratch: the slots, the first axis's beams, the sums of squares, and a chunk's powers, plain and folded.
_SLOTS, _MIDDLE, _SUMS, _POWERS, _FOLDED, _PLANES = range(6)
_NO_FOLDING = Folding(np.zeros((0, 4), np.uint32), np.zeros((4, 0, 0), FLOAT32), np.zeros((4, 0), np.uint32))


class BeamPowers:
    """Transforms snapshots along each axis of a lattice, and averages the beams' powers over frames."""

    def __init__(
        self, transform: str, slots: np.ndarray, weights: np.ndarray, scales: np.ndarray, rows: range = range(SIZE),
        folding: Folding | None = None,
    ) -> None:  # fmt: skip
        """`slots` is (microphones, 1 or 2). Each row of `weights`, (passes, microphones), makes a set of beams.

        `scales` has a factor for each beam's power, over all passes. Only the beams of these `rows` are formed
        along each axis, and most additions of empty slots are left out. With a `folding`, the powers go straight
        into that fit, and it gives their lag sums.
        """
        flat, self._outputs = slots.shape[1] == 2, int(folding.rows.max()) + 1 if folding else len(scales)
        places = (slots[:, 0] * LANES + (slots[:, 1] * _ROW if flat else 0)).astype(np.uint32)
        tables = places, np.ascontiguousarray(weights, COMPLEX64), np.ascontiguousarray(scales, FLOAT32)
        self.used = max(1 << int(slots.max()).bit_length(), len(rows) // 2)  # inputs; few kinds make few kernels
        together = 2 if len(weights) == 2 and not flat else 1
        compiled = _powers_kernel(transform, flat, self.used, rows.start, rows.step, together)
        rest = "f4[:, :, ::1], c8[:, :, ::1], f4[:, ::1], i8, i8"
        self._kernel = bound(compiled, *tables, int(slots[:, -1].max()) + 1, folding or _NO_FOLDING, rest=rest)
        self._scratch = Scratch(_PLANES, max(SIZE * _ROW // CHUNK, folding.fours.size if folding else 0), CHUNK)
        self._products = _BEAM_PRODUCTS * len(scales)

    def __call__(self, snapshots: np.ndarray) -> np.ndarray:
        """Turn (frames, microphones, bins) into (passes × beams, bins), first axis slowest."""
        frames, microphones, bins = snapshots.shape
        if bins < LANES:
            filled = np.zeros((frames, microphones, LANES), np.complex64)
            filled[..., :bins] = snapshots
            return self(filled)[:, :bins].copy()
        snapshots, out = np.ascontiguousarray(snapshots, COMPLEX64), np.empty((self._outputs, bins), FLOAT32)
        self._scratch.in_parts(self._kernel, -(-bins // CHUNK), self._products * frames * bins, snapshots, out)
        return out


@vector_code
def _place(together: int, frame: Memory, first: Index, weights: Memory, places: Memory, slots: Memory) -> None:
    """Put a frame's bins from the `first` on into their slots. Passes that go `together` take a row each."""
    microphones, bins = frame.shape
    for m in loop(microphones):
        frame.prefetch((m * bins + first) * 2 + 2 * LANES)  # a large array has more rows than the CPU follows by itself
        value, target = frame.load((m * bins + first) * 2), places.index(m)
        turned = value.times_j()
        for n in range(together):
            real, imaginary = (weights.broadcast((microphones * n + m) * 2 + part) for part in (0, 1))
            slots.store(target + n * _ROW, value * real + turned * imaginary)


@vector_code
def _transform(
    name: str, last: bool, used: int, first: int, every: int, x: Memory, source: Index, target: Index
) -> None:
    """Transform one row. The last axis adds squares to its row; an earlier one fills a column."""
    beams = codelets.pruned(CODELETS[name], lambda n: x.load(source + n * LANES), used, range(first, SIZE, every))
    for place, beam in beams.items():
        if last:
            x.store(target + place * LANES, beam * beam + x.load(target + place * LANES))
        else:
            x.store(target + place * _ROW, beam)


@vector_code
def _take_powers(x: Memory, source: Index, scales: Memory, frames: Index, out: Memory, column: Index) -> None:
    """Turn a row of sums of squares into the mean powers of so many beams as there are `scales`, and clear it."""
    share = (1 / x.zeros().filled(frames)).pick(range(_BINS)).now()
    for beam in loop(scales.shape[0]):
        squares = x.load(source + beam * LANES)
        power = squares.pick(range(0, LANES, 2)) + squares.pick(range(1, LANES, 2))
        out.store(beam * out.shape[1] + column, power * scales.broadcast(beam).pick(range(_BINS)) * share)
        x.store(source + beam * LANES, x.zeros())


@cache
def _powers_kernel(name: str, flat: bool, used: int, lowest: int, every: int, together: int) -> Any:
    @lean_kernel
    def powers(
        places: np.ndarray, weights: np.ndarray, scales: np.ndarray, rows: int, folding: Folding, scratch: np.ndarray,
        snapshots: np.ndarray, out: np.ndarray, first_chunk: int, stop_chunk: int,
    ) -> None:  # fmt: skip
        (frames, _, bins), count, plane = snapshots.shape, SIZE // every, scratch[0].size
        last_rows, middle, sums = count if flat else together, plane * (_MIDDLE if flat else _SLOTS), plane * _SUMS
        is_fitted = len(folding.fours) > 0
        for chunk in range(first_chunk, stop_chunk):
            start = min(chunk * CHUNK, bins - LANES)
            width = min(CHUNK, bins - start)
            target, origin = (scratch[_POWERS], start) if is_fitted else (out, 0)
            for offset in range(0, width, _BINS):
                first = start + min(offset, width - _BINS)
                for turn in range(0, len(weights), together):
                    for frame in range(frames):
                        _place(together, snapshots[frame], first, weights[turn:], places, scratch)
                        if flat:
                            for row in range(rows):
                                _transform(name, False, used, lowest, every, scratch, row * _ROW, middle + row * LANES)
                        for row in range(last_rows):
                            _transform(name, True, used, lowest, every, scratch, middle + row * _ROW, sums + row * _ROW)
                    for row in range(last_rows):
                        beam = (turn * last_rows + row) * count
                        own_scales = scales[beam : beam + count]
                        _take_powers(scratch, sums + row * _ROW, own_scales, frames, target[beam:], first - origin)
            if is_fitted:
                fit_chunk(folding, scratch[_FOLDED], target, np.int64(0), out, start, width)

    return powers
