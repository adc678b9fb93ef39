"""Single bins' beams (see `bin_beams`) where the points come in runs of equal steps, as a lattice's rows do.

Along a run, S is a polynomial in z, the phasor of one step. Clenshaw's recurrence sums it with no sine for each point:

    bₙ = cₙ + 2·Re z·bₙ₊₁ − bₙ₊₂,    Σ cₙ·zⁿ = b₀ − conj(z)·b₁.

Directions fill the vector lanes.
"""

import numpy as np

from beamkernels.beamforming.bin_beams import both_ways, phasor
from beamkernels.vector.jit import LANES, part
from beamkernels.vector.simd import Index, Memory, Variable, loop, on_stack, vector_code

WAVES, DITHER, VALUES = range(3)  # a bin's row: 1 / λ, its dither, then its values' real and imaginary parts in turn

_TOGETHER = 3  # vectors of directions in one pass, since each step of a recurrence waits for the last
_SAME_STEP = 2e-5  # of its length
_COS, _SIN, *_SUMS, _STATE = range(0, 7 * LANES, LANES)  # of each of those vectors: conj(z), and a `Beam`'s four sums
_STATES = _TOGETHER * _STATE


def find_runs(points: np.ndarray) -> np.ndarray:
    """Return where each run of these points starts, and the end. The step is from the first point to the second."""
    steps = np.diff(points, axis=0)
    misses = np.linalg.norm(steps - steps[:1], axis=1) > _SAME_STEP * np.linalg.norm(steps[:1])
    return np.r_[0, np.flatnonzero(misses) + 1, len(points)]


@vector_code
def _start(values: Memory, paths_m: Memory, first: Index, second: Index, states: Memory, n: Index) -> None:
    step_m = paths_m.load(second * LANES) - paths_m.load(first * LANES)
    cos, sin = phasor(step_m * values.broadcast(WAVES), fine=True)
    for offset, value in zip((_COS, _SIN, *_SUMS), (cos, sin, *[states.zeros()] * 4), strict=True):
        states.store(n * _STATE + offset, value)


@vector_code
def _add_run(
    values: Memory, first: Index, last: Index, paths_m: Memory, a: Index, b: Index, c: Index, states: Memory
) -> None:
    """a, b and c say where the paths to the run's first point are."""
    doubled = [(states.load(n * _STATE + _COS) * 2).now() for n in range(_TOGETHER)]
    chains = [
        [(Variable(values.broadcast(last * 2 + VALUES + k)), Variable(states.zeros())) for k in (0, 1)] for _ in doubled
    ]
    for back in loop(last - first):
        for k in (0, 1):
            value = values.broadcast((last - back - 1) * 2 + VALUES + k)
            for factor, chain in zip(doubled, chains, strict=True):
                newer, older = chain[k]
                before = newer.get()
                newer.set(factor * before + (value - older.get()))
                older.set(before)
    for n, (at, chain) in enumerate(zip((a, b, c), chains, strict=True)):
        step_cos, step_sin = states.load(n * _STATE + _COS), states.load(n * _STATE + _SIN)
        cos, sin = phasor(paths_m.load(at * LANES) * values.broadcast(WAVES))
        for (newer, older), with_cos, with_sin in zip(chain, _SUMS[::2], _SUMS[1::2], strict=True):
            x, y = newer.get() - step_cos * older.get(), step_sin * older.get()  # from the run's first point
            states.store(n * _STATE + with_cos, x * cos + (states.load(n * _STATE + with_cos) - y * sin))
            states.store(n * _STATE + with_sin, x * sin + (y * cos + states.load(n * _STATE + with_sin)))


@vector_code
def _store_powers(squared: bool, states: Memory, n: Index, row: Memory, block: Index, half: Index) -> None:
    at = (block * LANES).minimum(half - LANES)
    ahead, opposite = both_ways(squared, *(states.load(n * _STATE + offset) for offset in _SUMS))
    row.store(at, ahead)
    row.store(half + at, opposite)


@part
def steer_runs(
    values: np.ndarray, used: int, squared: bool, places: np.ndarray, starts: np.ndarray, paths_m: np.ndarray,
    row: np.ndarray,
) -> None:  # fmt: skip
    """Fill `row` with one bin's |S|² if `squared`, or else Re S. Its values at places from `used` on are zero.

    The paths lead to the first half of the row's directions, and the second half is opposite.
    """
    (blocks, count, _), states = paths_m.shape, on_stack(_STATES)
    for a in range(0, blocks, _TOGETHER):
        b, c = min(a + 1, blocks - 1), min(a + 2, blocks - 1)
        for n in range(_TOGETHER):
            at = min(a + n, c) * count
            _start(values, paths_m, at + places[0], at + places[1], states, n)
        for run in range(len(starts) - 1):
            first, last = starts[run], starts[run + 1] - 1
            while first <= last and places[first] >= used:
                first += 1
            while first < last and places[last] >= used:
                last -= 1
            if first <= last:
                at = places[first]
                _add_run(values, first, last, paths_m, a * count + at, b * count + at, c * count + at, states)
        for n in range(_TOGETHER):
            if squared:
                _store_powers(True, states, n, row, min(a + n, c), len(row) // 2)
            else:
                _store_powers(False, states, n, row, min(a + n, c), len(row) // 2)
