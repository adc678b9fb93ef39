"""Taking sources out of other beams, with bins in the vector lanes. The shapes are those of `beamforming.quadratic`."""

import numpy as np

from beamkernels.beamforming.quadratic import quadratic_forms
from beamkernels.beamforming.triangles import traces
from beamkernels.vector.jit import LANES, kernel, part
from beamkernels.vector.matrices import ENTRY, Complex, Line, aligned_empty, triangle_row
from beamkernels.vector.simd import Index, Memory, Variable, across, loop, vector_code

_ROUNDING = 1e-6  # of a bin's power: in single precision, what is left below that is no signal
_PATTERN_MARGIN = 2.0  # real microphones may leak this much more than a source's ideal beam pattern
_STRONGEST_ECHO = 0.6  # of a source's power; a coherent peak beyond that is a source too
_DISTINCT = 1e-3  # of a beam's energy: if less is left of it, it is the same beam as a louder one


def _subtract(line: Line, other: Line, share: Complex, size: Index) -> None:
    share = Complex(share.real.now(), share.imag.now())
    for m in loop(size):
        line.set(m, line.get(m).minus(other.get(m).times(share)))


@vector_code
def _shared(
    triangles: Memory, beam: Memory, block: Index, blocks: Index, size: Index, parts: Memory, count: Index,
    heard: Memory, totals: Memory, left: Memory,
) -> None:  # fmt: skip
    weights, shared = Line(beam, block * size * ENTRY), Line(parts, (count * blocks + block) * size * ENTRY)
    for m in loop(size):  # R·w: a row of the triangle is also, conjugated, a column above it
        row, weight = triangle_row(triangles, block, size, m), weights.get(m)
        shared.set(m, row.dot(weights, m + 1))
        for n in loop(m):
            shared.set(n, shared.get(n).plus(row.get(n).conj().times(weight)))
    heard.store(block * LANES, shared.dot(weights, size, conjugate=True).real)
    for n in loop(count):
        earlier = Line(parts, (n * blocks + block) * size * ENTRY)
        _subtract(shared, earlier, weights.dot(earlier, size, conjugate=True), size)
    power = shared.dot(weights, size, conjugate=True).real.maximum(0) + totals.load(block * LANES) * _ROUNDING + 1e-35
    scale = (power.like(1) / power.sqrt()).now()
    for m in loop(size):
        shared.set(m, shared.get(m).times(scale))
    energy = shared.dot(shared, size, conjugate=True).real
    left.store(block * LANES, left.load(block * LANES) - energy)


