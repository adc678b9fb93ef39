"""Ruling out the ghost between two steady sources.

A small array hears two sounds that share a cell as one wave from between them. Steady sounds share most cells, so that
place can collect enough of them to look like a source. Its beam then holds only what the others leak into it.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from beamkernels.doa.levels import unmix
from beamscope.doa.estimator import Toward
from beamscope.doa.found import Found
from beamscope.geometry.distances import pair_distances
from beamscope.levels.meter import Meter
from beamscope.plan.plan import Plan

_MOST_MICROPHONES = 8  # more tell a mixture from a plane wave
_DETOUR = 1.1  # a ghost lies between two sources: the way past it is hardly longer than the straight one
_MEAN_EXCESS = 0.02  # of a bin's power, on average; a source 10 dB under the others adds more than this
_MOST_EXCESS = 0.35  # in any one bin, which a tone of its own would pass


def without_ghosts(plan: Plan, meter: Meter, found: Sequence[Found], by_bin: Toward, powers: np.ndarray) -> list[Found]:
    """`by_bin` gives one side's delay-and-sum over a whole recording, and `powers` each bin's mean power."""
    kept = list(found)
    while len(kept) > 2 and len(plan.kept) <= _MOST_MICROPHONES:
        vectors = np.array([place.vector for place in kept])
        gains, beams, cosines = meter.gains(kept, vectors), by_bin(vectors), vectors @ plan.array.axes.span.T
        excesses = {n: _excess(n, gains, beams, powers) for n in range(len(kept)) if _lies_between(n, cosines)}
        ghosts = [n for n, excess in excesses.items() if excess.mean() < _MEAN_EXCESS and excess.max() < _MOST_EXCESS]
        if not ghosts:
            break
        del kept[min(ghosts, key=lambda n: excesses[n].mean())]
    return kept


def _lies_between(index: int, cosines: np.ndarray) -> bool:
    apart = pair_distances(cosines)
    others = itertools.combinations(np.delete(np.arange(len(cosines)), index), 2)
    return any(apart[one, index] + apart[index, other] < _DETOUR * apart[one, other] for one, other in others)


def _excess(index: int, gains: np.ndarray, beams: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """Return what a place's beam holds beyond the leakage of the others and of noise, as shares of each bin's power."""
    without = np.delete(gains, index, axis=1)
    others = unmix(np.ascontiguousarray(np.delete(without, index, axis=0)), np.delete(beams, index, axis=0), powers)
    leaked = (without[index] * [*others, np.maximum(powers - others.sum(axis=0), 0)]).sum(axis=0)
    return (beams[index] - leaked) / np.maximum(powers, 1e-30)
