"""From snapshots to each side's sources."""

import math
from collections.abc import Iterable

import numpy as np

from beamkernels.frontend.cells import CELL_TURNS_PER_M
from beamscope.doa.finder.cells import Cells, Chooser
from beamscope.doa.finder.layout import Layout, leads_m
from beamscope.doa.finder.pool import CellBeams, Place, Pool, RoundedBeams, TransformBeams
from beamscope.doa.finder.sifting import Candidate, Sifter
from beamscope.doa.found import Evidence, Found, Locator
from beamscope.geometry.steering import phasors
from beamscope.plan.plan import Plan

_CELLS_PER_AVERAGE = 128  # drawn in each averaging time: enough to count three sources
_LEAST_SHARE = 1 / 8  # of those in each update, so that a clap is caught
_LARGE_CELLS = 48  # suffice on a large array, where each costs much and tells much
_LARGE_TABLE = 50_000  # directions × microphones
_AVERAGES_KEPT = 1.5  # older cells have faded to a fifth
_MOST_CELLS = 1024  # more would not keep up live
_FLAT = 0.1  # rms radians: a wave that bends less needs no flattening
_TELLING_BEND = 0.2  # rms radians: a room can fake less
_SOUNDING = 0.1  # of what the last update's cells could give
_ROUNDING_RADIANS = 0.23  # the rms error in a rounded weight's phase
_WORST_POINTING = math.radians(3)  # by rounded weights, for one cell in the middle of the band

_SHARED = (
    "rounded weights cannot point on so small an array: both sides' sources were found with exact weights, "
    "and the approximate side's pattern may peak elsewhere"
)
_COMMON = (
    "some sound reaches all microphones at once: noise common to all channels looks like a source overhead, "
    "and is taken for one only with --sources"
)
_COMMON_KEPT = "the source straight ahead may be noise common to all channels, which looks the same"
_ALIASED = "the tone at {:.2g} kHz aliases on this array: it would sound the same from another direction"


