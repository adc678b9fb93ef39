"""One side's evidence: a pool of cells with their beam powers, and the places that explain them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from beamkernels import matrix
from beamkernels.beamforming import cell_beams
from beamkernels.doa.likelihoods import add_cells
from beamkernels.doa.pursuit import next_place
from beamkernels.doa.refining import WORK_ROWS
from beamkernels.factorisation import SIZE
from beamkernels.vector.jit import LANES, aligned_zeros
from beamscope.beams import coarray as lags
from beamscope.doa.finder.cells import Cells
from beamscope.doa.finder.layout import Layout, along, leads_m
from beamscope.plan.plan import Plan

_FIRST_ROW = 3  # of F̂, where only some are needed: rows 0, 8, 16 and 24 are exact, and so no approximation
_SPARE_ROWS = 16  # up to here, twice the rows that are needed: the errors of F̂ then average out
_GRID_SHARE = 0.8  # of a place's gain, that the nearest direction of the grid has at least
_NEAR_GRID_SHARE = 0.4  # the same where the place may be near


class Place(NamedTuple):
    """A candidate for a source. Gains are sums over cells of weight · log(likelihood / the best so far)."""

    x: float  # the direction's cosines along the array's axes
    y: float
    z: float
    nearness: float  # 1/m
    bend: float  # how far its wave departs from a flat one, in rms radians
    gain: float
    chance: float  # the mean gain of all directions
    unit: float  # the gain of one typical cell
    lead: float  # by how much it outweighs all earlier places together, summed over the moments at which it does
    fresh: float  # its share of what the last update could have given
    power: float  # the mean of all cells' beam powers toward it, from 0 to 1
    cells: float  # how many equal cells that mean is worth
    turns_per_m: float  # the mean of 1 / λ over its cells
    width: float  # the variance of that, over its square


class CellBeams:
    """Exact beams, steered from the microphones."""

    kind = cell_beams.EXACT

    def __init__(self, layout: Layout) -> None:
        self.limits, self.core_reach_m, self.core_count = layout.limits, layout.core_reach_m, layout.core_count
        self._tabulate(layout.grid, layout.positions_m, layout.spreads_m)

    def _tabulate(self, grid: np.ndarray, points_m: np.ndarray, spreads_m: np.ndarray) -> None:
        self.grid = np.ascontiguousarray(grid.T, np.float32)
        self.points = np.array([*points_m.T, (points_m**2).sum(axis=1), spreads_m], np.float32)
        self.leads_m = aligned_zeros(len(grid) // LANES, len(points_m), LANES)
        self.leads_m[:] = leads_m(grid, points_m).reshape(-1, LANES, len(points_m)).mT

    def values(self, phases: np.ndarray) -> np.ndarray:
        """Return each cell's value at each point."""
        return phases


class RoundedBeams(CellBeams):
    """Beams with rounded weights, for flat waves."""

    kind = cell_beams.ROUNDED

    def __init__(self, layout: Layout, points_m: np.ndarray | None = None) -> None:
        points_m = layout.positions_m if points_m is None else points_m
        self.limits = layout.limits._replace(nearest=0.0, plane_nearness=0.0)
        self.core_reach_m, self.core_count = 0.0, len(points_m)
        self._tabulate(layout.grid * [1, 1, 1, 0], points_m, np.full(len(points_m), layout.spreads_m[-1]))


class TransformBeams(RoundedBeams):
    """F̂'s beam powers, fitted to the lattice's lags, for flat waves."""

    kind = cell_beams.LAGS

    def __init__(self, layout: Layout, plan: Plan) -> None:
        slots, basis_m = lags.folded_lattice(plan)
        slots = slots[layout.order]
        rows = np.s_[:] if plan.settings.raw else _enough_rows(int(slots.max()) + 1)
        assumed = lags.assumed_matrix("approx", plan.settings.raw)[rows]
        steps, fit = lags.fit_lags(slots, np.ones(len(slots)), assumed)
        self._weights = np.ascontiguousarray(lags.beam_weights(slots, matrix()[rows]).T, np.complex64)
        paired = fit.reshape(2, len(steps), -1).transpose(2, 1, 0).reshape(-1, 2 * len(steps))
        self._fit = np.ascontiguousarray(paired / len(slots) ** 2, np.float32)
        super().__init__(layout, along(layout.axes, steps @ basis_m))

    def values(self, phases: np.ndarray) -> np.ndarray:
        powers = np.square(np.abs(phases.dot(self._weights)))
        return powers.dot(self._fit).view(np.complex64)


def _enough_rows(slots: int) -> slice:
    """Return rows of F̂ whose powers fix all 2n − 1 lags of n slots, once their weights are compensated for."""
    needed = 1 << (2 * slots - 2).bit_length()
    every = max(SIZE // max(needed, min(2 * needed, _SPARE_ROWS)), 1)
    return np.s_[_FIRST_ROW % every :: every]


class Pool:
    """The latest cells, each with its likelihood for every direction."""

    def __init__(self, beams: CellBeams, capacity: int) -> None:
        capacity = (-(-capacity // LANES) | 1) * LANES  # an odd count of vectors averts cache conflicts
        points, directions = beams.points.shape[1], beams.grid.shape[1]
        self._beams, self._limits, self._capacity, self._added = beams, tuple(beams.limits), capacity, 0
        self._cells = (
            aligned_zeros(2 * points, capacity),
            aligned_zeros(cell_beams.FACT_ROWS, capacity),
            aligned_zeros(capacity, directions),
        )
        self._scratch = (
            aligned_zeros(WORK_ROWS, points),
            aligned_zeros(points, 4, LANES),
            aligned_zeros(directions),
        )

    def clear(self) -> None:
        self._cells[1][:] = self._added = 0

    def add(self, cells: Cells, fading: float, muted: np.ndarray) -> None:
        """Fade the weights, and put `cells` in place of the oldest. `muted` lists the background's directions."""
        beams = self._beams
        add_cells(
            beams.kind, beams.values(cells.phases), cells.labels, self._added, fading, beams.points, beams.leads_m,
            beams.limits.step, beams.core_reach_m, beams.core_count, cells.phases.shape[1], muted, *self._cells,
        )  # fmt: skip
        self._added += len(cells.labels)

    def places(self, least_share: float) -> Iterator[Place]:
        """Yield the place that explains most of what those before it do not, while any has this share of their gain."""
        beams, count, most = self._beams, min(self._added, self._capacity), 0.0
        tables = *self._cells, beams.points, beams.grid, self._limits, *self._scratch
        least_share *= _NEAR_GRID_SHARE if beams.limits.top_bend * beams.limits.nearest > 1 else _GRID_SHARE
        while fields := next_place(beams.kind, not most, least_share * most, count, *tables):
            place = Place._make(fields)
            most = max(most, place.gain)
            yield place