@kernel
def coherent_part(
    triangles: np.ndarray, beam: np.ndarray, earlier: np.ndarray, totals: np.ndarray, left: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the `earlier` sources' h with one more, h = R′·w / √(wᴴ·R′·w), then wᴴ·R·w, and `left` less |h|².

    R′ is R less their h·hᴴ. `totals` holds the traces of R, and `left` those of R′.
    """
    count, blocks, size = len(earlier), beam.shape[1], beam.shape[2]
    parts, heard, flat = aligned_empty((count + 1) * beam.size), np.empty(blocks * LANES, np.float32), earlier.ravel()
    left = left.copy()
    for n in range(len(flat)):
        parts[n] = flat[n]
    for block in range(blocks):
        _shared(triangles, beam, block, blocks, size, parts, count, heard, totals, left)
    return parts.reshape(count + 1, blocks, size, 2, LANES), heard, left


@vector_code
def _take_out(
    weights: Memory, direction: Index, blocks: Index, size: Index, beam: Memory, shared: Memory, heard: Memory,
    incoherent: Memory, beyond: Memory, says: Memory, sums: Memory,
) -> None:  # fmt: skip
    total = Variable(sums.zeros())
    for block in loop(blocks):
        at, lanes = direction * blocks + block, block * LANES
        sources = [Line(memory, block * size * ENTRY) for memory in (beam, shared)]
        pattern, coherent = Line(weights, at * size * ENTRY).dots(sources, size, conjugate=True)
        leakage = (pattern.squared_size() * _PATTERN_MARGIN).maximum(_STRONGEST_ECHO) * heard.load(lanes)
        left = incoherent.load(at * LANES) - coherent.squared_size(), beyond.load(at * LANES) - leakage
        incoherent.store(at * LANES, left[0])
        beyond.store(at * LANES, left[1])
        total.set(total.get() + left[0].maximum(left[1]) * says.load(lanes))
    sums.store(direction, across(total.get(), "__add__").pick([0]))


@kernel
def take_out(
    weights: np.ndarray, beam: np.ndarray, shared: np.ndarray, heard: np.ndarray, incoherent: np.ndarray,
    beyond: np.ndarray, says: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:  # fmt: skip
    """Return two accounts of each beam's power less one source, and the larger summed over the bins by their `says`.

    `incoherent` loses |wᴴ·h|², and `beyond` the most that the source's pattern or its echo could put there.
    """
    count, blocks, size = weights.shape[:3]
    incoherent, beyond, sums = incoherent.copy(), beyond.copy(), np.empty(count, np.float32)
    for direction in range(count):
        _take_out(weights, direction, blocks, size, beam, shared, heard, incoherent, beyond, says, sums)
    return incoherent, beyond, sums


@kernel
def total_and_count(powers: np.ndarray, says: np.ndarray) -> tuple[float, float]:
    """Sum the bins' positive powers by their `says`. Return as well how many equal ones would be as steady a sum."""
    total = squares = 0.0
    for k in range(len(powers)):
        power = np.float64(max(powers[k], 0) * says[k])
        total, squares = total + power, squares + power * power
    return total, total * total / squares if squares else 0.0


@vector_code
def _deafen(weights: Memory, softer: Index, louder: Index, blocks: Index, size: Index) -> None:
    for block in loop(blocks):
        line, other = (Line(weights, (n * blocks + block) * size * ENTRY) for n in (softer, louder))
        overlap, energy = other.dots([line, other], size, conjugate=True)
        _subtract(line, other, overlap.conj().times(1 / (energy.real + _DISTINCT)), size)


@part
def _sum_bins(powers: np.ndarray, totals: np.ndarray, floor: float, out: np.ndarray) -> None:
    least = 1e-30
    for total in totals:
        least = max(least, floor * total)
    for beam in range(len(powers)):
        plain = whitened = 0.0
        for k in range(len(totals)):
            plain, whitened = plain + powers[beam, k], whitened + powers[beam, k] / (totals[k] + least)
        out[beam, 0], out[beam, 1] = plain, whitened


@kernel
def apart_powers(weights: np.ndarray, first: np.ndarray, second: np.ndarray, floor: float) -> np.ndarray:
    """Return each beam's power, once it is made orthogonal to those that are louder in the `first` CSMs.

    The result is (beams, 2, 2): plain, or with each bin over its trace, and in the first CSMs or the second. A `floor`
    of the highest trace is added to all.
    """
    (count, blocks, size), totals, out = weights.shape[:3], traces(first), np.empty((len(weights), 2, 2))
    _sum_bins(quadratic_forms(weights, first), totals, floor, out[:, :, 0])
    if count > 1:
        order = np.arange(count)
        for rank in range(count):  # Gram–Schmidt, with the loudest of the rest as the pivot
            for later in range(rank + 1, count):
                if out[order[later], 0, 0] > out[order[rank], 0, 0]:
                    order[rank], order[later] = order[later], order[rank]
            for later in range(rank + 1, count):
                _deafen(weights, order[later], order[rank], blocks, size)
        _sum_bins(quadratic_forms(weights, first), totals, floor, out[:, :, 0])
    _sum_bins(quadratic_forms(weights, second), traces(second), floor, out[:, :, 1])
    return out
