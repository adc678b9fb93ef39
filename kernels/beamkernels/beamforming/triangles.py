"""Each bin's cross-spectral matrix R, the mean of x·xᴴ, with bins in the vector lanes.

R is Hermitian, so only its lower triangle is kept, row after row. A block is a vector's worth of bins, and the last
is filled up with zeros. So triangles are float32 shaped (blocks, entries, 2, LANES): real parts, then imaginary.
"""

import math
from functools import cache

import numpy as np

from beamkernels.vector.jit import LANES, kernel
from beamkernels.vector.matrices import ENTRY, Line, aligned_empty, from_lanes, to_lanes, triangle_row
from beamkernels.vector.simd import Index, Memory, Variable, loop, vector_code
from beamkernels.vector.threads import in_parts


def triangles(snapshots: np.ndarray) -> np.ndarray:
    """Return R for snapshots shaped (frames, microphones, bins)."""
    frames, microphones, bins = snapshots.shape
    given = np.ascontiguousarray(snapshots, np.complex64)
    blocks, entries = -(-bins // LANES), microphones * (microphones + 1) // 2
    out = aligned_empty(blocks * entries * ENTRY).reshape(blocks, entries, 2, LANES)
    in_parts(lambda first, stop: _triangles(given, first, stop, out), blocks, 2 * frames * out.size)
    return out


def size_of(packed: np.ndarray) -> int:
    return math.isqrt(2 * packed.shape[1])


def diagonals(packed: np.ndarray) -> np.ndarray:
    """Return each microphone's power, shaped (microphones, lanes of all blocks)."""
    size = size_of(packed)
    return packed[:, _diagonal(size), 0].swapaxes(0, 1).reshape(size, -1)


def from_matrices(matrices: np.ndarray) -> np.ndarray:
    """Pack Hermitian matrices shaped (bins, size, size)."""
    return to_lanes(matrices[:, *np.tril_indices(matrices.shape[1])])


def to_matrices(packed: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """Unpack the matrices of some bins."""
    size, entries = size_of(packed), from_lanes(packed, bins)
    matrices, (rows, columns) = np.empty((len(bins), size, size), np.complex64), np.tril_indices(size)
    matrices[:, columns, rows] = entries.conj()
    matrices[:, rows, columns] = entries
    return matrices


@cache
def _diagonal(size: int) -> np.ndarray:
    return np.cumsum(np.arange(1, size + 1)) - 1


@vector_code
def _trace(packed: Memory, block: Index, size: Index, out: Memory) -> None:
    total = Variable(out.zeros())
    for m in loop(size):
        total.set(total.get() + triangle_row(packed, block, size, m).get(m).real)
    out.store(block * LANES, total.get())


@kernel
def traces(packed: np.ndarray) -> np.ndarray:
    """Return each bin's power, summed over the microphones."""
    out = np.empty(len(packed) * LANES, np.float32)
    for block in range(len(packed)):
        _trace(packed, block, int(math.sqrt(2 * packed.shape[1])), out)
    return out


@vector_code
def _split(snapshots: Memory, at: Index, scale: Memory, lanes: Memory, entry: Index) -> None:
    low, high = snapshots.load(at * 2), snapshots.load(at * 2 + LANES)
    for part in (0, 1):
        lanes.store(entry * ENTRY + part * LANES, low.pick(range(part, 2 * LANES, 2), high) * scale.broadcast(0))


@vector_code
def _two_rows(lanes: Memory, frames: Index, size: Index, upper: Index, lower: Index, out: Memory, block: Index) -> None:
    """Fill a row, and the next or the same again. The upper one spills an entry, which the lower one then replaces."""
    signals = [Line(lanes, row * frames * ENTRY) for row in (upper, lower)]
    for back in loop(lower + 1):
        column = lower - back
        products = Line(lanes, column * frames * ENTRY).dots(signals, frames, conjugate=True)
        for row, product in zip((upper, lower), products, strict=True):
            triangle_row(out, block, size, row).set(column, product.conj())


@kernel
def _triangles(snapshots: np.ndarray, start: int, stop: int, out: np.ndarray) -> None:
    frames, size, bins = snapshots.shape
    lanes, scale = aligned_empty(size * frames * ENTRY), np.full(1, frames**-0.5, np.float32)
    for block in range(start, stop):
        first = block * LANES
        for frame in range(frames):
            for m in range(size):
                entry = m * frames + frame
                if first + LANES <= bins:
                    _split(snapshots, (frame * size + m) * bins + first, scale, lanes, entry)
                    continue
                for lane in range(LANES):
                    value = snapshots[frame, m, first + lane] if first + lane < bins else np.complex64(0)
                    lanes[entry * ENTRY + lane] = value.real * scale[0]
                    lanes[entry * ENTRY + LANES + lane] = value.imag * scale[0]
        for upper in range(0, size, 2):
            _two_rows(lanes, frames, size, upper, min(upper + 1, size - 1), out, block)