class Finder(Locator):
    """The sides share the choice of cells, and the curve of a near source's wave. Each has its own beam powers."""

    by_own_level = True

    def __init__(self, plan: Plan) -> None:
        self._plan, settings = plan, plan.settings
        self._layout = layout = Layout.of(plan)
        self._sifter, self._beams = Sifter(plan, layout), _beams(plan, layout)
        self._standing = (_SHARED,) if set(settings.transforms) - set(self._beams) else ()
        self._on_table = plan.array.best_view == "top"

        updates = settings.averaging_s / plan.update_s
        cells = _LARGE_CELLS if len(layout.grid) * len(layout.order) > _LARGE_TABLE else _CELLS_PER_AVERAGE
        self._per_update = round(cells * max(1 / max(updates, 1), _LEAST_SHARE))
        capacity = min(round(self._per_update * max(_AVERAGES_KEPT * updates, 2)), _MOST_CELLS)
        self._fading = math.exp(-1 / updates) if updates else 0.0
        self._chooser = Chooser(plan, layout, self._per_update)
        self._pools = {side: Pool(beams, capacity) for side, beams in self._beams.items()}
        self._muted = np.empty(0, np.int64)
        self._patience = _AVERAGES_KEPT * updates
        self._held: dict[str, list[Found]]
        self._clear()

    def restart(self) -> None:
        self._chooser.restart()
        self._clear()

    def _clear(self) -> None:
        self._silent_updates, self._held_power, self._held = 0, -1.0, {}
        for pool in self._pools.values():
            pool.clear()

    def hear(self, snapshots: np.ndarray) -> None:
        self._chooser.hear(snapshots)

    def discount(self, background: Iterable[np.ndarray]) -> None:
        """From now on, only cells that are much louder than the background count toward the places that it has."""
        layout, chooser = self._layout, Chooser(self._plan, self._layout, self._per_update)
        powers, frames = np.zeros(len(self._plan.bins)), 0
        for snapshots in background:
            chooser.hear(snapshots)
            powers, frames = powers + (np.abs(snapshots) ** 2).sum(axis=(0, 1)), frames + len(snapshots)
        self._chooser.discount(powers / max(frames, 1))
        self._muted = np.empty(0, np.int64)
        self._clear()
        if frames:
            pool = Pool(CellBeams(layout), len(chooser.kept().labels))
            pool.add(chooser.kept(), 0.0, self._muted)
            strong = [place[:3] for place in self._sifter.more_than_chance(pool)]
            apart = np.linalg.norm(layout.grid[:, None, :3] - np.reshape(strong, (-1, 3)), axis=2)
            self._muted = np.flatnonzero((apart < layout.limits.cover).any(axis=1))

    def find(self, evidence: Evidence) -> dict[str, list[Found]]:
        if evidence.latest is None:
            return self.summary()
        found = self.now()
        if not self._plan.settings.peak_hold_s:
            return found
        if evidence.averaged.power != self._held_power:  # the spectrum has let go of its loudest update
            self._held_power, self._held = evidence.averaged.power, found
        return self._held

    def now(self) -> dict[str, list[Found]]:
        """Return the sources of the last few tenths of a second. Call it after each update."""
        cells = self._chooser.latest()
        self._silent_updates = 0 if len(cells.labels) else self._silent_updates + 1
        if self._patience < self._silent_updates <= self._patience + 1:  # no new cell would push the old ones out
            for pool in self._pools.values():
                pool.clear()
        return self._search(cells, live=True)

    def summary(self) -> dict[str, list[Found]]:
        """Return the sources of all that was heard."""
        return self._search(self._chooser.kept(), live=False)

    def _search(self, cells: Cells, live: bool) -> dict[str, list[Found]]:
        found: dict[str, list[Found]] = {}
        warnings: dict[str, None] = dict.fromkeys(self._standing)
        exact: list[Place] = []
        for side, beams in self._beams.items():  # the exact side is first
            pool = self._pools[side] if live else Pool(beams, len(cells.labels))
            pool.add(self._flattened(cells, exact), self._fading, self._muted)
            candidates = self._sifter.sources(pool, live)
            found[side] = [self._found(each, exact, live) for each in candidates if self._passes(each.place, warnings)]
            exact = [candidate.place for candidate in candidates]
        self.warnings = tuple(warnings)
        return {side: found[side if side in found else "exact"] for side in self._plan.settings.transforms}

    def _flattened(self, cells: Cells, places: list[Place]) -> Cells:
        """Take the curve out of each cell's wave, as that of the place which it fits best."""
        if not any(place.nearness * self._layout.limits.top_bend > _FLAT for place in places):
            return cells
        positions_m, near = self._layout.positions_m, np.array(places)[:, :4]
        wavenumbers = -2 * np.pi * cells.labels[:, CELL_TURNS_PER_M, None]
        leads = leads_m(near, positions_m)
        best = np.abs((cells.phases * phasors(wavenumbers * leads[:, None])).sum(axis=2)).argmax(axis=0)
        return Cells(cells.phases * phasors(wavenumbers * (leads - near[:, :3] @ positions_m.T)[best]), cells.labels)

    def _passes(self, place: Place, warnings: dict[str, None]) -> bool:
        if self._sifter.is_common_noise(place):
            warnings[_COMMON if self._on_table else _COMMON_KEPT] = None
            return not self._on_table
        if frequency_hz := self._sifter.aliased_hz(place):
            warnings[_ALIASED.format(frequency_hz / 1000)] = None
        return True

    def _found(self, candidate: Candidate, exact: list[Place], live: bool) -> Found:
        place, limits = candidate.place, self._layout.limits
        focus = next((other for other in exact if math.dist(other[:3], place[:3]) < limits.cover), place)
        distance_m = 1 / focus.nearness if focus.bend > _TELLING_BEND else None
        return Found(
            self._layout.vector(*place[:3]), distance_m, candidate.confidence, not live or place.fresh > _SOUNDING
        )


def _beams(plan: Plan, layout: Layout) -> dict[str, CellBeams]:
    """The exact side also runs where the approximate one needs its focus, or cannot point."""
    sides, spread = plan.settings.transforms, plan.steering.wavenumbers.mean() * layout.spreads_m[-1]
    points = plan.lattice or _WORST_POINTING * spread * math.sqrt(len(layout.order)) > _ROUNDING_RADIANS
    beams: dict[str, CellBeams] = {}
    if "exact" in sides or not points or layout.limits.nearest or layout.grid[:, 3].any():
        beams["exact"] = CellBeams(layout)
    if "approx" in sides and points:
        beams["approx"] = TransformBeams(layout, plan) if plan.lattice else RoundedBeams(layout)
    return beams
