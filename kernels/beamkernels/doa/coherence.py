"""Taking sources out of other beams, with bins in the vector lanes. The shapes are those of `beamforming.quadratic`."""

import numpy as np

from beamkernels.vector.jit import LANES, kernel, lean_kernel
from beamkernels.vector.matrices import ENTRY, Complex, Line, aligned, triangle_row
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
    heard: Memory, traces: Memory, left_traces: Memory,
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
    power = shared.dot(weights, size, conjugate=True).real.maximum(0) + traces.load(block * LANES) * _ROUNDING + 1e-35
    scale = (power.like(1) / power.sqrt()).now()
    for m in loop(size):
        shared.set(m, shared.get(m).times(scale))
    energy = shared.dot(shared, size, conjugate=True).real
    left_traces.store(block * LANES, left_traces.load(block * LANES) - energy)


@kernel
def coherent_part(
    triangles: np.ndarray, beam: np.ndarray, earlier: np.ndarray, traces: np.ndarray, left_traces: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the `earlier` sources' h with one more, h = R′·w / √(wᴴ·R′·w), and wᴴ·R·w. R′ is R less their h·hᴴ.

    Its energy is taken from `left_traces`.
    """
    count, blocks, size = len(earlier), beam.shape[1], beam.shape[2]
    parts, heard, flat = aligned((count + 1) * beam.size), np.empty(blocks * LANES, np.float32), earlier.ravel()
    for n in range(len(flat)):
        parts[n] = flat[n]
    for block in range(blocks):
        _shared(triangles, beam, block, blocks, size, parts, count, heard, traces, left_traces)
    return parts.reshape(count + 1, blocks, size, 2, LANES), heard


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


@lean_kernel
def take_out(
    weights: np.ndarray, beam: np.ndarray, shared: np.ndarray, heard: np.ndarray, incoherent: np.ndarray,
    beyond: np.ndarray, says: np.ndarray, sums: np.ndarray,
) -> None:  # fmt: skip
    """Lessen two accounts of each beam's power by one source, and sum the larger over the bins, by their `says`.

    `incoherent` loses |wᴴ·h|², and `beyond` the most that the source's pattern or its echo could put there.
    """
    count, blocks, size = weights.shape[:3]
    for direction in range(count):
        _take_out(weights, direction, blocks, size, beam, shared, heard, incoherent, beyond, says, sums)


@vector_code
def _deafen(weights: Memory, softer: Index, louder: Index, blocks: Index, size: Index) -> None:
    for block in loop(blocks):
        line, other = (Line(weights, (n * blocks + block) * size * ENTRY) for n in (softer, louder))
        overlap, energy = other.dots([line, other], size, conjugate=True)
        _subtract(line, other, overlap.conj().times(1 / (energy.real + _DISTINCT)), size)


@lean_kernel
def deafen(weights: np.ndarray, order: np.ndarray) -> None:
    """Make each beam orthogonal to those before it in `order`: Gram–Schmidt."""
    for rank in range(len(order)):
        for later in range(rank + 1, len(order)):
            _deafen(weights, order[later], order[rank], weights.shape[1], weights.shape[2])
