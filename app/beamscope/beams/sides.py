"""One side's beams, behind one interface: exact, through the fast approximate transform, or with rounded weights."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from beamkernels.beamforming import bin_beams
from beamkernels.vector.jit import FLOAT32
from beamscope.beams.beamspace import RawBeamspace, ReducedBeamspace
from beamscope.beams.das.base import Das
from beamscope.beams.das.gridded import GriddedDas
from beamscope.beams.das.lattice import LatticeDas
from beamscope.beams.das.pairs import PairDas
from beamscope.beams.das.raster import FineRaster
from beamscope.beams.das.steered import SteeredDas
from beamscope.beams.iq import IqLatticeDas, IqSteeredDas
from beamscope.beams.lattice import LatticeBeams
from beamscope.plan.plan import Plan

_SNUG_RADIANS = 1e-3  # a lattice that misses by less keeps the exact side within 0.1% of the peak
_MOST_PAIRED = 16  # the pairs of more microphones cost more than steering them, or a lattice's transforms
_ROUNDING_RADIANS = 0.23  # the rms error in a rounded weight's phase
_WORST_POINTING = math.radians(3)  # by rounded weights, for one time-frequency bin in the middle of the band


class BinBeams(NamedTuple):
    """How the beam powers of single time-frequency bins are formed: see `beamkernels.beamforming.bin_beams`."""

    kind: int
    points_m: np.ndarray  # (points, 3)
    values: Callable[[np.ndarray], np.ndarray]  # from (bins, microphones) to (real or imaginary, points, bins)


class Beams:
    """Exact beams. The approximate kinds replace what differs."""

    side = "exact"
    rounded = False
    can_point = True  # whether one time-frequency bin's beams tell its direction

    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    def delay_and_sum(self, whitens: bool = False, pruned: bool = False) -> Das:
        """`pruned` lets it form fewer beams, and read between them."""
        plan = self.plan
        if plan.carrier_hz:
            if _lattice_is_exact(plan):
                return IqLatticeDas(plan, LatticeBeams(plan, self.side), whitens)
            return IqSteeredDas(plan, self.side, whitens, pruned)
        if plan.steering.focus_m:
            return SteeredDas(plan, self.side, whitens, pruned)
        is_few = len(plan.kept) <= _MOST_PAIRED
        if _lattice_is_exact(plan) and not (is_few and pruned):
            return LatticeDas(plan, LatticeBeams(plan, self.side, pruned), whitens)
        if is_few:
            return PairDas(plan, self.side, whitens, pruned)
        return (GriddedDas if pruned and FineRaster.suits(plan) else SteeredDas)(plan, self.side, whitens, pruned)

    def of_bins(self) -> BinBeams:
        kind = bin_beams.ROUNDED if self.rounded else bin_beams.EXACT
        return BinBeams(kind, self.plan.steering.positions_m, _parts)

    def beamspace(self, reduced: bool) -> RawBeamspace | ReducedBeamspace | None:
        """Return the complex beams that stand in for the microphones, where they are more than other coordinates."""
        return None


class RoundedBeams(Beams):
    """Off a lattice, each weight's real and imaginary parts are rounded to 0 or ±1, as F̂'s are."""

    side = "approx"
    rounded = True

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        spread = plan.steering.wavenumbers.mean() * plan.spread_m
        self.can_point = _WORST_POINTING * spread * math.sqrt(len(plan.kept)) > _ROUNDING_RADIANS

    def delay_and_sum(self, whitens: bool = False, pruned: bool = False) -> Das:
        return (IqSteeredDas if self.plan.carrier_hz else SteeredDas)(self.plan, self.side, whitens, pruned)


class TransformBeams(Beams):
    """On a lattice, every beam comes out of the paper's factorised codelet."""

    side = "approx"

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._lattice = cache(lambda pruned, tapered: LatticeBeams(plan, "approx", pruned, tapered))

    def delay_and_sum(self, whitens: bool = False, pruned: bool = False) -> Das:
        form = IqLatticeDas if self.plan.carrier_hz else LatticeDas
        return form(self.plan, self._lattice(pruned, self.plan.settings.taper != "none"), whitens)

    def of_bins(self) -> BinBeams:
        beams = self._lattice(True, False)
        lags_m, lag_sums = beams.lags_m, beams.lag_sums

        def parts(values: np.ndarray) -> np.ndarray:
            return lag_sums(values.T[None]).reshape(2, len(lags_m), len(values))

        return BinBeams(bin_beams.COARRAY, lags_m, parts)

    def beamspace(self, reduced: bool) -> RawBeamspace | ReducedBeamspace | None:
        if self.plan.settings.raw:
            return RawBeamspace(self.plan)
        return ReducedBeamspace.of(self.plan) if reduced else None


def beams_of(plan: Plan, side: str) -> Beams:
    if side == "exact":
        return Beams(plan)
    return TransformBeams(plan) if plan.lattice else RoundedBeams(plan)


def _parts(values: np.ndarray) -> np.ndarray:
    return values[..., None].view(FLOAT32).T


def _lattice_is_exact(plan: Plan) -> bool:
    """The approximate side takes any lattice that fits. The exact side takes only one that leaves it the textbook's."""
    if not plan.lattice:
        return False
    misses_m = plan.steering.positions_m - (plan.lattice.slots @ plan.lattice.basis_m)[plan.kept]
    worst_m = np.linalg.norm(misses_m - misses_m.mean(axis=0), axis=1).max()
    return bool(worst_m * plan.steering.wavenumbers[-1] < _SNUG_RADIANS)
