"""Delay-and-sum, plain or after the phase transform (Knapp and Carter), in whichever form suits the array."""

import numpy as np

from beamscope.doa.das.base import Das
from beamscope.doa.das.gridded import GriddedDas
from beamscope.doa.das.lattice import LatticeDas
from beamscope.doa.das.pairs import PairDas
from beamscope.doa.das.raster import FineRaster
from beamscope.doa.das.steered import SteeredDas
from beamscope.plan.plan import Plan

_SNUG_RADIANS = 1e-3  # a lattice that misses by less keeps the exact side within 0.1% of the peak
_MOST_PAIRED = 16  # the pairs of more microphones cost more than steering them does


def plain(plan: Plan, side: str, whitens: bool = False) -> Das:
    """The approximate side takes any lattice that fits. The exact side takes only what leaves it the textbook's."""
    lattice, steering = plan.lattice, plan.steering
    if side == "approx":
        return (LatticeDas if lattice else SteeredDas)(plan, side, whitens)
    if steering.focus_m:
        return SteeredDas(plan, side, whitens)
    if lattice:
        misses_m = steering.positions_m - (lattice.slots @ lattice.basis_m)[plan.kept]
        if np.linalg.norm(misses_m - misses_m.mean(axis=0), axis=1).max() * steering.wavenumbers[-1] < _SNUG_RADIANS:
            return LatticeDas(plan, side, whitens)
    if len(plan.kept) <= _MOST_PAIRED:
        return PairDas(plan, side, whitens)
    return (GriddedDas if plan.thrifty and FineRaster.suits(plan) else SteeredDas)(plan, side, whitens)


def whitening(plan: Plan, side: str) -> Das:
    return plain(plan, side, whitens=True)
