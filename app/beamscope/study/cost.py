"""What forming beams really costs on one array, in real operations for each second of sound.

The STFT, the search and reading a map out of the lags are left out: both sides pay them alike.
"""

from typing import NamedTuple

import numpy as np

from beamkernels import counts
from beamkernels.counts import Count
from beamscope.beams.das.lattice import LatticeDas
from beamscope.beams.das.pairs import PairDas
from beamscope.beams.lattice import LatticeBeams
from beamscope.beams.sides import beams_of
from beamscope.plan.plan import Plan

_COMPLEX_PRODUCT, _COMPLEX_SUM = Count(2, 4), Count(2, 0)
_POWER = Count(2, 2)  # two squares, and adding them to the mean
_ROUNDED_PRODUCT = Count(1, 0)  # on average: a third of the rounded weights are ±1 ± j, which take two additions


class Cost(NamedTuple):
    """One side's."""

    method: str
    steps: dict[str, Count]

    @property
    def total(self) -> Count:
        return Count(*map(sum, zip(*self.steps.values(), strict=True)))


def cost_of(plan: Plan) -> dict[str, Cost]:
    """Return the cost of each side's delay-and-sum, as the plan's estimator sets it up by default."""
    return {side: _cost(plan, side) for side in ("approx", "exact")}


def _cost(plan: Plan, side: str) -> Cost:
    das = beams_of(plan, side).delay_and_sum(pruned=plan.estimator.pruned)
    microphones, snapshots = len(plan.kept), len(plan.bins) * plan.sample_rate / plan.hop
    if isinstance(das, LatticeDas):
        return _on_lattice(das.beams, snapshots, len(plan.bins) / plan.update_s)
    if isinstance(das, PairDas):
        products = snapshots * microphones * (microphones + 1) / 2
        steps = {"Cross-spectra": _times(products, _COMPLEX_PRODUCT), "Averaging": _times(products, _COMPLEX_SUM)}
        return Cost("the cross-spectrum of each pair", steps)
    beams = snapshots * len(plan.grid.vectors)
    steps = {
        "Weights": _times(beams * microphones, _ROUNDED_PRODUCT if das.rounded else _COMPLEX_PRODUCT),
        "Sums": _times(beams * (microphones - 1), _COMPLEX_SUM),
        "Beam powers": _times(beams, _POWER),
    }
    return Cost(f"{'rounded' if das.rounded else 'exact'} weights, if each of the map's directions is steered", steps)


def _on_lattice(beams: LatticeBeams, snapshots: float, fits: float) -> Cost:
    """`snapshots` counts bins of frames in a second, and `fits` bins of updates."""
    passes, along = len(beams.weights), len(beams.scales) // len(beams.weights)
    # On a grid, the first axis takes a transform for each row of microphones, and the second one for each beam.
    transforms = 1 if beams.slots.shape[1] == 1 else int(beams.slots[:, 1].max()) + 1 + round(along**0.5)
    folds = 2 * beams.fit.folding.fours.size if beams.fit.folding else 0
    steps = {
        "Transforms": _times(snapshots * passes * transforms, counts.pruned(beams.side, beams.powers.used, beams.rows)),
        "Rotations": _times(snapshots * np.count_nonzero(beams.weights != 1), _COMPLEX_PRODUCT),
        "Beam powers": _times(snapshots * len(beams.scales), _POWER),
        "Fit of the lags": _times(fits, Count(beams.fit.products + folds, beams.fit.products)),
    }
    passed = f"{passes} passes" if passes > 1 else "1 pass"
    return Cost(f"{passed} of {transforms} transform{'s' * (transforms > 1)}, for {len(beams.scales)} beams", steps)


def _times(number: float, count: Count) -> Count:
    return Count(round(number * count.additions), round(number * count.multiplications))
